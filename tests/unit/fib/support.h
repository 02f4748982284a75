#pragma once

#include <map>
#include <string>
#include <vector>

#include "libfib/rib/rib.h"
#include "tests/support/catch.h"
#include "tests/support/fake_host.h"
#include "tests/support/literals.h"

namespace waymark::fib {

inline constexpr IfIndex lo{1};
inline constexpr IfIndex eth0{2};
inline constexpr IfIndex eth1{3};

inline InterfaceAddress address_of(std::string_view text) {
    const Cidr cidr = Cidr::parse(text).value();
    return {cidr.address, cidr.length};
}

inline Interfaces usual_interfaces() {
    return {
        {lo, {lo, "lo", true, true, 65536, {address_of("10.0.0.1/32")}}},
        {eth0,
         {eth0, "eth0", true, false, 1500, {address_of("10.0.1.1/24"), address_of("fd01::1/64")}}},
        {eth1, {eth1, "eth1", true, false, 1500, {address_of("10.0.2.1/24")}}},
    };
}

inline Route via(const Address& gateway, IfIndex interface = IfIndex::none,
                 std::uint32_t metric = 0) {
    return {.next_hops = {{gateway, interface}}, .metric = metric};
}

inline ProtocolSet protocols(std::initializer_list<Protocol> members) {
    ProtocolSet set;
    for (const Protocol protocol : members) set.insert(protocol);
    return set;
}

/// An engine that keeps what it is told.
struct RecordingEngine final : Engine {
    void interface_changed(const Interface& interface) override {
        ++interface_events;
        interfaces[interface.index] = interface;
    }
    void interface_removed(IfIndex index) override {
        removed.push_back(index);
        interfaces.erase(index);
    }
    void redistributed(const Prefix& prefix, const ForeignRoute* route) override {
        ++deliveries;
        if (route != nullptr) {
            routes[prefix] = *route;
        } else {
            routes.erase(prefix);
            taken_back.push_back(prefix);
        }
    }
    void watched(const Prefix& prefix, const ForeignRoute* route) override {
        watches[prefix].push_back(route != nullptr ? std::optional(*route) : std::nullopt);
    }
    void feed_complete() override { ++completions; }
    void next_hop_changed(const Address& address, const Reachability& state) override {
        next_hops[address].push_back(state);
    }
    void replay_routes() override { ++replays; }
    void rib_drained() override { ++drains; }
    void stop(StopMode /*mode*/) override {}
    bool stopped() const override { return true; }

    Interfaces interfaces;
    std::map<Prefix, ForeignRoute> routes;
    std::vector<Prefix> taken_back;
    std::map<Prefix, std::vector<std::optional<ForeignRoute>>> watches;
    std::map<Address, std::vector<Reachability>> next_hops;
    std::vector<IfIndex> removed;
    int interface_events = 0;
    int deliveries = 0;
    int completions = 0;
    int replays = 0;
    int drains = 0;
};

/// The selected route in short, as in "ospf 10.0.1.2@2"; "none" if there is none.
inline std::string selected_text(const Rib& rib, const Prefix& prefix) {
    const auto route = rib.selected(prefix);
    if (!route) return "none";
    std::string text(to_string(route->protocol));
    for (const NextHop& hop : route->route.next_hops) {
        text += fmt::format(" {}@{}", hop.gateway ? to_string(*hop.gateway) : "",
                            std::to_underlying(hop.interface));
    }
    return text;
}

inline Prefix numbered_prefix(std::uint32_t number) {
    return {Ipv4{0x20000000 + (number << 8)}, 24};
}

}  // namespace waymark::fib
