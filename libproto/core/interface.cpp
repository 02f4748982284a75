#include "libproto/core/interface.h"

#include <fnmatch.h>

#include <algorithm>
#include <limits>
#include <tuple>

namespace waymark {
namespace {

template <typename Predicate>
const InterfaceAddress* best_of(const std::vector<InterfaceAddress>& addresses, Predicate fits) {
    const auto merit = [](const InterfaceAddress& address) {
        return std::tuple{!address.link_scope, !address.deprecated, address.length};
    };
    const InterfaceAddress* best = nullptr;
    for (const InterfaceAddress& address : addresses) {
        if (fits(address) && (best == nullptr || merit(address) > merit(*best))) best = &address;
    }
    return best;
}

}  // namespace

const InterfaceAddress* Interface::address_facing(const Address& neighbor) const {
    return best_of(addresses, [&](const InterfaceAddress& address) {
        return address.subnet().contains(neighbor);
    });
}

std::optional<Prefix> Interface::link_prefix(const Address& neighbor) const {
    std::optional<Prefix> best;
    const auto consider = [&](const Prefix& prefix) {
        if (prefix.contains(neighbor) && (!best || prefix.length() > best->length())) best = prefix;
    };
    for (const InterfaceAddress& address : addresses) consider(address.subnet());
    for (const Prefix& prefix : on_link) consider(prefix);
    return best;
}

const InterfaceAddress* Interface::source_for(const Address& neighbor) const {
    if (const InterfaceAddress* facing = address_facing(neighbor)) return facing;
    return best_of(addresses, [&](const InterfaceAddress& address) {
        return address.local.family() == neighbor.family() &&
               address.local.is_link_local() == neighbor.is_link_local();
    });
}

bool Interface::owns(const Address& address) const {
    return std::ranges::find(addresses, address, &InterfaceAddress::local) != addresses.end();
}

std::optional<std::size_t> pattern_rank(const std::string& pattern, const std::string& name) {
    if (pattern == name) return std::numeric_limits<std::size_t>::max();
    if (fnmatch(pattern.c_str(), name.c_str(), 0) != 0) return std::nullopt;
    std::size_t literals = 0;
    bool in_brackets = false;
    for (const char c : pattern) {
        if (c == '[') in_brackets = true;
        if (!in_brackets && c != '*' && c != '?') ++literals;
        if (c == ']') in_brackets = false;
    }
    return literals;
}

}  // namespace waymark
