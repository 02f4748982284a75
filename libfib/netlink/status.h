#pragma once

// What can be asked about the kernel, apart from the sockets that find it out.

#include <cstdint>
#include <string>
#include <vector>

#include "libproto/core/address.h"

namespace waymark::netlink {

/// How a prefix stands in the kernel.
struct Installation {
    enum class State : std::uint8_t { absent, pending, installed, failed };

    State state = State::absent;
    std::string error;
    /// The nexthop group, or 0.
    std::uint32_t object = 0;
    /// How many next hops the kernel has, if that is not all of them; else 0.
    std::size_t narrowed_to = 0;
    /// It is a network on a link, and our table has a throw route for it.
    bool thrown = false;
};

/// A route that the kernel goes on using although its interface has no carrier.
struct DeadRoute {
    Prefix prefix;
    std::uint32_t metric = 0;
    std::string interface;
    /// The one that would stop that.
    std::string sysctl;
};

struct KernelStatistics {
    std::size_t installed = 0;
    std::size_t pending = 0;
    std::size_t failed = 0;
    std::size_t objects = 0;
    std::uint64_t route_writes = 0;
    std::uint64_t object_writes = 0;
    std::uint64_t errors = 0;
    std::uint64_t notifications = 0;
    std::uint64_t overflows = 0;
    std::uint64_t audits = 0;
    std::uint64_t interruptions = 0;
    std::uint64_t messages_listed = 0;
};

/// The sysctl that turns forwarding on.
constexpr std::string_view forwarding_switch(Family family) {
    return family == Family::ipv4 ? "net.ipv4.ip_forward" : "net.ipv6.conf.all.forwarding";
}

class KernelStatus {
public:
    virtual ~KernelStatus() = default;

    virtual Installation installation(const Prefix& prefix) const = 0;
    virtual bool forwarding(Family family) const = 0;
    /// A few of them.
    virtual std::vector<DeadRoute> dead_routes(const Prefix& within) const = 0;
    virtual KernelStatistics statistics() const = 0;
};

}  // namespace waymark::netlink
