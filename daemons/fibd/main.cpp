#include "daemons/common/coordinator/coordinator.h"
#include "daemons/fibd/channel_listener.h"
#include "daemons/fibd/report.h"
#include "libfib/netlink/kernel.h"
#include "libfib/rib/protocol_port.h"

namespace waymark::fib {
namespace {

constexpr std::string_view chosen_id_name = "router-id";

std::optional<RouterId> recall_chosen_id(Host& host) {
    const auto id = Ipv4::parse(host.recall(chosen_id_name).value_or(""));
    return id ? std::optional(RouterId{id->value}) : std::nullopt;
}

Change describe_router_id(std::optional<RouterId> in_use, std::optional<RouterId> setting) {
    if (!setting) return {"the router id is no longer set; the one in use stays"};
    if (!in_use || in_use == setting) return {fmt::format("the router id is set to {}", *setting)};
    return {fmt::format("the router id becomes {}; every protocol starts afresh", *setting), true};
}

class FibService final : public Service, private Rib::Observer {
public:
    explicit FibService(const Runtime& runtime)
        : runtime_(runtime),
          rib_(runtime.host, runtime.config.fib, recall_chosen_id(runtime.host)),
          kernel_(runtime.host, rib_, std::bind_front(&EventLoop::in_background, &runtime.loop)),
          notifications_(runtime.loop, kernel_.notification_fd(),
                         [this] { kernel_.read_notifications(); }),
          channel_(runtime.loop, runtime.host, rib_, runtime.run_dir.channel_socket("fibd")),
          report_(rib_, &kernel_) {
        rib_.add_observer(*this);
        status_changed();
        if (!rib_.router_id() && !rib_.settings().protocols.empty()) {
            runtime.host.log(LogLevel::warning,
                             "the protocols wait for a router id; set router-id, or add an IPv4 "
                             "address to an interface");
        }
    }
    ~FibService() override { rib_.remove_observer(*this); }

    std::vector<Change> prepare(const Config& next) override {
        kernel_.check(next.fib);
        std::vector<Change> changes = describe_changes(rib_.settings(), next.fib);
        if (next.router_id != runtime_.config.router_id) {
            changes.push_back(describe_router_id(rib_.router_id(), next.router_id));
        }
        return changes;
    }

    void configure() override {
        rib_.configure(runtime_.config.fib);
        kernel_.configure();
    }

    Reporter* reporter() override { return &report_; }

    void stop(StopMode mode) override {
        if (mode == StopMode::restart) return;
        withdrawing_ = true;
        runtime_.host.remember(chosen_id_name, "");
        for (const Protocol protocol : {Protocol::rip, Protocol::ospf, Protocol::bgp}) {
            ProtocolPort::forget_daemon(runtime_.host, protocol);
        }
        kernel_.withdraw();
    }
    bool stopped() const override { return !withdrawing_ || kernel_.withdrawn(); }
    /// Millions of routes take the kernel a while to remove.
    Duration stop_limit() const override { return 60s; }

private:
    /// A default router id outlives this process, so that a crash of fibd resets no neighbour.
    void status_changed() override {
        if (withdrawing_ || rib_.settings().router_id || !rib_.router_id()) return;
        runtime_.host.remember(chosen_id_name, to_string(*rib_.router_id()));
    }

    const Runtime& runtime_;
    Rib rib_;
    netlink::Kernel kernel_;
    Watch notifications_;
    ChannelListener channel_;
    Report report_;
    bool withdrawing_ = false;
};

}  // namespace
}  // namespace waymark::fib

int main(int argc, char** argv) {
    using namespace waymark;
    const auto start = [](const Runtime& runtime) {
        return std::make_unique<fib::FibService>(runtime);
    };
    return run_daemon(
        argc, argv,
        coordinating({"fibd", "Selects routes and installs them in the kernel", start}));
}
