"""BGP sessions on hosts with overlapping subnets, routing rules and more than one address."""

import json

import pytest

from harness import frr, wait_equal, wait_for

OPEN_POLICY = {"import": "all", "export": "all"}


def waymark(neighbor, keys=None):
    return {"bgp": {"as": 65001, "redistribute": {"connected": None},
                    "neighbors": {neighbor: {"as": 65002} | OPEN_POLICY | (keys or {})}}}


def pair(lab, *frr_lines, us="10.0.1.1", ipv6=()):
    """r1 runs no BGP yet, so that a test can furnish its host first."""
    net = lab({
        "routers": {
            "r1": {"loopback": "10.255.0.1/32", "config": {}},
            "r2": {"loopback": "10.255.0.2/32", "frr": frr.bgp(
                65002, "10.255.0.2", {us: 65001}, *frr_lines, ipv4=["network 10.255.0.2/32"],
                ipv6=["network 2001:db8:f::2/128", *ipv6])},
            "host": {},
        },
        "links": [{"r1:eth0": "10.0.1.1/24", "r2:eth0": "10.0.1.2/24"},
                  {"r1:eth1": "10.1.0.1/24", "host:eth0": "10.1.0.2/24"}],
    })
    net.r2.ip_batch(["address add 2001:db8:0:1::2/64 dev eth0 nodad",
                     "address add 2001:db8:f::2/128 dev lo"])
    net.r1.run("ip address add 2001:db8:f::1/128 dev lo")
    return net


def sessions(router):
    return router.show("bgp neighbors")["neighbors"]


def make_frr_call(router, until):
    """Its own next call is two minutes away."""
    def called():
        try:
            return wait_for(until, timeout=4)
        except AssertionError:
            router.vtysh("clear bgp *")
            return False

    wait_for(called, f"{router.name} to call")


@pytest.mark.parametrize("ours, theirs, length, wide, prefix", [
    ("10.0.1.1", "10.0.1.2", 24, "10.0.0.1/16", "10.255.0.2/32"),
    ("2001:db8:0:1::1", "2001:db8:0:1::2", 64, "2001:db8::1/48", "2001:db8:f::2/128"),
], ids=["ipv4", "ipv6"])
def test_routes_go_with_their_link_though_a_wider_subnet_holds_the_neighbour(
        lab, ours, theirs, length, wide, prefix):
    net = pair(lab, us=ours)
    nodad = "nodad" if ":" in ours else ""
    net.r1.ip_batch([f"address replace {ours}/{length} dev eth0 {nodad}",
                     f"address add {wide} dev eth1 {nodad}"])
    net.r1.reload(waymark(theirs))
    net.r1.wait_route(prefix, interfaces=["eth0"])
    net.cut("r1:eth0")
    net.r1.wait_no_route(prefix, timeout=10)
    assert "The link to the neighbour went down" in net.r1.log()


@pytest.mark.parametrize("we_listen", [True, False], ids=["called", "calling"])
@pytest.mark.parametrize("furniture", [
    ["rule add from 10.0.1.1 lookup 100",
     "route add default via 10.0.1.254 table 100"],
    ["address flush dev eth0 scope global", "address add 10.0.1.1/24 dev eth0 noprefixroute",
     "route add default via 10.1.0.2"],
], ids=["source-rule", "noprefixroute"])
def test_a_direct_session_crosses_its_link_whatever_the_routes_say(lab, furniture, we_listen):
    net = pair(lab, "neighbor 10.0.1.1 password sesame",
               *([] if we_listen else ["neighbor 10.0.1.1 passive"]))
    net.r1.ip_batch(furniture)
    net.r1.reload(waymark("10.0.1.2", {"passive": we_listen, "password": "sesame"}))
    if we_listen:
        make_frr_call(net.r2, lambda: sessions(net.r1)[0]["state"] == "Established")
    net.r1.wait_ping("10.255.0.2", source="10.255.0.1")


