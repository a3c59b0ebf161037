"""Runs ste_adam beside other solvers, and writes tables and charts.

Each run adds a line to FOLDER/results.jsonl. Runs that are already there are skipped, so a benchmark
can be stopped and taken up again. Needs Linux or macOS, and `pip install ".[bench]"`.
"""

from __future__ import annotations

import argparse
import math
import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

from benchmarks.entrants import ENTRANTS, RELAXATION
from benchmarks.instances import MissingData, canonical, instance
from benchmarks.records import Run, latest
from benchmarks.runner import Setting, carry_out
from benchmarks.suites import PUBLIC, SUITES, limits_of

DEFAULT_SECONDS, RELAXATION_SECONDS = 10.0, 300.0


def _parser() -> argparse.ArgumentParser:
    suites = "\n".join(
        f"  {name:<11}{suite.title} ({', '.join(suite.solvers)})" for name, suite in SUITES.items()
    )
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"suites:\n{suites}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="by default all but quick")
    add(
        "--models",
        nargs="+",
        metavar="NAME",
        help="in place of the suite's, such as 'disguise(depots(10, 1))'",
    )
    add("--solvers", nargs="+", choices=ENTRANTS, metavar="NAME", help=f"of {', '.join(ENTRANTS)}")
    add("--seeds", nargs="+", type=int, help="by default 0 1 2, and 0 for quick")
    add("--peer-seeds", nargs="*", type=int, help="by default the same; give none to leave the peers out")
    add("--limit", type=float, metavar="SECONDS", help="in place of the suite's")
    add("--threads", type=int, default=min(os.cpu_count() or 1, 2), help="the cores of every run (default 2)")
    add("--data", type=Path, help="the folder that holds the public files: see docs/benchmarks.md")
    add("--out", type=Path, default=Path("build/benchmark"), metavar="FOLDER", help="default %(default)s")
    add("--again", action="store_true", help="repeat runs that are already recorded")
    add("--dry-run", action="store_true", help="list the runs and their longest time")
    add("--report", action="store_true", help="only write the tables and charts")
    return parser


def _wanted(suite: str, options: argparse.Namespace) -> list[Run]:
    seeds = options.seeds or ([0] if suite == "quick" else [0, 1, 2])
    peer_seeds = seeds if options.peer_seeds is None else options.peer_seeds
    runs = []
    for model in map(canonical, options.models or limits_of(suite, options.data)):
        try:
            subject = instance(model, options.data)
        except MissingData as error:
            if options.models:
                raise
            print(f"Left out: {error}.")
            continue
        if subject.reference is None and subject.relaxable and find_spec("highspy"):
            runs.append(Run(model, RELAXATION, 0, RELAXATION_SECONDS, suite))
        limit = float(options.limit or SUITES[suite].limits.get(model, DEFAULT_SECONDS))
        for solver in options.solvers or SUITES[suite].solvers:
            if not ENTRANTS[solver].installed:
                print(f"Left out: {solver} on {model}, since {ENTRANTS[solver].package} is not installed.")
            elif solver != RELAXATION:
                chosen = seeds if ENTRANTS[solver].ours else peer_seeds
                runs += [Run(model, solver, seed, limit, suite) for seed in chosen]
    return runs


def _planned(options: argparse.Namespace, results: Path) -> list[Run]:
    if unknown := [name for name in options.suites if name not in SUITES]:
        raise ValueError(f"there is no suite '{unknown[0]}', only {', '.join(SUITES)}")
    if not (options.limit is None or 0 < options.limit < math.inf) or options.threads < 1:
        raise ValueError("--limit and --threads must be above 0")
    absent = [name for name in PUBLIC if not (options.data and (options.data / name).is_dir())]
    everything = [name for name in SUITES if name not in ("quick", *absent)]
    done = {key for key, record in latest(results).items() if record["status"] != "failed"}
    runs: dict[tuple[object, ...], Run] = {}
    for suite in options.suites or (["fleet"] if options.models else everything):
        for run in _wanted(suite, options):
            if run.key not in done or (options.again and run.solver != RELAXATION):
                runs.setdefault(run.key, run)
    return list(runs.values())


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    results, complete = options.out / "results.jsonl", True
    if not options.report:
        try:
            runs = _planned(options, results)
        except ValueError as error:
            parser.error(str(error))
        minutes = sum(run.limit for run in runs if run.solver != RELAXATION) / 60
        print(f"{len(runs)} runs, whose limits add up to {minutes:.1f} minutes.")
        if options.dry_run:
            print(*(f"{run.model} {run.solver} seed {run.seed}, {run.limit:g} s" for run in runs), sep="\n")
            return 0
        try:
            complete = carry_out(runs, Setting(results, options.data, options.threads))
        except KeyboardInterrupt:
            print("Stopped. The same command takes it up again.")
            return 130
        recorded = latest(results)
        complete &= all(recorded[run.key]["status"] != "failed" for run in runs if run.key in recorded)
    from benchmarks.report import write_report  # after the runs, whose memory matplotlib would add to

    print(f"Wrote {write_report(list(latest(results).values()), options.out)}")
    return 0 if complete else 1


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no run is left behind
    sys.exit(main())
