#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <vector>

#include "libproto/bgp/attributes.h"
#include "libproto/bgp/packet/message.h"
#include "libproto/core/drops.h"

namespace waymark::bgp {

/// What the two ends of a session agreed about the form of an UPDATE.
struct Dialect {
    AsWidth as_width = AsWidth::four_bytes;
    bool internal = false;
    std::size_t max_size = max_message_size;

    bool operator==(const Dialect&) const = default;
};

struct Update {
    /// From the message's own field and from MP_UNREACH_NLRI.
    std::vector<Prefix> withdrawn;
    /// From the message's own field. These go by `attributes.next_hop`.
    std::vector<Prefix> announced;
    Attributes attributes;
    /// From MP_REACH_NLRI (RFC 4760), with a next hop of their own.
    std::vector<Prefix> mp_announced;
    Address mp_next_hop;
    /// RFC 2545 3.
    std::optional<Address> link_local;

    std::optional<Family> end_of_rib;
    /// Why what the message announced is in `withdrawn` instead (RFC 7606 "treat-as-withdraw").
    std::optional<DropReason> malformed;
    /// Why an attribute was left out (RFC 7606 "attribute discard").
    std::optional<DropReason> discarded;
};

/// Fills `update`, reusing its memory. An error means that the session must be reset.
std::expected<void, Notification> decode_update(ByteView body, const Dialect& dialect,
                                                Update& update);

/// Writes UPDATEs one at a time: begin one, `add` prefixes while they fit, and `finish` it.
class UpdateWriter {
public:
    UpdateWriter(Bytes& out, const Dialect& dialect) : out_(out), dialect_(dialect) {}

    /// The attributes of the announcements to come. Their next hop gives the family.
    void set_attributes(const Attributes& attributes, const std::optional<Address>& link_local);
    /// Whether a message with these attributes has room for `prefix` at all.
    bool can_announce(const Prefix& prefix) const;

    /// Says where in the buffer the next hop is, so that a copy can be given another.
    std::size_t begin_announcement();
    /// Finished without a prefix, it is an End-of-RIB marker (RFC 4724 2).
    void begin_withdrawal(Family family);
    /// False if the message is full.
    bool add(const Prefix& prefix);
    void finish();

private:
    void begin(Family family, bool announcing);
    void begin_multiprotocol(std::uint8_t type);
    std::size_t size_after_prefixes() const;

    Bytes& out_;
    Dialect dialect_;

    /// Encoded, without MP_REACH_NLRI.
    Bytes attributes_;
    Address next_hop_;
    std::optional<Address> link_local_;
    /// Where in `attributes_` an IPv4 next hop is.
    std::size_t next_hop_offset_ = 0;

    // The message being written.
    std::size_t start_ = 0;
    Family family_ = Family::ipv4;
    bool announcing_ = false;
};

/// Takes the link-local next hop out of the IPv6 announcement that begins at `start` and ends
/// `out`.
void remove_link_local(Bytes& out, std::size_t start);

Bytes encode_end_of_rib(Family family);

}  // namespace waymark::bgp
