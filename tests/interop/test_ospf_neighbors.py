"""Adjacencies with FRR and BIRD."""

import itertools

import pytest

from harness import holds, wait_equal, wait_for
from ospf_support import (FAST, POINT_TO_POINT, frr_neighbor, loopback, our_states, ours, theirs,
                          wait_full, wait_joined, wire)


@pytest.mark.parametrize("role, priorities", [
    ("DR", (0, 1, 0)), ("Backup", (1, 1, 0)), ("DROther", (1, 0, 1))])
@pytest.mark.peers("frr", "frr10")
def test_full_with_frr_in_each_role_as_master_and_slave(lab, role, priorities):
    net = lab({
        "routers": {"r1": theirs(1, f"ip ospf priority {priorities[0]}"),
                    "r2": ours(2, {"passive": True}),
                    "r3": theirs(3, f"ip ospf priority {priorities[2]}")},
        "links": [wire(1, 2, 3)],
    })
    if role != "DR":
        wait_joined(net, 1, 3)  # They have held their election.
    capture = net.r2.capture("eth0")
    net.r2.reload(ours(2, {"priority": priorities[1]}, static=["192.0.2.0/24"])["config"])

    wait_full(net.r2, 2)
    for peer in (net.r1, net.r3):
        wait_equal(lambda: peer.show("ip ospf neighbor")["neighbors"]["10.255.0.2"][0]["nbrState"],
                   f"Full/{role}")
        peer.wait_route("192.0.2.0/24", via=["10.0.1.2"])
    masters = {row["router_id"]: row["master"]
               for row in net.r2.show("ospf neighbors")["neighbors"]}
    assert masters == {"10.255.0.1": False, "10.255.0.3": True}
    for pair in itertools.combinations((1, 2, 3), 2):
        wait_joined(net, *pair)

    sent = "ospf && ip.src == 10.0.1.2"
    wait_equal(lambda: {packet["ospf.msg"][0] for packet in capture.packets(sent, "ospf.msg")},
               set("12345"))
    capture.assert_well_formed(sent)

    net.r2.stop()
    wait_equal(lambda: net.r1.route("192.0.2.0/24"), None)
    assert not net.r2.routes("ospf")


@pytest.mark.peers("frr", "frr10")
def test_plain_and_md5_with_frr_and_a_rollover_that_keeps_the_adjacency(lab):
    old = {"type": "md5", "key-id": 1, "key": "sixteen-byte-key"}
    new = {"type": "md5", "key-id": 2, "key": "newer"}

    def config(*keys):
        return ours(1, interfaces={
            "lo": None,
            "eth0": FAST | POINT_TO_POINT | {"auth": list(keys)},
            "eth1": FAST | POINT_TO_POINT | {"auth": {"type": "plain", "key": "8-bytes!"}}})

    net = lab({
        "routers": {
            "r1": config(old),
            "r2": theirs(2, "ip ospf authentication message-digest",
                         "ip ospf message-digest-key 1 md5 sixteen-byte-key", point_to_point=True),
            "r3": theirs(3, "ip ospf authentication", "ip ospf authentication-key 8-bytes!",
                         interfaces=["eth1"], point_to_point=True)},
        "links": [wire(1, 2), wire(1, 3, interface="eth1", subnet=2)],
    })
    wait_joined(net, 2, 3)
    changes = frr_neighbor(net.r2, 1)["stateChangeCounter"]

    with net.r1.capture("eth0") as capture:
        net.r1.reload(config(old, new)["config"])
        net.r2.configure("interface eth0", "ip ospf message-digest-key 2 md5 newer")
        net.r1.reload(config(new)["config"])
        net.r2.configure("interface eth0", "no ip ospf message-digest-key 1")
        holds(lambda: our_states(net.r1) == ["full", "full"], 5)
    capture.assert_well_formed("ospf && ip.src == 10.0.1.1")
    assert frr_neighbor(net.r2, 1)["stateChangeCounter"] == changes


@pytest.mark.peers("bird", "bird3")
def test_bird_peers_under_every_hmac_sha(lab):
    algorithms = ["sha1", "sha256", "sha384", "sha512"]
    key = "a key of twenty long"
    stanzas = "".join(
        f'interface "{name}" {{ type ptp; hello 1; dead 4; authentication cryptographic; '
        f'password "{key}" {{ id 7; algorithm hmac {name}; }}; }};' for name in algorithms)
    interfaces = {name: FAST | POINT_TO_POINT
                  | {"auth": {"type": f"hmac-{name}", "key-id": 7, "key": key}}
                  for name in algorithms}
    net = lab({
        "routers": {
            "r1": ours(1, static=["192.0.2.0/24"], interfaces=interfaces | {"lo": None}),
            "r2": {"loopback": loopback(2), "bird": f"""
                router id 10.255.0.2;
                protocol static {{ ipv4; route 198.51.100.0/24 blackhole; }}
                protocol ospf v2 {{
                    ipv4 {{ export where source = RTS_STATIC; }};
                    area 0 {{ {stanzas} interface "lo" {{ stub; }}; }};
                }}"""}},
        "links": [wire(1, 2, interface=name, subnet=subnet)
                  for subnet, name in enumerate(algorithms)],
    })
    wait_full(net.r1, 4)
    net.r1.wait_route("198.51.100.0/24", interfaces=algorithms)
    net.r2.wait_route("192.0.2.0/24", interfaces=algorithms)
    wait_joined(net, 1, 2)


