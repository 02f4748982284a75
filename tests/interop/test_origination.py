"""What a router advertises of its own, and the next hops that it gives, beside FRR."""

import pytest

from harness import frr, holds, wait_for
from harness.kernel import WriteLog

SERVICE = "192.0.2.0/24"
OPEN = {"as": "external", "import": "all", "export": "all"}


@pytest.mark.parametrize("when", ["always", "if-present"])
def test_ospf_exits_with_a_dhcp_default_each_use_their_own_uplink(lab, when):
    link = {"hello": 1, "network": "point-to-point"}
    config = {"ospf": {"default-route": when, "interfaces": {"lo": {}, "eth*": link}}}
    originate = "default-information originate" + (" always" if when == "always" else "")
    net = lab({
        "routers": {
            "a": {"loopback": "10.255.0.1/32", "config": config},
            "b": {"loopback": "10.255.0.2/32", "config": config},
            "c": {"frr": frr.ospf_interface("eth0", point_to_point=True)
                  + frr.ospf("10.255.0.3", originate)},
            "isp": {"loopback": "198.51.100.1/32"},
        },
        "links": [{"a:eth0": "10.0.1.1/24", "b:eth0": "10.0.1.2/24"},
                  {"b:eth1": "10.0.2.2/24", "c:eth0": "10.0.2.3/24"},
                  *({f"{name}:wan": f"10.1.{n}.1/24", f"isp:{name}0": f"10.1.{n}.9/24"}
                    for n, name in enumerate("abc"))],
    })
    net.c.run("ip route add default via 10.1.2.9 proto dhcp metric 100")
    net.a.wait_route("0.0.0.0/0", protocol="ospf")
    for n, name in enumerate("ab"):
        net[name].run(f"ip route add default via 10.1.{n}.9 proto dhcp metric 100")
    for name in "abc":
        net[name].wait_route("0.0.0.0/0", protocol="dhcp")
        net[name].wait_ping("198.51.100.1")
    wait_for(lambda: "advertises the kernel route" in net.a.cli("why", "0.0.0.0/0").stdout)

    net.a.run("ip route del default proto dhcp")
    net.a.wait_route("0.0.0.0/0", protocol="ospf", via=["10.0.1.2"])


def test_a_prefix_moves_between_redistribute_and_networks_without_a_withdrawal(lab):
    def config(origin):
        return {"static": [{"prefix": SERVICE, "blackhole": True}],
                "bgp": {"as": 65001, "neighbors": {"10.0.1.2": OPEN}} | origin}

    ways = {"incomplete": {"redistribute": {"static": {}}}, "IGP": {"networks": [SERVICE]}}
    net = lab({
        "routers": {"r": {"config": config(ways["incomplete"])},
                    "f": {"frr": frr.bgp(65002, "10.255.0.2", {"10.0.1.1": 65001})}},
        "links": [{"r:eth0": "10.0.1.1/24", "f:eth0": "10.0.1.2/24"}],
    })
    net.f.wait_route(SERVICE)
    net.f.configure("debug bgp updates in")
    writes = WriteLog(net.f)
    for origin in ["IGP", "incomplete"] * 2:
        net.r.reload(config(ways[origin]))
        wait_for(lambda: f"Origin {origin}" in net.f.vtysh(f"show bgp ipv4 unicast {SERVICE}"))
    assert f"delete route {SERVICE}" not in writes.take()
    assert "withdrawn" not in net.f.log()


def test_an_ebgp_route_takes_over_again_from_a_redistributed_floating_static(lab):
    net = lab({
        "routers": {
            "r": {"config": {
                "static": [{"prefix": SERVICE, "via": "10.0.2.2", "distance": 250}],
                "bgp": {"as": 65001, "redistribute": {"static": {}},
                        "neighbors": {"10.0.1.2": OPEN}}}},
            "f": {"loopback": "192.0.2.1/24",
                  "frr": frr.bgp(65002, "10.255.0.2", {"10.0.1.1": 65001},
                                 ipv4=[f"network {SERVICE}"])},
            "spare": {},
        },
        "links": [{"r:eth0": "10.0.1.1/24", "f:eth0": "10.0.1.2/24"},
                  {"r:eth1": "10.0.2.1/24", "spare:eth0": "10.0.2.2/24"}],
    })
    net.r.wait_route(SERVICE, protocol="bgp")
    net.cut("r:eth0")
    net.r.wait_route(SERVICE, protocol="static")
    net.restore("r:eth0")
    net.r.wait_route(SERVICE, protocol="bgp")
    net.r.wait_ping("192.0.2.1")


def test_neighbours_on_one_lan_are_given_each_others_next_hops(lab):
    def neighbor(n):
        return {"frr": frr.bgp(65000 + n, f"10.255.0.{n}", {"10.0.1.1": 65001, "fd01::1": 65001},
                               "no bgp network import-check",
                               ipv4=[f"network 10.{n}.0.0/16", "network 169.254.0.0/16"],
                               ipv6=[f"network fd0{n}::/48"])}

    neighbors = {address: OPEN for n in (2, 3) for address in (f"10.0.1.{n}", f"fd01::{n}")}
    net = lab({
        "routers": {"r": {"config": {"bgp": {"as": 65001, "neighbors": neighbors}}},
                    "f2": neighbor(2), "f3": neighbor(3)},
        "links": [{f"{name}:eth0": [f"10.0.1.{n}/24", f"fd01::{n}/64"]
                   for n, name in enumerate(["r", "f2", "f3"], 1)}],
    })
    net.f2.ip_batch(["address add 10.2.0.1/32 dev lo", "address add fd02::1/128 dev lo"])
    own = net.f2.run("ip -6 -oneline address show dev eth0 scope link").stdout.split()[3]
    net.f3.wait_route("10.2.0.0/16", via=["10.0.1.2"])
    wait_for(lambda: net.f3.route("fd02::/48") and
             net.f3.route("fd02::/48").via in (["fd01::2"], [own.removesuffix("/64")]))
    net.r.run("sysctl -w net.ipv4.ip_forward=0 net.ipv6.conf.all.forwarding=0")
    net.f3.wait_ping("10.2.0.1")
    net.f3.wait_ping("fd02::1")
    holds(lambda: net.r.route("169.254.0.0/16") is None, 1)
