#pragma once

#include "daemons/common/datagram_socket.h"
#include "daemons/common/protocol_service.h"

namespace waymark {

/// The changes while there is no engine, and so no interface or neighbour to think of.
template <typename Settings>
std::vector<Change> describe_idle(const Settings& from, const Settings& to) {
    return describe_changes(from, to, {});
}

/// An engine on one `DatagramSocket`. `Section` is its member of `Config`.
template <typename ProtocolEngine, typename Report, auto Section>
class DatagramInstance final : public Instance {
public:
    DatagramInstance(EventLoop& loop, const DatagramSocket::Kind& kind,
                     const EngineContext& context, const Config& config)
        : socket_(loop, context.host, kind), engine_(context, socket_, (config.*Section).value()) {
        socket_.deliver_to(engine_);
    }

    Engine& engine() override { return engine_; }
    Reporter& reporter() override { return report_; }
    void configure(const Config& config) override { engine_.configure((config.*Section).value()); }
    std::optional<std::vector<Change>> describe_changes(const Config& next) const override {
        return engine_.describe_changes((next.*Section).value());
    }

    static ProtocolDaemon daemon(std::string_view name, std::string_view description,
                                 Protocol protocol, DatagramSocket::Kind kind) {
        return {.name = name,
                .description = description,
                .protocol = protocol,
                .try_sockets = [kind] { DatagramSocket::open(kind); },
                .start =
                    [kind](EventLoop& loop, const EngineContext& context, const Config& config) {
                        return std::make_unique<DatagramInstance>(loop, kind, context, config);
                    },
                .describe_changes =
                    [](const Config& from, const Config& to) {
                        return describe_idle((from.*Section).value(), (to.*Section).value());
                    }};
    }

private:
    DatagramSocket socket_;
    ProtocolEngine engine_;
    Report report_{engine_};
};

}  // namespace waymark
