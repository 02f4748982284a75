"""Routes that do not fit a netlink message. The errors are injected: real ones make Linux warn."""

from contextlib import contextmanager

from harness import require, wait_equal, wait_for
from harness.kernel import METRICS, metric, wait_installed

A = "10.0.1.2"


def router(lab, statics):
    return lab({
        "routers": {"r1": {"config": METRICS | {"static": statics}}, "h": {}},
        "links": [{"r1:eth0": "10.0.1.1/24", "h:eth0": f"{A}/24"}],
    }).r1


@contextmanager
def failing(r1, call, when):
    """Has fibd's system calls of one name fail with EMSGSIZE. Gives the file of those made."""
    require("strace")
    pid, trace = r1.pid("fibd"), r1.new_file("trace")
    strace = r1.spawn("strace", "-p", pid, "-o", trace, f"--trace={call}",
                      f"--inject={call}:error=EMSGSIZE:when={when}")
    wait_for(lambda: r1.log().count(f"Process {pid} attached") > r1.log().count("detached"))
    try:
        yield trace
    finally:
        strace.terminate()
        strace.wait()


def test_a_notification_that_the_kernel_cannot_build_counts_as_lost(lab):
    r1 = router(lab, [{"prefix": "10.7.0.0/16", "via": A}])
    wait_installed(r1, {"10.7.0.0/16": [A]})
    with failing(r1, "recvfrom", "1") as trace:
        r1.run("ip route delete 10.7.0.0/16")
        wait_for(lambda: "INJECTED" in trace.read_text())
    wait_installed(r1, {"10.7.0.0/16": [A]})
    assert metric(r1, "waymark_kernel_overflows_total") == 1


def test_a_route_that_cannot_be_sent_is_refused_with_the_reason_and_tried_again(lab):
    r1 = router(lab, [{"prefix": "10.7.0.0/16", "via": A}])
    wait_installed(r1, {"10.7.0.0/16": [A]})
    with failing(r1, "sendto", "1+"):
        r1.run("ip route delete 10.7.0.0/16")
        wait_for(lambda: "cannot install 10.7.0.0/16: Message too long" in r1.log())
    wait_installed(r1, {"10.7.0.0/16": [A]})


def test_an_ipv4_route_has_no_more_ipv6_gateways_than_the_kernel_can_report(lab):
    # Even all of these would fit, so that a failure here does the kernel no harm.
    gateways = [f"fe80::{n}" for n in range(1, 42)]
    r1 = router(lab, [{"prefix": prefix, "via": gateways, "interface": "eth0"}
                      for prefix in ("10.7.0.0/16", "fd07::/64")])
    wait_equal(lambda: {prefix: len(route.via) for prefix, route in r1.routes("static").items()},
               {"10.7.0.0/16": 40, "fd07::/64": 41})
    assert "only its first 40 next hops" in r1.cli("why", "10.7.0.1").stdout
    assert r1.show("routes 10.7.0.0/16")["routes"][0]["kernel"] == "installed"
