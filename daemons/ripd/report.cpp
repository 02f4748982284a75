#include "daemons/ripd/report.h"

#include "libproto/core/counted.h"

namespace waymark::rip {
namespace {

constexpr std::size_t routes_per_turn = 256;

json::value interface_name(const Engine& engine, IfIndex index) {
    const auto found = engine.interfaces().find(index);
    if (found == engine.interfaces().end()) return nullptr;
    return json::value(printable(found->second.name));
}

std::size_t count_up(const Engine& engine, std::optional<IfIndex> on = std::nullopt) {
    return std::ranges::count_if(engine.neighbors(), [&](const auto& entry) {
        return entry.second.state == NeighborState::up && (!on || entry.first.interface == *on);
    });
}

struct RouteCounts {
    std::size_t own = 0;
    std::size_t learnt = 0;
    /// Offers, and how many of them are in use.
    std::map<NeighborId, std::pair<std::size_t, std::size_t>> by_neighbor;
};

RouteCounts count_routes(const Table& table) {
    RouteCounts counts;
    for (PrefixId id = 0; id < table.index().id_limit(); ++id) {
        const Destination& destination = table.at(id);
        if (destination.path() != nullptr) ++(destination.own ? counts.own : counts.learnt);
        for (const Offer& offer : destination.offers) {
            auto& [offered, used] = counts.by_neighbor[offer.from()];
            ++offered;
            if (destination.installs(offer)) ++used;
        }
    }
    return counts;
}

std::vector<Row> neighbor_rows(const Engine& engine) {
    RouteCounts counts = count_routes(engine.table());
    std::vector<Row> rows;
    for (const auto& [id, neighbor] : engine.neighbors()) {
        const Diagnosis diagnosis = engine.diagnose(id);
        const Time last = neighbor.refusal ? neighbor.refused_at : neighbor.heard;
        rows.push_back({
            {"address", to_string(id.address)},
            {"interface", printable(neighbor.interface_name)},
            {"state", to_string(neighbor.state)},
            {"age", to_seconds(engine.now() - neighbor.since)},
            {"last_heard", to_seconds(engine.now() - last)},
            {"routes_offered", counts.by_neighbor[id].first},
            {"routes_used", counts.by_neighbor[id].second},
            {"dropped_packets", neighbor.dropped_packets},
            {"bfd", neighbor.watched},
            {"problem",
             diagnosis.fix.empty() ? json::value() : json::value(printable(diagnosis.cause))},
        });
    }
    return rows;
}

std::string_view state_of(const Engine& engine, const Interface& interface,
                          const InterfaceSettings& settings) {
    if (engine.link(interface.index) != nullptr) return "up";
    if (!interface.up) return "down";
    return settings.passive || interface.loopback ? "passive" : "no address";
}

std::vector<Row> interface_rows(const Engine& engine) {
    std::vector<Row> rows;
    for (const auto& [index, interface] : engine.interfaces()) {
        const auto* settings = settings_for(engine.settings().interfaces, interface.name);
        if (settings == nullptr) continue;
        json::array addresses;
        for (const InterfaceAddress& address : interface.addresses) {
            if (!address.local.is_ipv4()) continue;
            addresses.emplace_back(to_string(Cidr{address.local, address.length}));
        }
        json::array auth;
        for (const AuthKey& key : settings->keys) auth.emplace_back(to_string(key.type));
        rows.push_back({{"name", printable(interface.name)},
                        {"state", state_of(engine, interface, *settings)},
                        {"addresses", addresses},
                        {"cost", settings->cost},
                        {"split_horizon", to_string(settings->split_horizon)},
                        {"auth", auth},
                        {"import", settings->import_filter.name()},
                        {"export", settings->export_filter.name()},
                        {"bfd", settings->bfd},
                        {"neighbors", count_up(engine, index)}});
    }
    return rows;
}

Row route_row(const Engine& engine, const Prefix& prefix, const Path& path,
              std::string_view state) {
    return {{"prefix", to_string(prefix)},
            {"source", to_string(path.protocol)},
            {"state", state},
            {"metric", path.metric},
            {"tag", path.tag},
            {"via", path.gateway == Ipv4{} ? json::value() : json::value(to_string(path.gateway))},
            {"interface", interface_name(engine, path.interface)},
            {"neighbor", nullptr},
            {"expires", nullptr}};
}

std::string_view state_of(const Destination& destination, const Offer& offer, Time now) {
    if (destination.in_use(offer) && !destination.own) return "best";
    switch (destination.standing(offer, now)) {
        case Standing::rejected: return "rejected";
        case Standing::too_far: return "too far";
        case Standing::doubted: return "unconfirmed";
        case Standing::held_down: return "held down";
        case Standing::usable: break;
    }
    return "backup";
}

/// The route that is advertised; with `all`, the other offers too.
void add_route_rows(const Engine& engine, PrefixId id, bool all, std::vector<Row>& rows) {
    const Prefix prefix = engine.table().index().prefix(id);
    const Destination& destination = engine.table().at(id);
    const Time now = engine.now();
    if (destination.own) rows.push_back(route_row(engine, prefix, *destination.own, "best"));
    if (destination.path() == nullptr && destination.garbage_at > now) {
        Row& row = rows.emplace_back(route_row(engine, prefix, {}, "unreachable"));
        row["expires"] = to_seconds(destination.garbage_at - now);
    }
    for (const Offer& offer : destination.offers) {
        const std::string_view state = state_of(destination, offer, now);
        if (!all && state != "best") continue;
        Row& row = rows.emplace_back(route_row(engine, prefix, offer.path, state));
        row["neighbor"] = to_string(offer.neighbor);
        const Duration left = offer.heard + engine.settings().timers.timeout - now;
        row["expires"] = to_seconds(std::max(left, Duration::zero()));
    }
}

RowStream stream_routes(const Engine& engine, std::optional<Prefix> within, bool all) {
    return [&engine, within, all,
            walk = PrefixWalk(engine.table().index())](std::vector<Row>& rows) mutable {
        for (std::size_t step = 0; step < routes_per_turn; ++step) {
            const auto id = walk.next();
            if (!id) return false;
            if (within && !within->contains(engine.table().index().prefix(*id))) continue;
            add_route_rows(engine, *id, all, rows);
        }
        return true;
    };
}

Row counter_row(const Engine& engine) {
    const Traffic& traffic = engine.traffic();
    return {{"packets_received", traffic.packets_received},
            {"packets_sent", traffic.packets_sent},
            {"triggered_updates", traffic.triggered_updates},
            {"dropped", to_row(engine.drops())}};
}

}  // namespace

Reply Report::answer(const Request& request) {
    if (request.command == "show rip neighbors") return reply_with(neighbor_rows(engine_));
    if (request.command == "show rip interfaces") return reply_with(interface_rows(engine_));
    if (request.command == "show rip counters") return reply_with({counter_row(engine_)});
    if (request.command == "show rip routes") {
        return stream_routes(engine_, request.prefix("prefix"), request.flag("all"));
    }
    return unknown_command(request);
}

std::string Report::summary() {
    const RouteCounts counts = count_routes(engine_.table());
    const std::size_t routes = counts.own + counts.learnt;
    return fmt::format("{} of {} neighbours up, {}", count_up(engine_), engine_.neighbors().size(),
                       counted(routes, "route"));
}

void Report::measure(Metrics& metrics) {
    const RouteCounts counts = count_routes(engine_.table());
    for (const auto& [source, count] : {std::pair("own", counts.own), {"learnt", counts.learnt}}) {
        metrics.gauge("waymark_rip_routes", "Reachable prefixes in the RIP table.", count,
                      {{"source", source}});
    }
    for (const auto& [id, neighbor] : engine_.neighbors()) {
        if (neighbor.state == NeighborState::refused) continue;
        metrics.gauge(
            "waymark_rip_neighbor_up", "Whether a RIP neighbour is up.",
            neighbor.state == NeighborState::up ? 1 : 0,
            {{"neighbor", to_string(id.address)}, {"interface", neighbor.interface_name}});
    }
    const Traffic& traffic = engine_.traffic();
    metrics.counter("waymark_rip_packets_received_total", "RIP packets received.",
                    traffic.packets_received);
    metrics.counter("waymark_rip_packets_sent_total", "RIP packets sent.", traffic.packets_sent);
    metrics.counter("waymark_rip_triggered_updates_total", "Triggered RIP updates sent.",
                    traffic.triggered_updates);
    metrics.drops("rip", engine_.drops());
}

}  // namespace waymark::rip
