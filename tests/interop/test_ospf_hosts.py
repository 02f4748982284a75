"""OSPF and RIP with FRR, on hosts that have more than one plain address on each link."""

import json

import pytest

from harness import frr, holds, wait_equal, wait_for
from harness.tunnel import tunnel
from ospf_support import (FAST, POINT_TO_POINT, frr_neighbor, loopback, ours, theirs, wait_full,
                          wait_joined, wire)

UNNUMBERED = {"r1:eth0": loopback(1), "r2:eth0": loopback(2)}


def why(router, name):
    return router.cli("why", "neighbor", name, check=False).stdout


def network_type(router, name):
    return next(row["network"] for row in router.show("ospf interfaces")["interfaces"]
                if row["interface"] == name)


def test_a_link_that_bounces_speaks_from_its_real_address_and_hides_link_scope(lab):
    net = lab({"routers": {"r1": ours(1), "r2": theirs(2)}, "links": [wire(1, 2)]})
    wait_joined(net, 2, 1)
    changes = frr_neighbor(net.r2, 1)["stateChangeCounter"]
    net.r1.ip_batch(["address add 169.254.7.7/16 scope link dev eth0",
                     "address add 192.168.7.7/24 scope link dev eth0",
                     "address add 10.8.0.1/24 noprefixroute dev eth0",
                     "address change 10.0.1.1/24 dev eth0 preferred_lft 0",
                     "address add 10.9.9.9/32 dev eth0"])
    net.r2.wait_route("10.9.9.9/32")
    assert frr_neighbor(net.r2, 1)["stateChangeCounter"] == changes

    net.cut("r1:eth0")
    net.r2.wait_no_route(loopback(1))
    net.restore("r1:eth0")
    net.r2.wait_route(loopback(1), via=["10.0.1.1"])
    assert net.r2.routes("ospf").keys() == {loopback(1), "10.9.9.9/32", "10.8.0.1/32"}


def test_a_source_rule_does_not_divert_packets_for_neighbours(lab):
    def config(passive):
        settings = ours(1, {"passive": passive, "bfd": not passive})["config"]
        return settings | {"rip": {"interfaces": {"eth0": None, "lo": None}}}

    net = lab({"routers": {"r1": {"loopback": loopback(1), "config": config(True)},
                           "r2": theirs(2, "ip ospf bfd",
                                        extra=frr.block("bfd") + frr.rip(networks=[])),
                           "r3": None},
               "links": [wire(1, 2, 3)]})
    net.r1.ip_batch(["route add default via 10.0.1.3 table 100",
                     "rule add from 10.0.1.1 lookup 100"])
    with net.r3.capture("eth0", "src 10.0.1.1 and dst 10.0.1.2 and not arp") as at_gateway:
        with net.r2.capture("eth0", "src 10.0.1.1 and dst 10.0.1.2 and udp port 520") as answers:
            net.r1.reload(config(False))
            net.r2.configure(frr.rip())
            net.r2.wait_route(loopback(1), protocol="ospf")
            wait_equal(lambda: [peer["status"] for peer in net.r2.show("bfd peers")], ["up"])
            wait_for(lambda: answers.packets("rip"))
    assert not at_gateway.packets("ip")


@pytest.mark.parametrize("area, areas", [(0, {}), (1, {1: {"type": "nssa"}})],
                         ids=["normal", "nssa"])
@pytest.mark.peers("frr", "frr10")
def test_what_a_router_with_one_unnumbered_link_redistributes_is_reached(lab, area, areas):
    link = frr.ospf_interface("eth0", point_to_point=True, area=area)
    net = lab({
        "routers": {"r1": ours(1, interfaces={"eth0": FAST | {"area": area}}, areas=areas,
                               redistribute={"connected": None}),
                    "r2": theirs(2, interfaces=["eth1"], point_to_point=True, extra=link,
                                 router=["area 1 nssa"] if areas else []),
                    "r3": theirs(3, interfaces=["eth1"], point_to_point=True)},
        "links": [UNNUMBERED, wire(2, 3, interface="eth1", subnet=2)]})
    net.r1.run("ip address add 192.0.2.1/32 dev lo")
    net.r3.wait_ping("10.255.0.1", source="10.255.0.3")
    net.r3.wait_ping("192.0.2.1", source="10.255.0.3")


