"""`waymark reload`, against FRR: all or nothing, and no reset that is not needed."""

import json
import os
import signal
import socket
import subprocess

import pytest

from harness import frr, holds, wait_equal, wait_for

LINK = [{"r1:eth0": "10.0.1.1/24", "r2:eth0": "10.0.1.2/24"}]
FRR_LOOPBACK = "10.255.0.2/32"
EVERY_PROTOCOL = (
    frr.ospf_interface("eth0", point_to_point=True, dead=20) + frr.ospf_interface("lo")
    + frr.ospf("10.255.0.2") + frr.rip()
    + frr.bgp(65002, "10.255.0.2", {"10.0.1.1": 65001}, "no bgp network import-check",
              ipv4=["network 198.51.100.0/24"]))
OSPF = {"interfaces": {"eth0": {"network": "point-to-point", "hello": "1s", "dead": "20s"}}}


def blackholes(*prefixes):
    return [{"prefix": prefix, "blackhole": True} for prefix in prefixes]


def bgp(**neighbor):
    settings = {"as": 65002, "import": "all", "export": "all"} | neighbor
    return {"as": 65001, "redistribute": {"static": None}, "neighbors": {"10.0.1.2": settings}}


def pair(lab, config):
    return lab({"routers": {"r1": {"loopback": "10.255.0.1/32", "config": config},
                            "r2": {"loopback": FRR_LOOPBACK, "frr": EVERY_PROTOCOL}},
                "links": LINK})


def alone(lab, config):
    return lab({"routers": {"r1": {"loopback": "10.255.0.1/32", "config": config}}}).r1


def sessions_established(net):
    return net.r2.show("bgp neighbors 10.0.1.1")["10.0.1.1"]["connectionsEstablished"]


def neighbor_events(router):
    return [event for event in router.show("events")["events"] if event["kind"] == "neighbor"]


def daemons(router):
    return {row["daemon"]: row["pid"] for row in router.show("status")["daemons"]}


def reload_events(router):
    return [event["message"] for event in router.show("events")["events"]
            if event["kind"] == "reload"]


def test_the_same_settings_reordered_cause_no_reset_packet_or_netlink_write(lab):
    rip = {"timers": {"update": "1h", "timeout": "3h"}, "interfaces": {"eth0": None}}
    net = pair(lab, {"static": blackholes("10.1.0.0/16", "10.2.0.0/16"), "rip": rip,
                     "ospf": OSPF, "bgp": bgp()})
    net.r1.wait_route(FRR_LOOPBACK, protocol="ospf")
    net.r1.wait_route("198.51.100.0/24", protocol="bgp")
    net.r2.wait_route("10.2.0.0/16", protocol="bgp")
    events = neighbor_events(net.r1)

    # Everything that r1 sends but hellos, acknowledgements and keepalives, and every route change.
    news = ("src 10.0.1.1 and (udp or (proto 89 and ip[21] != 1 and ip[21] != 5)"
            " or (tcp and ip[2:2] > 71))")
    with net.r1.inside():
        monitor = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    tcpdump = ("timeout", "3", "tcpdump", "-nc1", "-i", "eth0", news)
    wait_for(lambda: net.r1.run(*tcpdump, check=False).returncode == 124, "the link to go quiet")
    monitor.bind((0, 0x40 | 0x400 | 1 << 31))  # IPv4 and IPv6 routes, nexthop objects.
    capture = net.r1.capture("eth0", news)

    result = net.r1.reload("""
        bgp:
          neighbors: {10.0.1.2: {export: all, import: all, as: AS65002, hold: 90, passive: no}}
          redistribute: {static: {}}
          max-paths: 1
          as: 65001
        ospf:
          interfaces:
            eth0: {dead: 20, hello: 1000ms, network: point-to-point, area: 0.0.0.0, cost: 10}
        rip:
          interfaces: {eth0: {cost: 1, split-horizon: poison}}
          timers: {timeout: 180m, update: 3600}
        static: [{blackhole: true, prefix: 10.2.0.0/16}, {prefix: 10.1.0.0/16, blackhole: yes}]
        fib: {table: 254, kernel-metric: 25}
    """)

    assert result.stdout == "Nothing changed.\n"
    holds(lambda: neighbor_events(net.r1) == events, 2)
    capture.stop()
    assert capture.packets("frame") == []
    with monitor, pytest.raises(BlockingIOError):
        monitor.recv(4096, socket.MSG_DONTWAIT)


