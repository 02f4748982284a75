#pragma once

#include <array>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "libproto/core/interface.h"

namespace waymark {

/// Finds the interfaces that have to do with an address, however many others there are.
class InterfaceIndex {
public:
    /// Null means that the interface has gone.
    void update(IfIndex index, const Interface* interface);

    /// Those that own `address` or have it on their link, whether up or not. Sorted.
    std::vector<IfIndex> near(const Address& address) const;

private:
    std::set<std::pair<Prefix, IfIndex>> entries_;
    std::map<IfIndex, std::vector<Prefix>> by_interface_;
    /// By family: how many entries have each prefix length.
    std::array<std::map<std::uint8_t, std::size_t>, 2> lengths_;
};

}  // namespace waymark
