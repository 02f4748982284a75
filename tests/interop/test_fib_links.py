"""Interfaces as real hosts have them: without carrier, without routes, coming and going."""

import signal

import pytest

from harness import frr, require, wait_equal, wait_for
from harness.kernel import METRICS, metric, wait_installed

A, B = "10.0.1.2", "10.0.2.2"


def two_links(lab, config, far_end=None):
    net = lab({
        "routers": {"r1": {"config": METRICS | config}, "h": far_end or {}},
        "links": [{"r1:eth0": "10.0.1.1/24", "h:eth0": f"{A}/24"},
                  {"r1:eth1": "10.0.2.1/24", "h:eth1": f"{B}/24"}],
    })
    for node, host in ((net.r1, 1), (net.h, 2)):
        node.ip_batch([f"address add fd01::{host}/64 dev eth0 nodad",
                       f"address add fd02::{host}/64 dev eth1 nodad"])
    return net


def leaves_by(node, address):
    words = node.run("ip", "route", "get", address).stdout.split()
    return words[words.index("dev") + 1]


def connected(router):
    return {row["prefix"] for row in router.show("routes --protocol connected")["routes"]}


def linkdown_settings(node):
    files = "/proc/sys/net/ipv[46]/conf/eth0/ignore_routes_with_linkdown"
    return node.run(f"cat {files}").stdout.split()


def test_the_subnet_of_a_port_without_carrier_is_reached_by_ospf(lab):
    ospf = {"network": "point-to-point", "hello": 1, "dead": 4}
    net = lab({
        "routers": {
            "r1": {"config": {"ospf": {"interfaces": {"eth1": ospf}}}},
            "f": {"frr": frr.ospf_interface("eth1", point_to_point=True)
                  + frr.ospf_interface("eth0") + frr.ospf("10.255.0.2")},
            "switch": {}, "h": {}},
        "links": [{"r1:eth0": "10.0.1.1/24", "switch:eth0": "10.0.1.3/24"},
                  {"r1:eth1": "10.0.2.1/24", "f:eth1": f"{B}/24"},
                  {"f:eth0": f"{A}/24", "h:eth0": "10.0.1.9/24"}],
    })
    net.h.run(f"ip route add default via {A}")
    net.cut("switch:eth0")
    net.r1.wait_ping("10.0.1.9")
    net.restore("switch:eth0")
    net.r1.wait_ping("10.0.1.3")
    wait_equal(lambda: linkdown_settings(net.r1), ["0", "0"])


DETOURS = {"static": [{"prefix": "0.0.0.0/0", "via": B}, {"prefix": "::/0", "via": "fd02::2"}]}


def test_dead_routes_yield_to_shorter_ones_and_the_host_s_settings_are_put_back(lab):
    net = two_links(lab, DETOURS)
    net.r1.run(f"ip route add default via {A} proto dhcp metric 10")
    targets = ("10.0.1.9", "fd01::9", "192.0.2.1")
    net.cut("h:eth0")
    wait_equal(lambda: {leaves_by(net.r1, target) for target in targets}, {"eth1"})
    net.r1.crash("fibd")
    wait_for(lambda: net.r1.show("routes ::/0")["routes"][0]["kernel"] == "installed")
    net.r1.run("sysctl -w net.ipv4.conf.eth0.ignore_routes_with_linkdown=0")
    wait_equal(lambda: linkdown_settings(net.r1), ["1", "1"])
    net.r1.stop()
    assert linkdown_settings(net.r1) == ["0", "0"]