def test_swapping_two_policies_that_both_deny_a_prefix_never_sends_it(lab):
    def config(name, *allowed):
        return {"static": blackholes("10.1.0.0/16", "10.2.0.0/16", "10.66.0.0/16"),
                "policies": {name: [{"match": {"prefix": list(allowed)}, "action": "accept"}]},
                "rip": {"redistribute": {"static": None}, "interfaces": {"eth0": {"export": name}}},
                "bgp": bgp(export=name)}

    net = pair(lab, config("first", "10.1.0.0/16"))
    net.r2.wait_route("10.1.0.0/16", protocol="bgp")
    capture = net.r1.capture("eth0", "src 10.0.1.1")

    net.r1.reload(config("second", "10.2.0.0/16"))

    net.r2.wait_route("10.2.0.0/16", protocol="bgp")
    net.r2.wait_no_route("10.1.0.0/16")
    capture.stop()
    sent = str(capture.packets("bgp or rip", "bgp.nlri_prefix", "rip.ip"))
    assert "10.2.0.0" in sent and "10.66.0.0" not in sent
    assert sessions_established(net) == 1


def test_a_bad_file_is_refused_with_its_line_and_changes_nothing(lab):
    r1 = alone(lab, {"static": blackholes("10.1.0.0/16")})
    r1.wait_route("10.1.0.0/16")
    good_part = "static: [{prefix: 10.2.0.0/16, blackhole: true}]\n"

    for text, message in [
        (good_part + "router-id: 10.0.0.300\n", ":2:12: router-id: '10.0.0.300' is not"),
        (good_part + "opsf:\n", ":2:1: unknown key 'opsf'; did you mean 'ospf'?"),
        (good_part + "fib: {install: gone}\n", ":2:16: install: "),
        ("", ":1:1: the file is empty"),
    ]:
        result = r1.reload(text, check=False)
        assert result.returncode == 1
        assert f"{r1.config_path}{message}" in result.stderr
        assert list(r1.routes("static")) == ["10.1.0.0/16"]


def test_one_daemons_refusal_stops_the_reload_for_all(lab):
    r1 = alone(lab, {"static": blackholes("10.1.0.0/16")})
    r1.wait_route("10.1.0.0/16")
    config = {"static": blackholes("10.2.0.0/16"), "ospf": OSPF, "bgp": bgp()}

    with r1.inside(), socket.create_server(("", 179)):
        result = r1.reload(config, check=False)

    assert result.returncode == 1
    assert "bgpd: " in result.stderr and "the port is in use" in result.stderr
    wait_equal(lambda: set(daemons(r1)), {"waymark", "fibd"})
    assert list(r1.routes("static")) == ["10.1.0.0/16"]
    r1.reload()
    r1.wait_route("10.2.0.0/16")


def test_daemons_start_and_stop_as_sections_come_and_go(lab):
    net = pair(lab, {"bgp": bgp()})
    net.r1.wait_route("198.51.100.0/24", protocol="bgp")
    bgpd = daemons(net.r1)["bgpd"]

    net.r1.write_config({"bgp": bgp(), "ospf": OSPF})
    os.kill(net.r1.supervisor_pid(), signal.SIGHUP)
    net.r1.wait_route(FRR_LOOPBACK, protocol="ospf")

    net.r1.reload({"bgp": bgp(), "rip": {"interfaces": {"eth0": None}}})
    net.r1.wait_route(FRR_LOOPBACK, protocol="rip")
    wait_equal(lambda: set(daemons(net.r1)), {"waymark", "fibd", "ripd", "bgpd"})
    assert daemons(net.r1)["bgpd"] == bgpd
    assert sessions_established(net) == 1


def test_a_dry_run_names_the_resets_and_makes_none(lab):
    net = pair(lab, {"bgp": bgp()})
    net.r1.wait_route("198.51.100.0/24", protocol="bgp")
    config = {"static": blackholes("10.1.0.0/16"), "bgp": bgp(**{"as": 65009}), "ospf": OSPF}

    plan = json.loads(net.r1.reload(config, "--dry-run", "--json").stdout)

    assert plan["applied"] is False
    assert {change["daemon"] for change in plan["changes"]} == {"fibd", "ospfd", "bgpd"}
    [reset] = [change for change in plan["changes"] if change["resets"]]
    assert "10.0.1.2" in reset["description"]
    wait_equal(lambda: set(daemons(net.r1)), {"waymark", "fibd", "bgpd"})
    assert net.r1.route("10.1.0.0/16") is None
    assert net.r1.route("198.51.100.0/24") and sessions_established(net) == 1


