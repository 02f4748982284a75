"""One lab, brought up by `waymark lab`."""

import contextlib
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Iterator

import yaml

from .environment import BIN, CommandFailed, require, run, unavailable
from .node import Node
from .routers import Bird, Frr, OpenBgpd, Waymark, write_config

CONTAINERS = re.compile(r": link (veth|docker)\w+: ")  # They would fill a lived-in host's log.
MISSING = ("need root", "is not installed")
# Suites that `waymark lab` does not know, by their key in a router's description.
OTHER_SUITES = {"bird": Bird, "openbgpd": OpenBgpd}


class Lab:
    """Its machines are attributes (`net.r1`) and items (`net["r1"]`).

    `description` is the path of a lab file, whose directory is copied so that a test may edit it,
    or the same thing as a dict. In a dict, a router's `config` is a dict or text, `frr` is text,
    and so are `bird` and `openbgpd`, which lab files lack.
    """

    def __init__(self, description: dict[str, Any] | Path, program: Path = BIN / "waymark") -> None:
        require(program)
        self.program = program
        # Not pytest's directory, whose names are too long for a socket's path.
        self.directory = Path(tempfile.mkdtemp(prefix="waymark-"))
        self.directory.chmod(0o755)
        self.nodes: dict[str, Node] = {}
        self.children: list[subprocess.Popen[Any]] = []
        self.cleanups = contextlib.ExitStack()
        self._description = description
        self._links: list[dict[str, Any]] = []

    def __getitem__(self, name: str) -> Any:
        return self.nodes[name]

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("nodes", {}):
            raise AttributeError(name)
        return self.nodes[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.nodes.values())

    def _lab(self, *words: str | Path) -> None:
        run(self.program, "lab", *words, "--run-dir", self.directory, timeout=300)

    def _write_files(self, description: dict[str, Any]) -> Path:
        routers = {}
        for name, settings in description["routers"].items():
            router = routers[name] = dict(settings or {})
            for key in OTHER_SUITES.keys() & router.keys():
                self.nodes[name] = OTHER_SUITES[key](self, name, router.pop(key))
            for key, file_name in (("config", f"{name}.yaml"), ("frr", f"{name}.conf")):
                if key in router:
                    write_config(self.directory / file_name, router[key])
                    router[key] = file_name
        path = self.directory / "lab-file.yaml"
        path.write_text(json.dumps(description | {"routers": routers}, indent=1))
        return path

    def _make_node(self, name: str, router: dict[str, Any], files: Path) -> Node:
        if "config" not in router:
            return Frr(self, name) if "frr" in router else Node(self, name)
        if isinstance(router["config"], str):
            return Waymark(self, name, files / router["config"])
        return Waymark(self, name, self.directory / "lab" / name / "waymark.yaml")

    def up(self) -> None:
        if isinstance(self._description, dict):
            path = self._write_files(self._description)
        else:
            files = shutil.copytree(self._description.parent, self.directory / "files")
            path = files / self._description.name
        try:
            self._lab("up", path)
        except CommandFailed as failure:
            if any(words in str(failure) for words in MISSING):
                unavailable(str(failure))
            raise

        content = yaml.load(path.read_text(), yaml.CSafeLoader)
        self._links = content.get("links") or []
        self.nodes = {name: self.nodes.get(name) or self._make_node(name, router or {}, path.parent)
                      for name, router in content["routers"].items()}
        for node in self:
            if isinstance(node, tuple(OTHER_SUITES.values())):
                node.start()

    def down(self) -> None:
        self.cleanups.close()
        self._lab("down")
        for child in self.children:
            child.kill()  # One that had yet to enter its namespace is still there.
            child.wait()
        shutil.rmtree(self.directory)

    def cut(self, port: str) -> None:
        """Takes an interface, such as "r1:eth0", down. The far end of a cable loses carrier."""
        self._lab("cut", port)

    def restore(self, port: str) -> None:
        self._lab("restore", port)

    def _ends(self, port: str) -> list[tuple[Node, str]]:
        link = next(link for link in self._links if port in link)
        ends = [key.split(":") for key in link if ":" in key]
        return [(self.nodes[router], interface) for router, interface in ends]

    def lose(self, port: str, percent: int = 100, match: str = "") -> None:
        """Loses packets in every direction on the link of `port`, while carrier stays up."""
        for node, interface in self._ends(port):
            node.drop(interface, percent, match)

    def stop_losing(self, port: str) -> None:
        for node, interface in self._ends(port):
            node.stop_dropping(interface)

    def faults(self) -> list[str]:
        return [fault for node in self if node.run_dir.exists() for fault in node.faults()]

    def post_mortem(self) -> Iterator[tuple[str, str]]:
        """Titled texts for a failure's report: the end of each log, and each kernel table."""
        for node in self:
            with contextlib.suppress(OSError, AssertionError, subprocess.TimeoutExpired):
                lines = [line for line in node.log().splitlines() if not CONTAINERS.search(line)]
                yield f"{node.name} log", "\n".join(lines[-40:])
                yield f"{node.name} routes", node.run(
                    "{ ip route; ip -6 route | grep -v ^fe80; } | head -30").stdout
