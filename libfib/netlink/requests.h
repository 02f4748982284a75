#pragma once

// Whole netlink messages that ask the kernel something, for `Dump`.

#include <cstdint>

#include "libproto/core/bytes.h"
#include "libproto/core/interface.h"

namespace waymark::netlink {

/// Lists all links, nexthop objects or routes, by the `RTM_GET` type.
Bytes dump_request(std::uint16_t type);
Bytes link_request(IfIndex index);
/// A kernel before 4.20 lists those of every interface.
Bytes addresses_request(IfIndex index);
/// The settings under `conf/all`.
Bytes settings_request(Family family);

}  // namespace waymark::netlink
