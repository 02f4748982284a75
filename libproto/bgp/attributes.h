#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <tuple>
#include <vector>

#include "libproto/bgp/as_path.h"
#include "libproto/core/bytes.h"
#include "libproto/core/route.h"

namespace waymark::bgp {

inline constexpr std::uint32_t default_local_pref = 100;

/// The better one is the smaller.
enum class Origin : std::uint8_t { igp, egp, incomplete };

constexpr std::string_view to_string(Origin origin) {
    if (origin == Origin::igp) return "igp";
    return origin == Origin::egp ? "egp" : "incomplete";
}

struct Aggregator {
    Asn as;
    RouterId id;

    bool operator==(const Aggregator&) const = default;
};

/// RFC 4360. We never look inside one, except to see whether it may leave the AS.
struct ExtendedCommunity {
    std::uint64_t value = 0;

    bool transitive() const { return (value >> 62 & 1) == 0; }
    auto operator<=>(const ExtendedCommunity&) const = default;
};

/// The path attributes of a route, in the form that is easy to read and edit. The table keeps them
/// packed (attribute_store.h); hot paths reuse one value, so that its vectors keep their memory.
struct Attributes {
    Origin origin = Origin::igp;
    AsPath as_path;
    /// Unspecified for our own routes.
    Address next_hop;
    std::optional<std::uint32_t> med;
    std::optional<std::uint32_t> local_pref;
    bool atomic_aggregate = false;
    std::optional<Aggregator> aggregator;
    /// Each kind of community is sorted, without repeats.
    std::vector<Community> communities;
    std::vector<ExtendedCommunity> extended_communities;
    std::vector<LargeCommunity> large_communities;
    std::optional<RouterId> originator;
    std::vector<RouterId> cluster_list;
    /// Only To Customer (RFC 9234).
    std::optional<Asn> otc;
    /// Transitive attributes that we do not know, in wire form and marked Partial.
    Bytes unknown;
    /// Bit N: the attribute of type N came marked Partial, and must stay so (RFC 4271 5).
    std::uint64_t partial = 0;

    // These never reach the wire.
    /// The only link on which the next hop counts: it is link-local, or a direct neighbour's.
    IfIndex next_hop_link = IfIndex::none;
    Protocol protocol = Protocol::bgp;
    std::uint32_t tag = 0;
    /// Extra copies of our AS, added when the route leaves the AS.
    std::uint32_t prepend = 0;

    /// Every field, for the code that treats them all alike.
    template <typename Self>
    static auto fields(Self& a) {
        return std::tie(a.origin, a.as_path.members, a.as_path.sets, a.next_hop, a.med,
                        a.local_pref, a.atomic_aggregate, a.aggregator, a.communities,
                        a.extended_communities, a.large_communities, a.originator, a.cluster_list,
                        a.otc, a.unknown, a.partial, a.next_hop_link, a.protocol, a.tag, a.prepend);
    }

    /// Back to the defaults, keeping the memory of the vectors.
    void clear() {
        static const Attributes defaults;
        *this = defaults;
    }

    bool operator==(const Attributes&) const = default;
};

}  // namespace waymark::bgp
