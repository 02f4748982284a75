"""`waymark sim` names each neighbour that is down, and why."""

import json

import pytest

from harness import waymark


def bgp(own, neighbor, remote):
    return {"bgp": {"as": own, "neighbors": {neighbor: {"as": remote, "import": "all",
                                                        "export": "all"}}}}


def igp(protocol, **interface):
    return {protocol: {"interfaces": {"*": interface}}}


def simulate(tmp_path, first, second, *flags):
    (tmp_path / "lab.yaml").write_text(json.dumps({
        "routers": {"a": {"config": first}, "b": {"loopback": "10.255.0.2/32", "config": second},
                    "host": None},
        "links": [{"a:eth0": "10.0.1.1/24", "b:eth0": "10.0.1.2/24"},
                  {"a:eth1": "10.0.2.1/24", "host:eth0": "10.0.2.2/24"}]}))
    return waymark("sim", tmp_path / "lab.yaml", *flags).stdout


@pytest.mark.parametrize("first, second, protocol, neighbor, words", [
    (bgp(65001, "10.0.1.2", 65009), bgp(65002, "10.0.1.1", 65001), "bgp", "10.0.1.2", "65009"),
    (bgp(65001, "10.7.7.7", 65002), {}, "bgp", "10.7.7.7", ""),
    (igp("ospf", hello=2), igp("ospf"), "ospf", "10.0.1.2", "hello"),
    (igp("ospf"), igp("ospf", passive=True), "ospf", "eth0", "hello"),
    (igp("rip", auth={"type": "md5", "key": "one"}), igp("rip"), "rip", "10.0.1.2", "auth"),
    (igp("ospf", bfd=True), igp("ospf"), "bfd", "10.0.1.2", "No BFD packet"),
], ids=["wrong-as", "nobody-there", "hello", "passive", "key", "bfd"])
def test_a_neighbour_that_is_down_is_named(tmp_path, first, second, protocol, neighbor, words):
    report = json.loads(simulate(tmp_path, first, second, "--json"))
    (down,) = [row for row in report["neighbors_down"] if row["router"] == "a"]
    assert (down["protocol"], down["neighbor"]) == (protocol, neighbor)
    assert down["cause"] and words in down["cause"]
    for flags in ([], ["--quiet"]):
        line = f"a, {protocol} {neighbor} ({down['state']}): {down['cause']}"
        assert line in simulate(tmp_path, first, second, *flags)


def test_a_sound_network_has_none_down(tmp_path):
    shared = igp("ospf", bfd=True) | igp("rip")
    sides = shared | bgp(65001, "10.0.1.2", 65002), shared | bgp(65002, "10.0.1.1", 65001)
    assert json.loads(simulate(tmp_path, *sides, "--json"))["neighbors_down"] == []
    assert "down" not in simulate(tmp_path, *sides)
