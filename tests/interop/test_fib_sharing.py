"""fibd in a table of its own, and beside other programs that write routes."""

import json
import signal

import pytest

from harness import BIN, wait_equal, wait_for
from harness.kernel import WriteLog, nexthop_objects, wait_installed

A, B = "10.0.1.2", "10.0.2.2"
STATIC = {"static": [{"prefix": "10.7.0.0/16", "via": A}]}
TABLES_WITH_ONE_RANGE = (12, 24)


def two_links(lab, router):
    return lab({
        "routers": {"r1": router, "h": {}},
        "links": [{"r1:eth0": "10.0.1.1/24", "h:eth0": f"{A}/24"},
                  {"r1:eth1": "10.0.2.1/24", "h:eth1": f"{B}/24"}],
    })


def gateway_to(node, *words):
    route, = json.loads(node.run("ip", "-json", "route", "get", *words).stdout)
    return route.get("gateway")


def start_fibd(node, name, config):
    """A fibd of its own beside whatever the machine runs."""
    path = node.new_file(f"{name}.yaml")
    path.write_text(json.dumps(config))
    return node.spawn(BIN / "fibd", "-c", path, "--run-dir", node.lab.directory / name)


def test_local_networks_stay_local_under_shorter_routes_in_another_table(lab):
    def config(table):
        return {"fib": {"table": table}, "static": [
            {"prefix": "10.0.0.0/21", "via": B}, {"prefix": "10.0.1.0/24", "via": B},
            {"prefix": "::/0", "via": "fe80::2", "interface": "eth1"}]}

    net = two_links(lab, {"config": config(100)})
    r1 = net.r1
    for table in (100, 101):
        r1.run(f"ip rule add lookup {table} && ip -6 rule add lookup {table}")
    r1.ip_batch(["address add fd01::1/64 dev eth0 nodad", "route add 10.0.4.0/24 dev eth0"])

    def gateways():
        return [gateway_to(r1, *target.split()) for target in (
            A, "10.0.4.9", "fd01::2", "fe80::9 oif eth1", "10.0.5.9", "fd05::9")]

    local = [None, None, None, None, B, "fe80::2"]
    wait_equal(gateways, local)
    assert r1.ping(A)
    assert "throw route in table 100" in r1.cli("why", A).stdout

    for verb, gateway in (("add", None), ("delete", B)):
        r1.run(f"ip address {verb} 10.0.5.1/24 dev eth0")
        wait_equal(lambda: gateway_to(r1, "10.0.5.9"), gateway)
    net.cut("h:eth0")
    r1.wait_route("10.0.1.0/24", table=100, via=[B])
    net.restore("h:eth0")
    wait_equal(gateways, local)

    writes = WriteLog(r1)
    r1.crash("fibd")
    wait_for(lambda: "throw route" in r1.cli("why", A).stdout)
    assert writes.take() == []
    r1.run("ip route delete throw 10.0.1.0/24 table 100")
    wait_equal(gateways, local)

    r1.reload(config(101))
    wait_equal(lambda: r1.routes(table=100), {})
    assert gateways() == local
    r1.stop()
    assert r1.routes(table=101) == {}


def test_zebra_and_fibd_share_no_nexthop_object(lab):
    r1 = two_links(lab, {"frr": f"ip route 10.3.0.0/16 {B}\n"}).r1
    r1.wait_route("10.3.0.0/16", via=[B])

    def config(count):
        return {"fib": {"table": 80}, "static": [
            {"prefix": f"10.7.{n}.0/24", "via": f"10.0.1.{n}"} for n in range(2, 2 + count)]}

    for count in (2, 4, 6):
        fibd = start_fibd(r1, "beside", config(count))
        r1.wait_route(f"10.7.{count + 1}.0/24", table=80)
        r1.configure(f"ip route 10.4.{count}.0/24 10.0.2.{count}",
                     f"ip route 10.5.{count}.0/24 10.0.1.{count}")
        for n in range(2, count + 1, 2):
            r1.wait_route(f"10.4.{n}.0/24", via=[f"10.0.2.{n}"])
            r1.wait_route(f"10.5.{n}.0/24", via=[f"10.0.1.{n}"])
        ours = {entry["id"] for entry in nexthop_objects(r1) if entry.get("protocol") == "87"}
        assert len(ours) == 2 * count
        assert not ours & {route.raw.get("nhid") for route in r1.routes().values()}
        # Zebra overwrites whatever has the id that it wants, so it must not count on from ours.
        zebra_s = {entry["id"] for entry in nexthop_objects(r1)} - ours
        assert max(zebra_s) < min(ours) - 1_000_000
        fibd.kill()
        fibd.wait()


