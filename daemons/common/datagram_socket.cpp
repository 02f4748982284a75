#include "daemons/common/datagram_socket.h"

#include <netinet/in.h>
#include <netinet/ip.h>

#include <cstring>

namespace waymark {
namespace {

constexpr int buffer_size = 8 << 20;
constexpr int most_per_turn = 64;

/// Room for a packet's addresses and TTL.
struct alignas(cmsghdr) ControlBuffer {
    std::array<char, CMSG_SPACE(sizeof(in6_pktinfo)) + CMSG_SPACE(sizeof(int))> bytes{};
};

template <typename T>
void append_control(msghdr& message, int level, int type, const T& value) {
    char* const place = static_cast<char*>(message.msg_control) + message.msg_controllen;
    const cmsghdr header{CMSG_LEN(sizeof value), level, type};
    std::memcpy(place, &header, sizeof header);
    std::memcpy(place + CMSG_LEN(0), &value, sizeof value);
    message.msg_controllen += CMSG_SPACE(sizeof value);
}

template <typename T>
std::optional<T> control_value(const cmsghdr* header, int level, int type) {
    if (header->cmsg_level != level || header->cmsg_type != type) return std::nullopt;
    T value{};
    std::memcpy(&value, CMSG_DATA(header), sizeof value);
    return value;
}

void read_control(msghdr& message, Datagram& datagram) {
    for (cmsghdr* item = CMSG_FIRSTHDR(&message); item; item = CMSG_NXTHDR(&message, item)) {
        if (const auto info = control_value<in_pktinfo>(item, IPPROTO_IP, IP_PKTINFO)) {
            datagram.interface = static_cast<IfIndex>(info->ipi_ifindex);
            datagram.destination = Ipv4{ntohl(info->ipi_addr.s_addr)};
        }
        if (const auto info = control_value<in6_pktinfo>(item, IPPROTO_IPV6, IPV6_PKTINFO)) {
            datagram.interface = static_cast<IfIndex>(info->ipi6_ifindex);
            datagram.destination = Address(Family::ipv6, info->ipi6_addr.s6_addr);
        }
        if (const auto ttl = control_value<int>(item, IPPROTO_IP, IP_TTL)) datagram.ttl = *ttl;
        if (const auto ttl = control_value<int>(item, IPPROTO_IPV6, IPV6_HOPLIMIT)) {
            datagram.ttl = *ttl;
        }
    }
}

}  // namespace

Fd DatagramSocket::open(const Kind& kind) {
    const bool udp = kind.ip_protocol == 0;
    Fd socket = open_socket(domain_of(kind.family), udp ? SOCK_DGRAM : SOCK_RAW, kind.ip_protocol);
    if (!socket && udp) throw_errno("open a UDP socket");
    if (!socket) {
        throw_errno(fmt::format("open a socket for IP protocol {}", kind.ip_protocol),
                    "CAP_NET_RAW");
    }

    if (kind.family == Family::ipv4) {
        set_option(socket, IPPROTO_IP, IP_PKTINFO, 1);
        set_option(socket, IPPROTO_IP, IP_RECVTTL, 1);
        set_option(socket, IPPROTO_IP, IP_MULTICAST_LOOP, 0);
        set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
        set_option(socket, IPPROTO_IP, IP_TOS, IPTOS_CLASS_CS6);
    } else {
        set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
        set_option(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
        set_option(socket, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
        set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_CLASS_CS6);
    }
    enlarge_buffers(socket, buffer_size);

    const SocketAddress local(Address::any(kind.family), kind.udp_port);
    if (udp && bind(socket.get(), local.get(), local.size) != 0) {
        throw_errno(fmt::format("bind UDP port {}", kind.udp_port), "CAP_NET_BIND_SERVICE");
    }
    return socket;
}

DatagramSocket::DatagramSocket(EventLoop& loop, Host& host, const Kind& kind)
    : host_(host),
      kind_(kind),
      socket_(open(kind)),
      watch_(loop, socket_.get(),
             [this] {
                 for (int i = 0; i < most_per_turn && receive_one(); ++i) {
                 }
             }),
      retry_joins_(loop.timers(), [this] { join_missing(); }) {}

void DatagramSocket::join(IfIndex interface, Ipv4 group) {
    memberships_.try_emplace({interface, group});
    join_missing();
}

void DatagramSocket::leave(IfIndex interface, Ipv4 group) {
    memberships_.erase({interface, group});
}

void DatagramSocket::join_missing() {
    for (auto& [membership, holder] : memberships_) {
        if (holder) continue;
        const auto& [interface, group] = membership;
        const ip_mreqn request{{htonl(group.value)}, {}, static_cast<int>(interface)};
        Fd spare = open_socket(AF_INET, SOCK_DGRAM);
        if (spare && set_option(spare, IPPROTO_IP, IP_ADD_MEMBERSHIP, request)) {
            holder = std::move(spare);
        } else if (errno != ENODEV) {  // If the interface is gone, the engine will hear of it.
            host_.log(LogLevel::warning, "cannot join {} on interface {}: {}", group,
                      request.imr_ifindex, last_error().message());
            retry_joins_.start_within(1s);
        }
    }
}

void DatagramSocket::send(const Datagram& datagram) {
    if (send_if_room(datagram)) return;
    host_.log(LogLevel::warning, "cannot send from {} to {}: the send buffer is full",
              datagram.source, datagram.destination);
}

bool DatagramSocket::send_if_room(const Datagram& datagram) {
    const auto interface = std::to_underlying(datagram.interface);
    SocketAddress to(datagram.destination, datagram.destination_port, interface);
    iovec payload{const_cast<std::uint8_t*>(datagram.payload.data()), datagram.payload.size()};
    ControlBuffer control;
    msghdr message{to.get(), to.size, &payload, 1, control.bytes.data()};

    if (kind_.family == Family::ipv4) {
        const in_pktinfo info{static_cast<int>(interface), {htonl(datagram.source.ipv4().value)}};
        append_control(message, IPPROTO_IP, IP_PKTINFO, info);
        append_control(message, IPPROTO_IP, IP_TTL, int{datagram.ttl});
    } else {
        in6_pktinfo info{.ipi6_ifindex = interface};
        std::ranges::copy(datagram.source.bytes(), info.ipi6_addr.s6_addr);
        append_control(message, IPPROTO_IPV6, IPV6_PKTINFO, info);
        append_control(message, IPPROTO_IPV6, IPV6_HOPLIMIT, int{datagram.ttl});
    }
    // Naming the interface is not enough: a policy rule or a host route may still lead to some
    // gateway on it. This flag makes Linux pass over routes with a gateway, in IPv4 only.
    const int flags = datagram.interface == IfIndex::none ? 0 : MSG_DONTROUTE;
    if (sendmsg(socket_.get(), &message, flags) >= 0) return true;
    if (errno == EAGAIN) return false;

    // A link or address that has just gone is no news: the engine is about to be told.
    const bool vanished = errno == ENETUNREACH || errno == ENETDOWN || errno == ENODEV ||
                          (errno == EINVAL && kind_.family == Family::ipv6);
    host_.log(vanished ? LogLevel::debug : LogLevel::warning, "cannot send from {} to {}: {}",
              datagram.source, datagram.destination, last_error().message());
    return true;
}

bool DatagramSocket::receive_one() {
    // Not on the stack, where the guard against stack clashes would touch each page of it.
    static std::array<std::uint8_t, 65536> buffer;
    SocketAddress from;
    iovec payload{buffer.data(), buffer.size()};
    ControlBuffer control;
    msghdr message{from.get(), from.size, &payload, 1, control.bytes.data(), control.bytes.size()};
    const ssize_t size = recvmsg(socket_.get(), &message, 0);
    if (size < 0) return false;

    Datagram datagram{.source = from.address(), .destination_port = kind_.udp_port};
    read_control(message, datagram);
    ByteReader packet(ByteView(buffer).first(size));
    if (kind_.ip_protocol == 0) {
        datagram.source_port = from.port();
    } else {
        packet.skip((buffer[0] & 0x0f) * 4);  // A raw socket includes the IP header.
    }
    datagram.payload = packet.rest();
    if (receiver_ != nullptr) receiver_->receive(datagram);
    return true;
}

}  // namespace waymark
