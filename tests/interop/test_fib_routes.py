"""Static and kernel routes, the settings of fibd, and changing them on a running router."""

import signal
import itertools
import socket

import pytest

from harness import BIN, wait_equal, wait_for
from harness.kernel import METRICS, WriteLog, metric, nexthop_objects, our_routes, wait_installed

A, B = "10.0.1.2", "10.0.2.2"
BOTH_WAYS = pytest.mark.parametrize("objects", [True, False], ids=["objects", "plain"])


def two_links(lab, config):
    """r1 runs `config`; the host h is at the far end of both its links."""
    return lab({
        "routers": {"r1": {"config": config}, "h": {"loopback": "10.8.0.1/32"}},
        "links": [{"r1:eth0": "10.0.1.1/24", "h:eth0": f"{A}/24"},
                  {"r1:eth1": "10.0.2.1/24", "h:eth1": f"{B}/24"}],
    })


def why(router, target):
    return router.cli("why", target).stdout


@BOTH_WAYS
def test_every_kind_of_static_route_reaches_the_kernel_and_leaves_with_the_router(lab, objects):
    net = two_links(lab, {"fib": {"nexthop-objects": objects}, "static": [
        {"prefix": "0.0.0.0/0", "via": A},
        {"prefix": "10.8.0.0/16", "via": [A, B]},
        {"prefix": "10.7.0.0/16", "interface": "eth1"},
        {"prefix": "10.6.0.0/16", "via": "10.8.0.1"},
        {"prefix": "10.5.0.0/16", "via": "10.7.0.9"},
        {"prefix": "10.4.0.0/16", "via": "fe80::2", "interface": "eth0"},
        {"prefix": "203.0.113.0/24", "blackhole": True},
        {"prefix": "fd08::/64", "via": ["fd01::2", "fd02::2"]},
        {"prefix": "fd07::/64", "via": "fe80::2", "interface": "eth1"},
        {"prefix": "fd06::/64", "blackhole": True},
    ]})
    for node, host in ((net.r1, 1), (net.h, 2)):
        node.ip_batch([f"address add fd01::{host}/64 dev eth0 nodad",
                       f"address add fd02::{host}/64 dev eth1 nodad"])
    net.h.run("ip address add fd08::1/128 dev lo")
    net.r1.ip_batch([f"route add 10.3.0.0/16 via {A} proto static",
                     f"route add 10.2.0.0/16 via {A} proto boot metric 25",
                     f"route add 10.1.0.0/16 via {A} proto static metric 25 table 9",
                     f"nexthop add id 7 via {A} dev eth0"])
    expected = {
        "0.0.0.0/0": [A], "10.8.0.0/16": [A, B], "10.7.0.0/16": [], "10.6.0.0/16": [A, B],
        "10.5.0.0/16": ["10.7.0.9"], "10.4.0.0/16": ["fe80::2"], "203.0.113.0/24": [],
        "fd08::/64": ["fd01::2", "fd02::2"], "fd07::/64": ["fe80::2"], "fd06::/64": [],
    }
    wait_installed(net.r1, expected)
    routes = net.r1.routes()
    assert routes["203.0.113.0/24"].type == routes["fd06::/64"].type == "blackhole"
    assert routes["10.7.0.0/16"].interfaces == routes["10.5.0.0/16"].interfaces == ["eth1"]
    assert ("nhid" in routes["10.8.0.0/16"].raw) == objects
    net.r1.wait_ping("10.8.0.1")
    net.r1.wait_ping("fd08::1")

    # What the kernel lists must read back as what was written, or a restart would write it again.
    writes = WriteLog(net.r1)
    net.r1.crash("fibd")
    wait_installed(net.r1, expected)
    assert writes.take() == []

    net.r1.stop()
    assert our_routes(net.r1) == {}
    assert {"10.3.0.0/16", "10.2.0.0/16"} <= net.r1.routes().keys()
    assert net.r1.route("10.1.0.0/16", table=9)
    assert [entry["id"] for entry in nexthop_objects(net.r1)] == [7]


