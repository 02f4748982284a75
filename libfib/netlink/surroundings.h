#pragma once

#include <array>
#include <map>
#include <set>
#include <vector>

#include "libfib/netlink/foreign_routes.h"
#include "libfib/netlink/link_copies.h"
#include "libfib/netlink/linkdown_switch.h"
#include "libfib/netlink/links.h"
#include "libfib/netlink/status.h"

namespace waymark::netlink {

/// The host that our routes live in: its interfaces and the networks on them, as the RIB is told.
class Surroundings {
public:
    /// What `publish` has found that concerns our routes.
    struct News {
        bool interfaces_changed = false;
        /// Link routes may have gone with an address, which the kernel does not report.
        bool audit_needed = false;
        /// Prefixes for which `needs_throw` may have changed.
        std::set<Prefix> networks;
    };

    Surroundings(Host& host, fib::Rib& rib, Writer& writer, const ForeignRoutes& foreign)
        : host_(host), rib_(rib), foreign_(foreign), copies_(writer), linkdown_(host, writer) {}

    // What notifications and audits say. Routes must not be ours.

    void link_changed(const KernelLink& link);
    void link_removed(IfIndex index);
    void address_changed(const KernelAddress& address, bool removed);
    /// `IfIndex::none` stands for `conf/all`.
    void settings_changed(IfIndex index);
    void notifications_lost() { links_.everything_changed(); }
    /// Returns false if only an audit can tell the result.
    bool route_changed(const KernelRoute& route, ForeignRoutes::Action action);
    void begin_audit();
    void route_listed(const KernelRoute& route);
    void end_audit(Dump::State result);

    /// Has everything judged again, as after new settings.
    void review_all();
    /// The tables that hold routes of ours.
    void set_tables(std::set<std::uint32_t> tables) { copies_.set_tables(std::move(tables)); }
    /// Puts back the settings that we have changed, and changes no more.
    void leave();

    bool due() const { return links_.due() || routes_.changed() || !touched_.empty(); }
    /// Returns false if something changed while it was being read, and is still due.
    bool survey(Socket& socket) { return links_.survey(socket, touched_); }
    /// Tells the RIB. The notifications that waited at the end of `survey` should come first.
    News publish();

    /// Whether `prefix` is on a link by the main table only, while we write another. Without a
    /// throw route there, any shorter route of ours would take its traffic.
    bool needs_throw(const Prefix& prefix) const;
    bool forwarding(Family family) const { return links_.forwarding(family); }
    std::vector<DeadRoute> dead_routes(const Prefix& within) const;

private:
    bool concerns_us(const KernelRoute& route) const;
    bool installing() const { return !leaving_ && !rib_.settings().install.is_none(); }
    bool may_have_lost_routes(const Interface& interface, const std::set<Address>& removed) const;
    void review_linkdown(const KernelLink& link);
    void review_copies(const Interface& interface);
    void forget_routes(IfIndex index);
    void warn_of_forwarding();

    Host& host_;
    fib::Rib& rib_;
    const ForeignRoutes& foreign_;
    Links links_;
    LinkRoutes routes_;
    /// False while the kernel cannot list all its routes.
    bool routes_known_ = true;
    LinkCopies copies_;
    LinkdownSwitch linkdown_;
    bool leaving_ = false;
    std::array<bool, 2> warned_of_forwarding_{};

    // Since the last `publish`.
    std::set<IfIndex> touched_;
    std::set<IfIndex> removed_;
    std::map<IfIndex, std::set<Address>> removed_addresses_;
};

}  // namespace waymark::netlink
