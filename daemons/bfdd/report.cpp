#include "daemons/bfdd/report.h"

#include <ranges>
#include <utility>

namespace waymark::bfd {
namespace {

/// Few enough that no session's packet is late for them.
constexpr std::size_t sessions_per_turn = 64;

Row session_row(const Engine& engine, const Engine::Entry& entry) {
    const Session& session = entry.session;
    const std::optional<Address>& local = session.path().local;
    const std::optional<Packet>& heard = session.heard();
    const bool up = session.state() == State::up;
    return {
        {"address", to_string(session.peer().address)},
        {"interface", engine.interface_name(entry)},
        {"local_address", local ? json::value(to_string(*local)) : json::value()},
        {"state", to_string(session.state())},
        {"remote_state", heard ? json::value(to_string(heard->state)) : json::value()},
        {"age", to_seconds(engine.now() - session.since())},
        {"transmit_interval", to_seconds(session.transmit_interval())},
        {"detection_time",
         heard ? json::value(to_seconds(session.detection_time())) : json::value()},
        {"protocols", text_array(std::views::keys(entry.watchers))},
        {"failures", session.failures()},
        {"diagnostic", to_string(session.diagnostic())},
        {"discriminator", std::to_underlying(session.discriminator())},
        {"problem", up ? json::value() : json::value(entry.diagnose().cause)},
    };
}

}  // namespace

Reply Report::answer(const Request& request) {
    if (request.command != "show bfd") return unknown_command(request);
    return RowStream([this, last = std::optional<Path>()](std::vector<Row>& rows) mutable {
        const auto& sessions = engine_.sessions();
        auto next = last ? sessions.upper_bound(*last) : sessions.begin();
        for (std::size_t i = 0; i < sessions_per_turn && next != sessions.end(); ++i, ++next) {
            rows.push_back(session_row(engine_, next->second));
            last = next->first;
        }
        return next != sessions.end();
    });
}

std::string Report::summary() {
    const auto up = std::ranges::count_if(engine_.sessions(), [](const auto& entry) {
        return entry.second.session.state() == State::up;
    });
    return fmt::format("{} of {} sessions up", up, engine_.sessions().size());
}

void Report::measure(Metrics& metrics) {
    // The sessions with one neighbour from several of our addresses have the same labels.
    const auto& sessions = engine_.sessions();
    for (auto next = sessions.begin(); next != sessions.end();) {
        const auto& [path, entry] = *next;
        bool up = true;
        std::uint64_t failures = 0;
        for (; next != sessions.end() && next->first.peer == path.peer; ++next) {
            up = up && next->second.session.state() == State::up;
            failures += next->second.session.failures();
        }
        const std::string address = to_string(path.peer.address);
        const Metrics::Labels labels{{"neighbor", address},
                                     {"interface", engine_.interface_name(entry)}};
        metrics.gauge("waymark_bfd_session_up", "Whether a BFD session is up.", up ? 1 : 0, labels);
        metrics.counter("waymark_bfd_session_failures_total", "Failures of a BFD session.",
                        failures, labels);
    }
    metrics.drops("bfd", engine_.drops());
}

std::vector<NeighborFinding> Report::explain_neighbor(std::string_view name) {
    const std::optional<Address> address = Address::parse(name);
    std::vector<NeighborFinding> findings;
    for (const auto& [path, entry] : engine_.sessions()) {
        if (path.peer.address != address && engine_.interface_name(entry) != name) continue;
        const State state = entry.session.state();
        findings.push_back({to_string(path.peer.address), std::string(to_string(state)),
                            state == State::up, entry.diagnose()});
    }
    return findings;
}

}  // namespace waymark::bfd
