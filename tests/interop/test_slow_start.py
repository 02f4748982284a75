"""A daemon that takes long to start, as with very large settings or on a starved machine."""

import fcntl

from harness import frr, holds, wait_equal, wait_for


def test_a_bfdd_that_is_slow_to_start_resumes_its_sessions(lab):
    ours = {"bgp": {"as": 65001, "neighbors": {"10.0.1.2": {"as": 65002, "bfd": True}}},
            "bfd": {"interval": "500ms", "multiplier": 5}}
    theirs = frr.bgp(65002, "10.0.1.2", {"10.0.1.1": 65001}, "neighbor 10.0.1.1 bfd")
    net = lab({"routers": {"r1": {"config": ours}, "r2": {"frr": theirs}},
               "links": [{"r1:eth0": "10.0.1.1/24", "r2:eth0": "10.0.1.2/24"}]})

    def session():
        return [net.r1.show("bfd")["sessions"][0][key] for key in ("state", "detection_time")]

    def is_up():
        return net.r2.bfd_states() == ["up"]

    wait_equal(session, ["Up", 1.5])
    net.r1.cli("restart", "bfdd")  # So that the session has been stored.
    wait_for(is_up)
    before = len(net.r1.log())

    # Each daemon takes this lock before it loads its settings.
    with (net.r1.run_dir / "start.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        net.r1.crash("bfdd")
        holds(is_up, 3)
        assert "bfdd has started" not in net.r1.log()[before:]
    wait_equal(session, ["Up", 1.5])
    holds(is_up, 1)
    assert "is down" not in net.r1.log()[before:]
