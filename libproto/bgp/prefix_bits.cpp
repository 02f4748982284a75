#include "libproto/bgp/prefix_bits.h"

#include <utility>

namespace waymark::bgp {

PrefixBits::Page& PrefixBits::add_page(std::uint32_t number) {
    if (empty()) {
        pages_.clear();
        first_page_ = number;
    } else if (number < first_page_) {
        // All the way at once, so that falling ids do not shift the pages again and again.
        pages_.resize(first_page_ + pages_.size());
        std::shift_right(pages_.begin(), pages_.end(), std::exchange(first_page_, 0));
    }
    const std::uint32_t place = number - first_page_;
    if (place >= pages_.size()) pages_.resize(place + 1);
    pages_[place] = std::make_unique<Page>();
    return *pages_[place];
}

std::uint64_t PrefixBits::erase_word(std::uint32_t index, std::uint64_t mask) {
    const std::uint64_t erased = word(index) & mask;
    if (erased == 0) return 0;
    std::unique_ptr<Page>& page = pages_[index / 64 - first_page_];
    page->words[index % 64] &= ~mask;
    if (page->words[index % 64] == 0) page->occupied &= ~bit(index);
    if (page->occupied == 0) page.reset();
    size_ -= count_of(erased);
    return erased;
}

void PrefixBits::insert(const PrefixBits& other) {
    other.all_words(0, [this](std::uint32_t index, std::uint64_t mask) {
        insert_word(index, mask);
        return true;
    });
}

void PrefixBits::erase(const PrefixBits& other) {
    other.all_words(0, [this](std::uint32_t index, std::uint64_t mask) {
        erase_word(index, mask);
        return !empty();
    });
}

bool PrefixBits::contains(const PrefixBits& other) const {
    return other.size_ <= size_ && other.all_words(0, [this](auto index, std::uint64_t mask) {
        return (word(index) & mask) == mask;
    });
}

PrefixId PrefixBits::lowest() const {
    PrefixId id = 0;
    all_words(0, [&](std::uint32_t index, std::uint64_t mask) {
        id = index * 64 + std::countr_zero(mask);
        return false;
    });
    return id;
}

void PrefixBits::fill(PrefixId limit) {
    for (std::uint32_t index = 0; index < limit / 64; ++index) insert_word(index, ~0ULL);
    if (limit % 64 != 0) insert_word(limit / 64, bit(limit) - 1);
}

void PrefixBits::clear() {
    pages_.clear();
    size_ = 0;
}

PrefixBits PrefixBits::take(std::size_t count, PrefixId& cursor) {
    if (cursor == 0 && size_ <= count) return std::exchange(*this, {});
    PrefixBits taken;
    const bool exhausted = all_words(cursor / 64, [&](std::uint32_t index, std::uint64_t mask) {
        cursor = index * 64;
        if (taken.size() >= count) return false;
        taken.insert_word(index, mask);
        return true;
    });
    if (exhausted) cursor = 0;
    erase(taken);
    return taken;
}

PrefixBits PrefixBits::take(std::size_t count) {
    PrefixId cursor = 0;
    return take(count, cursor);
}

}  // namespace waymark::bgp
