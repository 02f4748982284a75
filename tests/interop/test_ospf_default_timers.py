"""Restarts and quick changes beside neighbours whose timers are all default."""

import pytest

from harness import bird, holds, wait_for
from ospf_support import POINT_TO_POINT, loopback, ours, theirs, wait_full, wire

HELPER = ["capability opaque", "graceful-restart helper enable"]
DEFAULT = {"hello": 10, "dead": 40}
OUR_DEFAULT = DEFAULT | {"retransmit": 5}
# A wrong LSA takes effect within FRR's longest SPF hold time.
AFTERMATH = 5


def frr_peer(number, interface, router=HELPER):
    return theirs(number, interfaces=[interface], point_to_point=True, router=router, **DEFAULT)


def bird_peer(number, interface):
    return {"loopback": loopback(number),
            "bird": bird.router(f"10.255.0.{number}") + bird.ospf(interface, **DEFAULT)}


def chain(lab, first, last):
    net = lab({"routers": {"r1": first, "r2": ours(2, POINT_TO_POINT | OUR_DEFAULT), "r3": last},
               "links": [wire(1, 2), wire(2, 3, interface="eth1", subnet=2)]})
    net.r1.wait_ping("10.255.0.3", source="10.255.0.1")
    return net


def wait_acknowledged(*peers):
    """A helper refuses while it has news that we have not acknowledged (RFC 3623 3.1)."""
    wait_for(lambda: not any(
        entry[0]["linkStateRetransmissionListCounter"] for peer in peers
        for entry in peer.show("ip ospf neighbor")["neighbors"].values()))


def restart_and_crash(net):
    """Each follows the last at once."""
    pings = net.r1.start_ping("10.255.0.3", source="10.255.0.1")
    for done, restart in enumerate([lambda: net.r2.cli("restart", "ospfd"),
                                    lambda: net.r2.crash("ospfd")], start=1):
        restart()
        wait_for(lambda: net.r2.log().count("graceful restart complete") == done, timeout=20)
        holds(lambda: net.r1.route(loopback(3)) and net.r3.route(loopback(1)), AFTERMATH)
    assert pings.stop().lost == 0


@pytest.mark.peers("frr", "frr10")
def test_no_ping_is_lost_between_two_frr_helpers(lab):
    net = chain(lab, frr_peer(1, "eth0"), frr_peer(3, "eth1"))
    wait_acknowledged(net.r1, net.r3)
    restart_and_crash(net)


@pytest.mark.peers("bird", "bird3")
def test_no_ping_is_lost_between_two_bird_helpers(lab):
    restart_and_crash(chain(lab, bird_peer(1, "eth0"), bird_peer(3, "eth1")))


@pytest.mark.peers("frr", "frr10")
@pytest.mark.parametrize("router", [[], ["capability opaque"]], ids=["plain", "opaque"])
def test_a_restart_that_frr_does_not_help_is_not_called_complete(lab, router):
    net = chain(lab, frr_peer(1, "eth0"), frr_peer(3, "eth1", router))
    wait_acknowledged(net.r1, net.r3)
    pings = net.r1.start_ping("10.255.0.3", source="10.255.0.1")
    net.r2.cli("restart", "ospfd")
    wait_for(lambda: "abandoned: a neighbor is not helping" in net.r2.log(), timeout=20)
    wait_full(net.r2, 2)
    wait_acknowledged(net.r1, net.r3)
    assert "graceful restart complete" not in net.r2.log()
    assert pings.stop().longest_outage < 5


@pytest.mark.peers("frr", "frr10")
def test_the_second_of_two_quick_router_lsas_from_frr_does_not_wait_for_its_retransmission(lab):
    net = chain(lab, frr_peer(1, "eth0"), frr_peer(3, "eth1"))
    wait_acknowledged(net.r1, net.r3)
    net.r1.run("ip address add 10.7.0.1/32 dev lo")
    net.r2.wait_route("10.7.0.1/32")
    net.r1.run("ip address add 10.7.0.2/32 dev lo")
    net.r2.wait_route("10.7.0.2/32", timeout=4)
