#include "libfib/netlink/link_copies.h"

#include <linux/rtnetlink.h>

#include <utility>

namespace waymark::netlink {
namespace {

/// That of the kernel's own IPv6 link routes.
constexpr std::uint32_t copy_metric = 256;

}  // namespace

void LinkCopies::set_tables(std::set<std::uint32_t> tables) {
    tables.erase(RT_TABLE_MAIN);
    for (const LinkRoute& copy : present_.all()) {
        if (tables_.contains(copy.table) && !tables.contains(copy.table)) write(copy, false);
    }
    tables_ = std::move(tables);
}

void LinkCopies::review(IfIndex interface, const std::set<LinkRoute>& originals) {
    std::set<LinkRoute> missing;
    for (const std::uint32_t table : tables_) {
        for (const LinkRoute& route : originals) {
            if (route.table != RT_TABLE_MAIN || route.prefix.family() != Family::ipv6) continue;
            missing.insert({route.prefix, table, copy_metric, interface, Writer::object_origin});
        }
    }
    const std::set<LinkRoute> copies = present_.on(interface);
    for (const LinkRoute& copy : copies) {
        if (missing.erase(copy) == 0 && tables_.contains(copy.table)) write(copy, false);
    }
    for (const LinkRoute& copy : missing) write(copy, true);
}

void LinkCopies::write(const LinkRoute& copy, bool wanted) {
    const bool done =
        writer_.write_link_copy(copy.prefix, {copy.table, copy.metric}, copy.interface, wanted);
    if (!wanted) {
        present_.remove(copy);
    } else if (done) {
        present_.add(copy);
    }
}

}  // namespace waymark::netlink
