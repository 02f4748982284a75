#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

#include "libproto/core/bytes.h"

struct mnl_socket;
struct nlmsghdr;

namespace waymark::netlink {

/// A non-blocking rtnetlink socket. A failure that leaves no way on throws `std::system_error`.
class Socket {
public:
    using Handler = std::function<void(const nlmsghdr&)>;
    /// After an `overflow`, messages have been lost.
    enum class Received : std::uint8_t { datagram, nothing, overflow };

    Socket();

    int fd() const;
    std::uint32_t port() const;

    /// Joins these `RTNLGRP_` groups, and has the kernel drop what `own_port` caused before it is
    /// queued, so that a million of our own writes do not come back.
    void listen(std::initializer_list<int> groups, std::uint32_t own_port);

    /// The kernel has handled every message, and queued its replies, when this returns; or none,
    /// if there is an error.
    std::error_code send(ByteView messages);
    /// Calls `handle` for each message of one datagram.
    Received receive(const Handler& handle);
    std::uint64_t messages_read() const { return messages_read_; }

private:
    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
    Bytes buffer_;
    std::uint64_t messages_read_ = 0;
};

/// One listing of the kernel's links, addresses, routes or the like, read a datagram at a time.
class Dump {
public:
    /// It is `cut_short` at something that is too large for a message.
    enum class State : std::uint8_t { running, complete, inconsistent, cut_short };

    /// `request` is a whole message. The socket must have no other dump running.
    Dump(Socket& socket, ByteView request);

    State step(const Socket::Handler& handle);

private:
    Socket& socket_;
    bool ended_ = false;
    bool consistent_ = true;
    bool cut_short_ = false;
};

/// Runs a dump to its end. False if it failed, or things changed under it.
bool dump_all(Socket& socket, ByteView request, const Socket::Handler& handle);

/// A message that the kernel refused.
struct Refusal {
    std::uint32_t sequence = 0;
    int error = 0;
    /// The kernel's own words if it gave any, else those of `error`.
    std::string text;
};

Refusal decode_refusal(const nlmsghdr& message);

}  // namespace waymark::netlink
