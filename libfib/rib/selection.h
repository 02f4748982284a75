#pragma once

#include <vector>

#include "libfib/rib/rib.h"
#include "libfib/rib/table.h"

namespace waymark::fib {

/// Chooses among the offers for a prefix. It keeps nothing, so it is never out of date.
class Selection {
public:
    Selection(const Table& table, const Settings& settings) : table_(table), settings_(settings) {}

    /// The best usable offer, leaving out those of `except`; null if there is none.
    const Offer* best(PrefixId id, std::optional<Protocol> except = {}) const;
    /// Whether the offer is left out of the choice even if its next hops resolve.
    bool set_aside(PrefixId id, const Offer& offer) const {
        return yields_to_kernel(id, offer) || neighbor_cut_off(id, offer) != nullptr;
    }
    /// Every offer, usable or not, best first.
    std::vector<const Offer*> ranked(PrefixId id) const;
    /// How `offer` fares against the selected one. It leaves `stale` to the caller.
    Candidate judge(PrefixId id, const Offer& offer, const Offer* selected) const;
    ForeignRoute resolved(const Offer& offer) const;

    /// The offer that would go into the kernel if `fib.install` let it.
    const Offer* installable(PrefixId id) const;
    policy::Verdict install_verdict(PrefixId id, const Offer& offer) const;

private:
    /// Lower is better, field by field.
    struct Rank {
        std::uint8_t distance;
        std::uint32_t metric;
        Protocol protocol;

        auto operator<=>(const Rank&) const = default;
    };
    Rank rank(const Offer& offer) const { return {distance(offer), offer.metric, offer.protocol}; }
    std::uint8_t distance(const Offer& offer) const;
    bool yields_to_kernel(PrefixId id, const Offer& offer) const;
    bool advertises(const Origination& origination, PrefixId id, const Offer& kernel) const;
    const Address* neighbor_cut_off(PrefixId id, const Offer& offer) const;

    const Table& table_;
    const Settings& settings_;
};

}  // namespace waymark::fib
