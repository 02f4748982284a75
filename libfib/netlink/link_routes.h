#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "libfib/netlink/decode.h"

namespace waymark::netlink {

/// A route of the kernel's or of another program's that puts a network on a link.
struct LinkRoute {
    Prefix prefix;
    std::uint32_t table = 0;
    std::uint32_t metric = 0;
    IfIndex interface = IfIndex::none;
    /// An `RTPROT_` number.
    std::uint8_t origin = 0;
    /// The IPv4 address that it goes with, if there is one.
    std::optional<Address> source;

    /// Nothing if it has a gateway, or is too short to be a network, as `default dev ppp0` is.
    static std::optional<LinkRoute> from(const KernelRoute& route);

    auto operator<=>(const LinkRoute&) const = default;
};

/// The link routes in the main table and in ours. Listing those of one interface makes the kernel
/// walk every route that it has, so they are followed by notifications, and audits correct them.
class LinkRoutes {
public:
    void add(const LinkRoute& route);
    void remove(const LinkRoute& route);
    /// Removes the one that `route` has replaced. Returns false if it could be any of several.
    bool displace(const KernelRoute& route);
    /// The kernel drops them without a word when it is disabled or removed.
    void remove_all(IfIndex interface);

    void begin_audit();
    void route_listed(const LinkRoute& route);
    void end_audit(bool complete);

    std::vector<LinkRoute> all() const;
    const std::set<LinkRoute>& on(IfIndex interface) const;
    /// Whether `accept` agrees to one of the routes to `prefix` in `table`.
    template <typename Accept>
    bool any(const Prefix& prefix, std::uint32_t table, Accept accept) const {
        for (auto entry = audit_numbers_.lower_bound({prefix, table});
             entry != audit_numbers_.end() && entry->first.prefix == prefix &&
             entry->first.table == table;
             ++entry) {
            if (accept(entry->first)) return true;
        }
        return false;
    }

    bool changed() const { return !changed_.empty(); }
    /// Those that have come or gone since the last call.
    std::vector<LinkRoute> take_changed();

private:
    /// Each with the last audit in or after which it was seen.
    std::map<LinkRoute, std::uint32_t> audit_numbers_;
    std::map<IfIndex, std::set<LinkRoute>> by_interface_;
    std::vector<LinkRoute> changed_;

    std::uint32_t audit_number_ = 0;
    bool auditing_ = false;
    /// Removed since this audit began, which makes the listing out of date.
    std::set<LinkRoute> removed_;
    std::set<IfIndex> emptied_;
};

}  // namespace waymark::netlink
