#pragma once

#include <set>
#include <string>
#include <utility>

#include "libfib/netlink/writer.h"
#include "libproto/core/host.h"

namespace waymark::netlink {

/// Keeps the kernel from using routes on a link that has no carrier.
///
/// Linux keeps such routes and by default goes on using them, ahead of any of ours that is shorter
/// or has a higher metric. So the interface's `ignore_routes_with_linkdown` is turned on for as
/// long as it has such routes. For IPv4 that is a netlink request; IPv6 needs `/proc/sys`.
class LinkdownSwitch {
public:
    using Key = std::pair<IfIndex, Family>;

    /// Takes over the settings that an earlier process turned on.
    LinkdownSwitch(Host& host, Writer& writer);

    /// Turns the setting on if it is `needed` and not `on`, and back off once it is not needed.
    void review(const Interface& interface, Family family, bool needed, bool on);
    /// Drops what is known of the interfaces that `gone` agrees to.
    void forget_if(const std::function<bool(IfIndex)>& gone);

    /// Where it is needed but could not be turned on.
    const std::set<Key>& stuck() const { return stuck_; }
    static std::string sysctl_name(const Interface& interface, Family family);

private:
    bool write(const Interface& interface, Family family, bool on);
    void remember();

    Host& host_;
    Writer& writer_;
    std::set<Key> turned_on_;
    std::set<Key> stuck_;
};

}  // namespace waymark::netlink
