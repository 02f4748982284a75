#pragma once

#include <utility>
#include <vector>

#include "libproto/core/stable_vector.h"

namespace waymark::bgp {

/// Small records named by 32-bit ids, of which zero is never given out. References stay valid.
template <typename Id, typename T>
class Slab {
public:
    Slab() { records_.emplace_back(); }

    /// The record is as `remove` left it, or else default.
    Id add() {
        if (vacant_.empty()) {
            records_.emplace_back();
            return Id{records_.size() - 1};
        }
        const Id id = vacant_.back();
        vacant_.pop_back();
        return id;
    }
    Id add(T value) {
        const Id id = add();
        (*this)[id] = std::move(value);
        return id;
    }
    /// The caller frees whatever the record owns.
    void remove(Id id) { vacant_.push_back(id); }

    T& operator[](Id id) { return records_[std::to_underlying(id)]; }
    const T& operator[](Id id) const { return records_[std::to_underlying(id)]; }
    std::size_t size() const { return records_.size() - 1 - vacant_.size(); }

private:
    StableVector<T> records_;
    std::vector<Id> vacant_;
};

}  // namespace waymark::bgp
