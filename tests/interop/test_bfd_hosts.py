"""BFD on hosts with more than one address, and beside dead neighbours."""

import pytest

from harness import frr, holds, wait_equal, wait_for

SLOW = {"interval": "300ms", "multiplier": 5}
EXCHANGE = {"as": 65002, "import": "all", "export": "all", "bfd": True}


def bgp_pair(lab, ours, theirs, length, **neighbor):
    net = lab({
        "routers": {
            "r1": {"loopback": "10.255.0.1/32", "config": {
                "bfd": SLOW, "bgp": {"as": 65001, "neighbors": {theirs: EXCHANGE | neighbor}}}},
            "r2": {"frr": frr.bgp(65002, "10.255.0.2", {ours: 65001}, f"neighbor {ours} bfd")}},
        "links": [{"r1:eth0": [f"{ours}/{length}"], "r2:eth0": f"{theirs}/{length}"}]})
    wait_equal(lambda: frr_states(net), ["up"])
    wait_equal(lambda: our_sessions(net, "state"), ["Up"])
    return net


def frr_states(net):
    return [peer["status"] for peer in net.r2.show("bfd peers")]


def our_sessions(net, field):
    return [session[field] for session in net.r1.show("bfd")["sessions"]]


def sources(net, count=3):
    """Of the next BFD packets that reach r2."""
    lines = net.r2.run("tcpdump", "-nqt", "-Q", "in", "-i", "eth0", "-c", count,
                       "udp dst port 3784").stdout.splitlines()
    return {line.split()[1].rpartition(".")[0] for line in lines if line}


@pytest.mark.parametrize("ours, theirs, length, more", [
    ("2001:db8::1", "2001:db8::6", 64, "2001:db8::7/64 nodad"),
    ("10.0.1.1", "10.0.1.6", 24, "10.0.1.5/29")], ids=["ipv6", "ipv4"])
def test_bfd_keeps_the_address_of_its_protocol(lab, ours, theirs, length, more):
    net = bgp_pair(lab, ours, theirs, length)
    net.r1.run(f"ip address add {more} dev eth0")
    assert f"src {ours} " not in net.r1.run(f"ip route get {theirs}").stdout
    assert sources(net) == {ours}
    net.r1.crash("bfdd")
    assert sources(net) == {ours}
    wait_equal(lambda: our_sessions(net, "local_address"), [ours])
    assert our_sessions(net, "failures") == [0]
    assert net.r2.show("bfd peers counters")[0]["session-down"] == 0


def test_a_renamed_interface_has_its_new_name(lab):
    net = bgp_pair(lab, "10.0.1.1", "10.0.1.2", 24)
    net.r1.ip_batch(["link set eth0 down", "link set eth0 name wan0", "link set wan0 up"])
    wait_equal(lambda: list(zip(our_sessions(net, "interface"), our_sessions(net, "state"))),
               [("wan0", "Up")])
    assert "bfdd" in [row["daemon"] for row in net.r1.why("neighbor wan0")["neighbors"]]


# Says a RIP request from each of many addresses, so that each is watched. None answers ARP.
CROWD = """
import socket
for n in range(600):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_TRANSPARENT, 1)
        udp.bind((f"10.8.{1 + n // 200}.{1 + n % 200}", 520))
        udp.sendto(bytes([2, 2, 0, 0, 0, 2, 0, 0, 10, 9, 0, 0, 255, 255, 0, 0]) + bytes(7)
                   + bytes([16]), ("10.8.0.1", 520))
"""


def test_dead_neighbours_cost_a_live_one_nothing(lab):
    net = bgp_pair(lab, "10.0.1.1", "10.0.1.2", 24)
    net.r1.run("ip address add 10.8.0.1/16 dev eth0")
    # Newer kernels allow a socket 8 MiB, which takes longer to fill than ARP's three tries.
    net.r1.run("sysctl -w net.ipv4.neigh.eth0.mcast_solicit=60")
    net.r2.run("ip address add 10.8.0.2/16 dev eth0")
    net.r1.reload(net.r1.config | {"rip": {"interfaces": {"eth0": {"bfd": True}}}})

    def crowd_is_watched():
        net.r2.run("/usr/bin/python3", "-c", CROWD)
        return len(our_sessions(net, "state")) == 601

    wait_for(crowd_is_watched)
    holds(lambda: frr_states(net) == ["up"], 30)
    assert net.r2.show("bfd peers counters")[0]["session-down"] == 0
    assert "cannot send" not in net.r1.log()
