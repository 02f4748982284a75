#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <set>

#include "libfib/netlink/link_routes.h"
#include "libfib/netlink/socket.h"

namespace waymark::netlink {

/// The kernel's interfaces, with their addresses and settings.
///
/// A notification only says which one to read again. So no sequence of them can leave us with a
/// wrong picture, and a change costs the same however many other interfaces there are.
class Links {
public:
    void changed(IfIndex index) { due_.insert(index); }
    /// One of the settings under `conf/all`.
    void settings_changed() { settings_due_ = true; }
    void everything_changed() { all_due_ = settings_due_ = true; }
    bool due() const { return all_due_ || settings_due_ || !due_.empty(); }

    /// Reads what is due, and adds to `read` the interfaces that may have changed or gone. Returns
    /// false if something changed while it was being read, and so is still due.
    bool survey(Socket& socket, std::set<IfIndex>& read);

    const std::map<IfIndex, KernelLink>& all() const { return links_; }
    const KernelLink* find(IfIndex index) const;
    /// As the RIB and the engines know it. With no `routes`, every subnet is taken to have one.
    Interface describe(const KernelLink& link, const std::set<LinkRoute>* routes) const;

    bool forwarding(Family family) const;
    bool has_routable_ipv6() const { return !with_routable_ipv6_.empty(); }
    /// Whether the kernel passes over its routes while it has no carrier.
    bool ignores_linkdown(const KernelLink& link, Family family) const;

private:
    bool list(Socket& socket);
    bool read_settings(Socket& socket, std::set<IfIndex>& read);
    bool read_link(Socket& socket, IfIndex index);

    std::map<IfIndex, KernelLink> links_;
    /// Those under `conf/all`, by family.
    std::array<IpSettings, 2> settings_{};
    std::set<IfIndex> forwarding_ipv4_;
    std::set<IfIndex> with_routable_ipv6_;

    std::set<IfIndex> due_;
    bool all_due_ = true;
    bool settings_due_ = true;
};

}  // namespace waymark::netlink
