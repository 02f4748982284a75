#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "daemons/common/connection.h"
#include "libproto/core/host.h"
#include "libproto/core/transport.h"

namespace waymark::bgp {

/// BGP's listening sockets and connections.
class TcpTransport final : public StreamTransport {
public:
    /// Takes the port, or throws saying why it cannot. It listens only once it has its keys, so
    /// that nobody gets in without one.
    TcpTransport(EventLoop& loop, Host& host);
    ~TcpTransport() override;

    /// Throws if the constructor would.
    static void try_port();
    void deliver_to(StreamReceiver& receiver) { receiver_ = &receiver; }

    void set_listen_keys(const std::vector<ListenKey>& keys) override;
    void set_link_listeners(const std::vector<LinkListener>& wanted) override;
    StreamId connect(const StreamTarget& target) override;
    void set_ttl(StreamId id, StreamTtl ttl) override;
    void keep_on_link(StreamId id, IfIndex link) override;
    std::size_t write(StreamId id, ByteView bytes) override;
    void close(StreamId id) override;

private:
    struct Stream;

    std::pair<StreamId, Stream&> add_stream(Family family);
    void start_listening();
    void set_listen_key(const Prefix& remote, const std::string& password);
    void listen_on_link(const LinkListener& place);
    /// `keyed` is where the callers are whose keys the listener has; nothing means anywhere.
    void accept(Fd socket, const std::optional<Prefix>& keyed = std::nullopt);
    void call_answered(StreamId id);
    void open(StreamId id, Fd socket);
    void fail_soon(StreamId id, std::error_code error);
    void end(StreamId id, std::error_code error);

    EventLoop& loop_;
    Host& host_;
    StreamReceiver* receiver_ = nullptr;
    /// Bound, and not yet listening.
    std::map<Family, Fd> bound_;
    std::map<Family, waymark::Acceptor> listeners_;
    /// Linux gives a call to these first, as they name its address and interface.
    std::map<LinkListener, waymark::Acceptor> link_listeners_;
    std::vector<ListenKey> keys_;
    /// Callers whose key the kernel would not take. They are turned away.
    std::vector<Prefix> unprotected_;
    std::map<StreamId, std::unique_ptr<Stream>> streams_;
    std::size_t lingering_ = 0;
    std::uint64_t last_id_ = 0;
};

}  // namespace waymark::bgp