@pytest.mark.parametrize("level", [1, 2], ids=["strict", "loose"])
def test_why_names_rp_filter_on_an_unnumbered_link(lab, level):
    def config(passive):
        return ours(1, {"passive": passive})["config"] | {"rip": {"interfaces": {"eth0": None}}}

    net = lab({"routers": {"r1": {"loopback": loopback(1), "config": config(True)},
                           "r2": theirs(2, point_to_point=True)}, "links": [UNNUMBERED]})
    net.r1.run(f"echo {level} > /proc/sys/net/ipv4/conf/all/rp_filter")
    net.r1.reload(config(False))
    wait_for(lambda: why(net.r1, "eth0").count("net.ipv4.conf.all.rp_filter") == 2)
    assert f"rp_filter is {level}" in why(net.r1, "10.255.0.2")

    net.r1.run("echo 0 > /proc/sys/net/ipv4/conf/all/rp_filter")
    wait_joined(net, 1, 2)


def test_a_subnet_without_a_route_carries_frrs_routes_and_ours(lab):
    net = lab({"routers": {"r1": ours(1, POINT_TO_POINT), "r2": theirs(2, point_to_point=True)},
               "links": [wire(1, 2)]})
    net.r1.ip_batch(["address flush dev eth0", "address add 10.0.1.1/24 noprefixroute dev eth0"])
    wait_joined(net, 1, 2)
    holds(lambda: net.r1.ping("10.255.0.2", source="10.255.0.1"), 3)


@pytest.mark.peers("frr", "frr10")
def test_a_tun_device_to_frr_needs_no_network_type_and_a_wrong_one_is_named(lab):
    net = lab({"routers": {"r1": ours(1), "r2": theirs(2, interfaces=["tun0"])}})
    tunnel({net.r1: "10.0.1.1/24", net.r2: "10.0.1.2/24"})
    wait_joined(net, 1, 2)
    assert network_type(net.r1, "tun0") == "point-to-point"

    wrong = ours(1, {"network": "broadcast"})["config"]
    plan = json.loads(net.r1.reload(wrong, "--dry-run", "--json").stdout)["changes"]
    assert [change["description"] for change in plan if change["resets"]] == [
        "ospf interface tun0: network point-to-point -> broadcast"]
    net.r1.reload()
    wait_full(net.r1)
    wait_for(lambda: "ours is broadcast, theirs is point-to-point" in why(net.r1, "tun0"))

    net.r1.reload(ours(1)["config"])
    wait_equal(lambda: network_type(net.r1, "tun0"), "point-to-point")
    wait_joined(net, 1, 2)


def test_a_tun_device_follows_a_far_end_that_takes_it_for_broadcast(lab):
    net = lab({"routers": {"r1": ours(1), "r2": ours(2, {"network": "broadcast"})}})
    tunnel({net.r1: "10.0.1.1/24", net.r2: "10.0.1.2/24"})
    wait_joined(net, 1, 2)
    assert network_type(net.r1, "tun0") == "broadcast"


@pytest.mark.peers("frr", "frr10")
def test_frr_sees_the_p_bit_on_an_internal_routers_default_and_not_on_a_border_routers(lab):
    areas = {1: {"type": "nssa", "nssa-default": "external"}}
    inner = FAST | POINT_TO_POINT | {"area": 1}
    net = lab({
        "routers": {"r1": ours(1, inner, areas=areas, **{"default-route": "always"}),
                    "r2": theirs(2, interfaces=["eth0", "eth1"], point_to_point=True, area=1,
                                 router=["area 1 nssa"]),
                    "r3": ours(3, areas=areas, interfaces={"*": FAST | POINT_TO_POINT,
                                                           "eth1": inner}),
                    "r4": theirs(4, interfaces=["eth2"], point_to_point=True)},
        "links": [wire(1, 2), wire(2, 3, interface="eth1", subnet=2),
                  wire(3, 4, interface="eth2", subnet=3)]})

    def propagated(router):
        text = net.r2.vtysh(f"show ip ospf database nssa-external adv-router {router}")
        return "N/P" in next(line for line in text.splitlines() if "Options" in line)

    wait_equal(lambda: [propagated("10.255.0.1"), propagated("10.255.0.3")], [True, False])
    net.r4.wait_route("0.0.0.0/0", via=["10.0.3.3"])
    net.r1.reload(ours(1, inner, areas=areas)["config"])
    net.r4.wait_no_route("0.0.0.0/0")
    net.r1.wait_route("0.0.0.0/0", via=["10.0.1.2"])
