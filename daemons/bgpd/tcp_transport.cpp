#include "daemons/bgpd/tcp_transport.h"

#include <netinet/in.h>

#include <algorithm>
#include <cstring>

#include "daemons/bgpd/tcp_options.h"
#include "libproto/bgp/settings.h"

namespace waymark::bgp {
namespace {

// Closing a socket with unread input resets it, which could lose our NOTIFICATION. So a closed
// stream is read and ignored until the other end closes too, within these limits.
constexpr Duration linger_time = 2s;
constexpr std::size_t max_lingering = 128;

bool prepare_listener(const Fd& socket, Family family) {
    // The answer to a SYN leaves before we know who called, so it must suit TTL security.
    return socket && set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1) &&
           (family == Family::ipv4 || set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
           set_control_traffic(socket, family) && set_ttl(socket, family, {}) &&
           remember_first_segments(socket);
}

bool overlap(const Prefix& one, const Prefix& other) {
    return one.contains(other) || other.contains(one);
}

std::map<Family, Fd> bind_port() {
    std::map<Family, Fd> sockets;
    for (const Family family : all_families) {
        Fd socket = open_socket(domain_of(family), SOCK_STREAM);
        if (!socket && family == Family::ipv6 && errno == EAFNOSUPPORT) continue;
        const SocketAddress any(Address::any(family), tcp_port);
        const bool ready =
            prepare_listener(socket, family) && bind(socket.get(), any.get(), any.size) == 0;
        if (!ready) throw_errno("listen on TCP port 179", "CAP_NET_BIND_SERVICE");
        sockets[family] = std::move(socket);
    }
    return sockets;
}

std::expected<Fd, std::error_code> start_call(const StreamTarget& target) {
    const Family family = target.remote.family();
    Fd socket = open_socket(domain_of(family), SOCK_STREAM);
    const SocketAddress local(target.local.value_or(Address::any(family)), 0);
    const SocketAddress remote(target.remote, tcp_port);
    // Before Linux 5.7 it needs a privilege that we lack. The call then goes as the routes say.
    if (socket && target.link != IfIndex::none) keep_on_link(socket, target.link);
    const bool started =
        socket && set_control_traffic(socket, family) && set_ttl(socket, family, target.ttl) &&
        (target.password.empty() ||
         set_md5_key(socket, Prefix::host(target.remote), target.password)) &&
        (!target.local || bind(socket.get(), local.get(), local.size) == 0) &&
        (connect(socket.get(), remote.get(), remote.size) == 0 || errno == EINPROGRESS);
    if (!started) return std::unexpected(last_error());
    return socket;
}

IfIndex zone_of(const SocketAddress& end) {
    if (!end.address().is_link_local()) return IfIndex::none;
    sockaddr_in6 ipv6{};
    std::memcpy(&ipv6, &end.storage, sizeof ipv6);
    return IfIndex{ipv6.sin6_scope_id};
}

/// Nothing if the connection is already gone.
std::optional<StreamEnds> ends_of(const Fd& socket) {
    SocketAddress local;
    SocketAddress remote;
    if (getsockname(socket.get(), local.get(), &local.size) != 0 ||
        getpeername(socket.get(), remote.get(), &remote.size) != 0) {
        return std::nullopt;
    }
    return StreamEnds{local.address(), remote.address(), std::max(zone_of(local), zone_of(remote))};
}

}  // namespace

struct TcpTransport::Stream {
    Family family = Family::ipv4;
    /// While the call is being made.
    Fd calling;
    std::optional<Watch> call_watch;
    std::optional<waymark::Connection> connection;
    /// Ends it later: a failure may not be reported during the call that causes it.
    std::optional<Timer> end_timer;
    bool lingering = false;
};

TcpTransport::TcpTransport(EventLoop& loop, Host& host)
    : loop_(loop), host_(host), bound_(bind_port()) {}

TcpTransport::~TcpTransport() = default;

void TcpTransport::try_port() {
    bind_port();
}

void TcpTransport::set_listen_keys(const std::vector<ListenKey>& keys) {
    unprotected_.clear();
    // A key that changes is replaced in one step, so there is no moment without one.
    for (const ListenKey& key : keys) set_listen_key(key.remote, key.password);
    for (const ListenKey& old : std::exchange(keys_, keys)) {
        if (std::ranges::find(keys, old.remote, &ListenKey::remote) == keys.end()) {
            set_listen_key(old.remote, "");
        }
    }
    start_listening();
}

void TcpTransport::set_listen_key(const Prefix& remote, const std::string& password) {
    const Family family = remote.family();
    if (!bound_.contains(family) && !listeners_.contains(family)) return;
    const Fd& socket = bound_.contains(family) ? bound_.at(family) : listeners_.at(family).socket();
    bool keyed = set_md5_key(socket, remote, password);
    for (const auto& [place, listener] : link_listeners_) {
        if (overlap(place.subnet, remote))
            keyed &= set_md5_key(listener.socket(), remote, password);
    }
    if (keyed || password.empty()) return;
    host_.log(LogLevel::error,
              "cannot set the TCP MD5 key for {}, so calls from there are refused: {} (for many "
              "keys, raise net.core.optmem_max)",
              remote, last_error().message());
    unprotected_.push_back(remote);
}

void TcpTransport::start_listening() {
    for (auto& [family, socket] : std::exchange(bound_, {})) {
        if (listen(socket.get(), SOMAXCONN) != 0) throw_errno("listen on TCP port 179");
        listeners_.try_emplace(family, loop_, std::move(socket),
                               [this](Fd accepted) { accept(std::move(accepted)); });
    }
}

void TcpTransport::set_link_listeners(const std::vector<LinkListener>& wanted) {
    std::erase_if(link_listeners_, [&](const auto& entry) {
        return std::ranges::find(wanted, entry.first) == wanted.end();
    });
    for (const LinkListener& place : wanted) {
        if (!link_listeners_.contains(place)) listen_on_link(place);
    }
}

void TcpTransport::listen_on_link(const LinkListener& place) {
    Fd socket = open_socket(AF_INET, SOCK_STREAM);
    const SocketAddress local(place.local, tcp_port);
    const auto set_key = [&](const ListenKey& key) {
        return !overlap(place.subnet, key.remote) || set_md5_key(socket, key.remote, key.password);
    };
    // The port is shared only from here on, so that taking it found any other program that had it.
    const bool ready =
        set_option(listeners_.at(Family::ipv4).socket(), SOL_SOCKET, SO_REUSEPORT, 1) &&
        prepare_listener(socket, Family::ipv4) && set_option(socket, SOL_SOCKET, SO_REUSEPORT, 1) &&
        bgp::keep_on_link(socket, place.link) && std::ranges::all_of(keys_, set_key) &&
        bind(socket.get(), local.get(), local.size) == 0 && listen(socket.get(), SOMAXCONN) == 0;
    if (!ready) {
        return host_.log(LogLevel::info, "calls to {} are answered as the routing rules say: {}",
                         place.local, last_error().message());
    }
    link_listeners_.try_emplace(
        place, loop_, std::move(socket),
        [this, keyed = place.subnet](Fd accepted) { accept(std::move(accepted), keyed); });
}

std::pair<StreamId, TcpTransport::Stream&> TcpTransport::add_stream(Family family) {
    const StreamId id{++last_id_};
    Stream& stream = *(streams_[id] = std::make_unique<Stream>());
    stream.family = family;
    return {id, stream};
}

void TcpTransport::accept(Fd socket, const std::optional<Prefix>& keyed) {
    const auto ends = ends_of(socket);
    const auto holds_caller = [&](const Prefix& range) { return range.contains(ends->remote); };
    if (!ends || std::ranges::any_of(unprotected_, holds_caller)) return;
    if (keyed && !holds_caller(*keyed) &&
        std::ranges::any_of(keys_, holds_caller, &ListenKey::remote))
        return;
    const StreamId id = add_stream(ends->remote.family()).first;
    open(id, std::move(socket));
    receiver_->accepted(id, *ends);
}

StreamId TcpTransport::connect(const StreamTarget& target) {
    const auto [id, stream] = add_stream(target.remote.family());
    auto socket = start_call(target);
    if (!socket) {
        fail_soon(id, socket.error());
        return id;
    }
    stream.calling = std::move(*socket);
    const auto answered = [this, call = id] { call_answered(call); };
    stream.call_watch.emplace(loop_, stream.calling.get(), answered, answered);
    stream.call_watch->enable_writing(true);
    return id;
}

void TcpTransport::call_answered(StreamId id) {
    Stream& stream = *streams_.at(id);
    int error = 0;
    socklen_t size = sizeof error;
    getsockopt(stream.calling.get(), SOL_SOCKET, SO_ERROR, &error, &size);
    if (error != 0) return end(id, {error, std::generic_category()});
    const auto ends = ends_of(stream.calling);
    if (!ends) return;  // Woken early: the call is still being made.
    stream.call_watch.reset();
    open(id, std::move(stream.calling));
    receiver_->connected(id, *ends);
}

void TcpTransport::open(StreamId id, Fd socket) {
    Stream& stream = *streams_.at(id);
    // Small captures, since a connection copies a handler for each call.
    const auto received = [this, id](ByteView bytes) {
        if (!streams_.at(id)->end_timer) receiver_->received(id, bytes);
    };
    const auto writable = [this, id] {
        if (!streams_.at(id)->end_timer) receiver_->writable(id);
    };
    const auto closed = [this, id](std::error_code error) { end(id, error); };
    stream.connection.emplace(loop_, std::move(socket),
                              waymark::Connection::Handlers{received, writable, closed});
}

void TcpTransport::set_ttl(StreamId id, StreamTtl ttl) {
    const auto found = streams_.find(id);
    if (found == streams_.end() || !found->second->connection) return;
    const Family family = found->second->family;
    const Fd& socket = found->second->connection->socket();
    if (!bgp::set_ttl(socket, family, ttl)) return fail_soon(id, last_error());
    // What a distant caller sent before this moment has been queued unchecked.
    if (first_ttl(socket, family).value_or(ttl.minimum) < ttl.minimum) {
        fail_soon(id, std::make_error_code(std::errc::permission_denied));
    }
}

void TcpTransport::keep_on_link(StreamId id, IfIndex link) {
    const auto found = streams_.find(id);
    if (found == streams_.end() || !found->second->connection) return;
    // Linux refuses it for one that is bound to its link already.
    bgp::keep_on_link(found->second->connection->socket(), link);
}

std::size_t TcpTransport::write(StreamId id, ByteView bytes) {
    const auto found = streams_.find(id);
    if (found == streams_.end() || !found->second->connection || found->second->end_timer) return 0;
    return found->second->connection->write(bytes);
}

void TcpTransport::close(StreamId id) {
    const auto found = streams_.find(id);
    if (found == streams_.end() || found->second->lingering) return;
    Stream& stream = *found->second;
    if (!stream.connection || lingering_ >= max_lingering) {
        streams_.erase(found);
        return;
    }
    shutdown(stream.connection->socket().get(), SHUT_WR);
    stream.lingering = true;
    ++lingering_;
    stream.end_timer.emplace(loop_.timers(), [this, id] { end(id, {}); }).start(linger_time);
}

void TcpTransport::fail_soon(StreamId id, std::error_code error) {
    std::optional<Timer>& timer = streams_.at(id)->end_timer;
    timer.emplace(loop_.timers(), [this, id, error] { end(id, error); }).start(0s);
}

void TcpTransport::end(StreamId id, std::error_code error) {
    const bool lingered = streams_.at(id)->lingering;
    streams_.erase(id);
    if (lingered) {
        --lingering_;
    } else {
        receiver_->closed(id, error);
    }
}

}  // namespace waymark::bgp
