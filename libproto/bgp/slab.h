#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "libproto/core/huge_pages.h"

namespace waymark::bgp {

/// Small records named by 32-bit ids, of which zero is never given out. It grows a block at a
/// time, so references stay valid and growing never needs twice the memory.
template <typename Id, typename T>
class Slab {
public:
    Slab() = default;
    Slab(const Slab&) = delete;
    Slab& operator=(const Slab&) = delete;

    /// The record is as `remove` left it, or else default.
    Id add() {
        if (vacant_.empty()) {
            if (++highest_ / chunk_size == chunks_.size()) add_block();
            return Id{highest_};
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

    T& operator[](Id id) { return at(std::to_underlying(id)); }
    const T& operator[](Id id) const { return at(std::to_underlying(id)); }
    std::size_t size() const { return highest_ - vacant_.size(); }

private:
    static constexpr std::uint32_t chunk_size = 1024;

    T& at(std::uint32_t index) const { return chunks_[index / chunk_size][index % chunk_size]; }

    /// Blocks double from one chunk, so that a small table stays small, up to one huge page.
    void add_block() {
        constexpr std::size_t most_chunks = huge_page_size / (chunk_size * sizeof(T));
        const std::size_t count = std::clamp<std::size_t>(chunks_.size(), 1, most_chunks);
        TableVector<T>& block = blocks_.emplace_back(count * chunk_size);
        for (std::size_t i = 0; i < count; ++i) chunks_.push_back(&block[i * chunk_size]);
    }

    std::vector<TableVector<T>> blocks_;
    /// Equal parts of the blocks.
    std::vector<T*> chunks_;
    std::vector<Id> vacant_;
    std::uint32_t highest_ = 0;
};

}  // namespace waymark::bgp
