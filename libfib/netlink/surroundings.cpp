#include "libfib/netlink/surroundings.h"

#include <linux/rtnetlink.h>

#include <algorithm>
#include <utility>

#include "libproto/core/text.h"

namespace waymark::netlink {
namespace {

constexpr std::size_t max_dead_routes_shown = 4;

bool lacks_carrier(const KernelLink& link) {
    return link.enabled && !link.interface.up;
}

}  // namespace

void Surroundings::link_changed(const KernelLink& link) {
    links_.changed(link.interface.index);
    if (!link.enabled) forget_routes(link.interface.index);
}

void Surroundings::link_removed(IfIndex index) {
    links_.changed(index);
    forget_routes(index);
    removed_.insert(index);
}

void Surroundings::forget_routes(IfIndex index) {
    routes_.remove_all(index);
    copies_.present().remove_all(index);
}

void Surroundings::address_changed(const KernelAddress& address, bool removed) {
    links_.changed(address.interface);
    if (removed && address.address.local.is_ipv4()) {
        removed_addresses_[address.interface].insert(address.address.local);
    }
}

void Surroundings::settings_changed(IfIndex index) {
    index == IfIndex::none ? links_.settings_changed() : links_.changed(index);
}

bool Surroundings::concerns_us(const KernelRoute& route) const {
    return route.placement.table == RT_TABLE_MAIN ||
           route.placement.table == rib_.settings().placement.table;
}

bool Surroundings::route_changed(const KernelRoute& route, ForeignRoutes::Action action) {
    if (const auto copy = LinkCopies::is_copy(route) ? LinkRoute::from(route) : std::nullopt) {
        action == ForeignRoutes::Action::remove ? copies_.present().remove(*copy)
                                                : copies_.present().add(*copy);
        touched_.insert(copy->interface);
        return true;
    }
    if (!concerns_us(route)) return true;
    const bool certain = action != ForeignRoutes::Action::replace || routes_.displace(route);
    if (const auto link_route = LinkRoute::from(route)) {
        action == ForeignRoutes::Action::remove ? routes_.remove(*link_route)
                                                : routes_.add(*link_route);
    }
    for (const Hop& hop : route.hops) {
        const KernelLink* link = links_.find(hop.interface);
        if (link != nullptr && lacks_carrier(*link)) touched_.insert(hop.interface);
    }
    return certain;
}

void Surroundings::begin_audit() {
    routes_.begin_audit();
    copies_.present().begin_audit();
}

void Surroundings::route_listed(const KernelRoute& route) {
    const auto link_route = LinkRoute::from(route);
    if (!link_route) return;
    if (LinkCopies::is_copy(route)) {
        copies_.present().route_listed(*link_route);
    } else if (concerns_us(route)) {
        routes_.route_listed(*link_route);
    }
}

void Surroundings::end_audit(Dump::State result) {
    routes_.end_audit(result == Dump::State::complete);
    copies_.present().end_audit(result == Dump::State::complete);
    if (result == Dump::State::inconsistent) return;
    const bool known = result == Dump::State::complete;
    if (std::exchange(routes_known_, known) != known) review_all();
    for (const auto& [index, link] : links_.all()) {
        if (lacks_carrier(link)) touched_.insert(index);
    }
}

void Surroundings::review_all() {
    for (const auto& [index, link] : links_.all()) touched_.insert(index);
}

void Surroundings::leave() {
    leaving_ = true;
    for (const auto& [index, link] : links_.all()) review_linkdown(link);
}

Surroundings::News Surroundings::publish() {
    News news;
    for (const LinkRoute& route : routes_.take_changed()) {
        touched_.insert(route.interface);
        news.networks.insert(route.prefix);
    }
    for (const LinkRoute& copy : copies_.present().take_changed()) touched_.insert(copy.interface);
    // One that is back already has lost all that the daemons had set on it, so they hear both.
    fib::InterfaceChanges changes;
    for (const IfIndex index : std::exchange(removed_, {})) changes[index] = std::nullopt;
    bool any_gone = !changes.empty() || rib_.interfaces().empty();
    rib_.update_interfaces(std::exchange(changes, {}));

    for (const IfIndex index : std::exchange(touched_, {})) {
        for (const LinkRoute& route : routes_.on(index)) news.networks.insert(route.prefix);
        const KernelLink* link = links_.find(index);
        if (link == nullptr) {
            changes[index] = std::nullopt;
            any_gone = true;
            continue;
        }
        review_linkdown(*link);
        if (!leaving_) review_copies(link->interface);
        Interface interface = links_.describe(*link, routes_known_ ? &routes_.on(index) : nullptr);
        const auto known = rib_.interfaces().find(index);
        if (known == rib_.interfaces().end() || known->second != interface) {
            changes[index] = std::move(interface);
        }
    }
    for (const auto& [index, addresses] : std::exchange(removed_addresses_, {})) {
        const KernelLink* link = links_.find(index);
        if (link != nullptr && may_have_lost_routes(link->interface, addresses)) {
            news.audit_needed = true;
        }
    }
    if (any_gone)
        linkdown_.forget_if([this](IfIndex index) { return links_.find(index) == nullptr; });
    rib_.update_interfaces(changes);
    news.interfaces_changed = !changes.empty();
    warn_of_forwarding();
    return news;
}

bool Surroundings::may_have_lost_routes(const Interface& interface,
                                        const std::set<Address>& removed) const {
    // IPv4 routes go with their source address, and all of them with the interface's last.
    std::set<Address> kept;
    for (const InterfaceAddress& address : interface.addresses) {
        if (!removed.contains(address.local)) kept.insert(address.local);
    }
    return std::ranges::any_of(routes_.on(interface.index), [&](const LinkRoute& route) {
        return route.prefix.family() == Family::ipv4 &&
               !(route.source && kept.contains(*route.source));
    });
}

void Surroundings::review_linkdown(const KernelLink& link) {
    const IfIndex index = link.interface.index;
    for (const Family family : {Family::ipv4, Family::ipv6}) {
        const auto routable = [family](const LinkRoute& route) {
            return route.prefix.family() == family && !route.prefix.address().is_link_local();
        };
        const bool needed =
            installing() && lacks_carrier(link) &&
            (foreign_.uses(index, family) || std::ranges::any_of(routes_.on(index), routable));
        linkdown_.review(link.interface, family, needed, links_.ignores_linkdown(link, family));
    }
}

void Surroundings::review_copies(const Interface& interface) {
    if (installing() && interface.up && !interface.loopback) {
        copies_.review(interface.index, routes_.on(interface.index));
    } else {
        copies_.review(interface.index, {});
    }
}

bool Surroundings::needs_throw(const Prefix& prefix) const {
    const std::uint32_t table = rib_.settings().placement.table;
    if (table == RT_TABLE_MAIN || !installing()) return false;
    const auto alive = [&](const LinkRoute& route) {
        const KernelLink* link = links_.find(route.interface);
        return link != nullptr && link->interface.up &&
               !(link->interface.loopback && prefix.is_host());
    };
    return routes_.any(prefix, RT_TABLE_MAIN, alive) && !routes_.any(prefix, table, alive);
}

std::vector<DeadRoute> Surroundings::dead_routes(const Prefix& within) const {
    const Placement placement = rib_.settings().placement;
    std::vector<DeadRoute> dead;
    for (const auto& [index, family] : linkdown_.stuck()) {
        const KernelLink* link = links_.find(index);
        if (family != within.family() || link == nullptr) continue;
        auto routes = foreign_.through(index, within);
        for (const LinkRoute& route : routes_.on(index)) {
            if (route.table == placement.table && within.contains(route.prefix) &&
                !route.prefix.address().is_link_local()) {
                routes.emplace(route.prefix, route.metric);
            }
        }
        for (const auto& [prefix, metric] : routes) {
            if (dead.size() == max_dead_routes_shown) return dead;
            dead.push_back({prefix, metric, printable(link->interface.name),
                            LinkdownSwitch::sysctl_name(link->interface, family)});
        }
    }
    return dead;
}

void Surroundings::warn_of_forwarding() {
    for (const Family family : {Family::ipv4, Family::ipv6}) {
        const bool ipv4 = family == Family::ipv4;
        const bool off = !forwarding(family) && (ipv4 || links_.has_routable_ipv6());
        if (std::exchange(warned_of_forwarding_.at(std::to_underlying(family)), off) || !off) {
            continue;
        }
        host_.log(LogLevel::warning,
                  "{} forwarding is off, so no packet will pass through this router; turn it on "
                  "with: sysctl -w {}=1",
                  ipv4 ? "IPv4" : "IPv6", forwarding_switch(family));
    }
}

}  // namespace waymark::netlink
