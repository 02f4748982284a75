#include "daemons/fibd/report.h"

#include "daemons/fibd/explain.h"
#include "libproto/core/counted.h"

namespace waymark::fib {
namespace {

constexpr int prefixes_per_call = 256;

std::vector<Row> interface_rows(const Interfaces& interfaces) {
    std::vector<Row> rows;
    for (const auto& [index, interface] : interfaces) {
        json::array addresses;
        for (const InterfaceAddress& address : interface.addresses) {
            const std::string peer = address.peer ? fmt::format(" peer {}", *address.peer) : "";
            addresses.emplace_back(fmt::format("{}{}/{}", address.local, peer, address.length));
        }
        rows.push_back({{"name", printable(interface.name)},
                        {"index", std::to_underlying(index)},
                        {"state", interface.up ? "up" : "down"},
                        {"mtu", interface.mtu},
                        {"addresses", std::move(addresses)},
                        {"on_link", text_array(interface.on_link)}});
    }
    return rows;
}

/// The prefixes that hold `address` and are longer than its match, but none of whose routes can be
/// used. The longest comes first.
std::vector<Prefix> unusable_matches(const Rib& rib, const Address& address) {
    std::vector<Prefix> prefixes;
    rib.prefixes().longest_match(address, [&](PrefixId id) {
        const Prefix prefix = rib.prefixes().prefix(id);
        if (rib.selected(prefix)) return true;
        if (!rib.candidates(prefix).empty()) prefixes.push_back(prefix);
        return false;
    });
    return prefixes;
}

void measure_kernel(const netlink::KernelStatus& kernel, Metrics& metrics) {
    const netlink::KernelStatistics now = kernel.statistics();
    for (const auto& [state, count] : {std::pair{"installed", now.installed},
                                       {"pending", now.pending},
                                       {"failed", now.failed}}) {
        metrics.gauge("waymark_kernel_routes", "Our routes, by how they stand in the kernel.",
                      count, {{"state", state}});
    }
    metrics.gauge("waymark_kernel_nexthop_objects", "Our nexthop objects in the kernel.",
                  now.objects);
    for (const auto& [kind, count] :
         {std::pair{"route", now.route_writes}, {"nexthop", now.object_writes}}) {
        metrics.counter("waymark_kernel_writes_total", "Netlink messages that change the kernel.",
                        count, {{"kind", kind}});
    }
    metrics.counter("waymark_kernel_errors_total", "Routes that could not be installed.",
                    now.errors);
    metrics.counter("waymark_kernel_notifications_total", "Netlink notifications received.",
                    now.notifications);
    metrics.counter("waymark_kernel_overflows_total", "Times that netlink notifications were lost.",
                    now.overflows);
    metrics.counter("waymark_kernel_audits_total", "Readings of all the kernel's routes.",
                    now.audits);
    metrics.counter("waymark_kernel_interrupted_dumps_total",
                    "Listings that changed while they were read, and were read again.",
                    now.interruptions);
    metrics.counter("waymark_kernel_listed_total",
                    "Netlink messages read in listings of links, addresses, objects and routes.",
                    now.messages_listed);
    for (const Family family : {Family::ipv4, Family::ipv6}) {
        metrics.gauge("waymark_kernel_forwarding", "Whether the kernel forwards packets.",
                      kernel.forwarding(family) ? 1 : 0, {{"family", to_string(family)}});
    }
}

}  // namespace

Reply Report::answer(const Request& request) {
    if (request.command == "show routes") return show_routes(request);
    if (request.command == "show interfaces") return reply_with(interface_rows(rib_.interfaces()));
    if (const auto address = request.prefix("address");
        address && request.command == "why unusable") {
        std::vector<Row> rows;
        for (const Prefix& prefix : unusable_matches(rib_, address->address())) {
            rows.push_back({{"prefix", to_string(prefix)}});
        }
        return reply_with(std::move(rows));
    }
    return unknown_command(request);
}

Reply Report::show_routes(const Request& request) const {
    const auto name = request.text("protocol");
    const auto only = name ? parse_protocol(*name) : std::nullopt;
    if (name && !only) {
        return std::unexpected(fmt::format("'{}' is not a protocol; use one of {}",
                                           printable(*name), fmt::join(all_protocols, ", ")));
    }
    if (auto prefix = request.prefix("prefix")) {
        if (!request.text("prefix")->contains('/')) {
            const std::vector<Prefix> unusable = unusable_matches(rib_, prefix->address());
            prefix = rib_.longest_match(prefix->address())
                         .value_or(unusable.empty() ? *prefix : unusable.front());
        }
        std::vector<Row> rows;
        add_routes(*prefix, only, rows);
        return reply_with(std::move(rows));
    }
    return [this, only, walk = PrefixWalk(rib_.prefixes())](std::vector<Row>& rows) mutable {
        for (int i = 0; i < prefixes_per_call; ++i) {
            const auto id = walk.next();
            if (!id) return false;
            add_routes(rib_.prefixes().prefix(*id), only, rows);
        }
        return true;
    };
}

void Report::add_routes(const Prefix& prefix, std::optional<Protocol> only,
                        std::vector<Row>& rows) const {
    for (const Candidate& candidate : rib_.candidates(prefix)) {
        if (only && candidate.protocol != only) continue;
        const netlink::Installation installation = kernel_ != nullptr && candidate.installable
                                                       ? kernel_->installation(prefix)
                                                       : netlink::Installation{};
        Row& row = rows.emplace_back(route_row(rib_, prefix, candidate));
        row["kernel"] = candidate.installable && kernel_ != nullptr
                            ? json::value(to_string(installation.state))
                            : json::value();
        row["error"] = installation.error.empty() ? json::value() : json::value(installation.error);
        row["nexthop_id"] =
            installation.object == 0 ? json::value() : json::value(installation.object);
    }
}

std::string Report::summary() {
    std::size_t routes = 0;
    for (const Protocol protocol : all_protocols) routes += rib_.route_count(protocol);
    const auto id = rib_.router_id();
    std::string text =
        fmt::format("{}, {}", id ? fmt::format("router id {}", *id) : "no router id yet",
                    counted(routes, "route"));
    if (kernel_ == nullptr) return text;
    const netlink::KernelStatistics now = kernel_->statistics();
    text += fmt::format(", {} installed", now.installed);
    if (now.pending != 0) text += fmt::format(", {} pending", now.pending);
    if (now.failed != 0) text += fmt::format(", {} failed", now.failed);
    if (!kernel_->forwarding(Family::ipv4)) text += "; IPv4 forwarding is off";
    return text;
}

void Report::measure(Metrics& metrics) {
    for (const Protocol protocol : all_protocols) {
        metrics.gauge("waymark_fib_routes", "Routes offered for selection.",
                      rib_.route_count(protocol), {{"protocol", to_string(protocol)}});
    }
    metrics.gauge("waymark_fib_converged",
                  "Whether every protocol has given its routes since fibd started.",
                  rib_.converged() ? 1 : 0);
    for (const auto& [index, interface] : rib_.interfaces()) {
        metrics.gauge("waymark_interface_up", "Whether the interface is up, with carrier.",
                      interface.up ? 1 : 0, {{"interface", printable(interface.name)}});
    }
    if (kernel_ != nullptr) measure_kernel(*kernel_, metrics);
}

std::optional<Prefix> Report::longest_match(const Address& address) {
    return rib_.longest_match(address);
}

std::vector<Row> Report::explain_route(const Prefix& prefix) {
    return explain(rib_, kernel_, prefix);
}

}  // namespace waymark::fib
