#include <algorithm>
#include <utility>

#include "libproto/bgp/packet/attribute_type.h"
#include "libproto/bgp/packet/update.h"

namespace waymark::bgp {
namespace {

// Offsets in an UPDATE that withdraws nothing in its own field.
constexpr std::size_t attributes_length_offset = header_size + 2;
constexpr std::size_t attributes_offset = attributes_length_offset + 2;
/// MP_REACH_NLRI or MP_UNREACH_NLRI comes first (RFC 7606 5.1), with a two-byte length.
constexpr std::size_t mp_value_offset = attributes_offset + 4;

std::size_t encoded_size(const Prefix& prefix) {
    return 1 + (prefix.length() + 7U) / 8;
}

/// Writes the attributes of one route, in the order of their types as far as we know them.
class AttributeWriter {
public:
    AttributeWriter(Bytes& out, const Attributes& attributes, AsWidth width)
        : out_(out), writer_(out), attributes_(attributes), width_(width) {}

    /// Says where the value of NEXT_HOP is, if there is one.
    std::size_t write() {
        using enum AttributeType;
        const Attributes& a = attributes_;
        attribute(origin, [&] { writer_.u8(std::to_underlying(a.origin)); });
        attribute(as_path, [&] { encode_as_path(a.as_path, width_, writer_); });
        if (a.next_hop.is_ipv4()) word(next_hop, a.next_hop.ipv4().value);
        const std::size_t next_hop_offset = out_.size() - 4;
        if (a.med) word(med, *a.med);
        if (a.local_pref) word(local_pref, *a.local_pref);
        if (a.atomic_aggregate) attribute(atomic_aggregate, [] {});
        if (a.aggregator) write_aggregator(aggregator, width_);
        list(communities, a.communities, [&](Community item) { writer_.u32(item.value); });
        if (a.originator) word(originator, a.originator->value);
        list(cluster_list, a.cluster_list, [&](RouterId item) { writer_.u32(item.value); });
        list(extended_communities, a.extended_communities,
             [&](ExtendedCommunity item) { writer_.u64(item.value); });
        if (width_ == AsWidth::two_bytes) write_four_byte_numbers();
        list(large_communities, a.large_communities, [&](const LargeCommunity& item) {
            for (const auto part : {item.administrator, item.first, item.second}) writer_.u32(part);
        });
        if (a.otc) word(otc, a.otc->value);
        writer_.bytes(a.unknown);
        return next_hop_offset;
    }

private:
    template <typename WriteValue>
    void attribute(AttributeType type, WriteValue write_value) {
        const std::size_t start = out_.size();
        const bool partial = (attributes_.partial >> std::to_underlying(type) & 1) != 0;
        writer_.u8(*category_of(type) | (partial ? flag::partial : 0));
        writer_.u8(std::to_underlying(type));
        writer_.u8(0);
        write_value();
        const std::size_t size = out_.size() - start - 3;
        out_[start + 2] = static_cast<std::uint8_t>(size);
        if (size <= 0xff) return;
        // A value above 65535 bytes gets a wrong length, but then fits in no message either.
        out_[start] |= flag::extended_length;
        out_.insert(out_.begin() + start + 2, static_cast<std::uint8_t>(size >> 8));
    }

    void word(AttributeType type, std::uint32_t value) {
        attribute(type, [&] { writer_.u32(value); });
    }

    template <typename T, typename WriteItem>
    void list(AttributeType type, const std::vector<T>& items, WriteItem write_item) {
        if (!items.empty()) attribute(type, [&] { std::ranges::for_each(items, write_item); });
    }

    void write_aggregator(AttributeType type, AsWidth width) {
        attribute(type, [&] {
            write_asn(writer_, attributes_.aggregator->as, width);
            writer_.u32(attributes_.aggregator->id.value);
        });
    }

    /// RFC 6793 4.2.2: only where AS_TRANS hides a number.
    void write_four_byte_numbers() {
        if (!std::ranges::all_of(attributes_.as_path.members, fits_two_bytes)) {
            attribute(AttributeType::as4_path,
                      [&] { encode_as_path(attributes_.as_path, AsWidth::four_bytes, writer_); });
        }
        if (attributes_.aggregator && !fits_two_bytes(attributes_.aggregator->as)) {
            write_aggregator(AttributeType::as4_aggregator, AsWidth::four_bytes);
        }
    }

