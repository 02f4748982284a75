#pragma once

#include <set>

#include "libproto/ospf/link.h"

namespace waymark::ospf {

/// What `link` adds to our router-LSA (RFC 2328 12.4.1).
std::vector<RouterLink> router_links(const Instance& ospf, const Link& link);

/// Our router-LSAs and network-LSAs.
class SelfLsas {
public:
    explicit SelfLsas(Instance& ospf);

    void update_soon() { timer_.start_within(0s); }
    void update();
    bool settled() const { return !timer_.running(); }

private:
    RouterLsa router_lsa(AreaId area) const;
    NetworkLsa network_lsa(const Link& link) const;

    Instance& ospf_;
    std::set<ScopedKey> advertised_;
    Timer timer_;
};

}  // namespace waymark::ospf
