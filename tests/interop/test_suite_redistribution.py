"""All three protocols at once, on one router."""

import pytest

from harness import hub
from harness.hub import LOOPBACKS
from harness.kernel import our_routes
from harness.lived_in import lived_in_hub


def assert_routes_and_withdrawals_cross(net):
    hub.wait_converged(net)

    for source, address in LOOPBACKS.items():
        net[source].remove_loopback(f"{address}/32")
        for node in net:
            node.wait_no_route(f"{address}/32")
        net[source].add_loopback(f"{address}/32")
        hub.wait_converged(net)


@pytest.mark.peers("frr", "frr10", "bird", "bird3", "openbgpd")
def test_routes_and_withdrawals_cross_between_all_three_protocols(lab, peer):
    assert_routes_and_withdrawals_cross(lab(hub.description(hub.config(), peer=peer)))


def test_routes_cross_a_lived_in_host_and_a_stop_leaves_it_as_it_was(lab):
    net, host = lived_in_hub(lab, hub.description(hub.config()))
    assert_routes_and_withdrawals_cross(net)
    host.assert_untouched()

    net.hub.stop()
    assert our_routes(net.hub) == {}
    host.assert_untouched()


def test_a_stopped_router_withdraws_its_routes_and_leaves_foreign_ones(lab):
    net = lab(hub.description(hub.config()))
    net.hub.run("ip route add 192.0.2.0/24 via 10.0.1.2 proto static")
    hub.wait_converged(net)

    net.hub.stop()
    assert {prefix for prefix, route in net.hub.routes().items() if route.protocol != "kernel"} \
        == {"192.0.2.0/24"}
    assert net.hub.run("ip nexthop").stdout == ""
    for here, there in hub.PAIRS:
        net[here].wait_no_route(f"{LOOPBACKS[there]}/32")
