"""The fixtures of the interop and system tests. The `harness` package does the work."""

import os
import signal
from pathlib import Path
from typing import Any, Callable, Generator

import pytest

pytest.register_assert_rewrite("harness")

from harness import Lab, peers  # noqa: E402
from harness.environment import DATA, ROOT  # noqa: E402

LABS = pytest.StashKey[list[Lab]]()


def pytest_configure() -> None:
    # So that `timeout` and a cancelled CI job also take the labs down.
    signal.signal(signal.SIGTERM, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        if item.path.is_relative_to(ROOT / "tests/system") or item.get_closest_marker("brief"):
            item.add_marker(pytest.mark.system)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Runs a test once for each of its `peers`. Those from a Debian root make it a system test."""
    if marker := metafunc.definition.get_closest_marker("peers"):
        def marks(name: str) -> list[pytest.MarkDecorator]:
            if name in marker.kwargs.get("brief", ()):
                return [pytest.mark.brief]
            return [pytest.mark.system] if name in peers.PROGRAMS else []

        metafunc.parametrize("peer", [pytest.param(name, marks=marks(name))
                                      for name in marker.args], indirect=True)


@pytest.fixture
def peer(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch,
         tmp_path_factory: pytest.TempPathFactory) -> str:
    """The suite of the neighbours: frr, bird or openbgpd. Puts the wanted version on PATH.

    Beside one peer from the Debian root, a lab's other suites come from there too.
    """
    name = getattr(request, "param", "frr")
    if wanted := list(peers.PROGRAMS) if name in peers.PROGRAMS else peers.replacements():
        programs = peers.stand_in(wanted, tmp_path_factory.mktemp("peers"))
        monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    return peers.suite(name)


@pytest.fixture
def lab(request: pytest.FixtureRequest, peer: str) -> Callable[..., Lab]:
    """Brings up a lab that lasts for the test; takes the arguments of `Lab`."""

    def bring_up(*arguments: Any, **options: Any) -> Lab:
        net = Lab(*arguments, **options)
        request.addfinalizer(net.down)
        request.node.stash.setdefault(LABS, []).append(net)
        net.up()
        return net

    return bring_up


@pytest.fixture
def shared_data() -> Path:
    """The folder of real routing tables, captures and topologies."""
    if not DATA.is_dir():
        pytest.skip(f"the real routing data is not in {DATA}; set WAYMARK_TEST_DATA")
    return DATA


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Fails a test under which a daemon crashed, and adds the labs' state to any failure."""
    report = (yield).get_result()
    if report.when == "teardown":
        return
    labs = item.stash.get(LABS, [])
    if faults := "\n".join(fault for net in labs for fault in net.faults()):
        report.sections.append(("crashes", faults))
        if not report.failed:
            report.outcome, report.longrepr = "failed", faults
    if report.failed:
        report.sections += [section for net in labs for section in net.post_mortem() if section[1]]
