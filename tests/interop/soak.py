r"""The soak that scripts/soak runs. Its name keeps it out of the ordinary test run.

        RIP            OSPF            BGP
    ripper (FRR) -- west ---- north (FRR) ---- east ---- upstream (FRR)
            \       /   \                      /   \       /
             branch      +------- south ------+     partner

West and east are lived-in hosts. After each spell of faults, every kernel table must return to
exactly what ROUTES says, and those two must have all that was their own.
"""

import functools
import os
import random
import re
import time
from collections import defaultdict
from pathlib import Path

from harness import Waymark, frr, wait_equal, wait_for
from harness.kernel import OUR_PROTOCOLS
from harness.lived_in import LivedInHost, with_site

MINUTES = float(os.environ.get("WAYMARK_SOAK_MINUTES", "20"))
SEED = int(os.environ.get("WAYMARK_SOAK_SEED", "1"))
FAULTS_IN_A_SPELL = 18
SETTLING_TIME = 240  # Longer than the restart grace, and than RIP's timeout.
ALLOWED_GROWTH_KIB = 1024

NAMES = ["ripper", "branch", "west", "north", "south", "east", "upstream", "partner"]
LOOPBACKS = {name: f"10.255.0.{number}" for number, name in enumerate(NAMES, 1)}
CABLES = [("ripper", "west"), ("ripper", "branch"), ("branch", "west"), ("west", "north"),
          ("west", "south"), ("north", "east"), ("south", "east"), ("east", "upstream"),
          ("east", "partner"), ("partner", "upstream")]
# Each interface is named after the router at its far end.
LINKS = [{f"{a}:{b}": f"10.0.{n}.1/24", f"{b}:{a}": f"10.0.{n}.2/24"}
         for n, (a, b) in enumerate(CABLES)]
LIVED_IN = ["west", "east"]
DAEMONS = {"fibd", "ripd", "ospfd", "bgpd", "bfdd"}
EXTRA_ROUTES = [f"172.16.{n}.0/24" for n in range(100)]


def address(router, facing):
    port = f"{router}:{facing}"
    return next(link[port] for link in LINKS if port in link).split("/")[0]


def rip(*interfaces, **more):
    return {"interfaces": dict.fromkeys(interfaces)} | more


def ospf(*interfaces, **more):
    link = {"network": "point-to-point", "hello": 1, "dead": 6}
    return {"interfaces": {"lo": {"passive": True}} | {
        name: link | {"bfd": name != "north"} for name in interfaces}} | more


def bgp(me, asn, neighbors, **more):
    return {"as": asn, "neighbors": {
        address(name, me): {"as": remote, "hold": 9, "import": "all", "export": "all"}
        for name, remote in neighbors.items()}} | more


def description():
    bfd = {"bfd": {"interval": "300ms", "multiplier": 3}}
    extra = [{"prefix": prefix, "blackhole": True} for prefix in EXTRA_ROUTES]
    software = {
        "ripper": frr.rip(),
        "branch": {"rip": rip("lo", "ripper", "west")},
        "west": bfd | {"rip": rip("ripper", "branch", **{"default-route": "always"}),
                       "ospf": ospf("north", "south", redistribute={"rip": None})},
        # After a link flap, FRR 8.4 can leave a member out of a kernel nexthop group for good.
        "north": "no zebra nexthop kernel enable\n"
        + "".join(frr.ospf_interface(name, point_to_point=True, dead=6)
                  for name in ("west", "east", "lo"))
        + frr.ospf(LOOPBACKS["north"], "capability opaque", "graceful-restart helper enable"),
        "south": bfd | {"ospf": ospf("west", "east")},
        "east": bfd | {"ospf": ospf("north", "south", redistribute={"bgp": None}),
                       "bgp": bgp("east", 65001, {"upstream": 65002, "partner": 65003},
                                  networks=[f"{LOOPBACKS['east']}/32"],
                                  redistribute={"ospf": None})},
        "upstream": frr.bgp(65002, LOOPBACKS["upstream"],
                            {address("east", "upstream"): 65001,
                             address("partner", "upstream"): 65003},
                            "bgp graceful-restart", ipv4=[f"network {LOOPBACKS['upstream']}/32"]),
        "partner": {"static": extra,
                    "bgp": bgp("partner", 65003, {"east": 65001, "upstream": 65002},
                               networks=[f"{LOOPBACKS['partner']}/32"],
                               redistribute={"static": None})},
    }
    return {"links": LINKS, "routers": {
        name: {"loopback": f"{LOOPBACKS[name]}/32",
               "frr" if isinstance(settings, str) else "config": settings}
        for name, settings in software.items()}}


