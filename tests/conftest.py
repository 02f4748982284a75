"""The fixtures of the interop and system tests. The `harness` package does the work."""

import signal
from pathlib import Path
from typing import Any, Callable, Generator

import pytest

pytest.register_assert_rewrite("harness")

from harness import Lab  # noqa: E402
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


@pytest.fixture
def lab(request: pytest.FixtureRequest) -> Callable[..., Lab]:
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