@pytest.mark.parametrize("taking", [
    ["nexthop replace id {group} group 7 proto zebra", "route add 10.3.0.0/16 nhid {group}"],
    [f"nexthop replace id {{member}} via {B} dev eth1 proto zebra",
     "route add 10.3.0.0/16 nhid {member}"],
    ["nexthop delete id {group}", f"nexthop add id {{group}} via {B} dev eth1"],
    ["route add 10.3.0.0/16 nhid {group} table 9"],
    ["nexthop add id 8 group {member}/7", "route add 10.3.0.0/16 nhid 8"],
], ids=["group overwritten", "member overwritten", "id reused", "in a route", "in a group"])
def test_an_object_that_another_program_takes_or_uses_is_left_to_it(lab, taking):
    r1 = two_links(lab, {"config": STATIC}).r1
    wait_installed(r1, {"10.7.0.0/16": [A]})
    ids = {"group" if "group" in entry else "member": entry["id"] for entry in nexthop_objects(r1)}
    taken = {ids[name] for name in ids if any(f"{{{name}}}" in command for command in taking)}

    def theirs():
        return ([entry for entry in nexthop_objects(r1) if entry["id"] in taken | {7, 8}],
                r1.run("ip route show table all 10.3.0.0/16").stdout)

    r1.kill("fibd", signal.SIGSTOP)
    r1.ip_batch([f"nexthop add id 7 via {B} dev eth1",
                 *(command.format(**ids) for command in taking)])
    expected = theirs()
    r1.kill("fibd", signal.SIGCONT)

    def our_ids():
        group = r1.route("10.7.0.0/16").raw["nhid"]
        entry = next(entry for entry in nexthop_objects(r1) if entry["id"] == group)
        return {group} | {member["id"] for member in entry.get("group", [])}

    wait_for(lambda: r1.route("10.7.0.0/16") and not our_ids() & taken)
    wait_installed(r1, {"10.7.0.0/16": [A]})
    r1.crash("fibd")
    wait_installed(r1, {"10.7.0.0/16": [A]})
    r1.reload({"static": [{"prefix": "10.7.0.0/16", "via": "10.0.1.9"}]})
    wait_installed(r1, {"10.7.0.0/16": ["10.0.1.9"]})
    r1.stop()
    assert theirs() == expected


def test_two_routers_whose_ranges_of_ids_coincide_leave_each_other_alone(lab):
    r1 = two_links(lab, {}).r1
    routers = {}
    for table, gateway in zip(TABLES_WITH_ONE_RANGE, (A, B)):
        routers[table] = start_fibd(r1, f"table{table}", {"fib": {"table": table}, "static": [
            {"prefix": "10.7.0.0/16", "via": gateway}]})
        r1.wait_route("10.7.0.0/16", table=table, via=[gateway])
        if len(routers) == 1:
            first = nexthop_objects(r1)
    assert len({entry["id"] >> 22 for entry in nexthop_objects(r1)}) == 1
    routers[TABLES_WITH_ONE_RANGE[1]].terminate()
    assert routers[TABLES_WITH_ONE_RANGE[1]].wait(timeout=60) == 0
    assert nexthop_objects(r1) == first
