"""A host as people really have them, with much on it that is no business of a routing suite.

    net = lab(with_site(description, "r1"))
    host = LivedInHost(net.r1, description)
    ...
    host.assert_untouched()
"""

import ipaddress
import json
import re
from dataclasses import dataclass
from typing import Any, Callable, Iterator

from .environment import require
from .kernel import OUR_METRIC, OUR_PROTOCOLS, nexthop_objects
from .lab import Lab
from .routers import Waymark
from .waiting import wait_equal, wait_for

OUR_NEXTHOP_PROTOCOL = "87"
SYSCTLS = r"^net\.ipv[46]\.(conf\.[^v]|ip_forward|fib_|nexthop)"  # Not those of a veth.
# fibd sets this on the ports without carrier, and must put it back when it stops.
BORROWED = re.compile(r"\.(spare0|docker0)\.ignore_routes_with_linkdown ")
GATEWAY = "192.168.77.1"
LEASED = "192.168.77.50"
# Subnets of the host that no protocol is told to advertise.
PRIVATE = [ipaddress.ip_network(prefix) for prefix in (
    "169.254.0.0/16", "192.168.77.0/24", "172.30.0.0/15", "2001:db8:7700::/40")]

ADVERTISEMENTS = """
interface lan0 {
    AdvSendAdvert on; MinRtrAdvInterval 3; MaxRtrAdvInterval 4; AdvDefaultLifetime 1800;
    prefix 2001:db8:7700::/64 {};
    prefix 2001:db8:7701::/64 { AdvAutonomous off; };
    route 2001:db8:7702::/48 { AdvRouteLifetime 1800; };
};
"""

# Two containers start and end, so that their bridge also gains and loses carrier.
CONTAINERS = """set -e
while :; do
    for n in 1 2; do
        ip link add veth$n up master docker0 type veth peer name guest$n netns {site}
        nsenter --net={site} ip link set guest$n up
        sleep 1
    done
    for n in 1 2; do ip link delete veth$n; sleep 1; done
done"""


@dataclass(frozen=True)
class Change:
    """Something that happens to the host and what undoes it, as commands of ip(8)."""

    name: str
    do: list[str]
    undo: list[str]

    def reversed(self) -> "Change":
        return Change(f"take away {self.name}", self.undo, self.do)


def _address(name: str, address: str, interface: str, options: str = "") -> Change:
    return Change(f"the {name} address of {interface}",
                  [f"address add {address} dev {interface} {options}"],
                  [f"address delete {address} dev {interface}"])


def _of_the_host() -> Iterator[Change]:
    # As NetworkManager does it: the route to the subnet is its own too.
    yield Change("the DHCP lease", [
        f"address add {LEASED}/24 dev wan0 noprefixroute valid_lft 86400 preferred_lft 86400",
        f"route add 192.168.77.0/24 dev wan0 proto kernel src {LEASED} metric 100",
        f"route add default via {GATEWAY} proto dhcp src {LEASED} metric 100",
    ], [f"address delete {LEASED}/24 dev wan0"])
    yield _address("DHCPv6", "2001:db8:7701::50/128", "wan0", "noprefixroute")
    yield _address("only", "172.30.0.1/24", "spare0")
    yield Change("another program's nexthop object", [
        "nexthop add id 1 blackhole", "route add 172.30.9.0/24 nhid 1 metric 50",
    ], ["nexthop delete id 1"])


def _of_a_link(number: int, name: str, own: ipaddress.IPv4Interface) -> Iterator[Change]:
    subnet = own.network
    yield _address("secondary", f"{subnet[101]}/{subnet.prefixlen}", name)
    yield _address("deprecated", f"{subnet[102]}/{subnet.prefixlen}", name, "preferred_lft 0")
    yield _address("floating", f"{subnet[200]}/32", name)
    yield _address("link-scope", f"169.254.7.{number}/16", name, "scope link")
    yield _address("noprefixroute", f"10.0.{200 + number}.1/24", name, "noprefixroute")
    yield _address("IPv6", f"2001:db8:7710:{number}::1/64", name)
    yield _address("deprecated IPv6", f"2001:db8:7711::{number}/128", name, "preferred_lft 0")
    rule = f"from {own.ip} lookup {100 + number} priority {1000 + number}"
    yield Change(f"the source rule of {name}", [f"rule add {rule}"], [f"rule delete {rule}"])


def with_site(description: dict[str, Any], router: str) -> dict[str, Any]:
    """Adds the machine ROUTER-site: the router's gateway, and the home of its containers."""
    site = f"{router}-site"
    uplink = {f"{router}:wan0": None, f"{site}:lan0": [f"{GATEWAY}/24", "2001:db8:7700::1/64"]}
    return description | {"routers": description["routers"] | {site: None},
                          "links": [*description["links"], uplink]}


