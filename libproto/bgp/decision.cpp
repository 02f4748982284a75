#include "libproto/bgp/decision.h"

#include <algorithm>
#include <array>
#include <compare>

namespace waymark::bgp {
namespace {

constexpr std::array steps_before_med{Step::local_pref, Step::own_route, Step::as_path_length,
                                      Step::origin};
constexpr std::array steps_after_med{Step::external, Step::igp_cost, Step::router_id,
                                     Step::cluster_list, Step::address};

/// `less` if `a` is the better at this step.
[[gnu::always_inline]] inline std::strong_ordering compare(Step step, const Contender& a,
                                                           const Contender& b) {
    const Summary& x = a.attributes;
    const Summary& y = b.attributes;
    switch (step) {
        // 1. The higher local preference.
        case Step::local_pref: return y.local_pref <=> x.local_pref;
        // 2. A route of our own.
        case Step::own_route:
            return std::min(a.kind, SourceKind::external) <=>
                   std::min(b.kind, SourceKind::external);
        // 3. The shorter AS path.
        case Step::as_path_length: return x.path_length <=> y.path_length;
        // 4. The lower origin.
        case Step::origin: return x.origin <=> y.origin;
        // 5. The lower MED, between routes from the same AS.
        case Step::med:
            return x.neighbor_as == y.neighbor_as ? x.med <=> y.med : std::strong_ordering::equal;
        // 6. eBGP over iBGP.
        case Step::external: return a.kind <=> b.kind;
        // 7. The nearer next hop. Paths still level after this may share the traffic.
        case Step::igp_cost: return a.igp_cost <=> b.igp_cost;
        // 8. The lower router id.
        case Step::router_id: return a.router_id <=> b.router_id;
        // 9. The shorter cluster list.
        case Step::cluster_list: return x.cluster_length <=> y.cluster_length;
        // 10. The lower neighbour address.
        case Step::address: return *a.neighbor <=> *b.neighbor;
    }
    return std::strong_ordering::equal;
}

struct Difference {
    Step step = Step::address;
    std::strong_ordering order = std::strong_ordering::equal;
};

template <std::size_t Size>
Difference first_difference(const std::array<Step, Size>& steps, const Contender& a,
                            const Contender& b) {
#pragma GCC unroll 8
    for (const Step step : steps) {
        if (const auto order = compare(step, a, b); order != 0) return {step, order};
    }
    return {};
}

/// Moves the best by `steps` to the front, and marks each that it beats. Gives those level with it.
template <std::size_t Size>
std::span<Contender> play(const std::array<Step, Size>& steps, std::span<Contender> field) {
    const auto better = [&](const Contender& a, const Contender& b) {
        return first_difference(steps, a, b).order < 0;
    };
    std::swap(field.front(), *std::ranges::min_element(field, better));
    std::size_t level = 1;
    for (Contender& other : field.subspan(1)) {
        if (const Difference loss = first_difference(steps, field.front(), other); loss.order < 0) {
            other.lost_at = loss.step;
            other.lost_to = field.front().handle;
        } else {
            std::swap(field[level++], other);
        }
    }
    return field.first(level);
}

/// MEDs give no total order, so each AS holds a round of its own (RFC 4271 9.1.2.2 c).
std::span<Contender> play_meds(std::span<Contender> field) {
    std::ranges::sort(field, {}, [](const Contender& contender) {
        return std::pair(contender.attributes.neighbor_as, contender.attributes.med);
    });
    std::size_t level = 1;
    for (Contender& other : field.subspan(1)) {
        if (const Contender& lowest = field[level - 1]; compare(Step::med, lowest, other) < 0) {
            other.lost_at = Step::med;
            other.lost_to = lowest.handle;
        } else {
            std::swap(field[level++], other);
        }
    }
    return field.first(level);
}

/// `finalists` begins with the best. Two paths by one next hop would be no second way out.
void choose_multipath(std::span<Contender> finalists, std::uint32_t max_paths) {
    std::ranges::sort(finalists.subspan(1), [](const Contender& a, const Contender& b) {
        return first_difference(steps_after_med, a, b).order < 0;
    });
    std::uint32_t chosen = 1;
    for (Contender& other : finalists.subspan(1)) {
        if (chosen == max_paths || other.lost_at <= Step::igp_cost) return;
        other.chosen = std::ranges::none_of(finalists, [&](const Contender& taken) {
            return taken.chosen && taken.attributes.next_hop == other.attributes.next_hop;
        });
        if (other.chosen) ++chosen;
    }
}

std::string_view own_or_learnt(SourceKind kind) {
    switch (kind) {
        case SourceKind::network: return "our network";
        case SourceKind::aggregate: return "our aggregate";
        case SourceKind::redistributed: return "a redistributed route";
        default: return "a learnt route";
    }
}

}  // namespace

void decide(std::span<Contender> contenders, std::uint32_t max_paths) {
    if (contenders.empty()) return;
    const std::span<Contender> finalists = play_meds(play(steps_before_med, contenders));
    play(steps_after_med, finalists);
    contenders.front().chosen = true;
    if (max_paths > 1) choose_multipath(finalists, max_paths);
}

Challenge challenge(const Contender& best, const Contender& newcomer, std::uint32_t max_paths) {
    const auto order = first_difference(steps_before_med, newcomer, best).order;
    if (order > 0) return Challenge::loses;
    if (max_paths > 1) return Challenge::needs_full_decision;
    if (order < 0) return Challenge::wins;
    // Unless it knocks out the best by MED, it can only remove paths that had lost already.
    const bool harmless = compare(Step::med, newcomer, best) >= 0 &&
                          first_difference(steps_after_med, newcomer, best).order > 0;
    if (harmless) return Challenge::loses;
    // With the lowest MED there is, no third path can knock it out either.
    const bool unbeatable =
        newcomer.attributes.med == 0 && first_difference(steps_after_med, newcomer, best).order < 0;
    return unbeatable ? Challenge::wins : Challenge::needs_full_decision;
}

std::string_view to_string(Step step) {
    switch (step) {
        case Step::local_pref: return "local-pref";
        case Step::own_route: return "local origin";
        case Step::as_path_length: return "AS path length";
        case Step::origin: return "origin";
        case Step::med: return "MED";
        case Step::external: return "eBGP over iBGP";
        case Step::igp_cost: return "IGP cost";
        case Step::router_id: return "router id";
        case Step::cluster_list: return "cluster list length";
        case Step::address: return "neighbour address";
    }
    return {};
}

std::string describe_loss(const Contender& loser, const Contender& winner) {
    const Step step = loser.lost_at.value();
    const auto against = [&](const auto& ours, const auto& theirs) {
        return fmt::format("{}: {} against {}", to_string(step), ours, theirs);
    };
    const Summary& x = loser.attributes;
    const Summary& y = winner.attributes;
    switch (step) {
        case Step::local_pref: return against(x.local_pref, y.local_pref);
        case Step::own_route: return against(own_or_learnt(loser.kind), own_or_learnt(winner.kind));
        case Step::as_path_length: return against(x.path_length, y.path_length);
        case Step::origin: return against(to_string(x.origin), to_string(y.origin));
        case Step::med: return against(x.med, y.med);
        case Step::external: break;
        case Step::igp_cost: return against(loser.igp_cost, winner.igp_cost);
        case Step::router_id: return against(loser.router_id, winner.router_id);
        case Step::cluster_list: return against(x.cluster_length, y.cluster_length);
        case Step::address:
            if (loser.neighbor->address == winner.neighbor->address) {
                return "neighbour address: the same, on a later interface";
            }
            return against(loser.neighbor->address, winner.neighbor->address);
    }
    return std::string(to_string(step));
}

}  // namespace waymark::bgp