# For each router: the protocol and the next routers by which it reaches these routers.
ROUTES = {
    "ripper": [("rip", "branch", "branch"), ("rip", "west", "default")],
    "branch": [("rip", "ripper", "ripper"), ("rip", "west", "default")],
    "west": [("rip", "ripper", "ripper"), ("rip", "branch", "branch"), ("ospf", "north", "north"),
             ("ospf", "south", "south"), ("ospf", "north south", "east upstream partner")],
    "north": [("ospf", "west", "west ripper branch"), ("ospf", "east", "east upstream partner"),
              ("ospf", "west east", "south")],
    "south": [("ospf", "west", "west ripper branch"), ("ospf", "east", "east upstream partner"),
              ("ospf", "west east", "north")],
    "east": [("ospf", "north south", "west ripper branch"), ("ospf", "north", "north"),
             ("ospf", "south", "south"), ("bgp", "upstream", "upstream"),
             ("bgp", "partner", "partner")],
    "upstream": [("bgp", "east", "ripper branch west north south east"),
                 ("bgp", "partner", "partner")],
    "partner": [("bgp", "east", "ripper branch west north south east"),
                ("bgp", "upstream", "upstream")],
}


def designed_routes(router):
    routes = {}
    for protocol, hops, targets in ROUTES[router]:
        for target in targets.split():
            prefixes = ["0.0.0.0/0"] if target == "default" else [f"{LOOPBACKS[target]}/32"]
            prefixes += EXTRA_ROUTES if target == "partner" else []
            routes |= dict.fromkeys(prefixes, (protocol, sorted(hops.split())))
    if router == "partner":
        routes |= dict.fromkeys(EXTRA_ROUTES, ("static", []))
    return routes


def wrong_routes(net):
    """Routes to the links' own subnets are left out: RIP breaks their ties by arrival."""
    wrong = {}
    for node in map(net.__getitem__, NAMES):
        actual = {prefix: (route.protocol, route.interfaces)
                  for prefix, route in node.routes().items()
                  if route.protocol in OUR_PROTOCOLS and not prefix.startswith("10.0.")}
        expected = designed_routes(node.name)
        wrong |= {(node.name, prefix): (actual.get(prefix), expected.get(prefix))
                  for prefix in actual.keys() | expected.keys()
                  if actual.get(prefix) != expected.get(prefix)}
    return wrong


def revive_frr(net):
    """FRR 8.4's ospfd can crash when a link flaps. In production its watchfrr would do this."""
    for name, daemon in (("ripper", "ripd"), ("north", "ospfd"), ("upstream", "bgpd")):
        if daemon not in net[name].processes().values():
            print(f"  FRR's {daemon} on {name} has crashed; starting it again")
            net[name].start_daemon(daemon)


def settle(net, hosts):
    def wrong():
        revive_frr(net)
        return wrong_routes(net)

    wait_equal(wrong, {}, "the routes that are wrong", SETTLING_TIME)
    for name in NAMES[1:]:
        net.ripper.wait_ping(LOOPBACKS[name], source=LOOPBACKS["ripper"])
    for host in hosts.values():
        host.assert_untouched()


