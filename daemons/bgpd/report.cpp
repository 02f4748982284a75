#include "daemons/bgpd/report.h"

#include <algorithm>

#include "daemons/bgpd/route_rows.h"
#include "libproto/core/counted.h"

namespace waymark::bgp {
namespace {

struct Counts {
    std::size_t received = 0;
    std::size_t accepted = 0;
    std::size_t stale = 0;
    std::size_t advertised = 0;
    std::size_t pending = 0;
    std::uint64_t updates_sent = 0;
};

Counts counts_of(const Local& local, const Peer& peer) {
    Counts counts;
    if (const AdjRibIn* routes = peer.routes()) {
        counts.received = routes->source().prefixes.size();
        counts.accepted = routes->source().accepted;
        counts.stale = routes->stale().size();
    }
    if (const Exporter::Member* member = local.exporter.find(peer.id())) {
        counts.advertised = member->advertised.size();
        counts.pending = member->pending.size();
        counts.updates_sent = member->updates_sent;
    }
    return counts;
}

json::value text_unless_empty(const std::string& text) {
    return text.empty() ? json::value() : json::value(printable(text));
}

json::value interface_of(const Peer& peer) {
    const Interface* link = peer.link();
    return link == nullptr ? json::value() : json::value(printable(link->name));
}

json::array capabilities_of(const Open& open) {
    json::array names;
    if (open.four_byte_as) names.emplace_back("four-byte-as");
    if (open.route_refresh) names.emplace_back("route-refresh");
    if (open.extended_messages) names.emplace_back("extended-messages");
    if (open.graceful_restart) names.emplace_back("graceful-restart");
    if (open.role) names.emplace_back("role");
    return names;
}

void add_session(Row& row, const Peer& peer) {
    for (const auto* field : {"router_id", "local_address", "hold", "families", "capabilities"}) {
        row[field] = nullptr;
    }
    const Connection* session = peer.session();
    if (session == nullptr) return;
    json::array families;
    for (const Family family : all_families) {
        if (peer.families().contains(family)) families.emplace_back(to_string(family));
    }
    row["as"] = session->open.as.value;
    row["router_id"] = to_string(session->open.id);
    row["local_address"] = to_string(session->ends.local);
    row["hold"] = whole_seconds(session->hold());
    row["families"] = std::move(families);
    row["capabilities"] = capabilities_of(session->open);
}

Row neighbor_row(const Local& local, const Peer& peer) {
    const PeerSettings& settings = peer.settings();
    const Counts counts = counts_of(local, peer);
    const auto& failure = peer.last_failure();
    Row row{
        {"neighbor", to_string(peer.address())},
        {"interface", interface_of(peer)},
        {"as", settings.as.number ? json::value(settings.as.number->value) : json::value()},
        {"state", to_string(peer.state())},
        {"age", whole_seconds(local.host.now() - peer.since())},
        {"received", counts.received},
        {"accepted", counts.accepted},
        {"advertised", counts.advertised},
        {"pending", counts.pending},
        {"stale", counts.stale},
        {"description", text_unless_empty(settings.description)},
        {"group", text_unless_empty(settings.group)},
        {"dynamic", peer.dynamic()},
        {"internal", settings.internal(local.settings.as)},
        {"relationship",
         settings.relationship ? json::value(to_string(*settings.relationship)) : json::value()},
        {"import", settings.imports(local.settings.as).name()},
        {"export", settings.exports(local.settings.as).name()},
        {"md5", !settings.password.empty()},
        {"sessions", peer.statistics().sessions},
        {"updates_received", peer.statistics().updates_received},
        {"updates_sent", counts.updates_sent},
        {"last_error", failure ? json::value(failure->diagnosis.cause) : json::value()},
        {"last_error_age", failure ? json::value(whole_seconds(local.host.now() - peer.failed_at()))
                                   : json::value()}};
    if (peer.state() == State::idle) {
        row["last_error"] = peer.diagnose().cause;
        row["last_error_age"] = nullptr;
    }
    add_session(row, peer);
    return row;
}

/// Whether `name` is the address, alone or with its zone as in "fe80::2%eth0".
bool has_address(const PeerId& id, const Interface* link, std::string_view name) {
    const std::size_t percent = name.find('%');
    return Address::parse(name.substr(0, percent)) == id.address &&
           (percent == std::string_view::npos ||
            (link != nullptr && link->name == name.substr(percent + 1)));
}

/// By address, description, group, router id or interface.
bool goes_by(const Peer& peer, std::string_view name) {
    const Interface* link = peer.link();
    if (has_address(peer.id(), link, name)) return true;
    if (const auto address = Address::parse(name)) {
        return peer.session() != nullptr && Address(Ipv4{peer.session()->open.id.value}) == address;
    }
    return !name.empty() && (peer.settings().description == name || peer.settings().group == name ||
                             (link != nullptr && link->name == name));
}

void measure_neighbor(Metrics& metrics, const Local& local, const Peer& peer) {
    const std::string address = to_string(peer.address());
    const Interface* zone = local.links.find(peer.id().zone);
    const Counts counts = counts_of(local, peer);
    // Only a link-local address needs its interface.
    const auto labelled = [&](const auto& add, const auto&... more) {
        if (zone == nullptr) return add(Metrics::Labels{{"neighbor", address}, more...});
        add(Metrics::Labels{{"neighbor", address}, more..., {"interface", zone->name}});
    };
    labelled([&](Metrics::Labels labels) {
        metrics.gauge("waymark_bgp_neighbor_up", "Whether the session is established",
                      peer.session() == nullptr ? 0 : 1, labels);
        metrics.gauge("waymark_bgp_neighbor_state",
                      "0 Idle, 1 Active, 2 Connect, 3 OpenSent, 4 OpenConfirm, 5 Established",
                      std::to_underlying(peer.state()), labels);
        metrics.counter("waymark_bgp_neighbor_sessions_total", "Times the session was established",
                        peer.statistics().sessions, labels);
        metrics.counter("waymark_bgp_neighbor_updates_received_total", "UPDATEs received",
                        peer.statistics().updates_received, labels);
        metrics.counter("waymark_bgp_neighbor_updates_sent_total", "UPDATEs sent in this session",
                        counts.updates_sent, labels);
    });
    for (const auto& kind :
         {std::pair{"received", counts.received}, std::pair{"accepted", counts.accepted},
          std::pair{"advertised", counts.advertised}, std::pair{"stale", counts.stale}}) {
        labelled(
            [&](Metrics::Labels labels) {
                metrics.gauge("waymark_bgp_neighbor_prefixes",
                              "Prefixes exchanged with a neighbour", kind.second, labels);
            },
            Metrics::Labels::value_type{"kind", kind.first});
    }
}

/// Throws if there is none. An address that is a neighbour's means that neighbour alone.
std::vector<const Peer*> peers_named(const Speaker& speaker, const std::string& name) {
    const auto address = Address::parse(name);
    if (const Peer* exact = address ? speaker.find_peer(*address) : nullptr) return {exact};
    std::vector<const Peer*> peers;
    for (const auto& [key, peer] : speaker.peers()) {
        if (name == "all" || goes_by(peer, name)) peers.push_back(&peer);
    }
    if (!peers.empty() || name == "all") return peers;
    throw std::invalid_argument(
        fmt::format("there is no BGP neighbour '{}'; `waymark show bgp neighbors` lists them",
                    printable(name)));
}

/// Throws if the request asks for more than one.
RouteQuery::View view_of(const Request& request) {
    using enum RouteQuery::View;
    std::optional<RouteQuery::View> view;
    for (const auto& [flag, each] :
         {std::pair{"best", best}, std::pair{"received", received}, std::pair{"rejected", rejected},
          std::pair{"advertised", advertised}}) {
        if (request.flag(flag) && std::exchange(view, each)) {
            throw std::invalid_argument(
                "give only one of --best, --received, --rejected and --advertised");
        }
    }
    return view.value_or(accepted);
}

}  // namespace

Reply Report::answer(const Request& request) {
    if (request.command == "show bgp neighbors") return show_neighbors(request);
    if (request.command == "show bgp routes") return show_routes(request);
    if (request.command == "clear bgp") return clear(request);
    return unknown_command(request);
}

Reply Report::show_neighbors(const Request& request) const {
    std::vector<Row> rows;
    for (const Peer* peer : peers_named(speaker_, request.text("neighbor").value_or("all"))) {
        rows.push_back(neighbor_row(speaker_.local(), *peer));
    }
    return reply_with(std::move(rows));
}

Reply Report::show_routes(const Request& request) const {
    RouteQuery query{.view = view_of(request), .longer = request.flag("longer")};
    auto name = request.text("neighbor");
    const std::string operand = request.text("prefix").value_or("");
    if (query.view == RouteQuery::View::advertised && !name && !operand.empty() &&
        !operand.contains('/')) {
        name = operand;
    } else if (const auto address = Address::parse(operand)) {
        query.prefix =
            longest_known(speaker_.local().table, *address).value_or(Prefix::host(*address));
    } else {
        query.prefix = request.prefix("prefix");
    }
    if (name) {
        const auto peers = peers_named(speaker_, *name);
        if (peers.size() != 1) {
            return std::unexpected(fmt::format(
                "'{}' names {} neighbours; give one's address{}", printable(*name), peers.size(),
                peers.empty() ? "" : ", such as " + peers.front()->name()));
        }
        query.neighbor = peers.front()->id();
    } else if (query.view == RouteQuery::View::advertised) {
        return std::unexpected("--advertised needs --neighbor");
    }
    return route_stream(speaker_, query);
}

Reply Report::clear(const Request& request) {
    const bool soft = request.flag("soft");
    std::vector<Row> rows;
    for (const Peer* peer : peers_named(speaker_, request.text("neighbor").value_or(""))) {
        const bool up = peer->session() != nullptr;
        const std::string_view if_up = soft ? "refreshed" : "reset";
        rows.push_back({{"neighbor", to_string(peer->address())},
                        {"interface", interface_of(*peer)},
                        {"result", up ? if_up : "was not established"}});
        speaker_.clear(peer->id(), soft);
    }
    return reply_with(std::move(rows));
}

std::string Report::summary() {
    const Local& local = speaker_.local();
    return fmt::format(
        "{} of {} up, {}, {}{}", local.exporter.members().size(),
        counted(speaker_.peers().size(), "neighbour"), counted(local.table.route_count(), "route"),
        counted(local.table.path_count(), "path"), local.deferred.empty() ? "" : ", restarting");
}

void Report::measure(Metrics& metrics) {
    const Local& local = speaker_.local();
    metrics.gauge("waymark_bgp_routes", "Prefixes with a best path", local.table.route_count());
    metrics.gauge("waymark_bgp_paths", "Paths held, rejected ones too", local.table.path_count());
    metrics.gauge("waymark_bgp_attribute_sets", "Distinct sets of path attributes",
                  local.table.attributes().size());
    metrics.gauge("waymark_bgp_update_groups",
                  "Groups of neighbours that are sent the same UPDATEs",
                  local.exporter.group_count());
    metrics.drops("bgp", local.drops);
    for (const auto& [id, peer] : speaker_.peers()) measure_neighbor(metrics, local, peer);
}

std::optional<Prefix> Report::longest_match(const Address& address) {
    return longest_known(speaker_.local().table, address);
}

std::vector<Row> Report::explain_route(const Prefix& prefix) {
    const Local& local = speaker_.local();
    const auto id = local.table.prefixes().find(prefix);
    std::vector<Row> rows = id ? explain_prefix(speaker_, *id) : std::vector<Row>{};
    const auto add = [&](std::string_view text) {
        rows.push_back({{"kind", "origination"}, {"text", text}});
    };
    if (local.settings.networks.contains(prefix) && !local.origination.present(prefix)) {
        add("It is listed in bgp.networks, but is not announced: no other protocol has a route to "
            "exactly this prefix. Add one, such as a static blackhole.");
    }
    if (local.settings.aggregates.contains(prefix) && !local.origination.aggregate_active(prefix)) {
        add("It is listed in bgp.aggregates, but is not announced: BGP has no route within it.");
    }
    return rows;
}

std::vector<NeighborFinding> Report::explain_neighbor(std::string_view name) {
    const Local& local = speaker_.local();
    std::vector<NeighborFinding> findings;
    for (const auto& [id, peer] : speaker_.peers()) {
        if (!goes_by(peer, name)) continue;
        findings.push_back({shortest_name(speaker_, id), std::string(to_string(peer.state())),
                            peer.session() != nullptr, peer.diagnose()});
    }
    for (const auto& [id, seen] : speaker_.strangers()) {
        const Interface* link =
            id.zone == IfIndex::none ? local.links.facing(id.address) : local.links.find(id.zone);
        if (has_address(id, link, name) || (link != nullptr && link->name == name)) {
            findings.push_back({shortest_name(speaker_, id), "Idle", false,
                                dated(seen.diagnosis, local.host.now() - seen.at)});
        }
    }
    const auto address = Address::parse(name.substr(0, name.find('%')));
    if (findings.empty() && address && local.settings.find(*address) != nullptr) {
        findings.push_back(
            {to_string(*address),
             "Idle",
             false,
             {"It is in a listen range, and has not connected.",
              "Have it call us, with the group's TCP MD5 password if there is one."}});
    }
    return findings;
}

}  // namespace waymark::bgp