def test_a_floating_route_takes_over_and_why_tells_the_story(lab):
    net = two_links(lab, {"static": [
        {"prefix": "10.8.0.0/16", "via": A},
        {"prefix": "10.8.0.0/16", "via": B, "distance": 250},
        {"prefix": "10.21.0.0/16", "via": "10.22.0.1"},
        {"prefix": "10.22.0.0/16", "via": "10.21.0.1"},
    ]})
    wait_installed(net.r1, {"10.8.0.0/16": [A]})
    story = why(net.r1, "10.8.0.1")
    assert "lost: its distance is 250" in story and "installed in kernel table 254" in story
    assert "cycle" in why(net.r1, "10.21.0.0/16")

    net.cut("h:eth0")
    wait_installed(net.r1, {"10.8.0.0/16": [B]})
    net.r1.wait_ping("10.8.0.1")
    assert f"{A} is on eth0, which is down" in net.r1.cli("show", "routes", "10.8.0.1").stdout
    assert {row["name"]: row["state"] for row in net.r1.show("interfaces")["interfaces"]} == {
        "lo": "up", "eth0": "down", "eth1": "up"}
    assert ("eth0", "down") in [(event["subject"], event["message"])
                                for event in net.r1.show("events")["events"]]
    net.restore("h:eth0")
    wait_installed(net.r1, {"10.8.0.0/16": [A]})


def test_why_names_a_covering_route_whose_gateways_are_unreachable(lab):
    statics = [{"prefix": "10.8.0.0/16", "via": ["10.20.0.1", "10.21.0.1"]},
               {"prefix": "10.8.1.0/24", "interface": "absent"},
               {"prefix": "fd08::/64", "via": "fd20::1"}]
    r1 = two_links(lab, {"static": statics}).r1
    assert "there is no route to fd20::1" in why(r1, "fd08::1")
    assert r1.show("routes 10.8.0.1")["routes"][0]["lost_at"] == "next-hop"
    for match in (None, "10.0.0.0/12"):
        if match:
            r1.reload({"static": [*statics, {"prefix": match, "via": A}]})
        assert r1.why("10.8.1.1")["match"] == match
        story = why(r1, "10.8.1.1")
        for words in ("10.8.0.0/16 would match", "no route to 10.20.0.1", "no route to 10.21.0.1",
                      "10.8.1.0/24 would match", "its interface does not exist"):
            assert words in story


@pytest.mark.parametrize("compat_mode", [1, 0])
def test_other_programs_routes_resolve_gateways_until_they_silently_go(lab, compat_mode):
    net = two_links(lab, {"static": [{"prefix": "10.6.0.0/16", "via": "10.8.0.1"}]})
    net.r1.run(f"echo {compat_mode} > /proc/sys/net/ipv4/nexthop_compat_mode")

    def gateways():
        row, = net.r1.show("routes 10.6.0.0/16")["routes"]
        return row["kernel"] == "installed" and [hop["gateway"] for hop in row["next_hops"]]

    net.r1.ip_batch([f"nexthop add id 7 via {A} dev eth0", "route add 10.8.0.0/16 nhid 7",
                     f"route add 10.8.0.0/16 via {B} metric 100"])
    wait_equal(gateways, [A])
    net.r1.run("ip nexthop delete id 7")
    wait_equal(gateways, [B])
    assert f"via {B}" in net.r1.run("ip route get 10.6.0.1").stdout
    net.r1.ip_batch(["link set eth1 down", "link set eth1 up"])
    wait_equal(lambda: net.r1.show("routes --protocol kernel")["routes"], [])
    net.r1.wait_no_route("10.6.0.0/16")


def test_forwarding_that_is_off_is_pointed_out(lab):
    net = two_links(lab, {"static": [{"prefix": "10.8.0.0/16", "via": A}]})
    assert "forwarding is off" not in net.r1.log()
    net.r1.run("echo 0 > /proc/sys/net/ipv4/ip_forward")
    wait_for(lambda: "sysctl -w net.ipv4.ip_forward=1" in net.r1.log())
    assert "net.ipv4.ip_forward is 0" in why(net.r1, "10.8.0.1")


