"""Real routers in network namespaces, for the interop tests. docs/lab.md has the tour.

    def test_a_static_route_carries_traffic(lab):
        net = lab({
            "routers": {
                "r1": {"config": {"static": [{"prefix": "10.255.0.2/32", "via": "10.0.1.2"}]}},
                "r2": {"loopback": "10.255.0.2/32"},
            },
            "links": [{"r1:eth0": "10.0.1.1/24", "r2:eth0": "10.0.1.2/24"}],
        })
        net.r1.wait_route("10.255.0.2/32", protocol="static", via=["10.0.1.2"])
        net.r1.wait_ping("10.255.0.2")
"""

from . import bird, frr
from .capture import Capture, read_pcap, tshark
from .debian import debian_root
from .environment import BIN, ROOT, require, unavailable, waymark
from .lab import Lab
from .node import Node, Route
from .routers import Bird, Frr, OpenBgpd, Waymark
from .waiting import holds, wait_equal, wait_for

__all__ = [
    "BIN", "ROOT", "Bird", "Capture", "Frr", "Lab", "Node", "OpenBgpd", "Route", "Waymark",
    "bird", "debian_root", "frr", "holds", "read_pcap", "require", "tshark", "unavailable",
    "wait_equal", "wait_for", "waymark",
]
