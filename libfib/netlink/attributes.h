#pragma once

// Building and bounded reading of a netlink message, which is in the machine's byte order.

#include <sys/socket.h>

#include <array>
#include <cstring>
#include <optional>
#include <string>

#include <libmnl/libmnl.h>

#include "libproto/core/address.h"
#include "libproto/core/bytes.h"

namespace waymark::netlink {

inline nlmsghdr* begin_request(Bytes& buffer, std::uint16_t type, std::uint16_t flags) {
    nlmsghdr* message = mnl_nlmsg_put_header(buffer.data());
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | flags;
    return message;
}

template <typename T>
T& put_header(nlmsghdr* message) {
    return *static_cast<T*>(mnl_nlmsg_put_extra_header(message, sizeof(T)));
}

/// The fixed part after the message header; null if the message is too short.
template <typename T>
const T* header_of(const nlmsghdr& message) {
    if (mnl_nlmsg_get_payload_len(&message) < sizeof(T)) return nullptr;
    return static_cast<const T*>(mnl_nlmsg_get_payload(&message));
}

/// A `T` from the front of `bytes`, if there is room for one.
template <typename T>
std::optional<T> leading(ByteView bytes) {
    if (bytes.size() < sizeof(T)) return std::nullopt;
    T value;
    std::memcpy(&value, bytes.data(), sizeof value);
    return value;
}

inline std::uint8_t domain_of(Family family) {
    return family == Family::ipv4 ? AF_INET : AF_INET6;
}

inline std::optional<Family> family_of(unsigned domain) {
    if (domain == AF_INET) return Family::ipv4;
    if (domain == AF_INET6) return Family::ipv6;
    return std::nullopt;
}

/// A message's attributes by type. One that is absent reads as empty.
class Attributes {
public:
    explicit Attributes(ByteView bytes) {
        mnl_attr_parse_payload(bytes.data(), bytes.size(), &Attributes::note, this);
    }
    Attributes(const nlmsghdr& message, std::size_t header_size) {
        mnl_attr_parse(&message, header_size, &Attributes::note, this);
    }

    ByteView bytes(unsigned type) const {
        const nlattr* attribute = by_type_.at(type);
        if (attribute == nullptr) return {};
        return {static_cast<const std::uint8_t*>(mnl_attr_get_payload(attribute)),
                mnl_attr_get_payload_len(attribute)};
    }
    std::optional<std::uint32_t> u32(unsigned type) const {
        return leading<std::uint32_t>(bytes(type));
    }
    std::optional<Address> address(unsigned type, Family family) const {
        if (bytes(type).size() != address_bits(family) / 8U) return std::nullopt;
        return Address(family, bytes(type));
    }
    std::string text(unsigned type) const {
        const std::string_view text = as_text(bytes(type));
        return std::string(text.substr(0, text.find('\0')));
    }

private:
    static int note(const nlattr* attribute, void* self) {
        auto& by_type = static_cast<Attributes*>(self)->by_type_;
        const std::uint16_t type = mnl_attr_get_type(attribute);
        if (type < by_type.size()) by_type[type] = attribute;
        return MNL_CB_OK;
    }

    /// Every type that we read is below this.
    std::array<const nlattr*, 32> by_type_{};
};

}  // namespace waymark::netlink
