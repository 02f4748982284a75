#include "libfib/rib/feed.h"

#include "libproto/core/martians.h"

namespace waymark::fib {
namespace {

constexpr std::size_t slice = 4096;
constexpr Duration reload_skew = 1s;

template <typename T>
T take_first(std::set<T>& values) {
    return values.extract(values.begin()).value();
}

Damping::News news_of(bool was_there, bool is_there) {
    if (!is_there) return Damping::News::lost;
    return was_there ? Damping::News::changed : Damping::News::found;
}

/// Whether every address that puts `subnet` on the interface is of link scope.
bool has_link_scope(const Interface& interface, const Prefix& subnet) {
    bool found = false;
    for (const InterfaceAddress& address : interface.addresses) {
        if (address.subnet() != subnet) continue;
        if (!address.link_scope) return false;
        found = true;
    }
    return found;
}

}  // namespace

Feed::Feed(Protocol protocol, Host& host, Table& table, const Selection& selection,
           Resolver& resolver, const Interfaces& interfaces, std::function<void()> wake)
    : protocol_(protocol),
      host_(host),
      table_(table),
      selection_(selection),
      resolver_(resolver),
      interfaces_(interfaces),
      wake_(std::move(wake)),
      half_reloaded_(host.timers(), wake_),
      gateway_damping_(host, std::bind_front(&Feed::log_damping, this),
                       [this](const Prefix& gateway) {
                           gateway_changed(gateway.address());
                           wake_();
                       }),
      watch_damping_(host, std::bind_front(&Feed::log_damping, this),
                     [this](const Prefix& prefix) {
                         mark_watch(prefix);
                         wake_();
                     }),
      route_damping_(host, std::bind_front(&Feed::log_damping, this), [this](const Prefix& prefix) {
          if (const auto id = table_.index().find(prefix)) due_routes_.insert(*id);
          wake_();
      }) {}

void Feed::attach(Engine& engine) {
    engine_ = &engine;
    for (const auto& [index, interface] : interfaces_) engine.interface_changed(interface);
}

void Feed::detach() {
    engine_ = nullptr;
    paused_ = completion_due_ = false;
    redistribute_ = {};
    while (const auto id = told_.pop()) table_.release(*id);
    while (!tracked_.empty()) untrack(Address(tracked_.begin()->first));
    watches_.clear();
    due_interfaces_.clear();
    due_watches_.clear();
    due_routes_ = {};
    half_reloaded_.stop();
    for (Damping* damping : {&gateway_damping_, &watch_damping_, &route_damping_}) damping->clear();
}

void Feed::subscribe(const Subscription& subscription) {
    if (std::exchange(redistribute_, subscription.redistribute) != subscription.redistribute) {
        for (PrefixId id = 0; id < table_.index().id_limit(); ++id) due_routes_.insert(id);
        route_damping_.clear();
    }
    watches_.clear();
    watch_damping_.clear();
    for (const Prefix& prefix : subscription.watch) watches_.try_emplace(prefix);
    due_watches_ = {subscription.watch.begin(), subscription.watch.end()};
    completion_due_ = true;
    compare_with_settings();
}

void Feed::expect(ProtocolSet redistribute) {
    if (std::exchange(expected_, redistribute) == redistribute || engine_ == nullptr) return;
    compare_with_settings();
    wake_();
}

void Feed::compare_with_settings() {
    if (expected_ && expected_ != redistribute_) {
        half_reloaded_.start(reload_skew);
    } else {
        half_reloaded_.stop();
    }
}

void Feed::track(const Address& address) {
    if (tracked_.insert_or_assign(address, std::nullopt).second) resolver_.hold(address);
    due_gateways_.insert(address);
}

void Feed::untrack(const Address& address) {
    if (tracked_.erase(address) != 0) resolver_.release(address);
    due_gateways_.erase(address);
}

void Feed::interface_changed(IfIndex index) {
    if (engine_ != nullptr) due_interfaces_.insert(index);
}

void Feed::gateway_changed(const Address& address) {
    if (tracked_.contains(address)) due_gateways_.insert(address);
}

void Feed::prefix_changed(PrefixId id) {
    if (!redistribute_.empty()) due_routes_.insert(id);
    if (!watches_.empty()) mark_watch(table_.index().prefix(id));
}

void Feed::mark_watch(const Prefix& prefix) {
    if (watches_.contains(prefix)) due_watches_.insert(prefix);
}

bool Feed::damps(const Prefix& prefix) const {
    return gateway_damping_.damps(prefix) || watch_damping_.damps(prefix) ||
           route_damping_.damps(prefix);
}

void Feed::log_damping(const Prefix& prefix) {
    host_.log(LogLevel::warning,
              "the route to {} keeps changing, so {} hears of it only after a pause; look for a "
              "flapping link, or routes that depend on each other",
              prefix, protocol_);
}

bool Feed::has_work() const {
    const bool routes_due = completion_due_ || !due_watches_.empty() || !due_routes_.empty();
    return open() && (!due_interfaces_.empty() || !due_gateways_.empty() ||
                      (routes_due && !half_reloaded_.running()));
}

void Feed::deliver_interfaces() {
    if (!open()) return;
    // Removals first: a new interface may have the name and addresses of an old one.
    const std::set<IfIndex> due = std::exchange(due_interfaces_, {});
    for (const IfIndex index : due) {
        if (!interfaces_.contains(index)) engine_->interface_removed(index);
    }
    for (const IfIndex index : due) {
        if (interfaces_.contains(index)) engine_->interface_changed(interfaces_.at(index));
    }
}

void Feed::deliver() {
    deliver_interfaces();
    for (std::size_t done = 0; done < slice && has_work(); ++done) {
        if (!due_gateways_.empty()) {
            deliver_gateway(take_first(due_gateways_));
        } else if (!due_watches_.empty()) {
            deliver_watch(take_first(due_watches_));
        } else if (const auto id = due_routes_.pop()) {
            deliver_route(*id);
        } else if (std::exchange(completion_due_, false)) {
            engine_->feed_complete();
        }
    }
}

void Feed::deliver_gateway(const Address& address) {
    Reachability state = resolver_[address].reachability();
    std::optional<Reachability>& told = tracked_.at(address);
    if (told && told != state && (told->reachable || state.reachable) &&
        !gateway_damping_.admit(Prefix::host(address), news_of(told->reachable, state.reachable))) {
        if (told->reachable) return;
        state = {.reason = "the route to it keeps changing, and counts only after a pause"};
    }
    if (std::exchange(told, state) != state) engine_->next_hop_changed(address, state);
}

void Feed::deliver_watch(const Prefix& prefix) {
    std::optional<ForeignRoute> route;
    if (const auto id = table_.index().find(prefix)) {
        if (const Offer* offer = selection_.best(*id, protocol_)) {
            route = selection_.resolved(*offer);
            route->selected = offer == selection_.best(*id);
        }
    }
    Watch& watch = watches_.at(prefix);
    if (watch.answered &&
        (watch.route == route ||
         !watch_damping_.admit(prefix, news_of(watch.route.has_value(), route.has_value())))) {
        return;
    }
    watch = {true, route};
    engine_->watched(prefix, route ? &*route : nullptr);
}

bool Feed::redistributes(PrefixId id, const Offer& offer) const {
    // An adopted route has lost its tag and communities, so a policy could let it out wrongly.
    if (!redistribute_.contains(offer.protocol) || offer.protocol == protocol_ || offer.adopted) {
        return false;
    }
    const Prefix prefix = table_.index().prefix(id);
    if (is_martian(prefix)) return false;
    return offer.protocol != Protocol::connected ||
           !std::ranges::all_of(table_.forwarding(offer).hops, [&](const Hop& hop) {
               return has_link_scope(interfaces_.at(hop.interface), prefix);
           });
}

void Feed::deliver_route(PrefixId id) {
    const Offer* offer = selection_.best(id);
    const bool wanted = offer != nullptr && redistributes(id, *offer);
    if (!wanted && !told_.contains(id)) return;
    const Prefix prefix = table_.index().prefix(id);
    if (!route_damping_.admit(prefix, news_of(told_.contains(id), wanted))) return;
    if (wanted) {
        if (told_.insert(id)) table_.hold(id);
        const ForeignRoute route = selection_.resolved(*offer);
        engine_->redistributed(prefix, &route);
    } else {
        told_.erase(id);
        table_.release(id);
        engine_->redistributed(prefix, nullptr);
    }
}

}  // namespace waymark::fib
