#pragma once

#include <map>

#include "daemons/common/event_loop.h"
#include "daemons/common/system.h"
#include "libproto/core/host.h"
#include "libproto/core/transport.h"

namespace waymark {

/// One UDP or raw IP socket for all interfaces. It sends from the address and interface, and with
/// the TTL, that each datagram names; the source port is always the socket's own.
class DatagramSocket final : public DatagramTransport {
public:
    struct Kind {
        Family family = Family::ipv4;
        /// A UDP port to bind, or else an IP protocol number (IPv4 only).
        std::uint16_t udp_port = 0;
        std::uint8_t ip_protocol = 0;
    };

    /// Throws if a privilege is missing or the port is in use.
    static Fd open(const Kind& kind);

    DatagramSocket(EventLoop& loop, Host& host, const Kind& kind);

    /// Packets are discarded until this is called.
    void deliver_to(DatagramReceiver& receiver) { receiver_ = &receiver; }

    void join(IfIndex interface, Ipv4 group) override;
    void leave(IfIndex interface, Ipv4 group) override;
    void send(const Datagram& datagram) override;
    /// Like `send`, but false, with nothing logged, if the send buffer is full.
    bool send_if_room(const Datagram& datagram);

private:
    using Membership = std::pair<IfIndex, Ipv4>;

    bool receive_one();
    void join_missing();

    Host& host_;
    Kind kind_;
    Fd socket_;
    Watch watch_;
    DatagramReceiver* receiver_ = nullptr;
    /// Linux lets one socket join 20 groups, but gives it the traffic of groups that any socket
    /// has joined. So each membership is held by a spare socket, which receives nothing.
    std::map<Membership, Fd> memberships_;
    Timer retry_joins_;
};

}  // namespace waymark
