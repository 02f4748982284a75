"""Who may start in a run directory, and who cannot stand in the way."""

import json
import signal
import socket
import subprocess

import pytest

from harness import BIN, wait_equal, wait_for
from harness.accounts import OPERATOR, as_user

STATIC = {"static": {"prefix": "10.1.0.0/16", "blackhole": True}}
LOCK_EVERYTHING = """
import contextlib, fcntl, glob, os, sys
for path in [sys.argv[1], *glob.glob(sys.argv[1] + "/*")]:
    with contextlib.suppress(OSError):
        file = os.open(path, os.O_RDONLY)
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        print(os.path.basename(path), end=" ")
        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
print(flush=True)
sys.stdin.read()
"""


def alone(lab, config):
    return lab({"routers": {"r1": {"loopback": "10.255.0.1/32", "config": config}}}).r1


def lock_everything(router):
    """Another user takes every lock that can be had. Returns the names of what is locked."""
    locker = router.spawn(*as_user(OPERATOR), "/usr/bin/python3", "-c", LOCK_EVERYTHING,
                          router.run_dir, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    return set(locker.stdout.readline().split())


def test_another_users_locks_do_not_keep_a_dead_daemon_away(lab):
    r1 = alone(lab, {"rip": None})
    r1.kill("waymark", signal.SIGSTOP)
    r1.kill("ripd")
    wait_for(lambda: "ripd" not in r1.processes().values())
    assert {"r1", "ripd.pid"} <= lock_everything(r1)
    r1.kill("waymark", signal.SIGCONT)
    wait_for(lambda: r1.cli("show", "status"))


def test_another_users_locks_neither_block_a_start_nor_pass_for_a_running_router(lab):
    r1 = alone(lab, {"rip": None})
    r1.stop(signal.SIGKILL)
    assert {"r1", "waymark.pid", "fibd.pid", "ripd.pid"} <= lock_everything(r1)
    r1.write_config(STATIC)
    r1.start()
    r1.wait_route("10.1.0.0/16")


def test_fibd_returns_though_its_metrics_port_was_taken_meanwhile(lab):
    r1 = alone(lab, STATIC | {"metrics": {"listen": "127.0.0.1:9342"}})
    r1.kill("waymark", signal.SIGSTOP)
    r1.kill("fibd")
    with r1.inside():
        other = wait_for(lambda: "9342" not in r1.run("ss -ltn").stdout
                         and socket.create_server(("127.0.0.1", 9342)))
    with other:
        r1.kill("waymark", signal.SIGCONT)
        wait_for(lambda: r1.cli("show", "status"))
        assert "the port is in use" in r1.log()
    wait_for(lambda: "fibd" in r1.run("ss -ltnp").stdout)


@pytest.mark.parametrize("daemon", ["fibd", "ripd"])
@pytest.mark.parametrize("same_file", [True, False], ids=["same file", "other file"])
def test_waymark_run_changes_nothing_where_daemons_run_one_by_one(lab, daemon, same_file):
    host = lab({"routers": {"h": {"loopback": "10.255.0.1/32"}}}).h
    path, run_dir = host.new_file("router.yaml"), host.new_file("run")
    path.write_text("rip:")
    host.spawn(BIN / daemon, "-c", path, "--run-dir", run_dir)
    wait_for(lambda: f"{daemon} has started" in host.log())
    path = path if same_file else host.new_file("other.yaml")
    path.write_text(json.dumps(STATIC))

    def files():
        return {each.name: each.stat().st_ino for each in run_dir.iterdir()
                if ".state" not in each.name}

    before = files(), host.processes()
    result = host.run("waymark", "run", "-c", path, "--run-dir", run_dir, check=False, timeout=20)

    assert result.returncode == 1
    assert f"already running in {run_dir} ({daemon})" in result.stderr
    assert (files(), host.processes()) == before


def test_waymark_run_waits_for_the_daemons_of_one_that_was_killed(lab):
    r1 = alone(lab, STATIC)
    r1.wait_route("10.1.0.0/16")
    orphan = r1.pid("fibd")
    r1.kill("fibd", signal.SIGSTOP)
    r1.kill("waymark")
    wait_for(lambda: "waymark" not in r1.processes().values())
    r1.spawn("waymark", "run", "-c", r1.config_path)
    wait_for(lambda: (r1.run_dir / "start.lock").exists() or orphan not in r1.processes())
    r1.run("kill", "-CONT", orphan, check=False)
    wait_for(lambda: r1.cli("show", "status") and r1.pid("fibd") != orphan)
    wait_equal(lambda: list(r1.routes("static")), ["10.1.0.0/16"])
