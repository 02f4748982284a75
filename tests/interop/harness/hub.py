"""One router between three neighbours, one for each protocol, redistributing among them."""

import itertools
from typing import Any

from . import bird, frr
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


def _frr_neighbors(bfd: bool) -> dict[str, dict[str, str]]:
    ospf_bfd, bgp_bfd = (["ip ospf bfd"], ["neighbor 10.0.3.1 bfd"]) if bfd else ([], [])
    return {
        "rip": {"frr": frr.rip()},
        "ospf": {"frr": frr.ospf_interface("eth0", *ospf_bfd, point_to_point=True, dead=10)
                 + frr.ospf_interface("lo")
                 + frr.ospf(LOOPBACKS["ospf"], "capability opaque",
                            "graceful-restart helper enable")},
        "bgp": {"frr": frr.bgp(65002, LOOPBACKS["bgp"], {"10.0.3.1": 65001}, *bgp_bfd,
                               ipv4=["redistribute connected"])},
    }


def _bird_neighbors(bfd: bool) -> dict[str, dict[str, str]]:
    protocols = {"rip": bird.rip("eth0"), "ospf": bird.ospf("eth0", dead=10, bfd=bfd),
                 "bgp": bird.bgp(65002, "10.0.3.1", 65001, bfd=bfd)}
    return {name: {"bird": bird.router(LOOPBACKS[name]) + text} for name, text in protocols.items()}


def _openbgpd_neighbors(bfd: bool) -> dict[str, dict[str, str]]:
    """OpenBGPD has neither BFD nor other protocols, so FRR speaks those."""
    return _frr_neighbors(bfd) | {"bgp": {"openbgpd": f"""
        AS 65002
        router-id {LOOPBACKS["bgp"]}
        neighbor 10.0.3.1 {{ remote-as 65001 }}
        allow from any
        allow to any
    """}}


NEIGHBORS = {"frr": _frr_neighbors, "bird": _bird_neighbors, "openbgpd": _openbgpd_neighbors}


def description(hub_config: dict[str, Any] | None, bfd: bool = False,
                peer: str = "frr") -> dict[str, Any]:
    """The routers are named hub, rip, ospf and bgp. Without settings, the hub starts empty."""
    peers = NEIGHBORS[peer](bfd)
    hub = {"loopback": "10.255.0.100/32"} | ({} if hub_config is None else {"config": hub_config})
    return {
        "routers": {"hub": hub} | {name: {"loopback": f"{LOOPBACKS[name]}/32"} | suite
                                   for name, suite in peers.items()},
        "links": [{f"hub:eth{n}": f"10.0.{n + 1}.1/24", f"{name}:eth0": f"10.0.{n + 1}.2/24"}
                  for n, name in enumerate(peers)],
    }


def wait_converged(net: Lab) -> None:
    """Waits until every loopback is known by the right protocol, and reaches every other."""
    for name, address in LOOPBACKS.items():
        net.hub.wait_route(f"{address}/32", protocol=name)
    for here, there in PAIRS:
        net[here].wait_route(f"{LOOPBACKS[there]}/32", protocol=net[here].kernel_protocol(here))
    for here, there in PAIRS:
        net[here].wait_ping(LOOPBACKS[there], source=LOOPBACKS[here])
