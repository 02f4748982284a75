#include "libfib/rib/routing.h"

namespace waymark::fib {
namespace {

constexpr std::size_t gateways_per_slice = 1024;
constexpr std::size_t paths_per_slice = 4096;
constexpr PrefixId prefixes_per_slice = 65536;

}  // namespace

Routing::Routing(Host& host, const Settings& settings, const Interfaces& interfaces,
                 std::function<void()> on_settled)
    : host_(host),
      settings_(settings),
      interfaces_(interfaces),
      on_settled_(std::move(on_settled)),
      selection_(table_, settings),
      resolver_(table_, selection_, interfaces, settings),
      slice_(host.timers(), [this] { run_slice(); }) {
    hold_neighbors();
}

Feed& Routing::add_feed(Protocol protocol) {
    return feeds_.emplace_back(protocol, host_, table_, selection_, resolver_, interfaces_,
                               [this] { wake(); });
}

Offer Routing::make_offer(const Prefix& prefix, Protocol protocol, const Route& route) {
    const auto [id, fresh] = table_.path_sets().intern(protocol, prefix.family(), route);
    if (fresh) {
        PathSet& paths = table_.path_sets()[id];
        resolver_.hold(paths);
        paths.forwarding = resolver_.forwarding(paths);
    }
    return {protocol, id, route.metric, route.tag, route.internal, route.bgp};
}

void Routing::replace(const Prefix& prefix, Protocol protocol, std::span<const Offer> offers) {
    const PrefixId id = table_.hold(prefix);
    if (table_.replace(id, protocol, offers)) {
        resolver_.prefix_changed(prefix);
        notify(id);
        wake();
    }
    table_.release(id);
}

void Routing::lose_source(Protocol protocol, std::uint32_t source) {
    // Not left to a slice: the kernel should switch before the flood of changes that follows.
    for (const PathSetId id : table_.path_sets().lose_source(protocol, source)) update_paths(id);
    resolver_.indirect_changed();
    wake();
}

void Routing::interfaces_changed(std::span<const IfIndex> indexes) {
    resolver_.everything_changed();
    mark_all_paths();
    for (Feed& feed : feeds_) {
        for (const IfIndex index : indexes) feed.interface_changed(index);
        feed.deliver_interfaces();
    }
    wake();
}

void Routing::hold_neighbors() {
    for (const Address& address : settings_.aggregated_neighbors) resolver_.hold(address);
    for (const Address& address : neighbors_) resolver_.release(address);
    neighbors_ = settings_.aggregated_neighbors;
    std::ranges::sort(neighbors_);
}

void Routing::rules_changed() {
    hold_neighbors();
    resolver_.everything_changed();
    table_.path_sets().for_each(
        [this](PathSetId id, const PathSet&) { changed_paths_.insert(std::to_underlying(id)); });
    wake();
}

void Routing::wake() {
    if (!slice_.running()) slice_.start(0s);
}

bool Routing::settled() const {
    return resolved() && changed_paths_.empty() && scanned_paths_.empty();
}

void Routing::run_slice() {
    erase_unused_paths();
    if (resolve()) scan();
    if (settled()) on_settled_();
    for (Feed& feed : feeds_) {
        // One engine's answer to its news can outdate what the next would be told.
        if (settled()) feed.deliver();
    }
    if (!settled() || std::ranges::any_of(feeds_, &Feed::has_work)) wake();
}

bool Routing::resolve() {
    if (resolved()) return true;
    const std::vector<Address> changed = resolver_.refresh(gateways_per_slice);
    for (Feed& feed : feeds_) {
        for (const Address& address : changed) feed.gateway_changed(address);
    }
    if (!changed.empty()) mark_all_paths();
    const auto is_neighbor = [this](const Address& address) {
        return std::ranges::binary_search(neighbors_, address);
    };
    if (std::ranges::any_of(changed, is_neighbor)) mark_aggregates();
    if (!resolver_.settled()) return false;
    for (std::size_t done = 0; done < paths_per_slice && !outdated_paths_.empty(); ++done) {
        update_paths(PathSetId{*outdated_paths_.pop()});
    }
    return resolved();
}

void Routing::mark_all_paths() {
    table_.path_sets().for_each(
        [this](PathSetId id, const PathSet&) { outdated_paths_.insert(std::to_underlying(id)); });
}

void Routing::mark_aggregates() {
    table_.path_sets().for_each([this](PathSetId id, const PathSet& paths) {
        if (paths.is_aggregate()) changed_paths_.insert(std::to_underlying(id));
    });
}

void Routing::update_paths(PathSetId id) {
    PathSet& paths = table_.path_sets()[id];
    Forwarding forwarding = resolver_.forwarding(paths);
    if (forwarding == paths.forwarding) return;
    paths.forwarding = std::move(forwarding);
    changed_paths_.insert(std::to_underlying(id));
    for (Rib::Observer* observer : observers_) observer->paths_changed(id);
}

void Routing::scan() {
    if (scanned_paths_.empty()) {
        if (changed_paths_.empty()) return;
        std::swap(scanned_paths_, changed_paths_);
        scan_position_ = 0;
    }
    const auto affected = [this](OfferId offer) {
        return scanned_paths_.contains(std::to_underlying(table_[offer].paths));
    };
    const PrefixId limit = table_.index().id_limit();
    const PrefixId end = std::min(limit, scan_position_ + prefixes_per_slice);
    for (; scan_position_ < end; ++scan_position_) {
        if (std::ranges::any_of(table_.offers(scan_position_), affected)) notify(scan_position_);
    }
    if (end == limit) scanned_paths_ = {};
}

void Routing::erase_unused_paths() {
    for (const PathSetId id : table_.path_sets().take_unused()) {
        for (Rib::Observer* observer : observers_) observer->paths_removed(id);
        outdated_paths_.erase(std::to_underlying(id));
        resolver_.release(table_.path_sets()[id]);
        table_.path_sets().erase(id);
    }
}

void Routing::notify(PrefixId id) {
    for (Feed& feed : feeds_) feed.prefix_changed(id);
    for (Rib::Observer* observer : observers_) observer->prefix_changed(id);
}

}  // namespace waymark::fib
