#include "libfib/rib/local_routes.h"
#include "libproto/core/interface_index.h"
#include "tests/unit/fib/support.h"

namespace waymark::fib {
namespace {

struct HostWithLinks {
    HostWithLinks() { apply(); }
    void apply() {
        rib.set_interfaces(interfaces);
        host.advance(1s);
    }

    FakeHost host;
    Rib rib{host, {}};
    Interfaces interfaces = usual_interfaces();
};

TEST_CASE(
    "an address that is deprecated or of link scope faces a neighbour only if no other does") {
    Interface interface{.addresses = {address_of("10.0.1.1/25"), address_of("10.0.1.2/25"),
                                      address_of("10.0.1.3/24")}};
    const auto facing = [&] { return interface.address_facing("10.0.1.9"_address)->local; };
    CHECK(facing() == "10.0.1.1"_address);
    interface.addresses[0].link_scope = true;
    interface.addresses[1].deprecated = true;
    CHECK(facing() == "10.0.1.3"_address);
    interface.addresses.pop_back();
    CHECK(facing() == "10.0.1.2"_address);
}

TEST_CASE("a neighbour in an on-link network is on the link, and spoken to from our host address") {
    const Interface interface{.addresses = {address_of("fe80::1/64"), address_of("fd01::1/128")},
                              .on_link = {"fd01::/64"_prefix}};
    CHECK(interface.is_on_link("fd01::2"_address));
    CHECK_FALSE(interface.is_on_link("fd02::2"_address));
    CHECK(interface.source_for("fd01::2"_address)->local == "fd01::1"_address);
    CHECK(interface.source_for("10.0.1.2"_address) == nullptr);
}

TEST_CASE("the index finds just the interfaces that own an address or have it on their link") {
    InterfaceIndex index;
    const Interface wide{.addresses = {address_of("10.0.0.1/16")}};
    const Interface tunnel{.addresses = {{"10.9.0.1"_address, 32, "10.0.1.2"_address}},
                           .on_link = {"fd01::/64"_prefix}};
    index.update(eth0, &wide);
    index.update(eth1, &tunnel);
    CHECK(index.near("10.0.1.2"_address) == std::vector{eth0, eth1});
    CHECK(index.near("10.9.0.1"_address) == std::vector{eth1});
    CHECK(index.near("fd01::2"_address) == std::vector{eth1});
    index.update(eth1, nullptr);
    CHECK(index.near("10.0.1.2"_address) == std::vector{eth0});
    CHECK(index.near("fd01::2"_address).empty());
}

TEST_CASE_METHOD(HostWithLinks, "a subnet without its route is not connected, but is on the link") {
    interfaces.at(eth0).addresses[0].routed = false;
    apply();
    CHECK(selected_text(rib, "10.0.1.0/24"_prefix) == "none");
    CHECK(rib.reachability("10.0.1.2"_address).on_link == eth0);
}

TEST_CASE_METHOD(HostWithLinks, "a gateway in an on-link network yields to a longer route") {
    const Address gateway = "10.7.0.9"_address;
    interfaces.at(eth1).on_link = {"10.7.0.0/16"_prefix};
    apply();
    RibPort& ospf = rib.port(Protocol::ospf);
    const Prefix target = "192.0.2.0/24"_prefix;
    rib.port(Protocol::bgp).announce(target, via(gateway));
    ospf.announce("10.0.0.0/8"_prefix, via("10.0.1.2"_address, eth0));
    apply();
    CHECK(selected_text(rib, target) == "bgp 10.7.0.9@3");
    ospf.announce(Prefix::host(gateway), via("10.0.1.2"_address, eth0));
    apply();
    CHECK(selected_text(rib, target) == "bgp 10.0.1.2@2");
}

TEST_CASE("a self-assigned address is the router id only if there is no other") {
    Interfaces interfaces{{eth0, {.addresses = {address_of("169.254.7.7/16")}}}};
    CHECK(to_string(default_router_id(interfaces).value()) == "169.254.7.7");
    interfaces.at(eth0).addresses.push_back(address_of("10.0.1.1/24"));
    CHECK(to_string(default_router_id(interfaces).value()) == "10.0.1.1");
}

}  // namespace
}  // namespace waymark::fib
