#pragma once

#include <map>
#include <set>
#include <utility>
#include <vector>

#include "libfib/rib/rib.h"

namespace waymark::netlink {

/// Other programs' routes in our table, which the RIB knows as protocol `kernel`.
class ForeignRoutes {
public:
    enum class Action : std::uint8_t { add, replace, remove };
    struct Notice {
        Action action = Action::add;
        Prefix prefix;
        Route route;
    };

    explicit ForeignRoutes(fib::Rib& rib) : rib_(rib) {}

    bool contains(const Prefix& prefix) const { return routes_.contains(prefix); }
    /// Whether any of them leads out of `interface`.
    bool uses(IfIndex interface, Family family) const {
        return uses_.contains({interface, family});
    }
    /// The prefix and metric of those that do.
    std::set<std::pair<Prefix, std::uint32_t>> through(IfIndex interface,
                                                       const Prefix& within) const;

    /// Returns false if the notice does not say enough, and only an audit can tell the result.
    bool apply(const Notice& notice);

    void begin_audit();
    void route_listed(const Prefix& prefix, const Route& route);
    void end_audit(bool complete);

private:
    using Routes = std::map<Prefix, std::vector<Route>>;

    static bool apply(Routes& routes, const Notice& notice);
    /// Adds `step` to the uses of each interface of the routes to `prefix`.
    void count(const Prefix& prefix, int step);

    fib::Rib& rib_;
    Routes routes_;
    std::map<std::pair<IfIndex, Family>, int> uses_;
    bool auditing_ = false;
    Routes listed_;
    /// The listing may be from before or after these, so they are applied to it at the end.
    std::vector<Notice> during_audit_;
};

}  // namespace waymark::netlink
