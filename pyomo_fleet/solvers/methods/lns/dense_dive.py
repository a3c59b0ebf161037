"""Dives in a small sub-problem, on a dense tableau."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.solvers.methods.lns.dive import dive_from
from pyomo_fleet.solvers.methods.lns.subproblem import Attempt, Subproblem, boxed, presolved, repriced
from pyomo_fleet.solvers.methods.lns.tableau import new_tableau
from pyomo_fleet.solvers.relax.segments import segment

OVERTIME, FEW_DEAD_ENDS = 4, 10  # so many times its work, while it has found nothing and met fewer dead ends
SLICE, MOST_WORK = 500_000, 3e8
LARGEST_TABLEAU = 2_500_000  # cells: 20 MB, and under a millisecond a pivot
NUDGE = 2e-7  # a random share added to each cost, which keeps the simplex method from cycling


def dense_dive(task: Subproblem) -> Attempt:
    """The start must be feasible."""
    assert task.guide is not None and task.wide is not None
    start, random, segmented = task.start, task.random, None
    part = repriced(boxed(task.program, start, task.guide.point, task.wide, random), task.guide.duals)
    cutoff = verify.objective(part, start)
    if part.square_cost.any():
        step = np.where(part.integer, 1.0, (1 + np.abs(start)) * 10 ** random.uniform(-3, -1))
        segmented = segment(part, start, step)
        part, start = segmented.program, np.concatenate([start, np.zeros(len(segmented.owner))])
    attempt = presolved(task._replace(program=part, start=start, cutoff=cutoff), _dive)
    if segmented is None or attempt.point is None:
        return attempt
    return attempt._replace(point=segmented.join(attempt.point))


def _dive(task: Subproblem) -> Attempt:
    program, guide, random, patience = task.program, task.start, task.random, task.patience
    if program.rows * program.columns > LARGEST_TABLEAU:
        return Attempt()
    sizes = np.abs(program.cost[program.cost != 0])
    unit = float(np.quantile(sizes, 0.75)) if len(sizes) else 1.0
    cost = program.cost / unit
    nudge = NUDGE * random.uniform(0.5, 1, program.columns) * (np.abs(cost) + 1)
    tableau = new_tableau(program, cost + np.where(cost < 0, -nudge, nudge), guide)
    dive = tableau.dive[0]
    dive["random"] = random.integers(2**62)
    dive["gain"] = 3 * (nudge * np.abs(guide)).sum() + NUDGE
    dive["cutoff"] = (task.cutoff - program.offset) / unit - dive["gain"]
    most = OVERTIME * task.work
    while dive["dead_ends"] < patience and not task.turn.halted():
        # Stopping before one whole dive would waste all the work so far.
        if dive["work"] >= (task.work if dive["found"] or dive["dead_ends"] >= FEW_DEAD_ENDS else most):
            break
        dive_from(tableau, SLICE, patience)
        if not (dive["depth"] or dive["dead_ends"]):  # the first solve is still under way
            most = min(max(most, OVERTIME * dive["work"]), MOST_WORK)
    return Attempt(tableau.best if dive["found"] else None, True, int(dive["work"]))
