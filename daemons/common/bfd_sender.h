#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "daemons/common/datagram_socket.h"

namespace waymark {

/// Sends BFD packets of either family, each from a free port in the range that RFC 5881 4 asks for.
class BfdSender final : public DatagramTransport {
public:
    BfdSender(EventLoop& loop, Host& host) : loop_(loop), host_(host) {}

    /// Opens the family's socket now instead of at its first packet. A failure is logged.
    void open(Family family);

    void send(const Datagram& datagram) override;
    void join(IfIndex /*interface*/, Ipv4 /*group*/) override {}
    void leave(IfIndex /*interface*/, Ipv4 /*group*/) override {}

private:
    EventLoop& loop_;
    Host& host_;
    std::array<std::optional<DatagramSocket>, 2> sockets_;
    std::array<std::uint16_t, 2> ports_{};
};

}  // namespace waymark
