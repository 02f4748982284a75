#pragma once

#include "libproto/core/interface.h"

namespace waymark::bgp {

/// Names a neighbour. One link-local address can be a different router on each link (RFC 4007 6).
struct PeerId {
    PeerId() = default;
    /// Implicit: any address but a link-local one is enough by itself, and ignores `link`.
    PeerId(const Address& neighbor, IfIndex link = IfIndex::none)
        : address(neighbor), zone(neighbor.is_link_local() ? link : IfIndex::none) {}

    Address address;
    IfIndex zone = IfIndex::none;

    auto operator<=>(const PeerId&) const = default;
};

}  // namespace waymark::bgp
