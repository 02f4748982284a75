"""`waymark lab` itself, and the harness's own checks."""

import os
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import BIN, frr, read_pcap, wait_equal, wait_for, waymark
from harness.environment import run

CABLE = {"a:eth0": "10.0.1.1/24", "b:eth0": "10.0.1.2/24"}
HOSTS = {"routers": {"a": None, "b": None}, "links": [CABLE]}


@pytest.fixture
def run_dir(lab):
    """An unused run directory, on a machine that has been shown to be able to run a lab."""
    lab({"routers": {"a": None}})
    with tempfile.TemporaryDirectory(prefix="waymark-") as directory:
        yield Path(directory) / "run"
        waymark("lab", "down", "--run-dir", Path(directory) / "run")


def assert_nothing_left(run_dir):
    assert not run_dir.exists()
    assert str(run_dir) not in Path("/proc/self/mounts").read_text()
    for process in Path("/proc").glob("[0-9]*"):
        try:
            assert str(run_dir).encode() not in (process / "environ").read_bytes()
        except OSError:
            continue


def lab_file(tmp_path, text):
    path = tmp_path / "lab.yaml"
    path.write_text(text)
    return path


def test_cables_lans_and_gateways_carry_both_families(lab):
    net = lab({
        "routers": {
            "a": {"gateway": ["10.0.1.2", "2001:db8:1::2"]},
            "b": None,
            "c": {"gateway": ["10.0.2.1", "2001:db8:2::1"], "loopback": "10.255.0.3/32"},
            "d": None,
        },
        "links": [
            {"b:eth0": ["10.0.1.2/24", "2001:db8:1::2/64"],
             "a:eth0": ["10.0.1.1/24", "2001:db8:1::1/64"], "mtu": 1400},
            {"b:eth1": ["10.0.2.1/24", "2001:db8:2::1/64"],
             "c:eth0": ["10.0.2.3/24", "2001:db8:2::3/64"], "d:eth0": "10.0.2.4/24"},
            {"a:bare": None, "d:bare": None},
            {"d:stub": "10.0.3.1/24"},
        ],
    })
    net.a.wait_ping("2001:db8:2::3")
    net.c.wait_ping("eth0.d")
    wait_equal(lambda: net.a.traceroute("10.0.2.3"), ["10.0.1.2", "10.0.2.3"])
    assert net.a.run("cat /sys/class/net/eth0/mtu").stdout == "1400\n"
    assert net.d.run("cat /sys/class/net/stub/carrier /sys/class/net/bare/carrier").stdout \
        == "1\n1\n"
    assert net.a.run("getent hosts c").stdout.split() == ["10.255.0.3", "c"]


def test_a_cut_link_loses_carrier_and_returns_with_its_addresses_and_gateway(lab):
    net = lab({"routers": {"a": {"gateway": "2001:db8::2"}, "b": None},
               "links": [{"a:eth0": "2001:db8::1/64", "b:eth0": "2001:db8::2/64"}]})
    net.cut("a:eth0")
    assert net.b.run("cat /sys/class/net/eth0/carrier").stdout == "0\n"
    net.restore("a:eth0")
    net.b.wait_ping("2001:db8::1")
    assert net.a.route("::/0").via == ["2001:db8::2"]


def test_labs_with_the_same_names_do_not_meet(lab):
    first, second = lab(HOSTS), lab(HOSTS)
    first.cut("a:eth0")
    second.b.wait_ping("10.0.1.1")
    assert not first.b.ping("10.0.1.1")


def test_frr_gets_only_the_daemons_it_needs(lab):
    config = "! router bgp 1\n" + frr.rip() + frr.block("bfd", "peer 10.0.1.2", "exit")
    net = lab({"routers": {"a": {"frr": config}, "b": None}, "links": [CABLE]})
    assert set(net.a.processes().values()) - {"mgmtd"} == {"zebra", "ripd", "bfdd"}
    assert "network 10.0.0.0/8" in net.a.vtysh("show running-config")


def test_down_ends_everything_that_runs_in_the_lab(run_dir, tmp_path):
    path = lab_file(tmp_path, """
        routers:
          a: {config: {static: {prefix: 10.9.0.0/16, via: 10.0.1.2}}}
          b: {frr: "router rip\\n"}
        links: [{"a:eth0": 10.0.1.1/24, "b:eth0": 10.0.1.2/24}]
    """)
    assert "Starting FRR on b: zebra" in waymark("lab", "up", path, "--run-dir", run_dir).stdout
    again = waymark("lab", "up", path, "--run-dir", run_dir, check=False)
    assert again.returncode == 1 and "holds a lab already" in again.stderr

    def on(*words):
        return waymark("lab", "exec", *words, "--run-dir", run_dir, check=False)

    wait_for(lambda: "10.9.0.0/16" in on("a", "waymark", "show", "routes").stdout)
    assert on("a", "sh", "-c", "setsid sleep 1000 >/dev/null 2>&1 & exit 7").returncode == 7
    assert "it has a, b" in on("c", "true").stderr
    assert "cannot run nonesuch" in on("a", "nonesuch").stderr
    assert "no interface eth9" in waymark(
        "lab", "cut", "a:eth9", "--run-dir", run_dir, check=False).stderr

    waymark("lab", "down", "--run-dir", run_dir)
    assert_nothing_left(run_dir)
    assert "no lab is up" in on("a", "true").stderr


def test_a_line_that_frr_refuses_is_shown_and_nothing_is_left(run_dir, tmp_path):
    path = lab_file(tmp_path, 'routers: {a: {frr: "router rip\\n netwrok eth0\\n"}}')
    result = waymark("lab", "up", path, "--run-dir", run_dir, check=False)
    assert result.returncode == 1 and "netwrok eth0" in result.stderr
    assert_nothing_left(run_dir)


