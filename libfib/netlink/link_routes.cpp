#include "libfib/netlink/link_routes.h"

#include <utility>

namespace waymark::netlink {
namespace {

/// Shorter ones are a default route, or the halves of one that tunnels use to override it.
constexpr std::uint8_t shortest_network = 8;

}  // namespace

std::optional<LinkRoute> LinkRoute::from(const KernelRoute& route) {
    if (route.object != 0 || route.hops.size() != 1 || route.hops.front().gateway ||
        route.prefix.length() < shortest_network || route.prefix.address().is_multicast()) {
        return std::nullopt;
    }
    return LinkRoute{route.prefix,           route.placement.table,
                     route.placement.metric, route.hops.front().interface,
                     route.origin,           route.source};
}

void LinkRoutes::add(const LinkRoute& route) {
    if (!audit_numbers_.insert_or_assign(route, audit_number_).second) return;
    by_interface_[route.interface].insert(route);
    changed_.push_back(route);
}

void LinkRoutes::remove(const LinkRoute& route) {
    if (auditing_) removed_.insert(route);
    if (audit_numbers_.erase(route) == 0) return;
    std::set<LinkRoute>& routes = by_interface_.at(route.interface);
    routes.erase(route);
    if (routes.empty()) by_interface_.erase(route.interface);
    changed_.push_back(route);
}

bool LinkRoutes::displace(const KernelRoute& route) {
    std::vector<LinkRoute> rivals;
    any(route.prefix, route.placement.table, [&](const LinkRoute& known) {
        if (known.metric == route.placement.metric) rivals.push_back(known);
        return false;
    });
    if (rivals.size() == 1) remove(rivals.front());
    return rivals.size() <= 1;
}

void LinkRoutes::remove_all(IfIndex interface) {
    if (auditing_) emptied_.insert(interface);
    const std::set<LinkRoute> routes = on(interface);
    for (const LinkRoute& route : routes) remove(route);
}

void LinkRoutes::begin_audit() {
    auditing_ = true;
    ++audit_number_;
}

void LinkRoutes::route_listed(const LinkRoute& route) {
    if (!removed_.contains(route) && !emptied_.contains(route.interface)) add(route);
}

void LinkRoutes::end_audit(bool complete) {
    removed_.clear();
    emptied_.clear();
    if (!std::exchange(auditing_, false) || !complete) return;
    std::vector<LinkRoute> gone;
    for (const auto& [route, number] : audit_numbers_) {
        if (number != audit_number_) gone.push_back(route);
    }
    for (const LinkRoute& route : gone) remove(route);
}

std::vector<LinkRoute> LinkRoutes::all() const {
    std::vector<LinkRoute> routes;
    routes.reserve(audit_numbers_.size());
    for (const auto& [route, number] : audit_numbers_) routes.push_back(route);
    return routes;
}

const std::set<LinkRoute>& LinkRoutes::on(IfIndex interface) const {
    static const std::set<LinkRoute> none;
    const auto found = by_interface_.find(interface);
    return found == by_interface_.end() ? none : found->second;
}

std::vector<LinkRoute> LinkRoutes::take_changed() {
    return std::exchange(changed_, {});
}

}  // namespace waymark::netlink
