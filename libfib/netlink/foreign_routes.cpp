#include "libfib/netlink/foreign_routes.h"

#include <algorithm>
#include <utility>

namespace waymark::netlink {

bool ForeignRoutes::apply(Routes& routes, const Notice& notice) {
    std::vector<Route>& known = routes[notice.prefix];
    const auto same = std::ranges::find(known, notice.route);
    const auto rival = std::ranges::find(known, notice.route.metric, &Route::metric);
    // Routes with one metric have an order that a notice does not give, and IPv6 merges them.
    bool certain = same != known.end() || rival == known.end();
    if (notice.action == Action::remove) {
        if (same != known.end()) known.erase(same);
    } else if (notice.action == Action::replace && rival != known.end()) {
        *rival = notice.route;
        certain = true;
    } else if (same == known.end()) {
        known.push_back(notice.route);
    }
    if (known.empty()) routes.erase(notice.prefix);
    return certain;
}

bool ForeignRoutes::apply(const Notice& notice) {
    if (auditing_) during_audit_.push_back(notice);
    count(notice.prefix, -1);
    const bool certain = apply(routes_, notice);
    count(notice.prefix, 1);
    const auto now = routes_.find(notice.prefix);
    rib_.set_kernel_routes(notice.prefix,
                           now == routes_.end() ? std::vector<Route>{} : now->second);
    return certain;
}

void ForeignRoutes::begin_audit() {
    auditing_ = true;
}

void ForeignRoutes::route_listed(const Prefix& prefix, const Route& route) {
    apply(listed_, {Action::add, prefix, route});
    // It is counted at the end, but its interface matters from now on.
    for (const NextHop& next_hop : route.next_hops) {
        uses_.try_emplace({next_hop.interface, prefix.family()});
    }
}

void ForeignRoutes::end_audit(bool complete) {
    complete = std::exchange(auditing_, false) && complete;
    Routes listed = std::exchange(listed_, {});
    for (const Notice& notice : std::exchange(during_audit_, {})) apply(listed, notice);
    if (!complete) return;
    for (const auto& [prefix, routes] : routes_) {
        if (!listed.contains(prefix)) rib_.set_kernel_routes(prefix, {});
    }
    for (const auto& [prefix, routes] : listed) rib_.set_kernel_routes(prefix, routes);
    routes_ = std::move(listed);
    uses_.clear();
    for (const auto& [prefix, routes] : routes_) count(prefix, 1);
}

void ForeignRoutes::count(const Prefix& prefix, int step) {
    const auto found = routes_.find(prefix);
    if (found == routes_.end()) return;
    for (const Route& route : found->second) {
        for (const NextHop& next_hop : route.next_hops) {
            const auto entry = uses_.try_emplace({next_hop.interface, prefix.family()}).first;
            entry->second += step;
            if (entry->second == 0) uses_.erase(entry);
        }
    }
}

std::set<std::pair<Prefix, std::uint32_t>> ForeignRoutes::through(IfIndex interface,
                                                                  const Prefix& within) const {
    std::set<std::pair<Prefix, std::uint32_t>> found;
    if (!uses(interface, within.family())) return found;
    for (auto entry = routes_.lower_bound(within);
         entry != routes_.end() && within.contains(entry->first); ++entry) {
        for (const Route& route : entry->second) {
            if (std::ranges::count(route.next_hops, interface, &NextHop::interface) != 0) {
                found.emplace(entry->first, route.metric);
            }
        }
    }
    return found;
}

}  // namespace waymark::netlink