def test_an_interrupted_start_leaves_nothing(run_dir, tmp_path):
    path = lab_file(tmp_path, "routers:\n" + "".join(
        f'  r{n}: {{frr: "router rip\\n"}}\n' for n in range(4)))
    with subprocess.Popen([BIN / "waymark", "lab", "up", path, "--run-dir", run_dir], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        next(line for line in process.stdout if line.startswith("Starting FRR"))
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[1]
    assert_nothing_left(run_dir)


def test_down_spares_a_directory_that_is_not_a_lab(run_dir, tmp_path):
    (run_dir / "lab").mkdir(parents=True)
    (run_dir / "lab/notes").write_text("mine")
    path = lab_file(tmp_path, "routers: {a: }")
    assert "is not a lab" in waymark("lab", "up", path, "--run-dir", run_dir, check=False).stderr
    waymark("lab", "down", "--run-dir", run_dir)
    assert (run_dir / "lab/notes").read_text() == "mine"


def test_a_missing_privilege_is_named(run_dir, tmp_path):
    result = run("setpriv", "--bounding-set=-sys_admin", BIN / "waymark", "lab", "up",
                 lab_file(tmp_path, "routers: {a: }"), "--run-dir", run_dir, check=False)
    assert result.returncode == 1 and "CAP_SYS_ADMIN" in result.stderr
    assert_nothing_left(run_dir)


def test_a_missing_frr_is_named(run_dir, tmp_path):
    path = lab_file(tmp_path, 'routers: {a: {frr: "router rip\\n"}}')
    result = run("unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /usr/lib/frr && exec "$@"',
                 "-", BIN / "waymark", "lab", "up", path, "--run-dir", run_dir, check=False,
                 env={"PATH": "/usr/bin"})
    assert result.returncode == 1 and "apt install frr" in result.stderr


def test_every_mistake_in_a_lab_and_its_routers_is_reported_with_its_place(tmp_path):
    (tmp_path / "b.yaml").write_text("router-idd: 10.0.0.1\n")
    path = lab_file(tmp_path, """routers:
  alpha: {lopback: 10.0.0.1/32}
  b: {config: b.yaml}
  c: {config: {log: {level: loud}}}
  ../d: {frr: absent.conf}
links:
  - {"alpah:eth0": , "b:eth0": 10.0.1.300/24}
  - {"b:eth0": , "c:lo": , "c:much-too-long-a-name": }
""")
    result = waymark("lab", "up", path, "--run-dir", tmp_path / "run", check=False)
    assert result.returncode == 1
    for place, words in [
        ("lab.yaml:2:", "did you mean 'loopback'"), ("lab.yaml:4:", "loud"),
        ("lab.yaml:5:", "cannot name a router"), ("lab.yaml:5:", "absent.conf"),
        ("lab.yaml:7:", "did you mean 'alpha'"), ("lab.yaml:7:", "10.0.1.300"),
        ("lab.yaml:8:", "another link"), ("lab.yaml:8:", "lo cannot be cabled"),
        ("lab.yaml:8:", "up to 15"), ("b.yaml:1:", "did you mean 'router-id'"),
    ]:
        assert any(place in line and words in line for line in result.stderr.splitlines()), words


def test_the_pinger_counts_what_a_silent_cut_loses(lab):
    net = lab(HOSTS)
    pinger = net.a.start_ping("10.0.1.2")
    net.lose("a:eth0", match="meta l4proto icmp")
    assert not net.a.ping("10.0.1.2")
    net.stop_losing("a:eth0")
    report = pinger.stop()
    assert 90 <= report.lost < report.sent and report.longest_outage >= 0.9


def test_a_capture_tells_a_malformed_packet_from_a_sound_one(lab):
    net = lab(HOSTS)
    request = bytes([1, 2, 0, 0]) + bytes(19) + bytes([16])
    with net.a.inside():
        sender = socket.socket(type=socket.SOCK_DGRAM)
    with sender, net.b.capture("eth0", "udp") as capture:
        sender.sendto(request, ("10.0.1.2", 520))
        sender.sendto(request[:9], ("10.0.1.2", 520))
        wait_equal(lambda: len(capture.packets("rip")), 2)
    assert read_pcap(capture.path, "rip")[0] == request
    capture.assert_well_formed("frame.number == 1")
    with pytest.raises(AssertionError, match="finds fault"):
        capture.assert_well_formed("rip")


def test_a_crash_that_the_test_did_not_ask_for_is_a_fault(lab):
    net = lab({"routers": {"a": {"config": {}}}})
    net.a.crash("fibd")
    assert net.faults() == []
    os.kill(net.a.pid("fibd"), signal.SIGKILL)
    wait_equal(net.faults, ["fibd died unasked on a"])
    net.a.expect_death("fibd")


def test_bird_and_frr_peer_with_the_harness_s_settings(lab):
    net = lab({"routers": {
        "a": {"loopback": "10.255.0.1/32", "frr": (
            frr.rip_md5("eth0", "secret") + frr.rip()
            + frr.ospf_interface("eth0", point_to_point=True) + frr.ospf_interface("lo")
            + frr.ospf("10.255.0.1") + frr.bgp(65001, "10.255.0.1", {"10.0.1.2": 65002}))},
        "b": {"bird": """
            router id 10.255.0.2;
            protocol ospf { area 0 { interface "eth0" { type ptp; hello 1; dead 4; }; }; }
        """},
    }, "links": [CABLE]})
    net.b.wait_route("10.255.0.1/32", protocol="bird", via=["10.0.1.1"])
    assert "10.255.0.2" in net.a.show("ip ospf neighbor")["neighbors"]