class LivedInHost:
    """Furnishes a router of a lab that was made `with_site`, and starts Waymark anew on it.

    `description` is the lab without its sites. It gives each of the router's links one /24.
    """

    def __init__(self, router: Waymark, description: dict[str, Any]) -> None:
        require("radvd", "nsenter")
        self.router = router
        self.site = router.lab[f"{router.name}-site"]
        links = {port.split(":")[1]: address for link in description["links"]
                 for port, address in link.items() if port.startswith(f"{router.name}:")}
        self._links = {name: (number, ipaddress.IPv4Interface(address))
                       for number, (name, address) in enumerate(links.items(), 1)}
        self._furnishings = list(_of_the_host())
        for name, (number, own) in self._links.items():
            self._furnishings += _of_a_link(number, name, own)
        self.upsets = [*(each.reversed() for each in self._furnishings), self._crowd()]

        router.stop()
        self._furnish()
        self._hear_advertisements()
        self._containers = router.spawn(CONTAINERS.format(site=self.site.run_dir / "netns"))
        self._original = self._own_state()
        router.start()

    def _furnish(self) -> None:
        self.router.run("sysctl", "net.ipv4.conf.all.rp_filter=1", "net.ipv6.conf.wan0.accept_ra=2",
                        "net.ipv6.conf.wan0.accept_ra_rt_info_max_plen=64")
        self.router.ip_batch([
            f"link add spare0 up type veth peer name unplugged netns {self.site.run_dir}/netns",
            "link add docker0 type bridge", "link set docker0 addrgenmode none",
            "link set docker0 up", "address add 172.31.0.1/16 dev docker0",
            *(line for furnishing in self._furnishings for line in furnishing.do)])
        for name in self._links:
            self.link_restored(name)

    def _hear_advertisements(self) -> None:
        settings = self.site.new_file("radvd.conf")
        settings.write_text(ADVERTISEMENTS)
        settings.chmod(0o644)
        self.site.spawn("radvd", "--nodaemon", "--logmethod=stderr", f"--config={settings}",
                        f"--pidfile={self.site.new_file('radvd.pid')}")
        self.router.wait_route("2001:db8:7702::/48", protocol="ra")
        wait_for(lambda: not self.router.run("ip -6 address show tentative").stdout)

    def _crowd(self) -> Change:
        """Containers that are routed to, as under Kubernetes."""
        names = [f"vethpod{n}" for n in range(20)]
        return Change("start twenty containers", [line for n, name in enumerate(names) for line in (
            f"link add {name} up type veth peer name {name}b", f"link set {name}b up",
            f"address add 169.254.1.1/32 dev {name} scope link",
            f"route add 172.30.8.{n}/32 dev {name}")], [f"link delete {name}" for name in names])

    def upset(self, change: Change) -> Callable[[], None]:
        """Makes one of `upsets` happen, and returns what undoes it."""
        self.router.ip_batch(change.do)
        return lambda: self.router.ip_batch(change.undo)

    def link_restored(self, name: str) -> None:
        """Gives a link's source rule its route, which Linux drops when the link is taken down.

        The route's gateway never answers, so whatever is sent to a neighbour through it is lost.
        """
        number, own = self._links[name]
        self.router.run(f"ip route replace default via {own.network[254]} table {100 + number}")

    def _ip(self, *words: str) -> list[dict[str, Any]]:
        return json.loads(self.router.run("ip", "-json", *words).stdout)

    def _own_state(self) -> set[str]:
        """A line for each address, rule, route, nexthop object and sysctl that is not Waymark's."""
        things = [{"dev": link["ifname"], "up": "UP" in link["flags"]} | address
                  for link in self._ip("address") for address in link["addr_info"]]
        things += [each for each in nexthop_objects(self.router)
                   if each.get("protocol") != OUR_NEXTHOP_PROTOCOL]
        for family in ("-4", "-6"):
            things += self._ip(family, "rule")
            things += [
                route for route in self._ip(family, "route", "show", "table", "all")
                if route.get("table") != "local"
                and not (route.get("protocol") in OUR_PROTOCOLS and route["metric"] == OUR_METRIC)]
        passing = ("valid_life_time", "preferred_life_time", "expires", "flags")
        lines = [json.dumps({key: thing[key] for key in thing if key not in passing})
                 for thing in things]
        lines += self.router.run("sysctl", "--all", "--pattern", SYSCTLS).stdout.splitlines()
        return {line for line in lines if "veth" not in line}

    def assert_untouched(self) -> None:
        """The host has what it had, its uplink works, and no other router has heard of it."""
        __tracebackhide__ = True
        running = "fibd" in self.router.processes().values()

        def changes() -> list[str]:
            now = self._own_state()
            lines = [f"gone: {line}" for line in self._original - now]
            lines += [f"new: {line}" for line in now - self._original]
            return sorted(line for line in lines if not (running and BORROWED.search(line)))

        # It may take a moment, as a link that has just come up is given its IPv6 address.
        wait_equal(changes, [], f"what has changed on {self.router}", timeout=15)
        assert self._containers.poll() is None, "the containers have stopped coming"
        self.router.wait_ping(GATEWAY)
        leaked = [(node.name, prefix) for node in self.router.lab
                  for prefix, route in node.routes().items()
                  if route.protocol in ("rip", "ospf", "bgp") and _is_private(prefix)]
        assert leaked == []


def lived_in_hub(lab: Callable[..., Lab], description: dict[str, Any]) -> tuple[Lab, LivedInHost]:
    """Brings up a `hub.description` with the fixture `lab`."""
    net = lab(with_site(description, "hub"))
    return net, LivedInHost(net.hub, description)


def _is_private(prefix: str) -> bool:
    network = ipaddress.ip_network(prefix)
    return network.prefixlen > 0 and any(network.overlaps(private) for private in PRIVATE)
