"""Our graceful restart beside neighbours without it, and with nothing of ours in the kernel."""

import itertools
import signal

import pytest

from harness import frr, wait_equal, wait_for
from harness.feeder import Feeder, update

OVER = "graceful restart is over: every neighbour has sent its routes"


def test_a_chatty_neighbour_without_graceful_restart_gets_our_routes_back_at_once(lab):
    net = lab({
        "routers": {
            "r1": {"loopback": "10.255.0.1/32", "config": {"bgp": {
                "as": 65001, "networks": ["10.255.0.1/32"],
                "neighbors": {"10.0.1.2": {"as": 65002, "import": "all", "export": "all"}}}}},
            "r2": {},
        },
        "links": [{"r1:eth0": "10.0.1.1/24", "r2:eth0": "10.0.1.2/24"}],
    })
    # Scripted, because FRR sends End-of-RIB even without the capability.
    neighbor = Feeder(net.r2, "10.0.1.2", 65002).connect("10.0.1.1")
    numbers = itertools.count(1)

    def chat():
        neighbor.send(update(withdrawn=bytes([24, 10, 9, next(numbers)])))
        return net.r1.show("bgp neighbors")["neighbors"][0]["advertised"]

    wait_for(chat)
    net.r1.crash("bgpd")
    neighbor.close()
    neighbor.connect("10.0.1.1")
    wait_for(chat, "our route to be sent again", timeout=15)
    wait_for(lambda: chat() and OVER in net.r1.log(), timeout=20)


@pytest.mark.parametrize("install", ["none", "nothing"], ids=["none", "policy"])
def test_a_reflector_that_installs_nothing_restarts_gracefully(lab, install):
    def client(number):
        return {"loopback": f"10.255.0.{number}/32", "frr": frr.bgp(
            65001, f"10.255.0.{number}", {"10.0.1.1": 65001}, "bgp graceful-restart",
            ipv4=[f"network 10.255.0.{number}/32"])}

    net = lab({
        "routers": {
            "r1": {"loopback": "10.255.0.1/32", "config": {
                "fib": {"install": install},
                "policies": {"nothing": [{"match": {"prefix": "192.0.2.0/24"},
                                          "action": "accept"}]},
                "bgp": {"as": 65001, "neighbors": {
                    f"10.0.1.{n}": {"as": "internal", "reflector-client": True} for n in (2, 3)}}}},
            "r2": client(2),
            "r3": client(3),
        },
        "links": [{f"r{n}:eth0": f"10.0.1.{n}/24" for n in (1, 2, 3)}],
    })
    pings = net.r2.start_ping("10.255.0.3", source="10.255.0.2")
    capture = net.r1.capture("eth0", "tcp port 179")

    def kill_before_it_meets_a_new_fibd():
        net.r1.kill("bgpd", signal.SIGSTOP)
        net.r1.crash("fibd")
        net.r1.crash("bgpd")

    for done, restart in enumerate([kill_before_it_meets_a_new_fibd, lambda: net.r1.cli("restart"),
                                    lambda: net.r1.crash("bgpd")], 1):
        restart()
        wait_equal(lambda: net.r1.log().count(OVER), done, timeout=30)
    assert pings.stop().lost == 0
    ours = "bgp.type == 1 && ip.src == 10.0.1.1"
    assert capture.packets(ours + " && bgp.cap.gr.flag.pfs == 1", "bgp.type")
    assert not capture.packets(ours + " && bgp.cap.gr.flag.pfs == 0", "bgp.type")
