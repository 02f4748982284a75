#include "daemons/bfdd/server.h"

namespace waymark {
namespace {

/// Runs a server while the settings call for one, and otherwise leaves the port free.
class BfdService final : public Service {
public:
    explicit BfdService(const Runtime& runtime) : runtime_(runtime) {
        if (runtime_.config.bfd) server_.emplace(runtime_);
    }

    std::vector<Change> prepare(const Config& next) override {
        if (!next.bfd) return {};
        if (runtime_.config.bfd) return describe_changes(*runtime_.config.bfd, *next.bfd);
        bfd::Server::try_sockets();
        return {};
    }

    void configure() override {
        if (!runtime_.config.bfd) {
            end(StopMode::withdraw);
        } else if (server_) {
            server_->engine().configure(*runtime_.config.bfd);
        } else {
            server_.emplace(runtime_);
        }
    }

    Reporter* reporter() override { return server_ ? &server_->reporter() : nullptr; }
    std::string idle_reason() const override { return "nothing in the configuration uses BFD"; }

    /// Many routers take a session that is shut down for a failed link. So even on SIGTERM it ends
    /// only those that the protocols give up within a moment, and hands the rest over.
    void stop(StopMode mode) override {
        if (mode == StopMode::restart) return end(mode);
        last_moment_.start_within(300ms);
    }
    bool stopped() const override { return !server_; }

private:
    void hand_over() {
        if (server_) server_->engine().forget_absent_clients();
        end(StopMode::restart);
    }

    void end(StopMode mode) {
        if (!server_) return;
        runtime_.abandon_replies();
        server_->engine().stop(mode);
        server_.reset();
    }

    const Runtime& runtime_;
    std::optional<bfd::Server> server_;
    Timer last_moment_{runtime_.loop.timers(), [this] { hand_over(); }};
};

}  // namespace
}  // namespace waymark

int main(int argc, char** argv) {
    using namespace waymark;
    return run_daemon(argc, argv, {"bfdd", "Waymark's BFD daemon", [](const Runtime& runtime) {
                                       return std::make_unique<BfdService>(runtime);
                                   }});
}