def test_with_read_only_sysctls_ipv4_still_yields_and_for_ipv6_the_sysctl_is_named(lab):
    net = two_links(lab, DETOURS)
    net.r1.stop()
    net.cut("h:eth0")
    net.r1.spawn("unshare", "--mount", "--propagation", "private", "sh", "-c",
                 "mount --bind -o ro /proc/sys /proc/sys"
                 f" && exec waymark run -c {net.r1.config_path}")
    wait_equal(lambda: leaves_by(net.r1, "10.0.1.9"), "eth1")
    sysctl = "net.ipv6.conf.eth0.ignore_routes_with_linkdown"
    wait_for(lambda: f"sysctl -w {sysctl}=1" in net.r1.log())
    wait_for(lambda: sysctl in net.r1.cli("why", "fd01::9").stdout)
    net.r1.run(f"sysctl -w {sysctl}=1")
    wait_for(lambda: sysctl not in net.r1.cli("why", "fd01::9").stdout)
    assert leaves_by(net.r1, "fd01::9") == "eth1"


@pytest.mark.parametrize("unseen", ["paused", "overflow", "dead"])
def test_ospf_and_rip_hear_again_on_an_interface_that_was_away_unseen(lab, unseen):
    net = lab({
        "routers": {
            "r1": {"config": {
                "ospf": {"interfaces": {"eth0": {"hello": 1, "dead": 4,
                                                 "network": "point-to-point"}}},
                "rip": {"interfaces": {"eth0": {}}}}},
            "f": {"loopback": "10.255.0.2/32",
                  "frr": frr.ospf_interface("eth0", point_to_point=True)
                  + frr.ospf_interface("lo") + frr.ospf("10.255.0.2")},
            "away": {}},
        "links": [{"r1:eth0": "10.0.1.1/24", "f:eth0": f"{A}/24"}],
    })
    r1 = net.r1

    def listening():
        groups = r1.run("ip -4 maddress show dev eth0").stdout.split()
        return {"224.0.0.5", "224.0.0.9"} & set(groups)

    def index():
        return r1.run("ip -oneline link show eth0").stdout.split(":")[0]

    wait_equal(listening, {"224.0.0.5", "224.0.0.9"})
    before = index()
    r1.kill("fibd", signal.SIGSTOP)
    if unseen == "overflow":
        r1.ip_batch(f"route add blackhole 20.{i >> 8}.{i & 255}.0/24 table 9"
                    for i in range(10_000))
    r1.run("ip", "link", "set", "eth0", "netns", net.away.run_dir / "netns")
    net.away.run("ip", "link", "set", "eth0", "netns", r1.run_dir / "netns")
    r1.ip_batch(["address add 10.0.1.1/24 dev eth0", "link set eth0 up"])
    wait_for(lambda: "state UP" in r1.run("ip link show eth0").stdout)
    assert (index(), listening()) == (before, set())
    r1.kill("fibd", signal.SIGKILL if unseen == "dead" else signal.SIGCONT)

    wait_equal(listening, {"224.0.0.5", "224.0.0.9"})
    net.f.run("ip address add 10.255.0.3/32 dev lo")
    r1.wait_ping("10.255.0.3")


@pytest.mark.parametrize("ours, subnet, gateway, target", [
    ("10.0.3.1/24", "10.0.3.0/24", "10.0.3.2", "10.8.0.0/16"),
    ("fd03::1/64", "fd03::/64", "fd03::2", "fd08::/64")], ids=["ipv4", "ipv6"])
def test_a_subnet_is_connected_only_while_the_kernel_has_its_route(lab, ours, subnet, gateway,
                                                                   target):
    net = two_links(lab, {"static": [{"prefix": target, "via": gateway}]})
    net.r1.run(f"ip address add {ours} dev eth0 noprefixroute")
    wait_installed(net.r1, {target: [gateway]})
    assert subnet not in connected(net.r1)
    for verb in ("add", "delete"):
        net.r1.run(f"ip route {verb} {subnet} dev eth0 proto kernel metric 100")
        wait_equal(lambda: subnet in connected(net.r1), verb == "add")
        wait_installed(net.r1, {target: [gateway]})


