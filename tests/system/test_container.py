"""The Containerfile under podman. That is in the virtual machine, where an engine always starts.

The machine has no network and is too slow to compile, so two things are stand-ins. Both base images
are a minimal Debian that has the package's dependencies already, and scripts/package only copies a
package that was built outside.
"""

import os
import platform
import re
import shlex
from pathlib import Path

import pytest
import yaml

from harness import BIN, ROOT, debian_root, require
from harness.environment import run
from harness.machine import INSIDE, in_machine

CONTAINER = ROOT / "packaging/container"
SLOW = 900


@pytest.fixture
def materials(tmp_path, monkeypatch):
    """A folder with base.tar and the stand-in for the checkout."""
    if INSIDE:
        return Path(os.environ["WAYMARK_MATERIALS"])
    require(BIN / "waymark", "dpkg-deb", "dpkg-shlibdeps", "podman")
    checkout = tmp_path / "checkout"
    run(ROOT / "scripts/package", "--no-build", checkout, timeout=SLOW)
    (checkout / "scripts").mkdir()
    (checkout / "scripts/package").write_text('#!/bin/sh\nmkdir "$1" && cp /src/*.deb "$1"\n')
    (checkout / "scripts/package").chmod(0o755)

    depends = run("dpkg-deb", "--field", *checkout.glob("*.deb"), "Depends").stdout
    base = debian_root(platform.freedesktop_os_release()["VERSION_CODENAME"],
                       ["iproute2", "iputils-ping", *(d.split()[0] for d in depends.split(","))])
    left_out = ("etc/apt/sources.list", "dev/*", "usr/share/doc/*", "usr/share/locale/*")
    run("tar", "--create", "--file", tmp_path / "base.tar", "--directory", base,
        *(f"--exclude=./{name}" for name in left_out), ".", timeout=SLOW)
    monkeypatch.setenv("WAYMARK_MATERIALS", str(tmp_path))
    return tmp_path


def from_the_manual(verb):
    """The arguments of `podman VERB` in docs/install.md."""
    text = (ROOT / "docs/install.md").read_text().replace("\\\n", "")
    [line] = re.findall(rf"^podman {verb} (.*)", text, re.MULTILINE)
    return shlex.split(line)


@in_machine
def test_podman_builds_the_image_and_runs_it_as_a_router_beside_frr(lab, materials, tmp_path):
    topology = yaml.safe_load((CONTAINER / "waymark.clab.yml").read_text())["topology"]
    net = lab({"routers": {"engine": None, "r2": {"frr": (CONTAINER / "r2.conf").read_text()}},
               "links": [{"engine:eth1": None, "r2:eth1": None}]})
    for place in ("/var/lib/containers", "/var/tmp"):  # An overlay cannot write to an overlay.
        run("mount", "--mkdir", "-t", "tmpfs", "none", place)

    def podman(*words, **options):
        print("podman", *words, flush=True)
        return run("nsenter", f"--net={net.engine.run_dir}/netns", "podman",
                   "--events-backend=file", "--cgroup-manager=cgroupfs", *words, timeout=SLOW,
                   **options)

    podman("import", materials / "base.tar", "base")
    podman("tag", "base", *re.findall(r"^FROM (\S+)", (CONTAINER / "Containerfile").read_text(),
                                      re.MULTILINE))
    *options, _ = from_the_manual("build")
    podman("build", "--pull=never", "--layers=false", *options, materials / "checkout", cwd=ROOT)

    # The other daemons are added to show that they too can do with the manual's capabilities.
    (tmp_path / "router.yaml").write_text(
        (CONTAINER / "r1.yaml").read_text() + "rip:\nbgp: {as: 65001}\nbfd:\n")
    podman("run", "--pull=never", "--detach", "--name=r1", *from_the_manual("run"), cwd=tmp_path)

    # What containerlab would do.
    pid = int(podman("inspect", "-f{{.State.Pid}}", "r1").stdout)
    net.engine.run(f"ip link set eth1 netns {pid}")
    podman("exec", "r1", "sh", "-ec",
           "\n".join(["ip link set eth1 up", *topology["nodes"]["r1"]["exec"]]))
    for line in topology["nodes"]["r2"]["exec"]:
        net.r2.run(line)

    net.r2.wait_route("10.255.0.1/32", protocol="ospf", timeout=120)
    net.r2.wait_ping("10.255.0.1", source="10.255.0.2")
    podman("healthcheck", "run", "r1")

    podman("exec", "r1", "waymark", "restart", "fibd")
    net.r2.wait_ping("10.255.0.1", source="10.255.0.2")

    podman("stop", "--time=60", "r1")
    assert podman("inspect", "-f{{.State.ExitCode}}", "r1").stdout == "0\n"
    log = podman("logs", "r1").stderr
    assert all(f"{daemon} has started" in log for daemon in ("ripd", "bgpd", "bfdd")), log
    assert "died" not in log, log
