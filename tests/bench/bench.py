"""Runs Waymark, BIRD and FRR in turn, and prints medians and ratios as a Markdown table."""

import argparse
import contextlib
import itertools
import signal
import statistics
import subprocess
import sys
from dataclasses import replace

from suites import SUITES, Suite, Waymark
from workloads import REAL_TABLE, WORKLOADS, Figures, Settings, Turns, Workload


class Results:
    """Every run of one suite on one workload."""

    def __init__(self) -> None:
        self.runs: list[Figures] = []
        self.timed_out = False

    def median(self, figure: str) -> float | None:
        values = [run[figure] for run in self.runs if figure in run]
        return statistics.median(values) if values else None


def run_once(workload: Workload, kind: type[Suite], settings: Settings, result: Results) -> Turns:
    result.runs.append({})
    try:
        yield from workload.run(kind, settings, result.runs[-1]) or ()
    except (TimeoutError, subprocess.TimeoutExpired):
        result.timed_out = True


def take_turns(runs: list[Turns]) -> None:
    with contextlib.ExitStack() as cleanups:
        for run in runs:
            cleanups.callback(run.close)
        for _ in itertools.zip_longest(*runs):
            pass


def measure(name: str, workload: Workload, suites: list[type[Suite]], settings: Settings,
            runs: int) -> dict[type[Suite], Results]:
    results = {kind: Results() for kind in suites if workload.compared or kind is Waymark}
    settings = replace(settings, real_table=workload.real_table)
    for number in range(1, runs + 1):
        running = {kind: result for kind, result in results.items() if not result.timed_out}
        take_turns([run_once(workload, kind, settings, result) for kind, result in running.items()])
        for kind, result in running.items():
            figures = "; ".join(f"{key} {value:.4g}" for key, value in result.runs[-1].items())
            print(f"{name}, run {number}, {kind.name}: {figures}"
                  f"{' (ran out of time)' if result.timed_out else ''}", file=sys.stderr)
    return results


def cell(result: Results | None, figure: str) -> str:
    value = result and result.median(figure)
    if value is None:
        return "out of time" if result and result.timed_out else ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_rows(name: str, results: dict[type[Suite], Results]) -> None:
    figures = {figure: None for result in results.values() for run in result.runs for figure in run}
    for figure in figures:
        ours = results[Waymark].median(figure) if Waymark in results else None
        theirs = [value for kind, result in results.items()
                  if kind is not Waymark and (value := result.median(figure))]
        cells = [cell(results.get(kind), figure) if theirs or kind is Waymark else ""
                 for kind in SUITES]
        ratio = f"{min(theirs) / ours:.1f}" if ours and theirs else ""
        print(f"| {name} | {figure} | {' | '.join(cells)} | {ratio} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD",
                        help=f"default: all of {', '.join(WORKLOADS)}")
    parser.add_argument("--suite", action="append", choices=[kind.name.lower() for kind in SUITES])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--prefixes", type=int, default=1_000_000)
    parser.add_argument("--limit", type=float, default=120, help="seconds that a step may take")
    options = parser.parse_args()
    if unknown := set(options.workloads) - set(WORKLOADS):
        parser.error(f"no workload {', '.join(unknown)}")

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the lab is taken down.
    suites = [kind for kind in SUITES if not options.suite or kind.name.lower() in options.suite]
    print(f"| Workload | Figure | {' | '.join(kind.name for kind in SUITES)} |"
          " Better peer ÷ Waymark |\n| --- | --- | ---: | ---: | ---: | ---: |")
    failed = False
    for name in options.workloads or WORKLOADS:
        if WORKLOADS[name].real_table and not REAL_TABLE.exists():
            print(f"{name} is skipped: there is no {REAL_TABLE}", file=sys.stderr)
            continue
        results = measure(name, WORKLOADS[name], suites, Settings(options.prefixes, options.limit),
                          options.runs)
        print_rows(name, results)
        failed |= Waymark in results and results[Waymark].timed_out
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
