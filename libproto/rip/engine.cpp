#include "libproto/rip/engine.h"

#include <set>
#include <utility>

#include "libproto/core/rp_filter.h"
#include "libproto/rip/snapshot.h"

namespace waymark::rip {

Engine::Engine(const EngineContext& context, DatagramTransport& transport, Settings settings)
    : context_(context),
      settings_(std::move(settings)),
      table_(context, settings_.timers, drops_, *this),
      origins_(table_, settings_),
      neighbors_(context.host, context.liveness, settings_.timers),
      link_context_{context.host, transport, table_, settings_.timers,
                    SequenceCounter(context.host, "rip-sequence")},
      learning_(context.host.timers(), [this] { finish_learning(); }),
      snapshot_(context.host.timers(), [this] { remember_routes(context_.host, table_); }) {
    context_.rib.subscribe(origins_.subscription());
}

void Engine::configure(Settings settings) {
    if (settings == settings_ || phase_ == Phase::stopping) return;
    const Subscription subscribed = origins_.subscription();
    const Settings old = std::exchange(settings_, std::move(settings));
    const bool resubscribes = origins_.subscription() != subscribed;
    if (resubscribes) context_.rib.subscribe(origins_.subscription());
    if (phase_ == Phase::starting) return origins_.reconsider();

    for (const auto& [index, interface] : interfaces_) review(interface);
    review_offers();
    // A prefix may be moving to a source that we have yet to hear from.
    if (!resubscribes) review_origins();
    if (settings_.timers.timeout < old.timers.timeout) {
        // What was heard under the old timers gets one whole new timeout to be heard again.
        neighbors_.renew();
        table_.revise_offers([&](const Prefix&, Offer& offer) {
            offer.heard = now();
            return true;
        });
    }
}

std::vector<Change> Engine::describe_changes(const Settings& next) const {
    std::set<IfIndex> with_neighbors;
    for (const auto& [id, neighbor] : neighbors_.all()) {
        if (neighbor.state == NeighborState::up) with_neighbors.insert(id.interface);
    }
    std::vector<InterfaceState> states;
    for (const auto& [index, interface] : interfaces_) {
        if (covers(interface)) states.push_back({interface.name, with_neighbors.contains(index)});
    }
    return rip::describe_changes(settings_, next, states);
}

bool Engine::covers(const Interface& interface) const {
    return settings_for(settings_.interfaces, interface.name) != nullptr;
}

void Engine::interface_changed(const Interface& interface) {
    Interface& known = interfaces_[interface.index];
    if (known == interface) return;
    const bool matters = covers(known) || covers(interface);
    known = interface;
    by_address_.update(interface.index, &interface);
    if (phase_ != Phase::running) return;
    if (review(interface)) review_offers();
    if (matters) origins_.set_interfaces(interfaces_);
}

void Engine::interface_removed(IfIndex index) {
    const auto found = interfaces_.find(index);
    if (found == interfaces_.end()) return;
    Interface last = found->second;
    last.up = false;
    interface_changed(last);
    interfaces_.erase(index);
    by_address_.update(index, nullptr);
}

bool Engine::review(const Interface& interface) {
    const InterfaceSettings* settings = settings_for(settings_.interfaces, interface.name);
    const std::optional<Refusal> closed = check_interface(interface, settings);
    neighbors_.review(interface, closed, !closed && settings->bfd);

    const auto link = links_.find(interface.index);
    if (link == links_.end()) {
        if (closed) return false;
        links_.try_emplace(interface.index, link_context_, interface, *settings);
    } else if (!closed) {
        link->second.update(interface, *settings);
    } else if (interface.up && interface.addresses == link->second.interface().addresses) {
        // Only the settings have changed, so the neighbours can still be told.
        link->second.close();
    } else {
        links_.erase(link);
    }
    if (closed) {
        link_context_.transport.leave(interface.index, all_routers);
    } else {
        link_context_.transport.join(interface.index, all_routers);
    }
    return true;
}

void Engine::review_offers() {
    table_.revise_offers([&](const Prefix& prefix, Offer& offer) {
        const Link* over = link(offer.sent.interface);
        if (over == nullptr || !neighbors_.is_up(offer.from())) return false;
        if (over->interface().owns(offer.sent.gateway)) return false;
        if (over->interface().address_facing(offer.sent.gateway) == nullptr) {
            offer.sent.gateway = offer.neighbor;
        }
        offer.import(prefix, over->settings());
        return true;
    });
}

const Link* Engine::link(IfIndex index) const {
    const auto found = links_.find(index);
    return found == links_.end() || found->second.closing() ? nullptr : &found->second;
}

void Engine::redistributed(const Prefix& prefix, const ForeignRoute* route) {
    origins_.set_foreign(prefix, route);
}

void Engine::watched(const Prefix& /*prefix*/, const ForeignRoute* route) {
    origins_.set_default(route);
}

void Engine::review_origins() {
    origins_.set_interfaces(interfaces_);
    origins_.reconsider();
}

void Engine::feed_complete() {
    if (phase_ == Phase::running) review_origins();
    if (phase_ != Phase::starting) return;
    phase_ = Phase::running;
    for (const auto& [index, interface] : interfaces_) review(interface);
    review_origins();
    if (context_.routes_retained_for) {
        resume(*context_.routes_retained_for);
    } else {
        // An older snapshot describes routes that are gone.
        remember_routes(context_.host, table_);
        finish_learning();
    }
}

void Engine::resume(Duration routes_retained_for) {
    for (const auto& [neighbor, entry] : recall_routes(context_.host)) {
        const Link* over = link(neighbor.interface);
        if (over == nullptr || over->interface().address_facing(neighbor.address) == nullptr ||
            neighbors_.accept(neighbor, over->interface(), nullptr, over->settings().bfd)) {
            continue;
        }
        learn(*over, neighbor.address.ipv4(), entry);
    }
    // The snapshot may lack the newest routes, and not every neighbour answers a request. The old
    // routes therefore stay in the kernel until each neighbour has had time for a periodic update.
    learning_.start(std::min(settings_.timers.update * 3 / 2, routes_retained_for));
}

void Engine::finish_learning() {
    learnt_ = true;
    context_.rib.routes_complete();
}

void Engine::replay_routes() {
    table_.replay();
    if (learnt_) context_.rib.routes_complete();
}

void Engine::liveness_lost(const LivenessPeer& peer) {
    if (phase_ != Phase::running || !neighbors_.is_watched(peer)) return;
    neighbors_.lose(peer, {"BFD found that it stopped answering.",
                           "Check the link and the neighbour; see 'waymark show bfd'."});
    review_offers();
}

void Engine::stop(StopMode mode) {
    if (phase_ == Phase::stopping) return;
    if (phase_ == Phase::running) remember_routes(context_.host, table_);
    phase_ = Phase::stopping;
    learning_.stop();
    if (mode == StopMode::restart) return links_.clear();
    for (auto& [index, link] : links_) link.close();
}

bool Engine::stopped() const {
    return phase_ == Phase::stopping &&
           std::ranges::all_of(links_, [](const auto& entry) { return entry.second.idle(); });
}

void Engine::route_changed(PrefixId id) {
    if (phase_ != Phase::running) return;
    for (auto& [index, link] : links_) link.route_changed(id);
    // A large table is written less often, which bounds the work that churn can cause.
    constexpr Duration delay_per_route = 100us;
    snapshot_.start_within(100ms + delay_per_route * static_cast<int>(table_.index().size()));
}

void Engine::route_erased(PrefixId id) {
    for (auto& [index, link] : links_) link.route_erased(id);
}

bool Engine::doubt(IfIndex interface) {
    const Link* over = link(interface);
    if (over == nullptr || over->settings().split_horizon == SplitHorizon::off) return false;
    links_.at(interface).ask_neighbors();
    return true;
}

Diagnosis Engine::diagnose_silence(const Interface& interface) const {
    const auto closed =
        check_interface(interface, settings_for(settings_.interfaces, interface.name));
    if (closed) return closed->diagnosis;
    return consider_rp_filter(
        {fmt::format("No RIP packet has come from it on {}.", interface.name),
         "Check that it runs RIP version 2 on this link, that it is not passive there, and that "
         "UDP port 520 is not filtered."},
        interface, *update_sources(interface).front());
}

Diagnosis Engine::diagnose(const NeighborId& id) const {
    const Neighbor& neighbor = neighbors_.all().at(id);
    Diagnosis diagnosis = neighbor.diagnose(now(), settings_.timers);
    const Link* over = link(id.interface);
    const bool silent = neighbor.state == NeighborState::down && !neighbor.refusal;
    const auto* own = over && silent ? over->interface().address_facing(id.address) : nullptr;
    return own ? consider_rp_filter(std::move(diagnosis), over->interface(), *own) : diagnosis;
}

}  // namespace waymark::rip
