#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "libproto/core/address.h"

namespace waymark {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

inline ByteView as_bytes(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(ByteView bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Reads big-endian fields, and never past the end. A read that does not fit gives zeros, empties
/// the reader and makes `ok()` false for good, so a decoder reads a whole structure and asks once.
class ByteReader {
public:
    explicit ByteReader(ByteView bytes) : rest_(bytes) {}

    bool ok() const { return ok_; }
    bool empty() const { return rest_.empty(); }
    std::size_t remaining() const { return rest_.size(); }
    /// What is left, without consuming it.
    ByteView rest() const { return rest_; }

    ByteView bytes(std::size_t size) {
        if (size > rest_.size()) {
            ok_ = false;
            rest_ = {};
            return {};
        }
        const ByteView taken = rest_.first(size);
        rest_ = rest_.subspan(size);
        return taken;
    }
    void skip(std::size_t size) { bytes(size); }
    /// A reader over the next `size` bytes. If they are not there, both readers have failed.
    ByteReader slice(std::size_t size) {
        ByteReader inner(bytes(size));
        inner.ok_ = ok_;
        return inner;
    }

    std::uint8_t u8() { return number<std::uint8_t, 1>(); }
    std::uint16_t u16() { return number<std::uint16_t, 2>(); }
    std::uint32_t u24() { return number<std::uint32_t, 3>(); }
    std::uint32_t u32() { return number<std::uint32_t, 4>(); }
    std::uint64_t u64() { return number<std::uint64_t, 8>(); }
    Ipv4 ipv4() { return {u32()}; }
    Address address(Family family) { return {family, bytes(address_bits(family) / 8)}; }

private:
    template <typename T, std::size_t Size>
    T number() {
        const ByteView field = bytes(Size);
        if (field.empty()) return 0;
        T value = 0;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < Size; ++i) value = static_cast<T>(value << 8 | field[i]);
        return value;
    }

    ByteView rest_;
    bool ok_ = true;
};

/// Appends big-endian fields to a buffer that the caller owns.
class ByteWriter {
public:
    explicit ByteWriter(Bytes& out) : out_(out) {}

    /// The size of the whole buffer, which is the offset of the next field.
    std::size_t size() const { return out_.size(); }

    void bytes(ByteView bytes) { out_.insert(out_.end(), bytes.begin(), bytes.end()); }
    void zeros(std::size_t count) { out_.resize(out_.size() + count); }
    void u8(std::uint8_t value) { out_.push_back(value); }
    void u16(std::uint16_t value) { number(value, 2); }
    void u24(std::uint32_t value) { number(value, 3); }
    void u32(std::uint32_t value) { number(value, 4); }
    void u64(std::uint64_t value) { number(value, 8); }
    void ipv4(Ipv4 address) { u32(address.value); }
    void address(const Address& address) { bytes(address.bytes()); }

    /// Fills in a length or checksum that was not known when its place was written.
    void patch_u16(std::size_t offset, std::uint16_t value) {
        out_[offset] = static_cast<std::uint8_t>(value >> 8);
        out_[offset + 1] = static_cast<std::uint8_t>(value);
    }
    void patch_u32(std::size_t offset, std::uint32_t value) {
        patch_u16(offset, static_cast<std::uint16_t>(value >> 16));
        patch_u16(offset + 2, static_cast<std::uint16_t>(value));
    }

private:
    void number(std::uint64_t value, unsigned size) {
        while (size-- > 0) u8(static_cast<std::uint8_t>(value >> (8 * size)));
    }

    Bytes& out_;
};

/// The RFC 1071 checksum. Over bytes that hold a correct checksum it is zero.
inline std::uint16_t internet_checksum(ByteView bytes) {
    std::uint64_t sum = 0;
    ByteReader reader(bytes);
    // RFC 1071 2 (C): wider words give the same sum once it is folded.
    while (reader.remaining() >= 4) sum += reader.u32();
    if (reader.remaining() >= 2) sum += reader.u16();
    if (!reader.empty()) sum += reader.u8() << 8;
    while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
    return static_cast<std::uint16_t>(~sum);
}

}  // namespace waymark
