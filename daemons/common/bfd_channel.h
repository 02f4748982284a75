#pragma once

// The Unix socket between a protocol daemon and bfdd. It does not pass through fibd, so a table
// load never delays the news of a failure.

#include <optional>

#include "daemons/common/bfd_sender.h"
#include "daemons/common/connection.h"
#include "daemons/common/run_dir.h"
#include "libproto/bfd/client.h"

namespace waymark {

/// Either end of the socket: whole messages in, and a bounded queue out.
template <typename Incoming>
class BfdStream {
public:
    /// `closed` may destroy the stream; `take` may not. Neither is called from `send`.
    BfdStream(EventLoop& loop, Fd socket, std::function<void(const Incoming&)> take,
              const std::function<void()>& closed)
        : take_(std::move(take)),
          close_(loop.timers(), closed),
          connection_(loop, std::move(socket),
                      {[this](ByteView bytes) { receive(bytes); }, [this] { flush(); },
                       [closed](std::error_code) { closed(); }}) {}

    void send(const Bytes& message) {
        // Nothing is lost by closing: the client calls again and both sides start afresh.
        if (output_.size() > most_waiting) return close_.start_within(0s);
        output_.insert(output_.end(), message.begin(), message.end());
        if (output_.size() == message.size()) flush();
    }

private:
    static constexpr std::size_t most_waiting = 1 << 20;

    void receive(ByteView bytes) {
        if (!inbox_.receive(bytes, take_)) close_.start_within(0s);
    }
    void flush() { output_.erase(output_.begin(), output_.begin() + connection_.write(output_)); }

    std::function<void(const Incoming&)> take_;
    bfd::Inbox<Incoming> inbox_;
    Bytes output_;
    Timer close_;
    Connection connection_;
};

/// A protocol engine's way to BFD. It calls bfdd for as long as there is something to watch.
class BfdChannel final : public LivenessPort {
public:
    BfdChannel(EventLoop& loop, Host& host, const RunDir& run_dir, Protocol protocol,
               std::function<void(const LivenessPeer&)> lost);

    void watch(const LivenessPeer& peer, const Address& local) override;
    void unwatch(const LivenessPeer& peer) override { client_.unwatch(peer); }

private:
    void connect();
    void disconnect();

    EventLoop& loop_;
    std::filesystem::path path_;
    BfdSender sender_;
    bfd::Client client_;
    std::optional<BfdStream<bfd::Status>> stream_;
    Timer retry_;
};

}  // namespace waymark
