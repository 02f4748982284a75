#include "daemons/common/protocol_service.h"

#include "daemons/common/bfd_channel.h"
#include "daemons/common/connection.h"
#include "libfib/channel/client.h"

namespace waymark {
namespace {

constexpr Duration poll_interval = 5ms;
constexpr Duration longest_reconnect_delay = 200ms;
/// For the engine's goodbye to its neighbours; ours to fibd gets as long again.
constexpr Duration goodbye_limit = 4s;

/// One engine's life: from first calling fibd to saying goodbye to it.
class Tenure final : private channel::Client::Listener {
public:
    /// `ended` is called once it can be destroyed.
    Tenure(const Runtime& runtime, const ProtocolDaemon& daemon, std::function<void()> ended)
        : runtime_(runtime),
          daemon_(daemon),
          ended_(std::move(ended)),
          client_(daemon.protocol, *this) {
        reconnect_.start(0s);
    }

    Instance* instance() const { return instance_.get(); }
    bool connected() const { return connection_.has_value(); }
    bool ending() const { return end_mode_.has_value(); }

    /// Only once there is an engine.
    void end(StopMode mode) {
        if (ending()) return;
        end_mode_ = mode;
        end_deadline_ = runtime_.host.now() + goodbye_limit;
        instance_->engine().stop(mode);
        end_poll_.start(0s);
    }

private:
    void connect() {
        auto socket = connect_unix(runtime_.run_dir.channel_socket("fibd"));
        if (!socket) {
            reconnect_later();
            return;
        }
        connection_.emplace(
            runtime_.loop, std::move(*socket),
            Connection::Handlers{[this](ByteView bytes) { receive(bytes); }, [this] { flush(); },
                                 [this](std::error_code) { disconnect(); }});
        client_.connected();
    }

    void reconnect_later() {
        if (ending()) return;
        reconnect_.start(reconnect_delay_);
        reconnect_delay_ = std::min(2 * reconnect_delay_, longest_reconnect_delay);
    }

    void disconnect() {
        if (!ending()) runtime_.host.log(LogLevel::warning, "lost fibd; waiting for it to return");
        connection_.reset();
        client_.disconnected();
        reconnect_later();
    }

    void receive(ByteView bytes) {
        const auto outcome = client_.receive(bytes);
        if (outcome) return;
        runtime_.host.log(LogLevel::error, "the channel to fibd failed: {}", outcome.error());
        disconnect();
    }

    void flush() {
        if (!connection_) return;
        const std::size_t waiting = client_.output().size();
        const std::size_t taken = connection_->write(client_.output());
        client_.consume(taken);
        if (taken == waiting && !client_.output().empty()) output_ready();
    }

    void output_ready() override { flush_.start_within(0s); }

    Engine& welcomed(RouterId router_id, std::optional<Duration> routes_retained_for) override {
        reconnect_delay_ = poll_interval;
        if (!instance_) {
            router_id_ = router_id;
            const EngineContext context{runtime_.host, client_, liveness_, router_id,
                                        routes_retained_for};
            instance_ = daemon_.start(runtime_.loop, context, runtime_.config);
        } else if (router_id != router_id_) {
            // The old engine needs time to take back what it said under the old id. The next
            // tenure starts afresh.
            end(StopMode::withdraw);
        }
        return instance_->engine();
    }

    void await_end() {
        const Time now = runtime_.host.now();
        if (!said_goodbye_ && (instance_->engine().stopped() || now >= end_deadline_)) {
            said_goodbye_ = true;
            end_deadline_ = now + goodbye_limit;
            if (connection_) client_.goodbye(*end_mode_);
        }
        if (said_goodbye_ && (!connection_ || client_.output().empty() || now >= end_deadline_)) {
            const auto ended = ended_;
            ended();
        } else {
            end_poll_.start(poll_interval);
        }
    }

    const Runtime& runtime_;
    const ProtocolDaemon& daemon_;
    std::function<void()> ended_;
    Timer reconnect_{runtime_.loop.timers(), [this] { connect(); }};
    Timer flush_{runtime_.loop.timers(), [this] { flush(); }};
    Timer end_poll_{runtime_.loop.timers(), [this] { await_end(); }};
    Duration reconnect_delay_ = poll_interval;

    channel::Client client_;
    std::optional<Connection> connection_;
    BfdChannel liveness_{
        runtime_.loop, runtime_.host, runtime_.run_dir, daemon_.protocol,
        [this](const LivenessPeer& peer) { instance_->engine().liveness_lost(peer); }};
    RouterId router_id_;
    std::unique_ptr<Instance> instance_;

    std::optional<StopMode> end_mode_;
    Time end_deadline_;
    bool said_goodbye_ = false;
};

class ProtocolService final : public Service {
public:
    ProtocolService(const Runtime& runtime, const ProtocolDaemon& daemon)
        : runtime_(runtime), daemon_(daemon) {
        if (wanted()) daemon_.try_sockets();
        begin_if_wanted();
    }

    std::vector<Change> prepare(const Config& next) override {
        if (!next.needs(daemon_.name)) return {};
        if (tenure_ && !tenure_->ending() && tenure_->instance() != nullptr) {
            if (auto changes = tenure_->instance()->describe_changes(next)) return *changes;
        }
        if (wanted()) return daemon_.describe_changes(runtime_.config, next);
        if (!tenure_) daemon_.try_sockets();
        return {};
    }

    void configure() override {
        if (!tenure_) {
            begin_if_wanted();
        } else if (!wanted()) {
            end(StopMode::withdraw);
        } else if (!tenure_->ending() && tenure_->instance() != nullptr) {
            tenure_->instance()->configure(runtime_.config);
        }
    }

    Reporter* reporter() override {
        return tenure_ && tenure_->instance() ? &tenure_->instance()->reporter() : nullptr;
    }

    std::string idle_reason() const override {
        if (!tenure_) return fmt::format("the configuration has no {} section", daemon_.protocol);
        return tenure_->connected()
                   ? "waiting for a router id; set router-id, or add an IPv4 address"
                   : "waiting for fibd";
    }

    void stop(StopMode mode) override {
        stopping_ = true;
        if (tenure_) end(mode);
    }
    bool stopped() const override { return !tenure_; }

private:
    bool wanted() const { return !stopping_ && runtime_.config.needs(daemon_.name); }

    void begin_if_wanted() {
        if (wanted()) tenure_.emplace(runtime_, daemon_, [this] { on_ended(); });
    }

    void end(StopMode mode) {
        // With no engine there is nobody to say goodbye to, and none may be built any more.
        if (tenure_->instance() == nullptr) {
            tenure_.reset();
        } else {
            tenure_->end(mode);
        }
    }

    void on_ended() {
        runtime_.abandon_replies();
        tenure_.reset();
        begin_if_wanted();
    }

    const Runtime& runtime_;
    const ProtocolDaemon& daemon_;
    std::optional<Tenure> tenure_;
    bool stopping_ = false;
};

}  // namespace

int run_protocol_daemon(int argc, char** argv, const ProtocolDaemon& daemon) {
    const auto start = [&](const Runtime& runtime) {
        return std::make_unique<ProtocolService>(runtime, daemon);
    };
    return run_daemon(argc, argv, {daemon.name, daemon.description, start});
}

}  // namespace waymark
