"""What a build offers to scripts, as lines that can be set beside a release's.

A release's folder in tests/releases is written once, with that release's programs:

    WAYMARK_BIN=... PYTHONPATH=tests/interop python3 -m harness.release tests/releases/COMMIT
"""

import contextlib
import http.client
import json
import re
import shutil
import socket
import sys
from pathlib import Path
from typing import Any, Iterator

from .environment import waymark
from .lab import Lab
from .routers import Waymark
from .waiting import wait_equal

QUESTIONS = (
    "show status", "show events", "show interfaces", "show routes", "show bfd",
    "show rip neighbors", "show rip interfaces", "show rip routes", "show rip counters",
    "show ospf neighbors", "show ospf interfaces", "show ospf database", "show ospf routes",
    "show ospf topology", "show bgp neighbors", "show bgp routes",
    "show bgp routes --neighbor 10.0.1.2 --received",
    "show bgp routes --neighbor 10.0.1.2 --rejected",
    "show bgp routes --neighbor 10.0.1.2 --advertised", "clear bgp 10.0.1.2 --soft",
    "why 10.255.0.2", "why 10.1.0.0/16", "why 10.2.0.0/16", "why 10.8.0.1",
    "why neighbor 10.0.1.2", "reload --dry-run")
SIMULATION = "--each-failure --trace a c --why a 10.255.0.3/32"


def commands(*words: str) -> Iterator[str]:
    """Each command and each of its flags, from --help."""
    own, *rest = re.split(r"(?im)^subcommands:", waymark(*words, "--help").stdout)
    for line in re.findall(r"(?m)^ +(-\w?,? *--[\w-]+|--[\w-]+)", own):
        for flag in re.findall(r"--?\w[\w-]*", line):
            yield " ".join(("command", *words, flag))
    for name in re.findall(r"(?m)^  ([a-z][a-z-]*)", "".join(rest)):
        yield from commands(*words, name)


def fields(value: Any, path: str) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from fields(item, f"{path}.{key}")


def metrics(router: Waymark) -> Iterator[str]:
    """Each name with the names of its labels."""
    with router.inside(), contextlib.closing(http.client.HTTPConnection("127.0.0.1", 9342)) as web:
        web.request("GET", "/metrics")
        text = web.getresponse().read().decode()
    for name, labels in re.findall(r"(?m)^(\w+)(?:\{(.*)\})? ", text):
        yield f"metric {name}"
        yield from (f"metric {name} {label}" for label in re.findall(r'(\w+)="', labels))


def exercise(net: Lab) -> None:
    """Brings a release's lab to where every table has rows and the rarer counters have counted."""
    r1 = net.r1
    wait_equal(lambda: [row["up"] for row in r1.why("neighbor 10.0.1.2")["neighbors"]], [True] * 4)
    wait_equal(lambda: {row["protocol"] for row in r1.show("routes 10.255.0.2/32")["routes"]},
               {"rip", "ospf", "bgp"})
    net.r2.run("bash", "-c", "echo nonsense >/dev/udp/10.0.1.1/3784")
    with socket.socket(socket.AF_UNIX) as control:
        control.connect(str(r1.run_dir / "fibd.sock"))
        control.sendall(b"nonsense\n")
        control.recv(4096)
    # An edit for `reload --dry-run` to report.
    r1.write_config(r1.config_path.read_text() + "log: {level: debug}\n")


def offered_offline(release: Path) -> set[str]:
    run = waymark("sim", release / "simulated.yaml", "--json", *SIMULATION.split(), check=False)
    return {*commands(), *fields(json.loads(run.stdout), "json sim: ")}


def offered_by(router: Waymark) -> set[str]:
    names = set(metrics(router))
    for question in QUESTIONS:
        names.update(fields(router.json(question), f"json {question}: "))
    return names


def record(release: Path) -> None:
    net = Lab(release / "lab.yaml")
    try:
        net.up()
        exercise(net)
        names = offered_offline(release) | offered_by(net.r1)
        (release / "names.txt").write_text("".join(f"{name}\n" for name in sorted(names)))
        net.r1.reload(None, "--confirm", "1h")
        net.r1.cli("restart")
        (release / "run").mkdir(exist_ok=True)
        for path in net.r1.run_dir.iterdir():
            if path.suffix in (".state", ".settings"):
                shutil.copyfile(path, release / "run" / path.name)
    finally:
        net.down()


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
