#include "daemons/common/system.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>

namespace waymark {
namespace {

/// Names a Unix socket through its open directory, since `sun_path` is too short for many paths.
class UnixAddress {
public:
    explicit UnixAddress(const std::filesystem::path& path) {
        std::string name = path;
        if (name.size() >= sizeof address_.sun_path) {
            directory_ = Fd(open(path.parent_path().c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
            name = fmt::format("/proc/self/fd/{}/{}", directory_.get(), path.filename().string());
        }
        name.copy(address_.sun_path, sizeof address_.sun_path - 1);
    }

    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&address_); }
    static constexpr socklen_t size = sizeof(sockaddr_un);

private:
    Fd directory_;
    sockaddr_un address_{.sun_family = AF_UNIX};
};

template <typename T>
T view_as(const sockaddr_storage& storage) {
    T view{};
    std::memcpy(&view, &storage, sizeof view);
    return view;
}

}  // namespace

Fd::~Fd() {
    if (fd_ >= 0) close(fd_);
}

void throw_errno(std::string_view action, std::string_view capability) {
    const int error = errno;
    std::string cause = std::generic_category().message(error);
    if ((error == EPERM || error == EACCES) && !capability.empty()) {
        cause += fmt::format("; run as root, or with {}", capability);
    } else if (error == EADDRINUSE) {
        cause = "the port is in use; stop the other program (`ss -lntup` names it)";
    }
    throw std::runtime_error(fmt::format("cannot {}: {}", action, cause));
}

Fd open_socket(int domain, int type, int protocol) {
    return Fd(socket(domain, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
}

void enlarge_buffers(const Fd& socket, int bytes) {
    if (!set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, bytes)) {
        set_option(socket, SOL_SOCKET, SO_RCVBUF, bytes);
    }
    if (!set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, bytes)) {
        set_option(socket, SOL_SOCKET, SO_SNDBUF, bytes);
    }
}

SocketAddress::SocketAddress(const Address& address, std::uint16_t port, std::uint32_t scope) {
    if (address.is_ipv4()) {
        const sockaddr_in ipv4{AF_INET, htons(port), {htonl(address.ipv4().value)}};
        std::memcpy(&storage, &ipv4, size = sizeof ipv4);
    } else {
        sockaddr_in6 ipv6{
            .sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_scope_id = scope};
        std::ranges::copy(address.bytes(), ipv6.sin6_addr.s6_addr);
        std::memcpy(&storage, &ipv6, size = sizeof ipv6);
    }
}

Address SocketAddress::address() const {
    if (storage.ss_family == AF_INET) {
        return Ipv4{ntohl(view_as<sockaddr_in>(storage).sin_addr.s_addr)};
    }
    return {Family::ipv6, view_as<sockaddr_in6>(storage).sin6_addr.s6_addr};
}

std::uint16_t SocketAddress::port() const {
    return ntohs(storage.ss_family == AF_INET ? view_as<sockaddr_in>(storage).sin_port
                                              : view_as<sockaddr_in6>(storage).sin6_port);
}

Fd listen_unix(const std::filesystem::path& path, std::optional<gid_t> group) {
    Fd socket = open_socket(AF_UNIX, SOCK_STREAM);
    unlink(path.c_str());
    // By the umask: root's `chmod` would follow a link that a daemon had put there meanwhile.
    const mode_t mask = umask(S_IXUSR | (group ? S_IXGRP : S_IRWXG) | S_IRWXO);
    const bool bound =
        socket && bind(socket.get(), UnixAddress(path).get(), UnixAddress::size) == 0;
    umask(mask);
    if (!bound) throw_errno(fmt::format("create {}", path.string()));
    // Under systemd the group is ours already, and `lchown` is not among the allowed calls.
    // Nobody can connect before `listen`, so there is no moment with the wrong permissions.
    if (group && group != getegid() && lchown(path.c_str(), -1, *group) != 0) {
        chmod(path.c_str(), S_IRUSR | S_IWUSR);
    }
    if (listen(socket.get(), SOMAXCONN) != 0)
        throw_errno(fmt::format("listen on {}", path.string()));
    return socket;
}

std::expected<Fd, std::error_code> connect_unix(const std::filesystem::path& path) {
    Fd socket = open_socket(AF_UNIX, SOCK_STREAM);
    const UnixAddress address(path);
    if (!socket || connect(socket.get(), address.get(), UnixAddress::size) != 0) {
        return std::unexpected(last_error());
    }
    return socket;
}

bool parent_listens(const std::filesystem::path& path) {
    const auto socket = connect_unix(path);
    ucred peer{};
    socklen_t size = sizeof peer;
    return socket && getsockopt(socket->get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           peer.pid != 0 && peer.pid == getppid();
}

Fd open_directory(const std::filesystem::path& path) {
    Fd directory(open(path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!directory) throw_errno(fmt::format("open {}", path.string()));
    return directory;
}

std::optional<uid_t> owner_of(const std::filesystem::path& path) {
    struct stat status{};
    return stat(path.c_str(), &status) == 0 ? std::optional(status.st_uid) : std::nullopt;
}

std::error_code replace_file(const std::filesystem::path& path, std::string_view content) {
    std::string draft = path.string() + ".XXXXXX";
    const Fd file(mkostemp(draft.data(), O_CLOEXEC));
    if (!file) return last_error();
    while (!content.empty()) {
        const ssize_t written = write(file.get(), content.data(), content.size());
        if (written < 0) break;
        content.remove_prefix(written);
    }
    if (content.empty() && rename(draft.c_str(), path.c_str()) == 0) return {};
    const std::error_code error = last_error();
    unlink(draft.c_str());
    return error;
}

}  // namespace waymark
