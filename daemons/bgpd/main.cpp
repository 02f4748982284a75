#include "daemons/bgpd/report.h"
#include "daemons/bgpd/tcp_transport.h"
#include "daemons/common/protocol_service.h"
#include "libproto/bgp/speaker.h"

namespace waymark::bgp {
namespace {

class BgpInstance final : public Instance {
public:
    BgpInstance(EventLoop& loop, const EngineContext& context, const Config& config)
        : transport_(loop, context.host), speaker_(context, transport_, *config.bgp) {
        transport_.deliver_to(speaker_);
    }

    Engine& engine() override { return speaker_; }
    Reporter& reporter() override { return report_; }
    void configure(const Config& config) override { speaker_.configure(*config.bgp); }
    std::optional<std::vector<Change>> describe_changes(const Config& next) const override {
        return speaker_.plan(*next.bgp);
    }

private:
    TcpTransport transport_;
    Speaker speaker_;
    Report report_{speaker_};
};

}  // namespace
}  // namespace waymark::bgp

int main(int argc, char** argv) {
    using namespace waymark;
    return run_protocol_daemon(
        argc, argv,
        {.name = "bgpd",
         .description = "Waymark's BGP daemon",
         .protocol = Protocol::bgp,
         .try_sockets = bgp::TcpTransport::try_port,
         .start =
             [](EventLoop& loop, const EngineContext& context, const Config& config) {
                 return std::make_unique<bgp::BgpInstance>(loop, context, config);
             },
         .describe_changes =
             [](const Config& from, const Config& to) {
                 return bgp::describe_changes(*from.bgp, *to.bgp, {});
             }});
}