def test_a_kernel_error_is_shown_and_the_route_is_tried_again(lab):
    config = METRICS | {"static": [{"prefix": "10.8.0.0/16", "via": A}]}
    net = two_links(lab, METRICS)
    net.r1.run(f"ip route add broadcast {A} dev eth0")
    net.r1.reload(config)
    wait_for(lambda: "could not be installed in the kernel: Nexthop has invalid gateway"
             in why(net.r1, "10.8.0.1"))
    assert metric(net.r1, 'waymark_kernel_routes{state="failed"}') == 1
    net.r1.run(f"ip route delete broadcast {A} dev eth0")
    wait_installed(net.r1, {"10.8.0.0/16": [A]})
    assert metric(net.r1, "waymark_kernel_errors_total") == 1


def test_every_fib_key_changes_live_and_equal_settings_write_nothing(lab):
    statics = [{"prefix": "10.8.0.0/16", "via": [A, B]},
               {"prefix": "10.7.0.0/16", "via": B, "tag": 7}]
    both = {"10.8.0.0/16": [A, B], "10.7.0.0/16": [B]}
    net = two_links(lab, {"static": statics})
    wait_installed(net.r1, both)

    def reload(**fib):
        net.r1.reload({"static": statics[::-1], "fib": {key.replace("_", "-"): value
                                                        for key, value in fib.items()},
                       "policies": {"tagged": [{"match": {"tag": 7}, "action": "accept"}]}})

    writes = WriteLog(net.r1)
    reload(table=254, kernel_metric=25, install="all", distance={"static": 1})
    reload(restart_grace="10s", distance={"static": 5})
    wait_installed(net.r1, both)
    assert writes.take() == []
    assert net.r1.show("routes 10.7.0.0/16")["routes"][0]["distance"] == 5

    reload(install="tagged")
    wait_installed(net.r1, {"10.7.0.0/16": [B]})
    assert "policy tagged" in why(net.r1, "10.8.0.1")
    reload(install="none")
    wait_installed(net.r1, {})
    wait_equal(lambda: nexthop_objects(net.r1), [])
    reload()
    wait_installed(net.r1, both)

    ping = net.r1.start_ping("10.8.0.1")
    reload(nexthop_objects=False)
    wait_equal(lambda: nexthop_objects(net.r1), [])
    wait_installed(net.r1, both)
    reload(kernel_metric=50)
    net.r1.wait_route("10.8.0.0/16", metric=50)
    reload()
    wait_installed(net.r1, both)
    wait_for(lambda: "metric 50" not in net.r1.run("ip route").stdout)
    assert ping.stop().lost == 0

    reload(table=1000)
    net.r1.wait_route("10.8.0.0/16", table=1000, via=[A, B])
    wait_equal(lambda: our_routes(net.r1), {})

    # Changed while it was down: the routes in the old table must not be forgotten there.
    net.r1.stop(signal.SIGKILL)
    net.r1.write_config({"static": statics})
    net.r1.start()
    wait_installed(net.r1, both)
    wait_equal(lambda: net.r1.routes(table=1000), {})


def test_ten_thousand_static_routes_load_with_no_echo_and_follow_one_nexthop_write(lab):
    def config(gateway):
        return METRICS | {"static": [{"prefix": "10.8.0.0/16", "via": gateway}] + [
            {"prefix": f"20.{i >> 8}.{i & 255}.0/24", "via": "10.8.0.1"} for i in range(10_000)]}

    net = two_links(lab, METRICS)
    net.r1.reload(config(A))
    wait_equal(lambda: net.r1.route_count("static"), 10_001)
    assert metric(net.r1, 'waymark_kernel_writes_total{kind="route"}') == 10_001
    assert metric(net.r1, "waymark_kernel_notifications_total") < 100

    net.r1.reload(config(B))
    net.r1.wait_route("20.39.15.0/24", via=[B])
    wait_equal(lambda: len(nexthop_objects(net.r1)), 3)
    assert metric(net.r1, 'waymark_kernel_writes_total{kind="route"}') == 10_002
    assert len(net.r1.show("routes --protocol static")["routes"]) == 10_001


