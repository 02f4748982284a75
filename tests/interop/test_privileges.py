"""What the daemons give up when root starts them, and what must go on working without it."""

import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

from harness import BIN, ROOT, hub, wait_equal, wait_for
from harness.accounts import OPERATOR, WAYMARK, as_user, with_accounts

DAEMONS = ("fibd", "bfdd", "ripd", "ospfd", "bgpd")
CAPABILITY_BITS = {"CAP_NET_BIND_SERVICE": 10, "CAP_NET_ADMIN": 12, "CAP_NET_RAW": 13}
EVERYTHING = {"rip": None, "ospf": None, "bgp": {"as": 65001}, "bfd": {}}
CONNECT = "import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])"


def status(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {name: value.split() for name, _, value in (line.partition(":") for line in lines)}


def assert_confined(node, daemon, user, sets=("CapPrm", "CapEff", "CapBnd")):
    unit = (ROOT / f"systemd/waymark-{daemon}.service").read_text()
    names = re.search(r"^CapabilityBoundingSet=(.*)", unit, re.MULTILINE)[1].split()
    found = status(node.pid(daemon))
    for name in sets:
        assert int(found[name][0], 16) == sum(1 << CAPABILITY_BITS[each] for each in names), name
    assert found["NoNewPrivs"] == ["1"]
    assert found["Uid"] == found["Gid"] == [str(user)] * 4


class Router:
    """Waymark with its programs, files and run directory in a folder that only `owner` enters."""

    def __init__(self, node, config, user, owner=0):
        self.node = node
        self.wrapper = with_accounts(node, user=user == WAYMARK)
        self.home = node.new_file("home")
        self.home.mkdir(0o700)
        self.programs = shutil.copytree(BIN, self.home / "bin")
        self.run_dir = self.home / "run"
        self.path = self.write("router.yaml", json.dumps(config))
        os.chown(self.home, owner, owner)

    def write(self, name, text):
        (self.home / name).touch(0o600)
        (self.home / name).write_text(text)
        return self.home / name

    def cli(self, *words, **options):
        return self.node.run("waymark", *words, "--run-dir", self.run_dir, **options)

    def start(self, program, *words, under=()):
        process = self.node.spawn(*self.wrapper, *under, self.programs / program, *words,
                                  "-c", self.path, "--run-dir", self.run_dir)
        wait_for(lambda: self.states()[program] == "running")
        if program == "waymark":
            wait_for(lambda: self.cli("show", "status"))
        return process

    def states(self):
        rows = json.loads(self.cli("show", "status", "--json", check=False).stdout or "{}")
        return {row["daemon"]: row["state"] for row in rows["daemons"]}

    def upgrade(self):
        for daemon in DAEMONS:
            (self.programs / daemon).unlink()
            shutil.copy(BIN / daemon, self.programs)

    def assert_reloads_a_secret_key(self, prefix, reload):
        self.write(f"key-{prefix[:4]}", "secret\n")
        auth = {"type": "md5", "key-file": f"key-{prefix[:4]}"}
        self.write("router.yaml", json.dumps(EVERYTHING | {
            "static": {"prefix": prefix, "blackhole": True},
            "rip": {"interfaces": {"lo": {"auth": auth}}}}))
        reload()
        self.node.wait_route(prefix, protocol="static")


@pytest.fixture
def host(lab):
    return lab({"routers": {"h": {"loopback": "10.255.0.1/32"}}}).h


def test_the_confined_daemons_route_and_restart_without_losing_a_packet(lab):
    net = lab(hub.description(None, bfd=True))
    config = hub.config() | {"bfd": {"interval": "1s", "multiplier": 5}}
    config["bgp"]["neighbors"]["10.0.3.2"] |= {"bfd": True}
    router = Router(net.hub, config, WAYMARK)
    supervisor = router.start("waymark", "run")
    hub.wait_converged(net)
    wait_for(lambda: net.bgp.show("bfd peers")[0]["status"] == "up")
    pinger = net.rip.start_ping(hub.LOOPBACKS["bgp"], source=hub.LOOPBACKS["rip"])

    assert router.cli("restart").stdout.count("has restarted") == 5

    hub.wait_converged(net)
    assert pinger.stop().lost == 0
    for daemon in DAEMONS:
        assert_confined(net.hub, daemon, WAYMARK)
    assert os.getpriority(os.PRIO_PROCESS, net.hub.pid("bfdd")) == -10
    supervisor.terminate()
    assert supervisor.wait(60) == 0
    assert {route.protocol for route in net.hub.routes().values()} == {"kernel"}
    assert "cannot" not in net.hub.log() and "died" not in net.hub.log()


@pytest.mark.parametrize("supervised", [True, False], ids=["waymark run", "by hand"])
@pytest.mark.parametrize("user, owner", [(WAYMARK, 0), (0, OPERATOR)], ids=["waymark", "no user"])
def test_reload_and_restart_work_with_files_closed_to_the_daemons(host, user, owner, supervised):
    router = Router(host, EVERYTHING, user, owner)
    if supervised:
        processes = [router.start("waymark", "run")]
    else:
        processes = [router.start(daemon) for daemon in DAEMONS]
    for daemon in DAEMONS:
        assert_confined(host, daemon, user)
    router.assert_reloads_a_secret_key("10.1.0.0/16", lambda: router.cli("reload"))

    for _ in range(2):
        router.upgrade()
        router.cli("restart")
        for daemon in DAEMONS:
            assert_confined(host, daemon, user)
            assert os.readlink(f"/proc/{host.pid(daemon)}/exe") == str(router.programs / daemon)
    router.assert_reloads_a_secret_key("10.2.0.0/16", lambda: host.kill("ospfd", signal.SIGHUP))
    (router.home / "key-10.2").unlink()
    assert "key-10.2: No such file" in router.cli("reload", check=False).stderr

    for process in reversed(processes):
        process.terminate()
        assert process.wait(60) == 0
    wait_equal(host.processes, {})


def test_a_lone_daemon_restarts_with_its_settings_or_refuses_to(host):
    router = Router(host, {"static": {"prefix": "10.1.0.0/16", "blackhole": True}}, WAYMARK)
    router.start("fibd")
    reader = status(host.pid("waymark-reader"))
    assert reader["Uid"] == [str(WAYMARK)] * 4 and int(reader["CapPrm"][0], 16) == 1 << 2
    router.write("router.yaml", "{}")

    router.cli("restart")
    assert "10.1.0.0/16" in router.cli("show", "routes").stdout

    router.programs.chmod(0o700)
    refused = router.cli("restart", check=False)
    assert refused.returncode == 1 and "fibd keeps running: cannot run" in refused.stderr
    assert router.states() == {"fibd": "running"}


def test_the_daemons_leave_their_routes_and_go_when_the_supervisor_is_killed(host):
    router = Router(host, EVERYTHING | {"static": {"prefix": "10.1.0.0/16", "blackhole": True}},
                    WAYMARK)
    supervisor = router.start("waymark", "run")
    host.wait_route("10.1.0.0/16")
    supervisor.kill()
    wait_equal(host.processes, {})
    assert host.route("10.1.0.0/16")


def test_a_run_directory_keeps_its_owner_and_its_other_files_safe(host):
    router = Router(host, {}, WAYMARK)
    router.run_dir = host.run_dir
    state = router.run_dir / "fibd.router-id.state"
    state.touch(0o600)
    state.write_text("10.9.9.9")
    (router.run_dir / "ripd.planted.state").symlink_to(router.path)

    router.start("waymark", "run")

    assert_confined(host, "fibd", WAYMARK)
    assert state.stat().st_uid == WAYMARK
    assert {path.stat().st_uid for path in (router.run_dir, host.log_path, router.path)} == {0}
    assert host.run(*as_user(WAYMARK), "rm", "-f", host.log_path, check=False).returncode == 1
    assert host.run(*as_user(OPERATOR, WAYMARK), "touch", router.run_dir / "bgpd.pid",
                    check=False).returncode == 1


def test_a_daemon_that_returns_runs_as_the_others_do_though_the_user_exists_by_now(host):
    router = Router(host, EVERYTHING, 0)
    router.start("fibd")
    router.wrapper = with_accounts(host)
    router.start("ripd")
    assert_confined(host, "ripd", 0)
    router.cli("reload")


def test_with_a_containers_few_capabilities_the_daemons_stay_root_and_keep_their_own(host):
    router = Router(host, EVERYTHING, WAYMARK)
    few = "--bounding-set=-all,+net_admin,+net_raw,+net_bind_service"
    router.start("waymark", "run", under=("setpriv", few))
    router.cli("restart")
    router.assert_reloads_a_secret_key("10.1.0.0/16", lambda: router.cli("reload"))
    for daemon in DAEMONS:
        assert_confined(host, daemon, 0, sets=("CapPrm", "CapEff"))
    assert "the daemons stay root" in host.log()


def test_metrics_are_served_on_a_low_port_that_the_router_starts_with(host):
    router = Router(host, {"metrics": {"listen": "127.0.0.1:80"}}, WAYMARK)
    router.start("waymark", "run")
    router.cli("restart")
    assert "127.0.0.1:80 " in host.run("ss -ltn").stdout


def test_the_user_waymark_reads_a_state_file_of_root_and_sets_the_quiet_switch_back(host):
    router = Router(host, {}, WAYMARK)
    mode = "/proc/sys/net/ipv4/nexthop_compat_mode"
    host.run(f"echo 0 > {mode}")
    router.run_dir.mkdir()
    router.write("run/fibd.compat-mode.state", "1")
    router.start("waymark", "run")
    assert host.run("cat", mode).stdout == "1\n"


@pytest.mark.parametrize("user", [WAYMARK, 0], ids=["user and group", "group alone"])
def test_the_group_may_use_the_command_but_not_the_channels(host, user):
    router = Router(host, EVERYTHING, user)
    router.home.chmod(0o755)
    router.start("waymark", "run")

    def connects(name, *ids):
        result = host.run(*as_user(*ids), "/usr/bin/python3", "-c", CONNECT, router.run_dir / name,
                          check=False)
        assert result.returncode == 0 or "PermissionError" in result.stderr, result.stderr
        return result.returncode == 0

    for name in ("fibd.channel", "bfdd.channel", "settings.channel"):
        assert connects(name, user) and not connects(name, OPERATOR, WAYMARK), name
    for process in ("waymark", *DAEMONS):
        assert connects(f"{process}.sock", OPERATOR, WAYMARK), process
        assert not connects(f"{process}.sock", OPERATOR), process
    router.assert_reloads_a_secret_key("10.1.0.0/16", lambda: host.run(
        *as_user(OPERATOR, WAYMARK), router.programs / "waymark", "reload",
        "--run-dir", router.run_dir))
