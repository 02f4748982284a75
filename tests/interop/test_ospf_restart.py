"""Graceful restart and BFD with FRR."""

import pytest

from harness import frr, wait_for
from ospf_support import FAST, POINT_TO_POINT, loopback, ours, theirs, wait_full, wait_joined, wire

HELPER = ["capability opaque", "graceful-restart helper enable"]
# Long enough for a new process to start on a busy machine.
DEAD = 8


@pytest.mark.parametrize("our_priority", [0, 1], ids=["dr-other", "dr"])
@pytest.mark.peers("frr", "frr10")
def test_no_ping_is_lost_when_ospfd_is_killed_or_restarted(lab, our_priority):
    timers = FAST | {"dead": DEAD}
    net = lab({
        "routers": {
            "r1": theirs(1, f"ip ospf priority {1 - our_priority}",
                         "ip ospf authentication message-digest",
                         "ip ospf message-digest-key 1 md5 k", dead=DEAD, router=HELPER),
            "r2": ours(2, static=[f"11.0.{third}.0/24" for third in range(200)], interfaces={
                "lo": None,
                "eth0": timers | {"priority": our_priority,
                                  "auth": {"type": "md5", "key-id": 1, "key": "k"}},
                "eth1": timers | POINT_TO_POINT | {"area": 1}}),
            "r3": theirs(3, interfaces=["eth1"], point_to_point=True, area=1, dead=DEAD,
                         router=HELPER)},
        "links": [wire(1, 2), wire(2, 3, interface="eth1", subnet=2)],
    })
    wait_joined(net, 1, 3)

    def flooding_is_over():
        # A helper refuses while it has news that we have not acknowledged.
        return all(entry[0]["linkStateRetransmissionListCounter"] == 0 for peer in (net.r1, net.r3)
                   for entry in peer.show("ip ospf neighbor")["neighbors"].values())

    pings = net.r1.start_ping("10.255.0.3", source="10.255.0.1")
    for done, restart in enumerate([lambda: net.r2.crash("ospfd"),
                                    lambda: net.r2.cli("restart", "ospfd"),
                                    lambda: net.r2.crash("ospfd")], start=1):
        wait_for(flooding_is_over)
        restart()
        wait_for(lambda: net.r2.log().count("graceful restart complete") == done)
        for peer in (net.r1, net.r3):
            wait_for(lambda: not peer.show("ip ospf graceful-restart helper")
                     .get("activeRestarterCnt"))
    assert pings.stop().lost == 0
    assert net.r3.route_count("ospf") > 200


@pytest.mark.peers("frr", "frr10")
def test_we_keep_forwarding_to_frr_while_it_restarts(lab):
    net = lab({
        "routers": {"r1": ours(1, POINT_TO_POINT),
                    "r2": theirs(2, point_to_point=True,
                                 router=["capability opaque", "graceful-restart"])},
        "links": [wire(1, 2)],
    })
    wait_joined(net, 1, 2)

    def neighbor():
        return net.r1.show("ospf neighbors")["neighbors"][0]

    wait_for(lambda: neighbor()["retransmissions"] == 0)
    # FRR saves its restart state in a fixed place, which the lab has made private.
    net.r2.vtysh("graceful-restart prepare ip ospf")
    wait_for(lambda: neighbor()["helping"])
    net.r2.kill("ospfd")
    wait_for(lambda: neighbor()["dead_in"] == 0 and "no hello" not in net.r1.log())
    assert net.r1.route(loopback(2))
    net.r2.start_daemon("ospfd")
    wait_for(lambda: not neighbor()["helping"])
    wait_full(net.r1)
    wait_joined(net, 1, 2)


@pytest.mark.peers("frr", "frr10")
def test_bfd_moves_traffic_off_a_silent_link_long_before_the_dead_interval(lab):
    slow = {"dead": 600}
    net = lab({
        "routers": {"r1": ours(1, POINT_TO_POINT | slow | {"bfd": True}),
                    "r2": theirs(2, "ip ospf bfd", interfaces=["eth0", "eth1"],
                                 point_to_point=True, extra=frr.block("bfd"), **slow)},
        "links": [wire(1, 2), wire(1, 2, interface="eth1", subnet=2)],
    })
    net.r1.wait_route(loopback(2), interfaces=["eth0", "eth1"])
    wait_for(lambda: [peer["status"] for peer in net.r2.show("bfd peers")] == ["up", "up"])
    net.lose("r1:eth0")
    net.r1.wait_route(loopback(2), interfaces=["eth1"])
    assert "BFD" in net.r1.cli("why", "neighbor", "eth0", check=False).stdout
    net.stop_losing("r1:eth0")
    net.r1.wait_route(loopback(2), interfaces=["eth0", "eth1"])
