"""How long a planner waits: two cities' exports, a generated fleet, and the example's explanations.

    python -m benchmarks.inventories [FOLDER] [--units 12500 50000] [--time-limit 60]

FOLDER holds toronto.csv (City of Toronto Fleet Services, 2026, Open Government Licence - Toronto) and
seattle.csv (City of Seattle, active fleet, August 2015), directly or in a folder `inventories`.
Without it, the cities are left out. Each measurement has a process of its own.
"""

from __future__ import annotations

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.isolate import isolated
from pyomo_fleet.files import init_problem
from pyomo_fleet.files.atomic import replace_files
from pyomo_fleet.files.problem_file.study import Study, read_study
from pyomo_fleet.plan.sites import without_sites
from pyomo_fleet.planning import Planner, like_for_like, oldest_first
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.running import Request, run
from pyomo_fleet.report.saved.output import output_files

CITIES = ("toronto", "seattle")
CLASSES, SITES, FIRST_YEAR = 40, 20, 2027
# Of the classes, the share that has an electric type. The rule sets the share of that among their purchases.
ELECTRIC_CLASSES, ELECTRIC_SHARES, ELECTRIC_PREMIUM = 0.5, (0.1, 0.6), 1.4

Figures = dict[str, Any]


@contextmanager
def timed(figures: Figures, name: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    figures[name] = time.perf_counter() - began


def command(*words: object) -> None:
    done = subprocess.run([sys.executable, "-m", "pyomo_fleet.cli", *map(str, words)], capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace").splitlines()[-1])


def peak_megabytes(children: bool = False) -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def first_run(export: Path, scratch: Path) -> Figures:
    """The two commands as a user types them, with the start of Python."""
    figures: Figures = {}
    with timed(figures, "all (s)"):
        with timed(figures, "init (s)"):
            command("init", scratch / "fleet.xlsx", "--from", export)
        command("solve", scratch / "fleet.xlsx", "--out", scratch / "plan")
    with (scratch / "plan" / "plan_summary.csv").open(encoding="utf-8-sig", newline="") as file:
        summary = dict(csv.reader(file))
    gap = 100 * float(summary["gap"]) if summary["gap"] else None
    return figures | {
        "solver (s)": float(summary["seconds"]),
        "proved gap (%)": gap,
        "found by": summary["found_by"],
    }


def generated(units: int, scratch: Path, classes: int = CLASSES, sites: int = SITES) -> Study:
    """An export with a backlog, drafted by `init`, with electric types and a rule on their share added."""
    random = np.random.default_rng(0)
    lives, prices = random.integers(8, 16, classes), 1000 * random.integers(25, 300, classes)
    with (scratch / "export.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Unit", "Class", "Site", "Year", "Replacement year", "Replacement cost"])
        for number, kind in enumerate(random.integers(classes, size=units).tolist()):
            year = FIRST_YEAR - 1 - random.integers(lives[kind] + 2)
            site = f"Site {random.integers(sites)}"
            writer.writerow([f"U{number}", f"Class {kind}", site, year, year + lives[kind], prices[kind]])
    columns = {"class_column": "Class", "site_column": "Site", "first_year": FIRST_YEAR}
    study = init_problem(scratch / "fleet.yaml", scratch / "export.csv", **columns).study
    problem = study.problem
    chosen = list(problem.types.items())[: max(int(ELECTRIC_CLASSES * classes), 1)]
    electric = {
        f"Electric {name}": dict(kind)
        | {"price": dict(kind.price) | {"value": ELECTRIC_PREMIUM * kind.price.value}}
        for name, kind in chosen
    }
    rule = {
        "among": "purchases",
        "classes": [job for _, kind in chosen for job in kind.classes],
        "types": list(electric),
        "at_least": np.linspace(*ELECTRIC_SHARES, problem.periods).round(2).tolist(),
    }
    # A quarter more than keeps the fleet at its age: the backlog takes years to clear, so it binds.
    steady = sum(
        held.count * problem.types[held.type].price.value / problem.types[held.type].life
        for held in problem.starting_fleet
    )
    changes = {
        "types": problem.types | electric,
        "share_rules": {"electric": rule},
        "budget": round(1.25 * steady),
    }
    return replace(study, problem=problem.replace(**changes))


def large_fleet(units: int, time_limit: float, scratch: Path, **sizes: int) -> Figures:
    figures: Figures = {}
    with timed(figures, "init (s)"):
        study = generated(units, scratch, **sizes)

    def improved(incumbent: Any) -> None:
        figures.setdefault("first plan, from the solver's start (s)", incumbent.seconds)

    planner = Planner(study.problem, time_limit=time_limit, options={"callback": improved})
    with timed(figures, "building and solving (s)"):
        plan = planner.solve()
    figures["proved gap (%)"] = plan.gap and 100 * plan.gap
    with timed(figures, "explanations (s)"):
        why = planner.explain(plan)
        rule = why.saving.rule if why.saving else like_for_like(study.problem)
    with timed(figures, "output (s)"):
        replace_files(
            scratch / "plan",
            output_files(
                Results(study, plan, rule, oldest_first(without_sites(study.problem) or study.problem), why)
            ),
        )
    return figures | {"peak memory (MB)": peak_megabytes(), "explanations missing": len(why.omissions)}


def example(scratch: Path) -> Figures:
    """Python's start is not counted, so the share is the larger for it."""
    figures: Figures = {}
    command("init", scratch / "fleet.xlsx")
    with timed(figures, "all (s)"):
        results = run(read_study(scratch / "fleet.xlsx"), Request())
        output_files(results)
    seconds = results.explanation.seconds
    return figures | {
        "explanations (s)": seconds,
        "which add (%)": 100 * seconds / (figures["all (s)"] - seconds),
    }


def measure(name: str, work: Callable[[Path], Figures]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        ending = isolated(lambda send: send("figures", work(Path(scratch))))
    print(f"{name}: {ending.failure}" if ending.failure else f"{name}:")
    for figures in ending.all("figures"):
        for what, value in figures.items():
            print(f"  {what}: {value:.3f}" if isinstance(value, float) else f"  {what}: {value}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--units", type=int, nargs="*", default=[12_500, 50_000])
    parser.add_argument("--time-limit", type=float, default=60, help="for each generated fleet")
    given = parser.parse_args()
    measure("The example", example)
    for city in CITIES if given.folder else ():
        paths = [Path(given.folder, inner, f"{city}.csv").resolve() for inner in ("inventories", "")]
        measure(city.title(), partial(first_run, next(filter(Path.exists, paths), paths[-1])))
    for units in given.units:
        # Sites grow with the units, so that the model does too.
        sites = max(round(SITES * units / 50_000), 1)
        name = f"{units:,} units in {CLASSES} classes at {sites} sites"
        measure(name, partial(large_fleet, units, given.time_limit, sites=sites))


if __name__ == "__main__":
    main()
