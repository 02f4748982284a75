#pragma once

// What the transport must know before a neighbour calls.

#include <vector>

#include "libproto/bgp/links.h"
#include "libproto/bgp/settings.h"
#include "libproto/core/transport.h"

namespace waymark::bgp {

inline constexpr std::size_t max_link_listeners = 256;

std::vector<ListenKey> listen_keys(const Settings& settings);

/// Whether a change to the interface can change `link_listeners`.
bool awaits_callers(const Settings& settings, const Interface* interface);

/// The answer to a SYN leaves before we know who called. These are the addresses at which it must
/// go straight across the link: a neighbour is there, and no distant one would call there.
std::vector<LinkListener> link_listeners(const Settings& settings, const Links& links);

}  // namespace waymark::bgp
