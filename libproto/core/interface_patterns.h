#pragma once

#include <algorithm>

#include "libproto/core/interface.h"

namespace waymark {

/// Whether the interface `name` takes its settings from the same name or glob in both.
template <typename Settings>
bool same_pattern(const ByInterface<Settings>& first, const ByInterface<Settings>& second,
                  const std::string& name) {
    const Settings* in_first = settings_for(first, name);
    const Settings* in_second = settings_for(second, name);
    return std::ranges::any_of(first, [&](const auto& entry) {
        const auto other = second.find(entry.first);
        return &entry.second == in_first && other != second.end() && &other->second == in_second;
    });
}

}  // namespace waymark
