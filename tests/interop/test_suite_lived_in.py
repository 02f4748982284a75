"""All three protocols and BFD on a host whose own addresses, rules and containers keep changing."""

import itertools

from harness import hub, wait_for
from harness.hub import LOOPBACKS
from harness.lived_in import lived_in_hub


def wait_noticed(router, number):
    """fibd hears the kernel in order, so once it has this route it has all that came before."""
    prefix = f"172.30.10.{number}/32"
    router.run(f"ip route add blackhole {prefix}")
    wait_for(lambda: router.show("routes", prefix)["routes"])
    router.run(f"ip route delete {prefix}")


def test_no_ping_or_session_is_lost_while_the_hosts_own_things_come_and_go(lab):
    config = hub.config() | {"bfd": {"interval": "300ms", "multiplier": 5}}
    config["ospf"]["interfaces"]["eth1"]["bfd"] = True
    config["bgp"]["neighbors"]["10.0.3.2"]["bfd"] = True
    net, host = lived_in_hub(lab, hub.description(config, bfd=True))
    hub.wait_converged(net)
    wait_for(lambda: net.ospf.bfd_states() == net.bgp.bfd_states() == ["up"])

    pingers = {(here, there): net[here].start_ping(LOOPBACKS[there], LOOPBACKS[here])
               for here, there in itertools.combinations(LOOPBACKS, 2)}
    before = len(net.hub.log())
    for number, upset in enumerate(host.upsets):
        undo = host.upset(upset)
        wait_noticed(net.hub, number)
        undo()
    host.assert_untouched()

    assert [line for line in net.hub.log()[before:].splitlines() if "fibd info" not in line] == []
    assert {pair: pinger.stop().lost for pair, pinger in pingers.items()} \
        == dict.fromkeys(pingers, 0)
