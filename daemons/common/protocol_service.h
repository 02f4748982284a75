#pragma once

// The shell around a protocol engine. It keeps the channels to fibd and bfdd, builds the engine
// once fibd has given the router id, builds it anew if that changes, and has none while the
// protocol's section is absent.

#include "daemons/common/service.h"

namespace waymark {

/// A running engine with its sockets.
class Instance {
public:
    virtual ~Instance() = default;
    virtual Engine& engine() = 0;
    virtual Reporter& reporter() = 0;
    /// The protocol's section is present.
    virtual void configure(const Config& config) = 0;
    /// What `configure` would do, where that depends on the neighbours that the engine has now.
    /// Nothing leaves the answer to `ProtocolDaemon::describe_changes`.
    virtual std::optional<std::vector<Change>> describe_changes(const Config& /*next*/) const {
        return std::nullopt;
    }
};

struct ProtocolDaemon {
    std::string_view name;
    std::string_view description;
    Protocol protocol;
    /// Opens the sockets that `start` will need and closes them again, so that a missing privilege
    /// or a port in use stops the start or the reload. Throws.
    std::function<void()> try_sockets;
    std::function<std::unique_ptr<Instance>(EventLoop&, const EngineContext&, const Config&)> start;
    /// The protocol's section is present in both.
    std::function<std::vector<Change>(const Config& from, const Config& to)> describe_changes;
};

int run_protocol_daemon(int argc, char** argv, const ProtocolDaemon& daemon);

}  // namespace waymark
