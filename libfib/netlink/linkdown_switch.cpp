#include "libfib/netlink/linkdown_switch.h"

#include <algorithm>
#include <fstream>
#include <sstream>

#include "libproto/core/text.h"

namespace waymark::netlink {
namespace {

/// A line for each setting that is on because of us: the interface's index, and 4 or 6.
constexpr std::string_view linkdown_note = "linkdown";

int ip_version(Family family) {
    return family == Family::ipv4 ? 4 : 6;
}

}  // namespace

LinkdownSwitch::LinkdownSwitch(Host& host, Writer& writer) : host_(host), writer_(writer) {
    std::istringstream note(host_.recall(linkdown_note).value_or(""));
    for (std::uint32_t index = 0, version = 0; note >> index >> version;) {
        turned_on_.emplace(IfIndex{index}, version == 4 ? Family::ipv4 : Family::ipv6);
    }
}

void LinkdownSwitch::review(const Interface& interface, Family family, bool needed, bool on) {
    const Key key{interface.index, family};
    if (!needed || on) stuck_.erase(key);
    if (!needed && turned_on_.erase(key) != 0) {
        write(interface, family, false);
        remember();
    }
    if (!needed || on || stuck_.contains(key)) return;

    if (turned_on_.insert(key).second) remember();
    const std::string sysctl = sysctl_name(interface, family);
    if (write(interface, family, true)) {
        host_.log(LogLevel::info, "{} has no carrier; {} is 1 until it returns", interface.name,
                  sysctl);
        return;
    }
    turned_on_.erase(key);
    remember();
    stuck_.insert(key);
    host_.log(LogLevel::warning,
              "{} has no carrier, but the kernel goes on using its routes; stop that with: "
              "sysctl -w {}=1",
              interface.name, sysctl);
}

void LinkdownSwitch::forget_if(const std::function<bool(IfIndex)>& gone) {
    const auto of_gone = [&](const Key& key) { return gone(key.first); };
    std::erase_if(stuck_, of_gone);
    if (std::erase_if(turned_on_, of_gone) != 0) remember();
}

std::string LinkdownSwitch::sysctl_name(const Interface& interface, Family family) {
    // In a sysctl's name a slash stands for a dot, as in a VLAN's name.
    std::string name = printable(interface.name);
    std::ranges::replace(name, '.', '/');
    return fmt::format("net.ipv{}.conf.{}.ignore_routes_with_linkdown", ip_version(family), name);
}

bool LinkdownSwitch::write(const Interface& interface, Family family, bool on) {
    if (family == Family::ipv4) return writer_.ignore_ipv4_linkdown(interface.index, on);
    std::ofstream file(
        fmt::format("/proc/sys/net/ipv6/conf/{}/ignore_routes_with_linkdown", interface.name));
    return (file << (on ? '1' : '0') << std::flush).good();
}

void LinkdownSwitch::remember() {
    std::string note;
    for (const auto& [index, family] : turned_on_) {
        note += fmt::format("{} {}\n", std::to_underlying(index), ip_version(family));
    }
    host_.remember(linkdown_note, note);
}

}  // namespace waymark::netlink
