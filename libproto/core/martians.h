#pragma once

#include <cstdint>

#include "libproto/core/address.h"

namespace waymark {

/// Whether `prefix` lies in space to which no router forwards (RFC 1812 5.3.7, RFC 3927 7,
/// RFC 4291 2.5). It is neither taken from a neighbour nor redistributed. A shorter prefix that
/// merely covers such space, as 0.0.0.0/1 does, is no martian.
inline bool is_martian(const Prefix& prefix) {
    const Address& address = prefix.address();
    if (address.is_ipv4()) {
        const std::uint32_t value = address.ipv4().value;
        const auto within = [&](std::uint32_t network, std::uint8_t length) {
            return (value & Ipv4::mask(length).value) == network && prefix.length() >= length;
        };
        return within(0x00000000, 8) ||   // This network
               within(0x7f000000, 8) ||   // Loopback
               within(0xa9fe0000, 16) ||  // Link-local
               within(0xe0000000, 4) ||   // Multicast
               within(0xffffffff, 32);    // Broadcast
    }
    // ::/64 holds the unspecified, loopback and IPv4-mapped addresses.
    return address.is_multicast() || address.is_link_local() ||
           (prefix.length() >= 64 && address.masked(64).is_unspecified());
}

}  // namespace waymark
