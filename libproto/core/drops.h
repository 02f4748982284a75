#pragma once

#include <cstdint>
#include <expected>
#include <map>
#include <string_view>

namespace waymark {

/// Why input was discarded, as a short name such as "bad_checksum". Only a literal can make one,
/// so a peer can never add a counter or a metric label.
class DropReason {
public:
    consteval DropReason(const char* name) : name_(name) {}
    std::string_view name() const { return name_; }
    bool operator==(const DropReason&) const = default;

private:
    std::string_view name_;
};

/// What a decoder returns for input that it refuses.
inline std::unexpected<DropReason> drop(DropReason reason) {
    return std::unexpected(reason);
}

/// How much was discarded, by reason.
class DropCounters {
public:
    void count(DropReason reason) { ++counts_[reason.name()]; }
    std::uint64_t operator[](DropReason reason) const {
        const auto found = counts_.find(reason.name());
        return found == counts_.end() ? 0 : found->second;
    }
    const std::map<std::string_view, std::uint64_t>& by_reason() const { return counts_; }

private:
    std::map<std::string_view, std::uint64_t> counts_;
};

}  // namespace waymark
