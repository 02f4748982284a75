#pragma once

// The decision process (RFC 4271 9.1.2, RFC 4456 9), apart from how paths are stored.

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "libproto/bgp/attribute_store.h"
#include "libproto/bgp/peer_id.h"

namespace waymark::bgp {

/// Where a path comes from. Among our own routes, the first listed is preferred.
enum class SourceKind : std::uint8_t { network, aggregate, redistributed, external, internal };

constexpr bool is_own(SourceKind kind) {
    return kind < SourceKind::external;
}

enum class Step : std::uint8_t {
    local_pref,
    own_route,
    as_path_length,
    origin,
    med,
    external,
    igp_cost,
    router_id,
    cluster_list,
    address,
};

std::string_view to_string(Step step);

/// A usable path, as the decision sees it.
struct Contender {
    Summary attributes;
    SourceKind kind = SourceKind::network;
    std::uint32_t igp_cost = 0;
    /// The originator's, for a reflected route.
    RouterId router_id;
    const PeerId* neighbor = nullptr;
    /// For the caller to know it by.
    std::uint32_t handle = 0;

    // The outcome.
    std::optional<Step> lost_at;
    /// The handle of a contender that beat it there.
    std::uint32_t lost_to = 0;
    /// The best, or one that shares its traffic.
    bool chosen = false;
};

/// Puts the best first and marks each contender. Their order beforehand makes no difference.
void decide(std::span<Contender> contenders, std::uint32_t max_paths);

enum class Challenge : std::uint8_t { loses, wins, needs_full_decision };

/// What `decide` would say if `newcomer` joined a field that `best` has won, when that can be told
/// from the two alone. It keeps the cost of a new path from growing with the number of neighbours.
Challenge challenge(const Contender& best, const Contender& newcomer, std::uint32_t max_paths);

/// The values that told the two apart, as in "local-pref 80 against 100".
std::string describe_loss(const Contender& loser, const Contender& winner);

}  // namespace waymark::bgp
