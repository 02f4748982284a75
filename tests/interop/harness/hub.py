"""One router between three FRR routers, one for each protocol, redistributing among them."""

import itertools
from typing import Any

from . import frr
from .lab import Lab

LOOPBACKS = {"rip": "10.255.0.1", "ospf": "10.255.0.2", "bgp": "10.255.0.3"}
PAIRS = list(itertools.permutations(LOOPBACKS, 2))


def config() -> dict[str, Any]:
    return {
        "rip": {"interfaces": {"eth0": None}, "redistribute": {"ospf": None, "bgp": None}},
        "ospf": {"interfaces": {"eth1": {"network": "point-to-point", "hello": 1, "dead": 10}},
                 "redistribute": {"rip": None, "bgp": None}},
        "bgp": {"as": 65001, "redistribute": {"rip": None, "ospf": None},
                "neighbors": {"10.0.3.2": {"as": 65002, "import": "all", "export": "all"}}},
    }


def description(hub_config: dict[str, Any] | None, bfd: bool = False) -> dict[str, Any]:
    """The routers are named hub, rip, ospf and bgp. Without settings, the hub starts empty."""
    ospf_bfd, bgp_bfd = (["ip ospf bfd"], ["neighbor 10.0.3.1 bfd"]) if bfd else ([], [])
    peers = {
        "rip": frr.rip(),
        "ospf": (frr.ospf_interface("eth0", *ospf_bfd, point_to_point=True, dead=10)
                 + frr.ospf_interface("lo")
                 + frr.ospf(LOOPBACKS["ospf"], "capability opaque",
                            "graceful-restart helper enable")),
        "bgp": frr.bgp(65002, LOOPBACKS["bgp"], {"10.0.3.1": 65001}, "bgp graceful-restart",
                       *bgp_bfd, ipv4=["redistribute connected"]),
    }
    hub = {"loopback": "10.255.0.100/32"} | ({} if hub_config is None else {"config": hub_config})
    return {
        "routers": {"hub": hub} | {name: {"loopback": f"{LOOPBACKS[name]}/32", "frr": text}
                                   for name, text in peers.items()},
        "links": [{f"hub:eth{n}": f"10.0.{n + 1}.1/24", f"{name}:eth0": f"10.0.{n + 1}.2/24"}
                  for n, name in enumerate(peers)],
    }


def wait_converged(net: Lab) -> None:
    """Waits until every loopback is known by the right protocol, and reaches every other."""
    for name, address in LOOPBACKS.items():
        net.hub.wait_route(f"{address}/32", protocol=name)
    for here, there in PAIRS:
        net[here].wait_route(f"{LOOPBACKS[there]}/32", protocol=here)
    for here, there in PAIRS:
        net[here].wait_ping(LOOPBACKS[there], source=LOOPBACKS[here])
