#include "daemons/common/connection.h"

namespace waymark {

Connection::Connection(EventLoop& loop, Fd socket, Handlers handlers)
    : socket_(std::move(socket)),
      handlers_(std::move(handlers)),
      watch_(
          loop, socket_.get(), [this] { read(); },
          [this] {
              watch_.enable_writing(false);
              // A copy, here and below, because the handler may destroy this connection.
              if (const auto writable = handlers_.writable) writable();
          }) {}

std::size_t Connection::write(ByteView bytes) {
    if (bytes.empty() || write_error_) return 0;
    const ssize_t sent = send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) {
        write_error_ = last_error();
        shutdown(socket_.get(), SHUT_RDWR);
        watch_.enable_reading(true);
        return 0;
    }
    const std::size_t taken = std::max<ssize_t>(sent, 0);
    if (taken < bytes.size()) watch_.enable_writing(true);
    return taken;
}

void Connection::read() {
    // Not on the stack, where the guard against stack clashes would touch each page of it.
    static std::array<std::uint8_t, 65536> buffer;
    const ssize_t size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
    if (size > 0) {
        const auto received = handlers_.received;
        received(ByteView(buffer).first(size));
        return;
    }
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
    const std::error_code error = size < 0 ? last_error() : write_error_;
    watch_.enable_reading(false);
    watch_.enable_writing(false);
    const auto closed = handlers_.closed;
    closed(error);
}

Acceptor::Acceptor(EventLoop& loop, Fd listener, std::function<void(Fd)> accepted)
    : listener_(std::move(listener)),
      accepted_(std::move(accepted)),
      watch_(loop, listener_.get(), [this] { accept(); }),
      resume_(loop.timers(), [this] { watch_.enable_reading(true); }) {}

void Acceptor::accept() {
    constexpr int most_per_turn = 32;
    for (int i = 0; i < most_per_turn; ++i) {
        Fd socket(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
        if (!socket) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOMEM || errno == ENOBUFS) {
                watch_.enable_reading(false);
                resume_.start(200ms);
            }
            return;
        }
        accepted_(std::move(socket));
    }
}

}  // namespace waymark
