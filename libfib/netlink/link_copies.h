#pragma once

#include <cstdint>
#include <set>

#include "libfib/netlink/link_routes.h"
#include "libfib/netlink/writer.h"

namespace waymark::netlink {

/// Copies, in our tables, of the main table's IPv6 link routes.
///
/// An IPv6 lookup that names an interface, as every one for a link-local address does, passes over
/// a throw route, and would take a shorter route of ours to a gateway. A copy on the same interface
/// stops that. They have our own protocol number, and there may be many for one prefix.
class LinkCopies {
public:
    explicit LinkCopies(Writer& writer) : writer_(writer) {}

    static bool is_copy(const KernelRoute& route) { return route.origin == Writer::object_origin; }
    /// Those in the kernel, to be kept up to date by the caller.
    LinkRoutes& present() { return present_; }

    /// The tables that we write. Those that are no longer among them lose their copies.
    void set_tables(std::set<std::uint32_t> tables);
    /// Makes the copies on `interface` those of `originals`.
    void review(IfIndex interface, const std::set<LinkRoute>& originals);

private:
    void write(const LinkRoute& copy, bool wanted);

    Writer& writer_;
    LinkRoutes present_;
    std::set<std::uint32_t> tables_;
};

}  // namespace waymark::netlink
