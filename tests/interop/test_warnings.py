"""Settings that are legal but probably wrong draw a warning, wherever they are read."""

import json

import pytest

from harness import wait_for, waymark

DOUBTFUL = {"bfd": {"interval": 50},
            "ospf": {"timers": {"spf-initial": 50}, "interfaces": {"eht0": None, "lo": None}},
            "rip": {"interfaces": {"swp*": None, "eth*": None}},
            "static": {"prefix": "10.9.0.0/16", "interface": "wg7"}}
WARNINGS = ["interval: 50 without a unit is 50 seconds; for milliseconds write 50ms",
            "spf-initial: 50 without a unit", "'eht0' matches no interface", "did you mean 'eth0'?",
            "'swp*' matches no interface", "'wg7' matches no interface"]


def warns_rightly(text):
    return all(warning in text for warning in WARNINGS) and text.count("matches no") == 3


def network(config):
    return {"routers": {"r1": {"loopback": "10.255.0.1/32", "config": config}},
            "links": [{"r1:eth0": "10.0.1.1/24"}]}


def test_check_and_reload_warn(lab):
    router = lab(network({})).r1
    router.write_config(DOUBTFUL)
    assert warns_rightly(router.cli("check", router.config_path).stderr)
    assert warns_rightly(router.reload(None, "--dry-run").stderr)
    assert warns_rightly(router.reload().stderr)


def test_a_start_warns(lab):
    router = lab(network(DOUBTFUL)).r1
    wait_for(lambda: warns_rightly(router.log()))


@pytest.mark.parametrize("inline", [True, False])
def test_the_simulator_warns(tmp_path, inline):
    (tmp_path / "r1.yaml").write_text(json.dumps(DOUBTFUL))
    (tmp_path / "lab.yaml").write_text(json.dumps(network(DOUBTFUL if inline else "r1.yaml")))
    assert warns_rightly(waymark("sim", tmp_path / "lab.yaml").stderr)


def test_a_refused_bare_number_is_explained(tmp_path):
    (tmp_path / "router.yaml").write_text("bfd: {interval: 300}\n")
    result = waymark("check", tmp_path / "router.yaml", check=False)
    assert result.returncode == 1 and "for milliseconds write 300ms" in result.stderr
