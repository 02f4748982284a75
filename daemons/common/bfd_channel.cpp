#include "daemons/common/bfd_channel.h"

namespace waymark {
namespace {

constexpr Duration retry_interval = 100ms;

}  // namespace

BfdChannel::BfdChannel(EventLoop& loop, Host& host, const RunDir& run_dir, Protocol protocol,
                       std::function<void(const LivenessPeer&)> lost)
    : loop_(loop),
      path_(run_dir.channel_socket("bfdd")),
      sender_(loop, host),
      client_(
          host, sender_, protocol,
          {[this](const bfd::Order& order) { stream_->send(order.encode()); }, std::move(lost)}),
      retry_(loop.timers(), [this] { connect(); }) {}

void BfdChannel::watch(const LivenessPeer& peer, const Address& local) {
    // There may be no descriptor to spare when it is needed.
    sender_.open(peer.address.family());
    client_.watch(peer, local);
    if (!stream_) retry_.start_within(0s);
}

void BfdChannel::connect() {
    if (!client_.watching()) return;
    auto socket = connect_unix(path_);
    if (!socket) return retry_.start(retry_interval);
    stream_.emplace(
        loop_, std::move(*socket), [this](const bfd::Status& status) { client_.receive(status); },
        [this] { disconnect(); });
    client_.connected();
}

void BfdChannel::disconnect() {
    client_.disconnected();
    retry_.start(retry_interval);
    stream_.reset();
}

}  // namespace waymark