def test_a_large_table_switches_quietly_unless_told_not_to(lab):
    def config(gateway, quiet):
        return {"fib": {"quiet-switch": quiet},
                "static": [{"prefix": "10.8.0.0/16", "via": gateway}] + [
                    {"prefix": f"20.{i >> 8}.{i & 255}.0/24", "via": "10.8.0.1"}
                    for i in range(20_000)]}

    net = two_links(lab, config(A, True))
    wait_equal(lambda: net.r1.route_count("static"), 20_001)
    writes = WriteLog(net.r1)
    for gateway, quiet, announced in ((B, True, 1), (A, False, 20_001)):
        net.r1.reload(config(gateway, quiet))
        net.r1.wait_route("10.8.0.0/16", via=[gateway])
        net.r1.wait_route("20.0.0.0/24", via=[gateway])
        assert sum(change.startswith("add route") for change in writes.take()) == announced
        assert net.r1.run("cat /proc/sys/net/ipv4/nexthop_compat_mode").stdout == "1\n"
        assert (net.r1.run_dir / "fibd.compat-mode.state").read_text() == "waymark state 1\n"


def test_a_death_during_a_quiet_switch_is_made_good_but_the_operator_s_setting_stays(lab):
    net = two_links(lab, {})
    for note, expected in (("1", "1\n"), ("", "0\n")):
        net.r1.run("sysctl -w net.ipv4.nexthop_compat_mode=0")
        (net.r1.run_dir / "fibd.compat-mode.state").write_text(note)
        net.r1.crash("fibd")
        wait_for(lambda: net.r1.cli("show", "routes", check=False).returncode == 0)
        assert net.r1.run("sysctl -n net.ipv4.nexthop_compat_mode").stdout == expected


def test_gateways_beyond_the_limit_of_nexthop_objects_are_installed_without(lab):
    net = two_links(lab, {})
    net.r1.run("ip address add 10.64.255.1/16 dev eth0")
    gateways = {f"20.{i >> 8}.{i & 255}.0/24": [f"10.64.{i >> 8}.{i & 255}"]
                for i in range(1, 2101)}
    net.r1.reload({"static": [{"prefix": prefix, "via": via} for prefix, via in gateways.items()]})
    wait_installed(net.r1, gateways)
    assert sum("nhid" in route.raw for route in net.r1.routes("static").values()) == 2000


def test_next_hop_sets_beyond_the_limit_of_groups_are_installed_without(lab):
    net = two_links(lab, {})
    net.r1.run("ip address add 10.64.255.1/16 dev eth0")
    pairs = itertools.combinations((f"10.64.{i >> 8}.{i & 255}" for i in range(1, 400)), 2)
    net.r1.reload({"static": [{"prefix": f"20.{i >> 8}.{i & 255}.0/24", "via": list(pair)}
                              for i, pair in zip(range(50_100), pairs)]})
    wait_equal(lambda: net.r1.route_count("static"), 50_100)
    assert net.r1.run("ip route show proto static").stdout.count(" nhid ") == 50_000


def test_callers_that_say_nothing_are_limited_and_sent_away(lab):
    net = two_links(lab, {})
    callers = [net.cleanups.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(17)]
    for caller in callers:
        caller.settimeout(60)
        caller.connect(str(net.r1.run_dir / "fibd.channel"))
    wait_for(lambda: "16 connections already" in net.r1.log())
    assert [caller.recv(1) for caller in callers] == [b""] * 17


def test_fibd_needs_cap_net_admin_and_nothing_else(lab):
    net = two_links(lab, {})
    home = net.directory / "unprivileged"
    home.mkdir()
    home.chmod(0o777)
    program = home / "fibd"
    program.write_bytes((BIN / "fibd").read_bytes())
    program.chmod(0o755)
    (home / "r.yaml").write_text(f"static: {{prefix: 10.8.0.0/16, via: {A}}}")
    net.r1.stop()

    def as_nobody(capabilities):
        sets = ("inh-caps", "ambient-caps", "bounding-set")
        return ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                *(f"--{name}={capabilities}" for name in sets),
                program, "-c", home / "r.yaml", "--run-dir", home / "run")

    refused = net.r1.run(*as_nobody("-all"), check=False)
    assert refused.returncode == 1 and "CAP_NET_ADMIN" in refused.stderr

    fibd = net.r1.spawn(*as_nobody("-all,+net_admin"))
    net.r1.wait_route("10.8.0.0/16", via=[A])
    net.r1.kill("fibd", signal.SIGTERM)
    assert fibd.wait(timeout=60) == 0
    assert our_routes(net.r1) == {} and nexthop_objects(net.r1) == []