def test_a_subnet_s_route_that_goes_silently_with_its_address_or_link_is_missed(lab):
    r1 = two_links(lab, {}).r1
    add = "address add 10.0.3.1/24 dev eth0 noprefixroute"
    r1.ip_batch(["address flush dev eth0", add])
    for upset in (["address flush dev eth0", add], ["link set eth0 down", "link set eth0 up"]):
        r1.run("ip route add 10.0.3.0/24 dev eth0 proto kernel")
        wait_for(lambda: "10.0.3.0/24" in connected(r1))
        r1.kill("fibd", signal.SIGSTOP)
        r1.ip_batch(upset)
        wait_for(lambda: "state UP" in r1.run("ip link show eth0").stdout)
        r1.kill("fibd", signal.SIGCONT)
        wait_for(lambda: "10.0.3.0/24" not in connected(r1))


def test_a_host_address_has_neighbours_in_the_networks_that_are_on_its_link(lab):
    require("radvd")
    neighbors = {"fd03::2": "fd08::/64", "10.0.3.2": "10.8.0.0/16"}
    net = two_links(lab, {
        "static": [{"prefix": "fd07::/64", "via": "fd03::2"},
                   {"prefix": "10.7.0.0/16", "via": "10.0.3.2"}],
        "bgp": {"as": 65001, "neighbors": {
            address: {"as": 65002, "import": "all", "export": "none"} for address in neighbors}},
    }, {"frr": frr.bgp(65002, B, {"fd03::1": 65001, "10.0.3.1": 65001},
                       "no bgp network import-check",
                       ipv4=["network 10.8.0.0/16"], ipv6=["network fd08::/64"])})
    net.h.ip_batch(["address add fd03::2/64 dev eth0 nodad", "address add 10.0.3.2/24 dev eth0"])
    net.r1.run("sysctl -w net.ipv6.conf.eth0.accept_ra=2")
    net.r1.ip_batch(["address flush dev eth0 scope global",
                     "address add fd03::1/128 dev eth0 nodad", "address add 10.0.3.1/32 dev eth0",
                     "route add 10.0.3.0/24 dev eth0 proto dhcp"])
    settings = net.h.new_file("radvd.conf")
    settings.write_text("interface eth0 { AdvSendAdvert on; MinRtrAdvInterval 3;"
                        " MaxRtrAdvInterval 4; AdvDefaultLifetime 0;"
                        " prefix fd03::/64 { AdvAutonomous off; }; };")
    net.h.spawn("radvd", "--nodaemon", "-m", "stderr", "-C", settings,
                "-p", net.h.new_file("radvd.pid"))
    wait_installed(net.r1, {"fd07::/64": ["fd03::2"], "10.7.0.0/16": ["10.0.3.2"]}
                   | {prefix: [address] for address, prefix in neighbors.items()})
    assert "fd03::/64" in connected(net.r1)

    net.r1.run("ip route delete 10.0.3.0/24")
    net.r1.wait_no_route("10.7.0.0/16")


def test_an_address_costs_the_same_however_many_other_interfaces_there_are(lab):
    r1 = two_links(lab, {"static": [{"prefix": "10.7.0.0/16", "via": A}]}).r1
    r1.run(f"ip route add default via {A} proto dhcp metric 100")
    r1.run("sysctl -w net.ipv6.conf.default.disable_ipv6=1")

    def add_veths(numbers):
        r1.ip_batch(command for n in numbers for command in (
            f"link add v{n} up type veth peer name w{n}", f"link set w{n} up",
            *(f"address add 20.{n >> 8}.{n & 255}.{4 * i + 1}/30 dev v{n}" for i in range(10))))
        wait_equal(lambda: sum(prefix.startswith("20.") for prefix in connected(r1)),
                   10 * numbers.stop)

    def cost():
        before = metric(r1, "waymark_kernel_listed_total")
        for verb in ("add", "delete"):
            r1.run(f"ip address {verb} 10.9.0.1/24 dev v0")
            wait_equal(lambda: bool(r1.show("routes 10.9.0.0/24")["routes"]), verb == "add")
        return metric(r1, "waymark_kernel_listed_total") - before

    # The interface is read twice at most for each change, at a message for each address.
    for numbers in (range(1), range(1, 300)):
        add_veths(numbers)
        wait_for(lambda: 0 < cost() <= 60)
