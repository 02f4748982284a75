#include "daemons/bfdd/server.h"

#include <net/if.h>

namespace waymark::bfd {
namespace {

/// There are three protocol daemons; the rest is room for connections that have yet to be seen
/// closing.
constexpr std::size_t max_callers = 16;

/// A kernel may have been started without IPv6.
std::vector<DatagramSocket::Kind> listening_kinds() {
    std::vector<DatagramSocket::Kind> kinds{{Family::ipv4, port}};
    if (open_socket(AF_INET6, SOCK_DGRAM)) kinds.push_back({Family::ipv6, port});
    return kinds;
}

std::string name_interface(IfIndex index) {
    std::array<char, IF_NAMESIZE> name{};
    return if_indextoname(std::to_underlying(index), name.data()) != nullptr ? name.data() : "";
}

}  // namespace

void Server::try_sockets() {
    for (const DatagramSocket::Kind& kind : listening_kinds()) DatagramSocket::open(kind);
}

Server::Server(const Runtime& runtime)
    : loop_(runtime.loop),
      sender_(runtime.loop, runtime.host),
      engine_(
          runtime.host, sender_, *runtime.config.bfd,
          [this](Protocol client, const Status& status) { notify(client, status); },
          name_interface),
      acceptor_(runtime.loop, listen_unix(runtime.run_dir.channel_socket("bfdd")),
                [this](Fd socket) { accept(std::move(socket)); }) {
    for (const DatagramSocket::Kind& kind : listening_kinds()) {
        receivers_.emplace_back(runtime.loop, runtime.host, kind).deliver_to(engine_);
        sender_.open(kind.family);
    }
}

void Server::accept(Fd socket) {
    if (callers_.size() >= max_callers) {
        const auto silent =
            std::ranges::find_if(callers_, [](auto& each) { return !each.protocol; });
        if (silent == callers_.end()) return;
        callers_.erase(silent);
    }
    Caller& caller = callers_.emplace_back();
    caller.stream.emplace(
        loop_, std::move(socket), [this, &caller](const Order& order) { obey(caller, order); },
        [this, &caller] { hang_up(caller); });
}

void Server::obey(Caller& caller, const Order& order) {
    if (!caller.protocol) {
        // The end of its predecessor's connection must not undo what this one asks for.
        const auto earlier = std::ranges::find(callers_, order.client, &Caller::protocol);
        if (earlier != callers_.end()) hang_up(*earlier);
        caller.protocol = order.client;
    }
    if (order.client == caller.protocol) engine_.obey(order);
}

void Server::hang_up(const Caller& caller) {
    if (caller.protocol) engine_.client_gone(*caller.protocol);
    callers_.remove_if([&](const Caller& each) { return &each == &caller; });
}

void Server::notify(Protocol client, const Status& status) {
    const auto caller = std::ranges::find(callers_, client, &Caller::protocol);
    if (caller != callers_.end()) caller->stream->send(status.encode());
}

}  // namespace waymark::bfd
