"""The Debian package, and a machine with a live systemd to install it on."""

import os
import platform
import re
import shutil
import signal
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

from .debian import debian_root
from .environment import BIN, ROOT, Result, Word, require, run, unavailable
from .node import Node
from .waiting import wait_for


def build_package(directory: Path) -> Path:
    require(BIN / "waymark", "dpkg-deb", "dpkg-shlibdeps")
    # A build would relink the programs under the tests that run beside this one.
    run(ROOT / "scripts/package", "--no-build", directory, timeout=3600)
    [path] = directory.glob("waymark_*.deb")
    return path


def root_for(package: Path) -> Path:
    """This machine's release of Debian, with systemd and the libraries that `package` needs."""
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    libraries = re.findall(r"(?:^|, )(lib[^ ,]+)", depends)
    return debian_root(platform.freedesktop_os_release()["VERSION_CODENAME"],
                       ["systemd", "init-system-helpers", *libraries])


def _own_cgroups() -> list[Path]:
    """Where this process is, in each hierarchy by which systemd tracks processes."""
    places = dict(line.split(":", 2)[1:]
                  for line in Path("/proc/self/cgroup").read_text().splitlines())
    mounts = {"": ("", "unified"), "name=systemd": ("systemd",)}
    found = [Path("/sys/fs/cgroup", mount, places[name].lstrip("/"))
             for name in mounts if name in places for mount in mounts[name]]
    return [path for path in found if (path / "cgroup.procs").exists()]


def _remove_cgroup(top: Path) -> bool:
    try:
        for directory, _, _ in os.walk(top, topdown=False):
            os.rmdir(directory)
    except OSError:
        return False  # A process has yet to end.
    return True


class Systemd:
    """A Debian that boots in a node's network namespace. Its changes end with the lab."""

    def __init__(self, node: Node, root: Path) -> None:
        require("systemd-nspawn", "nsenter")
        self.node = node
        place = node.new_file("machine")
        place.mkdir()
        # Cgroups of its own, or two of these would manage each other's services.
        joins = [f"echo $$ > {cgroup}/cgroup.procs" for cgroup in self._make_cgroups()]
        script = "\n".join([
            *joins,
            f"mount -t tmpfs none /run && mount -t tmpfs none {place} && cd {place}",
            "mkdir upper work root",
            f"mount -t overlay none -o lowerdir={root},upperdir=upper,workdir=work root",
            "exec systemd-nspawn --quiet --boot --directory=root --register=no --keep-unit"
            " --link-journal=no --console=pipe --capability=CAP_NET_ADMIN"
            f" --network-namespace-path={node.run_dir / 'netns'}"])
        with node.log_path.open("ab") as log:
            self._nspawn = subprocess.Popen(["unshare", "--mount", "sh", "-ec", script],
                                            stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        node.lab.cleanups.callback(self._end)
        self._init = wait_for(self._find_init, "systemd to start")
        self.path = Path(f"/proc/{self._init}/root")
        wait_for(lambda: self.run("systemctl", "is-active", "multi-user.target"), "the boot")

    def _make_cgroups(self) -> list[Path]:
        parents = _own_cgroups()
        if not parents or not all(os.access(parent, os.W_OK) for parent in parents):
            unavailable("systemd needs writable cgroups")
        # One name for all, since systemd copies its path from one hierarchy to the other.
        made = [parent / f"{self.node.lab.directory.name}-{self.node.name}" for parent in parents]
        for cgroup in made:
            cgroup.mkdir()
            self.node.lab.cleanups.callback(wait_for, partial(_remove_cgroup, cgroup), str(cgroup))
        return made

    def _find_init(self) -> int | None:
        return next((pid for pid, name in self.node.processes().items() if name == "systemd"), None)

    def _end(self) -> None:
        if init := self._find_init():
            os.kill(init, signal.SIGKILL)
        self._nspawn.kill()
        self._nspawn.wait()

    def run(self, *words: Word, **options: Any) -> Result:
        return run("nsenter", f"--target={self._init}", "--all", "--root", "--wd",
                   "env", "-i", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", *words, **options)

    def install(self, package: Path) -> None:
        shutil.copy(package, self.path / "root/package.deb")
        self.run("dpkg", "--install", "/root/package.deb")

    def property(self, unit: str, name: str) -> str:
        return self.run("systemctl", "show", "--value", f"--property={name}", unit).stdout.strip()

    def journal(self) -> str:
        return self.run("journalctl", "--output=cat", "--unit=waymark*").stdout
