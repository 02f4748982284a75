#include "daemons/common/bfd_sender.h"

#include "libproto/bfd/packet.h"

namespace waymark {

void BfdSender::open(Family family) {
    constexpr int attempts = 8;
    constexpr unsigned port_count = 65536 - bfd::lowest_source_port;
    auto& socket = sockets_.at(std::to_underlying(family));
    std::uint16_t& port = ports_.at(std::to_underlying(family));
    for (int attempt = 1; !socket && attempt <= attempts; ++attempt) {
        if (port == 0 || attempt > 1) {
            port = bfd::lowest_source_port + host_.random().below(port_count);
        }
        try {
            socket.emplace(loop_, host_, DatagramSocket::Kind{family, port});
        } catch (const std::exception& error) {
            if (attempt == attempts)
                host_.log(LogLevel::error, "BFD cannot send: {}", error.what());
        }
    }
}

void BfdSender::send(const Datagram& datagram) {
    const Family family = datagram.destination.family();
    open(family);
    auto& socket = sockets_.at(std::to_underlying(family));
    if (!socket || socket->send_if_room(datagram)) return;
    // Packets that wait for a dead neighbour's ARP or ND answer count against the socket that sent
    // them, for seconds. A new socket on the same port owes nothing, and the kernel still bounds
    // each neighbour's queue.
    socket.reset();
    open(family);
    if (socket) socket->send(datagram);
}

}  // namespace waymark
