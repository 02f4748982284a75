#include "libproto/core/interface_index.h"

#include <algorithm>

namespace waymark {

void InterfaceIndex::update(IfIndex index, const Interface* interface) {
    if (const auto old = by_interface_.extract(index)) {
        for (const Prefix& prefix : old.mapped()) {
            entries_.erase({prefix, index});
            auto& lengths = lengths_.at(std::to_underlying(prefix.family()));
            if (--lengths.at(prefix.length()) == 0) lengths.erase(prefix.length());
        }
    }
    if (interface == nullptr) return;
    const auto add = [&](const Prefix& prefix) {
        if (!entries_.emplace(prefix, index).second) return;
        by_interface_[index].push_back(prefix);
        ++lengths_.at(std::to_underlying(prefix.family()))[prefix.length()];
    };
    for (const InterfaceAddress& address : interface->addresses) {
        add(address.subnet());
        if (address.peer) add(Prefix::host(address.local));
    }
    for (const Prefix& prefix : interface->on_link) add(prefix);
}

std::vector<IfIndex> InterfaceIndex::near(const Address& address) const {
    std::vector<IfIndex> found;
    for (const auto& [length, count] : lengths_.at(std::to_underlying(address.family()))) {
        const Prefix prefix(address, length);
        for (auto entry = entries_.lower_bound({prefix, IfIndex::none});
             entry != entries_.end() && entry->first == prefix; ++entry) {
            found.push_back(entry->second);
        }
    }
    std::ranges::sort(found);
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
}

}  // namespace waymark
