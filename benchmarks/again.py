"""How much sooner `ste_adam_persistent` proves a gap than a cold solve, after a change of 5%.

    python -m benchmarks.again [--data FOLDER] [--seeds 0 1 2]

The persistent solver first gets ten seconds on the model as it is. After the change, both are timed from
the call until they have proved the model's gap.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median_high
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.repn import generate_standard_repn

from benchmarks import models
from benchmarks.entrants import load_ours
from benchmarks.instances import MissingData, instance
from benchmarks.isolate import isolated
from benchmarks.tables import markdown

CHANGE, SECONDS, MOST_SECONDS = 0.05, 10.0, 20.0
# Gaps that a cold solve needs some seconds for. Nearer to where the search stalls, luck decides.
GAPS = {"depots(10)": 0.037, "rental_fleet(5, 5)": 0.012, "toronto(sites, electric)": 0.001}


def cut_budget(model: Any) -> None:
    for row in model.budget.values():
        if hasattr(model, "budget_amount"):
            model.budget_amount[row.index()] *= 1 - CHANGE
        else:
            row.set_value(row.body <= (1 - CHANGE) * row.ub)


def raise_prices(model: Any) -> None:
    """Of new assets, in the objective."""
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    named = model.component("bought") or model.component("buy")
    new = named.values() if named is not None else (x for key, x in model.run.items() if not key[2])
    wanted, form = set(map(id, new)), generate_standard_repn(objective.expr)
    terms = zip(form.linear_coefs, form.linear_vars, strict=True)
    objective.expr += pyo.quicksum(CHANGE * cost * x for cost, x in terms if id(x) in wanted)


def compared(build: Callable[[], Any], gap: float, change: Callable[[Any], None], seed: int) -> list[float]:
    """The seconds of the cold and of the persistent solve, or infinity if one falls short."""
    model, options = build(), {"finish_with": None, "seed": seed}
    cold, warm = SolverFactory("ste_adam"), SolverFactory("ste_adam_persistent")
    cold.solve(models.horizon(2, True), iterations=2)  # the libraries' first calls are slow
    warm.solve(model, time_limit=SECONDS, **options)
    change(model)
    both = [each.solve(model, time_limit=MOST_SECONDS, rel_gap=gap, **options) for each in (cold, warm)]
    return [each.timing_info.wall_time if each.extra_info.gap <= gap else math.inf for each in both]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--models", nargs="+", choices=GAPS, default=list(GAPS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    given, rows = parser.parse_args(), []
    load_ours()
    for name in given.models:
        try:
            build = instance(name, given.data).build
        except MissingData as error:
            print(f"Left out: {error}.")
            continue
        for label, change in (("budget", cut_budget), ("prices", raise_prices)):
            runs = [
                _in_own_process(partial(compared, build, GAPS[name], change, seed)) for seed in given.seeds
            ]
            cold, warm = map(median_high, zip(*runs, strict=True))
            rows.append(
                [f"`{name}`", f"{GAPS[name]:.1%}", label, f"{cold:.1f}", f"{warm:.1f}", f"{cold / warm:.1f}"]
            )
    print(markdown(["model", "gap", "change", "cold (s)", "persistent (s)", "times as fast"], rows))


def _in_own_process(work: Callable[[], Any]) -> Any:
    ending = isolated(lambda send: send("figures", work()))
    if ending.failure:
        raise RuntimeError(ending.failure)
    return ending.all("figures")[0]


if __name__ == "__main__":
    main()
