"""Forwarding outlives any one process. WAYMARK_KILL_ROUNDS=20 makes it a long test."""

import itertools
import os

import pytest

from harness import Waymark, hub, wait_for
from harness.hub import LOOPBACKS
from harness.lived_in import lived_in_hub

ROUNDS = int(os.environ.get("WAYMARK_KILL_ROUNDS", "1"))
DAEMONS = ("fibd", "ripd", "ospfd", "bgpd", "bfdd")


def wait_relearned(net, generation):
    """Waits for proof that every protocol works both ways again and that the grace has ended.

    Each neighbour swaps one prefix for another. Waymark withdraws the old one from the others
    only once it has dropped what it kept from before the crash.
    """
    for number, name in enumerate(LOOPBACKS):
        net[name].add_loopback(f"10.254.{number}.{generation}/32")
        if generation > 1:
            net[name].remove_loopback(f"10.254.{number}.{generation - 1}/32")
    for number, name in enumerate(LOOPBACKS):
        for other in LOOPBACKS.keys() - {name}:
            net[other].wait_route(f"10.254.{number}.{generation}/32",
                                  protocol=net[other].kernel_protocol(other))
            net[other].wait_no_route(f"10.254.{number}.{generation - 1}/32", timeout=120)


def start_pings(net):
    return {(here, there): net[here].start_ping(LOOPBACKS[there], LOOPBACKS[here], rate=100)
            for here, there in itertools.combinations(LOOPBACKS, 2)}


def with_bfd(peer):
    return ["ospf"] if peer == "openbgpd" else ["ospf", "bgp"]


def description(peer):
    config = hub.config() | {"bfd": {"interval": "300ms", "multiplier": 5}}
    config["ospf"]["interfaces"]["eth1"]["bfd"] = True
    config["bgp"]["neighbors"]["10.0.3.2"]["bfd"] = "bgp" in with_bfd(peer)
    return hub.description(config, bfd=True, peer=peer)


def assert_no_ping_is_lost(net, peer, restart):
    hub.wait_converged(net)
    generations = itertools.count(1)
    wait_relearned(net, next(generations))

    def bfd_is_up():
        return all(net[name].bfd_states() == ["up"] for name in with_bfd(peer))

    wait_for(bfd_is_up)
    pingers = start_pings(net)
    losses = {}
    for turn, daemon in enumerate(DAEMONS * ROUNDS):
        restart(net.hub, daemon)
        wait_for(bfd_is_up)
        wait_relearned(net, next(generations))
        # Each turn has its own pings, so that a loss names the daemon. They overlap.
        ending, pingers = pingers, start_pings(net)
        losses |= {(turn, daemon, *pair): report for pair, pinger in ending.items()
                   if (report := pinger.stop()).lost}
    assert not losses, losses


@pytest.mark.peers("frr", "frr10", "bird", "bird3", "openbgpd",
                   brief=["frr10", "bird3", "openbgpd"])
def test_no_ping_is_lost_while_each_daemon_is_killed_in_turn(lab, peer):
    assert_no_ping_is_lost(lab(description(peer)), peer, Waymark.crash)


def test_no_ping_is_lost_while_each_daemon_is_killed_on_a_lived_in_host(lab):
    net, host = lived_in_hub(lab, description("frr"))
    assert_no_ping_is_lost(net, "frr", Waymark.crash)
    host.assert_untouched()


@pytest.mark.system
@pytest.mark.peers("frr", "frr10", "bird", "bird3", "openbgpd")
def test_no_ping_is_lost_while_each_daemon_is_restarted_in_turn(lab, peer):
    assert_no_ping_is_lost(lab(description(peer)), peer,
                           lambda router, daemon: router.cli("restart", daemon))
