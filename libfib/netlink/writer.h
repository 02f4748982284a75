#pragma once

#include <cstdint>
#include <expected>
#include <future>
#include <span>
#include <vector>

#include "libfib/netlink/decode.h"
#include "libfib/netlink/socket.h"
#include "libproto/core/time.h"

namespace waymark::netlink {

/// The kernel's key for one of our routes.
struct RouteKey {
    Prefix prefix;
    Placement placement;
    Protocol protocol = Protocol::static_route;
};

/// Everything that changes the kernel goes through here. Nothing is acknowledged: the kernel does
/// the work inside the system call, and only refusals come back.
class Writer {
public:
    using Outcome = std::expected<void, Refusal>;
    /// Nothing means that it is not known what became of the messages.
    using Answer = std::optional<std::vector<Refusal>>;
    /// Runs a job on another thread.
    using Background = std::function<void(std::function<void()> job)>;

    struct Counters {
        std::uint64_t route_writes = 0;
        std::uint64_t object_writes = 0;
    };
    struct Abilities {
        bool permitted = false;
        bool nexthop_objects = false;
    };

    explicit Writer(Background background) : background_(std::move(background)) {}
    Writer(const Writer&) = delete;
    Writer& operator=(const Writer&) = delete;
    ~Writer();

    std::uint32_t port() const { return socket_.port(); }
    const Counters& counters() const { return counters_; }
    /// Finds out by a request that cannot change anything.
    Abilities probe();

    // Routes are queued. Their sequence numbers count from 0 in each batch.

    /// It uses `object` if that is not 0, else `hops`, and with neither it is a blackhole. Unless
    /// `replace` is set, a route that has the same prefix and metric makes it fail.
    void add_route(const RouteKey& key, std::uint32_t object, std::span<const Hop> hops,
                   bool replace);
    /// It sends the lookup on to the next rule.
    void add_throw(const RouteKey& key, bool replace);
    void remove_route(const RouteKey& key);
    /// Whether the batch is some milliseconds of the kernel's time.
    bool full() const;
    /// Starts to send the batch on another thread, since the one route that makes the kernel
    /// rebuild the top of a large trie takes a fifth of a second. `flush` must be the next write.
    void start_flush();
    /// Whether `flush` would have to wait for that thread.
    bool busy() const;
    Answer flush();

    // Nexthop objects are written at once, ahead of any queued routes.

    Outcome add_hop(std::uint32_t id, Family family, const Hop& hop);
    /// Replacing never creates: if the group has gone so have its routes, and we must find out.
    Outcome write_group(std::uint32_t id, std::span<const std::uint32_t> members, bool replace);
    Outcome remove_object(std::uint32_t id);

    /// Sets the interface's `ignore_routes_with_linkdown`, which works where `/proc/sys` is
    /// read-only.
    bool ignore_ipv4_linkdown(IfIndex interface, bool on);

    /// Adds or removes a route with no gateway, at once, and beside any others to the prefix.
    bool write_link_copy(const Prefix& prefix, Placement placement, IfIndex interface, bool add);

    /// Marks our nexthop objects and link copies. No protocol has this number.
    static constexpr std::uint8_t object_origin = 87;

private:
    nlmsghdr* begin_route(std::uint16_t type, std::uint16_t flags, const RouteKey& key);
    void queue(const nlmsghdr& message);
    Answer send_batch();
    Answer exchange(ByteView messages);
    Outcome execute(const nlmsghdr& message);

    Background background_;
    Socket socket_;
    /// Room for the largest message, which has `fib::max_hops` next hops.
    Bytes scratch_ = Bytes(16 << 10);
    /// In pieces, each small enough for all its refusals to fit in the socket.
    std::vector<Bytes> batch_;
    std::uint32_t queued_ = 0;
    std::future<Answer> started_;
    Counters counters_;
};

}  // namespace waymark::netlink
