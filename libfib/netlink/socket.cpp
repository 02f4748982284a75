#include "libfib/netlink/socket.h"

#include <arpa/inet.h>

#include <linux/filter.h>

#include <cstddef>
#include <system_error>
#include <utility>

#include <libmnl/libmnl.h>

#include "libfib/netlink/attributes.h"

namespace waymark::netlink {
namespace {

/// The kernel fills at most 32 KiB of a dump at a time, unless one message needs more.
constexpr std::size_t buffer_size = 64 << 10;
constexpr int queue_size = 2 << 20;

[[noreturn]] void fail(const char* action) {
    throw std::system_error(errno, std::generic_category(), action);
}

template <typename T>
bool set_option(int fd, int level, int name, const T& value) {
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

}  // namespace

Socket::Socket()
    : socket_(mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC), mnl_socket_close),
      buffer_(buffer_size) {
    if (!socket_ || mnl_socket_bind(socket_.get(), 0, MNL_SOCKET_AUTOPID) != 0) {
        fail("cannot open a netlink socket");
    }
    // All of these are improvements that an old kernel or a container may refuse.
    set_option(fd(), SOL_NETLINK, NETLINK_EXT_ACK, 1);
    set_option(fd(), SOL_NETLINK, NETLINK_CAP_ACK, 1);
    set_option(fd(), SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1);
    if (!set_option(fd(), SOL_SOCKET, SO_RCVBUFFORCE, queue_size)) {
        set_option(fd(), SOL_SOCKET, SO_RCVBUF, queue_size);
    }
}

int Socket::fd() const {
    return mnl_socket_get_fd(socket_.get());
}

std::uint32_t Socket::port() const {
    return mnl_socket_get_portid(socket_.get());
}

void Socket::listen(std::initializer_list<int> groups, std::uint32_t own_port) {
    // A filter loads words as big-endian.
    std::array<sock_filter, 4> code{{
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(nlmsghdr, nlmsg_pid)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(own_port), 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
        BPF_STMT(BPF_RET | BPF_K, ~0U),
    }};
    if (!set_option(fd(), SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{code.size(), code.data()})) {
        fail("cannot filter netlink notifications");
    }
    for (const int group : groups) {
        // EINVAL is a group that this kernel does not have.
        if (!set_option(fd(), SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, group) && errno != EINVAL) {
            fail("cannot listen to netlink notifications");
        }
    }
}

std::error_code Socket::send(ByteView messages) {
    if (mnl_socket_sendto(socket_.get(), messages.data(), messages.size()) >= 0) return {};
    return {errno, std::generic_category()};
}

Socket::Received Socket::receive(const Handler& handle) {
    sockaddr_nl sender{};
    socklen_t sender_size = sizeof sender;
    const ssize_t size = recvfrom(fd(), buffer_.data(), buffer_.size(), MSG_TRUNC,
                                  reinterpret_cast<sockaddr*>(&sender), &sender_size);
    if (size < 0) {
        if (errno == EAGAIN || errno == EINTR) return Received::nothing;
        if (errno == EBADF || errno == ENOTSOCK) fail("cannot read from netlink");
        // The kernel hands us the error of any notification that it could not queue or build:
        // ENOBUFS mostly, and EMSGSIZE for a route with more next hops than it made room for.
        return Received::overflow;
    }
    if (std::cmp_greater(size, buffer_.size())) {
        buffer_.resize(size);
        return Received::overflow;
    }
    if (sender.nl_pid != 0) return Received::datagram;  // Only the kernel is believed.
    int left = static_cast<int>(size);
    for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data());
         mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
        ++messages_read_;
        handle(*message);
    }
    return Received::datagram;
}

Dump::Dump(Socket& socket, ByteView request) : socket_(socket) {
    if (socket_.send(request)) {
        ended_ = true;
        consistent_ = false;
    }
}

Dump::State Dump::step(const Socket::Handler& handle) {
    const auto received = socket_.receive([&](const nlmsghdr& message) {
        if ((message.nlmsg_flags & NLM_F_DUMP_INTR) != 0) consistent_ = false;
        if (message.nlmsg_type != NLMSG_DONE && message.nlmsg_type != NLMSG_ERROR) {
            handle(message);
            return;
        }
        ended_ = true;
        const int* error = header_of<int>(message);
        // There is nothing to list of a kind that the kernel lacks, or of a link that has gone.
        if (error == nullptr || *error == 0 || *error == -EOPNOTSUPP || *error == -ENODEV) return;
        consistent_ = false;
        cut_short_ = *error == -EMSGSIZE;
    });
    if (received != Socket::Received::datagram) consistent_ = false;
    // Each read makes the kernel queue the next part, so nothing to read means that none will come.
    if (received == Socket::Received::nothing) ended_ = true;
    if (!ended_) return State::running;
    if (cut_short_) return State::cut_short;
    return consistent_ ? State::complete : State::inconsistent;
}

bool dump_all(Socket& socket, ByteView request, const Socket::Handler& handle) {
    Dump dump(socket, request);
    Dump::State state = Dump::State::running;
    while (state == Dump::State::running) state = dump.step(handle);
    return state == Dump::State::complete;
}

Refusal decode_refusal(const nlmsghdr& message) {
    const auto* error = header_of<nlmsgerr>(message);
    if (error == nullptr) return {message.nlmsg_seq, EBADMSG, "the kernel's reply was cut short"};
    Refusal refusal{message.nlmsg_seq, -error->error};
    if ((message.nlmsg_flags & NLM_F_CAPPED) != 0) {
        refusal.text = Attributes(message, sizeof *error).text(NLMSGERR_ATTR_MSG);
    }
    if (refusal.text.empty()) refusal.text = std::generic_category().message(refusal.error);
    return refusal;
}

}  // namespace waymark::netlink
