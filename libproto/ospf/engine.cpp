#include "libproto/ospf/engine.h"

#include "libproto/ospf/instance.h"

namespace waymark::ospf {
namespace {

InterfaceState state_of(const Link& link) {
    InterfaceState state{
        .name = link.name(),
        .has_neighbors = !link.neighbors().empty(),
        .default_network = link.default_network(),
        .host_address = link.subnet().length() == 32 && link.interface().owns(link.address())};
    std::size_t adjacent = 0;
    std::size_t eligible = 0;
    for (const auto& [key, neighbor] : link.neighbors()) {
        if (neighbor.exchange() == nullptr) continue;
        ++adjacent;
        if (neighbor.candidacy().priority > 0) ++eligible;
        state.missed_lsas = state.missed_lsas || neighbor.exchange()->incomplete();
    }
    // Without a role we would be adjacent only to the two that then have one.
    state.adjacent_by_role = link.broadcast() && adjacent > std::min<std::size_t>(eligible, 2);
    return state;
}

}  // namespace

Engine::Engine(const EngineContext& context, DatagramTransport& transport, Settings settings)
    : instance_(std::make_unique<Instance>(context, transport, std::move(settings))) {}

Engine::~Engine() = default;

void Engine::configure(Settings settings) {
    instance_->configure(std::move(settings));
}

std::vector<Change> Engine::describe_changes(const Settings& next) const {
    std::vector<InterfaceState> states;
    states.reserve(instance_->links.size());
    for (const auto& [index, link] : instance_->links) states.push_back(state_of(link));
    return ospf::describe_changes(instance_->settings, next, states);
}

void Engine::receive(const Datagram& datagram) {
    const auto link = instance_->links.find(datagram.interface);
    if (link == instance_->links.end() || !link->second.speaks()) {
        return instance_->drops.count("inactive_interface");
    }
    if (!datagram.source.is_ipv4() || !datagram.source.is_unicast()) {
        return instance_->drops.count("bad_source");
    }
    link->second.receive(datagram);
}

void Engine::interface_changed(const Interface& interface) {
    instance_->interface_changed(interface);
}

void Engine::interface_removed(IfIndex index) {
    instance_->interface_removed(index);
}

void Engine::redistributed(const Prefix& prefix, const ForeignRoute* route) {
    instance_->externals.redistributed(prefix, route);
}

void Engine::watched(const Prefix& prefix, const ForeignRoute* route) {
    if (prefix != Prefix::default_route(Family::ipv4)) return;
    instance_->externals.default_present(route != nullptr && route->selected);
}

void Engine::feed_complete() {
    instance_->externals.revisit();
    instance_->restart.feed_complete();
}

void Engine::replay_routes() {
    // A graceful restart ends in a replay of its own.
    if (!instance_->restart.restarting()) instance_->routing.replay();
}

void Engine::rib_drained() {
    instance_->routing.resume();
}

void Engine::liveness_lost(const LivenessPeer& peer) {
    const auto found = instance_->links.find(peer.interface);
    if (found == instance_->links.end() || !found->second.settings().bfd) return;
    Link& link = found->second;
    for (auto& [key, neighbor] : link.neighbors()) {
        if (Address(neighbor.address()) == peer.address) {
            return link.remove(neighbor, "BFD lost contact with it");
        }
    }
}

void Engine::stop(StopMode mode) {
    instance_->restart.stop(mode);
}

bool Engine::stopped() const {
    return instance_->restart.phase() == Restart::Phase::stopped;
}

bool Engine::settled() const {
    const Instance& ospf = *instance_;
    return ospf.calculated() && ospf.originator.backlog() == 0 && !ospf.restart.restarting() &&
           std::ranges::all_of(ospf.links, [](const auto& link) { return link.second.settled(); });
}

}  // namespace waymark::ospf