@pytest.mark.parametrize("session", ["ipv4", "ipv6"])
def test_deprecated_and_floating_addresses_are_neither_next_hop_nor_source(lab, session):
    ours, theirs = {"ipv4": ("10.0.1.1", "10.0.1.2"),
                    "ipv6": ("2001:db8:0:1::1", "2001:db8:0:1::2")}[session]
    net = pair(lab, f"neighbor {ours} passive", us=ours, ipv6=[f"neighbor {ours} activate"])
    net.r1.ip_batch(["address add 2001:db8:0:1::1/64 dev eth0 nodad",
                     "address add 2001:db8:0:1::3/128 dev eth0 nodad",
                     "address add 2001:db8:0:1::99/128 dev eth0 nodad preferred_lft 0"])
    net.r1.reload(waymark(theirs, {"families": ["ipv4", "ipv6"]}))
    net.r2.wait_route("2001:db8:f::1/128")
    [path] = net.r2.show("bgp ipv6 unicast 2001:db8:f::1/128")["paths"]
    assert path["nexthops"][0]["ip"] == "2001:db8:0:1::1"
    assert sessions(net.r1)[0]["local_address"] == ours


def test_callers_with_one_link_local_address_are_told_apart_by_interface(lab):
    def caller(number):
        return {"bird": f"""
            router id 10.255.0.{number};
            protocol direct {{ ipv6; interface "lo"; }}
            protocol bfd {{ }}
            protocol bgp {{
                local fe80::2 as {65000 + number}; neighbor fe80::1 as 65001; interface "eth0";
                bfd; ipv6 {{ import all; export all; }};
            }}
        """}

    net = lab({
        "routers": {
            "r1": {"loopback": "10.255.0.1/32", "config": {"bgp": {"as": 65001, "groups": {
                "g": {"as": "external", "listen": "fe80::/64", "bfd": True} | OPEN_POLICY}}}},
            "r2": caller(2),
            "r3": caller(3),
        },
        "links": [{f"r1:eth{n}": f"10.0.{n}.1/24", f"r{n}:eth0": f"10.0.{n}.2/24"} for n in (2, 3)],
    })
    for n in (2, 3):
        net.r1.run(f"ip address add fe80::1/64 dev eth{n} nodad")
        net[f"r{n}"].ip_batch(["address flush dev eth0 scope link",
                               "address add fe80::2/64 dev eth0 nodad",
                               f"address add 2001:db8:f::{n}/128 dev lo"])
    for n in (2, 3):
        net.r1.wait_route(f"2001:db8:f::{n}/128", via=["fe80::2"], interfaces=[f"eth{n}"])
    net.r2.wait_ping("2001:db8:f::3", source="2001:db8:f::2")
    assert "fe80::2%eth3" in net.r1.cli("show", "bgp", "neighbors").stdout
    wait_equal(lambda: sorted((each["interface"], each["state"])
                              for each in net.r1.show("bfd")["sessions"]),
               [("eth2", "Up"), ("eth3", "Up")])

    net.lose("r1:eth3")
    net.r1.wait_no_route("2001:db8:f::3/128", timeout=20)
    [survivor] = sessions(net.r1)
    assert (survivor["neighbor"], survivor["interface"]) == ("fe80::2", "eth2")


def test_a_dry_run_foretells_what_listen_ranges_do_to_a_dynamic_neighbour(lab):
    def listening(**ranges):
        return {"bgp": {"as": 65001, "groups": {
            name: {"as": "external"} | OPEN_POLICY | keys for name, keys in ranges.items()}}}

    def resets(config):
        plan = json.loads(net.r1.reload(config, "--dry-run", "--json").stdout)
        return [change["description"] for change in plan["changes"] if change["resets"]]

    net = pair(lab)
    net.r1.reload(listening(wide={"listen": "10.0.0.0/8"}))
    make_frr_call(net.r2, lambda: net.r1.route("10.255.0.2/32"))

    narrowed = listening(wide={"listen": "10.0.0.0/16"})
    assert resets(narrowed) == []
    net.r1.reload(narrowed)
    assert "down." not in net.r1.log()

    split = listening(wide={"listen": "10.0.0.0/16"}, near={"listen": "10.0.1.0/24", "hold": "9s"})
    assert resets(split) == ["bgp: neighbour 10.0.1.2: hold changes"]
    net.r1.reload(split)
    wait_for(lambda: "reset because hold changed" in net.r1.log())
