#include "daemons/bgpd/tcp_options.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <array>

namespace waymark::bgp {

bool set_control_traffic(const Fd& socket, Family family) {
    const int dscp = IPTOS_CLASS_CS6;
    return set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1) &&
           (family == Family::ipv4 ? set_option(socket, IPPROTO_IP, IP_TOS, dscp)
                                   : set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, dscp));
}

bool set_ttl(const Fd& socket, Family family, StreamTtl ttl) {
    if (family == Family::ipv4) {
        return set_option(socket, IPPROTO_IP, IP_TTL, int{ttl.send}) &&
               set_option(socket, IPPROTO_IP, IP_MINTTL, int{ttl.minimum});
    }
    return set_option(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, int{ttl.send}) &&
           set_option(socket, IPPROTO_IPV6, IPV6_MINHOPCOUNT, int{ttl.minimum});
}

bool keep_on_link(const Fd& socket, IfIndex link) {
    return set_option(socket, SOL_SOCKET, SO_DONTROUTE, 1) &&
           set_option(socket, SOL_SOCKET, SO_BINDTOIFINDEX, static_cast<int>(link));
}

bool set_md5_key(const Fd& socket, const Prefix& remote, const std::string& password) {
    tcp_md5sig key{};
    if (password.size() > sizeof key.tcpm_key) {
        errno = EINVAL;
        return false;
    }
    key.tcpm_addr = SocketAddress(remote.address(), 0).storage;
    key.tcpm_flags = TCP_MD5SIG_FLAG_PREFIX;
    key.tcpm_prefixlen = remote.length();
    key.tcpm_keylen = static_cast<std::uint16_t>(password.size());
    std::ranges::copy(password, key.tcpm_key);
    return set_option(socket, IPPROTO_TCP, TCP_MD5SIG_EXT, key);
}

bool remember_first_segments(const Fd& listener) {
    return set_option(listener, IPPROTO_TCP, TCP_SAVE_SYN, 1);
}

std::optional<std::uint8_t> first_ttl(const Fd& socket, Family family) {
    std::array<std::uint8_t, 512> headers{};
    socklen_t size = headers.size();
    const std::size_t place = family == Family::ipv4 ? 8 : 7;
    if (getsockopt(socket.get(), IPPROTO_TCP, TCP_SAVED_SYN, headers.data(), &size) != 0 ||
        size <= place) {
        return std::nullopt;
    }
    return headers[place];
}

}  // namespace waymark::bgp