@pytest.mark.peers("frr", "frr10")
def test_a_link_with_frr_through_mtu_address_and_timer_changes(lab):
    net = lab({
        "routers": {"r1": ours(1, {"passive": True}),
                    "r2": theirs(2, point_to_point=True,
                                 router=["capability opaque", "router-info area"])},
        "links": [wire(1, 2)],
    })

    def table():
        return net.r1.cli("show", "ospf", "neighbors").stdout

    net.r1.run("ip link set eth0 mtu 1400")
    net.r1.reload(ours(1, POINT_TO_POINT | {"hello": 2})["config"])
    wait_for(lambda: "hello: ours 2s, theirs 1s" in table())
    net.r1.reload(ours(1, POINT_TO_POINT)["config"])
    wait_for(lambda: "mtu: ours 1400, theirs 1500" in table())
    assert "1400" in net.r1.cli("why", "neighbor", "10.255.0.2", check=False).stdout

    net.r1.run("ip link set eth0 mtu 1500")
    wait_joined(net, 1, 2)
    wait_for(lambda: net.r1.show("ospf database --type opaque-area")["lsas"])
    changes = frr_neighbor(net.r2, 1)["stateChangeCounter"]

    # Both router-LSAs outgrow the MTU.
    with net.r1.capture("eth0"):
        net.r1.ip_batch(f"address add 10.1.0.{host}/32 dev eth0" for host in range(1, 201))
        net.r2.ip_batch(f"address add 10.2.0.{host}/32 dev lo" for host in range(1, 201))
        net.r2.wait_route("10.1.0.200/32", protocol="ospf")
        net.r1.wait_route("10.2.0.200/32", protocol="ospf")
    assert frr_neighbor(net.r2, 1)["stateChangeCounter"] == changes


@pytest.mark.peers("frr", "frr10")
def test_an_unnumbered_link_with_frr(lab):
    net = lab({
        "routers": {"r1": ours(1), "r2": theirs(2, point_to_point=True)},
        "links": [{"r1:eth0": loopback(1), "r2:eth0": loopback(2)}],
    })
    wait_joined(net, 1, 2)
    net.r1.wait_route(loopback(2), via=["10.255.0.2"], interfaces=["eth0"])


def test_64_interfaces_all_reach_full(lab):
    net = lab({
        "routers": {"r1": ours(1), "r2": ours(2)},
        "links": [wire(1, 2, interface=f"e{subnet}", subnet=subnet) for subnet in range(64)],
    })
    wait_full(net.r1, 64)
    wait_equal(lambda: len(net.r1.route(loopback(2)).via), 64)


def test_frr_follows_prefixes_that_share_an_address(lab):
    prefixes = ["11.0.0.0/24", "11.0.0.0/16", "11.0.0.0/8", "11.0.0.0/32"]

    def config(static):
        return ours(1, POINT_TO_POINT, static, redistribute={"static": None})

    net = lab({"routers": {"r1": config([]), "r2": theirs(2, point_to_point=True)},
               "links": [wire(1, 2)]})
    wait_joined(net, 1, 2)
    present = set()
    for prefix in prefixes + prefixes + prefixes[::-1] + prefixes[1:] + prefixes[:1]:
        present ^= {prefix}
        net.r1.reload(config(sorted(present))["config"])
        wait_equal(lambda: net.r2.routes("ospf").keys() & prefixes, present)


def test_the_tables_and_the_picture_show_the_network(lab):
    def router(number, **interfaces):
        return ours(number, interfaces={"*": FAST | POINT_TO_POINT} | {
            name: FAST | settings for name, settings in interfaces.items()})

    border = POINT_TO_POINT | {"area": 1}
    net = lab({
        "routers": {"r1": router(1, e3=POINT_TO_POINT | {"cost": 50}), "r2": router(2, lan={}),
                    "r3": router(3, lan={}), "r4": router(4, lan={}, e4=border),
                    "r5": ours(5, border, static=["192.0.2.0/24"])},
        "links": [wire(1, 2, interface="e1"), wire(2, 3, 4, interface="lan", subnet=2),
                  wire(1, 3, interface="e3", subnet=3), wire(4, 5, interface="e4", subnet=4)],
    })
    net.r1.wait_route("192.0.2.0/24", via=["10.0.1.2"])
    net.r1.wait_route(loopback(3), via=["10.0.1.2"])

    def shown(*words):
        return " ".join(net.r1.cli("show", "ospf", *words).stdout.split())

    assert "e3 10.0.3.1/24 0.0.0.0 point-to-point 50" in shown("interfaces")
    assert "192.0.2.0/24, type 2, metric 20" in shown("database", "--type", "external")
    assert "10.255.0.5/32 inter-area 0.0.0.0 30 - 10.0.1.2 on e1" in shown("routes")
    assert "10.255.0.2 cost 10 (shortest path)" in shown("topology")
    picture = net.r1.cli("show", "ospf", "topology", "--dot").stdout
    assert '"0.0.0.0 10.255.0.1" -> "0.0.0.0 10.255.0.2" [label="10", dir=forward' in picture
    assert '"0.0.0.0 10.255.0.1" -> "0.0.0.0 10.255.0.3" [label="50 →\\n← 10"]' in picture
