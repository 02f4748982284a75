#include "libproto/ospf/instance.h"

namespace waymark::ospf {

Instance::Instance(const EngineContext& context, DatagramTransport& datagrams, Settings initial)
    : host(context.host),
      rib(context.rib),
      liveness(context.liveness),
      transport(datagrams),
      router_id(context.router_id),
      settings(std::move(initial)),
      crypto_sequence(host, "ospf-sequence"),
      restart(*this, context.routes_retained_for) {
    subscribe();
}

bool Instance::subscribe() {
    Subscription wanted;
    for (const auto& [protocol, how] : settings.redistribute) wanted.redistribute.insert(protocol);
    // Also for `always`, so that a change to `if-present` finds the answer waiting.
    if (settings.default_route != DefaultRoute::never) wanted.watch.emplace_back();
    if (std::exchange(subscription_, wanted) == wanted) return false;
    rib.subscribe(wanted);
    return true;
}

void Instance::configure(Settings next) {
    if (next == settings) return;
    settings = std::move(next);
    const bool resubscribed = subscribe();
    if (settings.default_route == DefaultRoute::never) externals.default_present(false);
    for (const auto& [index, interface] : interfaces) update_link(interface);
    links_changed();
    flooding.fetch_missed();
    // A prefix may be moving to a source that we have yet to hear from.
    if (!resubscribed) externals.revisit();
    routing.revisit_externals();
}

void Instance::interface_changed(const Interface& interface) {
    const auto [known, is_new] = interfaces.try_emplace(interface.index);
    if (!is_new && known->second == interface) return;
    known->second = interface;
    for (Departure& gone : departures) {
        if (gone.link == interface.index) gone.interface = interface.name;
    }
    if (interface.loopback) {
        // Others may borrow its address.
        for (const auto& [index, each] : interfaces) update_link(each);
    } else if (links.contains(interface.index) ||
               settings_for(settings.interfaces, interface.name) != nullptr) {
        update_link(interface);
    } else {
        return;
    }
    links_changed();
}

void Instance::interface_removed(IfIndex index) {
    const auto found = interfaces.find(index);
    if (found == interfaces.end()) return;
    Interface last = found->second;
    last.up = false;
    interface_changed(last);
    interfaces.erase(index);
    if (!links.contains(index)) return;
    remove_link(index, "the interface was removed");
    links_changed();
}

void Instance::update_link(const Interface& interface) {
    if (restart.phase() == Restart::Phase::stopped) return;
    if (const InterfaceSettings* wanted = settings_for(settings.interfaces, interface.name)) {
        Link& link = links.try_emplace(interface.index, *this, interface.index).first->second;
        link.update(interface, *wanted);
    } else if (links.contains(interface.index)) {
        remove_link(interface.index, "OSPF no longer runs on the interface");
    }
}

void Instance::restart_link(IfIndex index) {
    update_link(interfaces.at(index));
    links_changed();
}

void Instance::remove_link(IfIndex index, std::string_view reason) {
    links.at(index).shut_down(reason);
    links.erase(index);
}

void Instance::links_changed() {
    attached.clear();
    for (const auto& [index, link] : links) {
        if (link.up()) attached.insert(link.area());
    }
    forget_left_areas();
    externals.links_changed();
    adjacencies_changed();
}

// An area whose links are merely down keeps its database, which shortens the next exchange.
void Instance::forget_left_areas() {
    std::map<AreaId, AreaType> areas;
    for (const auto& [index, link] : links) areas[link.area()] = settings.area(link.area()).type;
    const auto is_normal = [](const auto& entry) { return entry.second == AreaType::normal; };
    if (std::ranges::any_of(known_areas_, is_normal) && std::ranges::none_of(areas, is_normal)) {
        flooding.forget([&](const Lsa& lsa) { return lsa.key().router != router_id; },
                        FloodingScope::as);
    }
    for (const auto& [area, type] : std::exchange(known_areas_, areas)) {
        if (const auto kept = areas.find(area); kept != areas.end() && kept->second == type)
            continue;
        flooding.forget(
            [&, left = area](const Lsa& lsa) {
                return lsa.area == left && lsa.key().router != router_id;
            },
            FloodingScope::area);
    }
}

void Instance::adjacencies_changed() {
    self_lsas.update_soon();
    routing.topology_changed();
    restart.progress();
}

void Instance::note_departure(Departure departure) {
    constexpr std::size_t max_departures = 64;
    std::erase_if(departures, [&](const Departure& earlier) {
        return earlier.router == departure.router && earlier.interface == departure.interface;
    });
    if (departures.size() == max_departures) departures.pop_front();
    departures.push_back(std::move(departure));
}

bool Instance::owns(Ipv4 address) const {
    return std::ranges::any_of(links, [&](const auto& entry) {
        const Link& link = entry.second;
        return link.up() && (link.address() == address || link.interface().owns(address));
    });
}

std::optional<Ipv4> Instance::loopback_address() const {
    std::optional<Ipv4> found;
    for (const auto& [index, interface] : interfaces) {
        if (!interface.loopback) continue;
        for (const InterfaceAddress& address : interface.addresses) {
            if (!address.local.is_ipv4() || is_link_scope(address)) continue;
            const Ipv4 local = address.local.ipv4();
            if (!found || local.value == router_id.value) found = local;
        }
    }
    return found;
}

bool Instance::is_boundary() const {
    const auto is_nssa = [this](AreaId area) { return settings.area(area).type == AreaType::nssa; };
    // RFC 3101 3.1: so is every border router of an NSSA, since it may have to translate.
    return !settings.redistribute.empty() || settings.default_route != DefaultRoute::never ||
           (is_border() && std::ranges::any_of(attached, is_nssa));
}

bool Instance::has_backbone_neighbor() const {
    const auto adjacent = [](const auto& entry) { return entry.second.adjacent(); };
    return std::ranges::any_of(links, [&](const auto& entry) {
        return entry.second.area() == backbone &&
               std::ranges::any_of(entry.second.neighbors(), adjacent);
    });
}

std::uint8_t Instance::lsa_options(AreaId area) const {
    return settings.area(area).type == AreaType::normal ? option::external : 0;
}

bool Instance::calculated() const {
    return self_lsas.settled() && routing.settled() && border.settled() && externals.settled();
}

}  // namespace waymark::ospf