class Faults:
    """Each but `kill` does harm to a victim, and returns its description and what undoes it."""

    def __init__(self, net, hosts):
        self.net = net
        self.hosts = hosts
        self.random = random.Random(SEED)
        self.routers = [node for node in net if isinstance(node, Waymark)]

    def flap(self, link):
        port = self.random.choice(list(link))
        router, interface = port.split(":")

        def restore():
            self.net.restore(port)
            if router in self.hosts:
                self.hosts[router].link_restored(interface)

        self.net.cut(port)
        return f"cut {port}", restore

    def upset(self, victim):
        router, upset = victim
        return f"{upset.name} on {router}", self.hosts[router].upset(upset)

    def loss(self, link):
        port, percent = next(iter(link)), self.random.choice([10, 30, 100])
        self.net.lose(port, percent)
        return f"lose {percent}% at {port}", lambda: self.net.stop_losing(port)

    def reload(self, router):
        original, changed = router.config, router.config
        changed["static"] = changed.get("static", [])[::2] + [
            {"prefix": f"172.17.{self.random.randrange(256)}.0/24", "blackhole": True}]
        for protocol in changed.keys() & {"rip", "ospf"}:
            interfaces = changed[protocol]["interfaces"]
            name = self.random.choice(list(interfaces))
            interfaces[name] = (interfaces[name] or {}) | {"cost": self.random.randint(2, 9)}
        if "bgp" in changed:
            self.random.choice(list(changed["bgp"]["neighbors"].values()))["export"] = "none"
        router.reload(changed)
        return f"reload {router}", lambda: router.reload(original)

    def kill(self):
        router = self.random.choice(self.routers)
        daemon = self.random.choice(sorted(DAEMONS.intersection(router.processes().values())))
        router.crash(daemon)
        wait_for(lambda: router.cli("show", "status"))
        print(f"  kill {daemon} on {router}")

    def spell(self, kills):
        """Faults overlap: each lasts until its victim is picked again, or to the end."""
        victims = {self.flap: LINKS, self.loss: LINKS, self.reload: self.routers,
                   self.upset: [(name, upset) for name, host in self.hosts.items()
                                for upset in host.upsets]}
        lasting = {}
        for _ in range(FAULTS_IN_A_SPELL):
            harm = self.random.choice([*victims, self.upset] + [self.kill] * kills)
            if harm == self.kill:
                self.kill()
            else:
                victim = self.random.choice(victims[harm])
                lasting.pop(str(victim), lambda: None)()
                what, lasting[str(victim)] = harm(victim)
                print(f"  {what}")
            time.sleep(self.random.uniform(0, 2))
        for undo in lasting.values():
            undo()


def measure(routers, samples):
    for router in routers:
        for pid, name in router.processes().items():
            if name not in DAEMONS | {"waymark"}:
                continue
            status = Path(f"/proc/{pid}/status").read_text()
            memory = int(re.search(r"RssAnon:\s+(\d+)", status)[1])
            samples[router.name, name, pid].append((memory, len(os.listdir(f"/proc/{pid}/fd"))))


def test_soak(lab):
    print(f"{MINUTES:g} minutes with seed {SEED}")
    net = lab(functools.reduce(with_site, LIVED_IN, description()))
    hosts = {name: LivedInHost(net[name], description()) for name in LIVED_IN}
    settle(net, hosts)
    faults = Faults(net, hosts)
    samples = defaultdict(list)
    start = time.monotonic()

    # A process that keeps being killed cannot show a leak, so the second half has no kills.
    for kills, end in ((True, start + MINUTES * 30), (False, start + MINUTES * 60)):
        spells = 0
        while time.monotonic() < end or spells < (1 if kills else 2):
            faults.spell(kills)
            settle(net, hosts)
            assert net.faults() == []
            if not kills:
                measure(faults.routers, samples)
            spells += 1
            print(f"{time.monotonic() - start:.0f} s: every table is right")

    growing = []
    for (router, name, _), history in sorted(samples.items()):
        (first_memory, first_files), (memory, files) = history[0], history[-1]
        print(f"{router:8} {name:8} {first_memory:6} -> {memory:6} KiB, "
              f"{first_files:3} -> {files:3} descriptors")
        # A connection that is being made or closed at that moment is not a leak.
        if memory > first_memory + ALLOWED_GROWTH_KIB or files > first_files + 2:
            growing.append(f"{name} on {router}")
    assert not growing