def test_only_a_router_id_that_is_not_in_use_foretells_a_reset(lab):
    router = lab({"routers": {"r1": {"loopback": "10.255.0.1/32", "config": {"ospf": OSPF}}}}).r1
    for router_id, resets in (("10.255.0.1", False), ("10.255.0.9", True)):
        router.write_config({"router-id": router_id, "ospf": OSPF})
        assert [each["resets"] for each in router.json("reload --dry-run")["changes"]] == [resets]


def test_a_new_router_id_reaches_the_neighbours(lab):
    net = pair(lab, {"ospf": OSPF, "bgp": bgp()})
    net.r1.wait_route(FRR_LOOPBACK, protocol="ospf")

    net.r1.reload({"router-id": "10.255.0.9", "ospf": OSPF, "bgp": bgp()})

    wait_equal(lambda: net.r2.show("bgp neighbors 10.0.1.1")["10.0.1.1"]["remoteRouterId"],
               "10.255.0.9")
    wait_equal(lambda: list(net.r2.show("ip ospf neighbor")["neighbors"]), ["10.255.0.9"])
    net.r1.wait_route(FRR_LOOPBACK, protocol="ospf")
    net.r1.wait_route("198.51.100.0/24", protocol="bgp")


def test_an_unconfirmed_reload_rolls_back_though_the_shell_and_fibd_have_died(lab):
    r1 = alone(lab, {"static": blackholes("10.1.0.0/16")})
    r1.write_config({"static": blackholes("10.2.0.0/16"), "ospf": OSPF})

    shell = r1.spawn("waymark reload --confirm 8s && exec cat", stdin=subprocess.PIPE)
    r1.wait_route("10.2.0.0/16")
    shell.kill()
    r1.crash("fibd")

    r1.wait_route("10.1.0.0/16")
    r1.wait_no_route("10.2.0.0/16")
    wait_equal(lambda: set(daemons(r1)), {"waymark", "fibd"})
    wait_for(lambda: "rolled back" in reload_events(r1)[-1])
    assert r1.cli("confirm", check=False).returncode == 1


def test_a_confirmed_reload_stays_and_an_unconfirmed_one_blocks_the_next(lab):
    r1 = alone(lab, {})
    r1.reload({"static": blackholes("10.1.0.0/16")}, "--confirm", "1h")
    assert "not confirmed" in r1.reload(check=False).stderr
    r1.cli("confirm")

    r1.write_config({"static": blackholes("10.2.0.0/16")})
    r1.run("waymark reload --confirm 5s && waymark confirm")
    r1.wait_route("10.2.0.0/16")
    holds(lambda: r1.route("10.2.0.0/16"), 6)


def test_a_daemon_that_crashes_under_a_half_edited_file_returns_with_the_running_settings(lab):
    net = pair(lab, {"static": blackholes("10.1.0.0/16"), "bgp": bgp()})
    net.r2.wait_route("10.1.0.0/16", protocol="bgp")

    for daemon, half_edited in [("bgpd", "bgp: {as: 650"), ("fibd", "static:\n")]:
        net.r1.write_config(half_edited)
        net.r1.crash(daemon)
        wait_for(lambda: net.r1.why("neighbor 10.0.1.2")["neighbors"][0]["up"])
        wait_for(lambda: net.r1.show("routes 10.1.0.0/16")["routes"])

    net.r2.wait_route("10.1.0.0/16", protocol="bgp")
    assert "differs from the running settings" in net.r1.log()


def test_a_huge_prefix_set_and_many_static_routes_load(lab):
    net = pair(lab, {"bgp": bgp()})
    net.r1.wait_route("198.51.100.0/24", protocol="bgp")
    statics = [f"172.{16 + n // 256}.{n % 256}.0/24" for n in range(10_000)]
    entries = [f"{20 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24" for n in range(99_999)]

    net.r1.reload({"static": blackholes(*statics), "bgp": bgp(export="listed"),
                   "prefix-sets": {"huge": entries + statics[-1:]},
                   "policies": {"listed": [{"match": {"prefix-set": "huge"}, "action": "accept"}]}},
                  timeout=180)

    wait_equal(lambda: net.r1.route_count("static"), 10_000)
    wait_equal(lambda: list(net.r2.routes("bgp")), statics[-1:])
    assert sessions_established(net) == 1
