#include "daemons/waymark/sim/neighbors.h"

#include <algorithm>
#include <set>

#include "daemons/waymark/sim/explain.h"

namespace waymark::sim {
namespace {

bool leads_to_another(const Simulation& simulation, const Port& port, std::string_view daemon) {
    return port.link() != nullptr &&
           std::ranges::any_of(port.link()->ports(), [&](const Port* end) {
               const auto& config = simulation.lab().routers[end->node().number()].config;
               return &end->node() != &port.node() && config && config->needs(daemon);
           });
}

template <typename Section>
bool speaks_on(const std::optional<Section>& section, const std::string& interface) {
    const auto* settings = section ? settings_for(section->interfaces, interface) : nullptr;
    return settings != nullptr && !settings->passive;
}

/// What to ask `why neighbor` about, to hear of every neighbour that the daemon should have.
std::vector<std::string> names_to_ask(const Simulation& simulation, const Router& router,
                                      Daemon daemon) {
    const Config& config = router.config();
    std::vector<std::string> names;
    if (daemon == Daemon::bgp && config.bgp) {
        for (const auto& [address, peer] : config.bgp->neighbors)
            names.push_back(to_string(address));
    }
    for (const auto& [index, port] : router.node().ports()) {
        const std::string& name = port.interface().name;
        if (daemon == Daemon::rip && !speaks_on(config.rip, name)) continue;
        if (daemon == Daemon::ospf && !speaks_on(config.ospf, name)) continue;
        // BGP and BFD have nothing to say of an interface that has no neighbour.
        const bool expects = daemon == Daemon::bgp || daemon == Daemon::bfd ||
                             leads_to_another(simulation, port, to_string(daemon));
        if (expects) names.push_back(name);
    }
    return names;
}

void add_neighbors_down(const Simulation& simulation, Router& router, Daemon daemon,
                        std::vector<NeighborDown>& found) {
    const why::Ask ask = asker(router);
    const std::string_view program = to_string(daemon);
    const std::string protocol(program.substr(0, program.size() - 1));
    std::set<std::pair<std::string, std::string>> seen;
    for (const std::string& name : names_to_ask(simulation, router, daemon)) {
        const auto rows = ask(program, {"why neighbor", {{"name", name}}});
        for (const Row& row : rows.value_or(std::vector<Row>())) {
            if (row.at("up").as_bool()) continue;
            NeighborDown down{router.node().name(),
                              protocol,
                              text_of(row, "neighbor"),
                              text_of(row, "state"),
                              {text_of(row, "cause"), text_of(row, "fix")}};
            if (seen.emplace(down.neighbor, down.diagnosis.cause).second)
                found.push_back(std::move(down));
        }
    }
}

}  // namespace

std::vector<NeighborDown> neighbors_down(Simulation& simulation) {
    std::vector<NeighborDown> found;
    for (const Node& node : simulation.network().nodes()) {
        Router* router = simulation.router(node);
        if (router == nullptr) continue;
        for (const Daemon daemon : all_daemons)
            add_neighbors_down(simulation, *router, daemon, found);
    }
    return found;
}

}  // namespace waymark::sim