    Bytes& out_;
    ByteWriter writer_;
    const Attributes& attributes_;
    AsWidth width_;
};

}  // namespace

void UpdateWriter::set_attributes(const Attributes& attributes,
                                  const std::optional<Address>& link_local) {
    attributes_.clear();
    next_hop_offset_ = AttributeWriter(attributes_, attributes, dialect_.as_width).write();
    next_hop_ = attributes.next_hop;
    link_local_ = link_local;
}

bool UpdateWriter::can_announce(const Prefix& prefix) const {
    // The family, the next hop's length, the next hop and a reserved byte.
    const std::size_t mp_head = 3 + 1 + next_hop_.size() * (link_local_ ? 2 : 1) + 1;
    const std::size_t head = next_hop_.is_ipv4() ? attributes_offset : mp_value_offset + mp_head;
    return head + attributes_.size() + encoded_size(prefix) <= dialect_.max_size;
}

void UpdateWriter::begin(Family family, bool announcing) {
    ByteWriter writer(out_);
    start_ = begin_message(writer, MessageType::update);
    family_ = family;
    announcing_ = announcing;
    writer.u16(0);
}

void UpdateWriter::begin_multiprotocol(std::uint8_t type) {
    ByteWriter writer(out_);
    writer.u16(0);
    writer.u8(flag::optional | flag::extended_length);
    writer.u8(type);
    writer.u16(0);
    writer.u16(afi_of(family_));
    writer.u8(safi_unicast);
}

std::size_t UpdateWriter::begin_announcement() {
    begin(next_hop_.family(), true);
    ByteWriter writer(out_);
    if (family_ == Family::ipv4) {
        writer.u16(static_cast<std::uint16_t>(attributes_.size()));
        writer.bytes(attributes_);
        return start_ + attributes_offset + next_hop_offset_;
    }
    begin_multiprotocol(std::to_underlying(AttributeType::mp_reach));
    writer.u8(static_cast<std::uint8_t>(next_hop_.size() * (link_local_ ? 2 : 1)));
    const std::size_t next_hop_place = writer.size();
    writer.address(next_hop_);
    if (link_local_) writer.address(*link_local_);
    writer.u8(0);
    return next_hop_place;
}

void UpdateWriter::begin_withdrawal(Family family) {
    begin(family, false);
    if (family == Family::ipv6) begin_multiprotocol(std::to_underlying(AttributeType::mp_unreach));
}

std::size_t UpdateWriter::size_after_prefixes() const {
    if (family_ == Family::ipv4) return announcing_ ? 0 : 2;
    return announcing_ ? attributes_.size() : 0;
}

bool UpdateWriter::add(const Prefix& prefix) {
    const std::size_t size = encoded_size(prefix);
    if (out_.size() - start_ + size + size_after_prefixes() > dialect_.max_size) return false;
    out_.push_back(prefix.length());
    for (const std::uint8_t byte : prefix.address().bytes().first(size - 1)) out_.push_back(byte);
    return true;
}

void UpdateWriter::finish() {
    ByteWriter writer(out_);
    const auto patch_length_at = [&](std::size_t offset) {
        const std::size_t place = start_ + offset;
        writer.patch_u16(place, static_cast<std::uint16_t>(out_.size() - place - 2));
    };
    if (family_ == Family::ipv6) {
        patch_length_at(mp_value_offset - 2);
        if (announcing_) writer.bytes(attributes_);
        patch_length_at(attributes_length_offset);
    } else if (!announcing_) {
        patch_length_at(header_size);
        writer.u16(0);
    }
    end_message(writer, start_);
}

void remove_link_local(Bytes& out, std::size_t start) {
    constexpr std::uint8_t size = 16;
    const std::size_t length_place = start + mp_value_offset + 3;
    out[length_place] = size;
    const auto link_local = out.begin() + length_place + 1 + size;
    out.erase(link_local, link_local + size);
    ByteWriter writer(out);
    for (const std::size_t offset : {attributes_length_offset, mp_value_offset - 2}) {
        const std::size_t place = start + offset;
        writer.patch_u16(place, ByteReader(ByteView(out).subspan(place)).u16() - size);
    }
    end_message(writer, start);
}

Bytes encode_end_of_rib(Family family) {
    Bytes bytes;
    UpdateWriter writer(bytes, {});
    writer.begin_withdrawal(family);
    writer.finish();
    return bytes;
}

}  // namespace waymark::bgp
