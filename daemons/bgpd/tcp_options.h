#pragma once

// The socket options that BGP needs. Each function is false if the kernel refused, with `errno`
// set.

#include <string>

#include "daemons/common/system.h"
#include "libproto/core/transport.h"

namespace waymark::bgp {

/// Marks the traffic as network control, and sends small messages at once.
bool set_control_traffic(const Fd& socket, Family family);

bool set_ttl(const Fd& socket, Family family, StreamTtl ttl);

/// Sends and takes packets on that interface only and, for IPv4, never by way of a gateway: routes
/// that have one are passed over, in whichever table a rule finds them. Linux has no such option
/// for IPv6.
bool keep_on_link(const Fd& socket, IfIndex link);

/// RFC 2385. An empty password removes the key.
bool set_md5_key(const Fd& socket, const Prefix& remote, const std::string& password);

/// For a listener, so that `first_ttl` works on what it accepts.
bool remember_first_segments(const Fd& listener);

/// The TTL with which an accepted connection's SYN arrived. It can be asked only once.
std::optional<std::uint8_t> first_ttl(const Fd& socket, Family family);

}  // namespace waymark::bgp
