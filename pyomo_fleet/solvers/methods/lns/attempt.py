"""One attempt at a cheaper point of one neighbourhood."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.solvers.methods.lns.dive import dive_from
from pyomo_fleet.solvers.methods.lns.tableau import new_tableau
from pyomo_fleet.solvers.presolve import Reduction, tighten
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.relax.segments import segment

WORK = 3e6  # for one neighbourhood: a few times what cutting it out costs
GROWTH = 1.25
OVERTIME, FEW_DEAD_ENDS = 4, 10
SLICE, MOST_WORK = 500_000, 3e8
LARGEST_TABLEAU = 2_500_000  # entries: 20 MB, and under a millisecond a pivot
NUDGE = 2e-7  # a random share added to each cost, which keeps the simplex method from cycling


class Attempt(NamedTuple):
    point: Floats | None = None
    work: int = 0
    growth: float = 1 / GROWTH**3  # for the next neighbourhood of this kind


def attempt(
    part: Program, start: Floats, patience: int, random: np.random.Generator, halted: Callable[[], bool]
) -> Attempt:
    """`start` must be feasible. The dives give up after `patience` dead ends in a row."""
    to_beat, segmented = verify.objective(part, start), None
    if part.square_cost.any():
        step = np.where(part.integer, 1.0, (1 + np.abs(start)) * 10 ** random.uniform(-3, -1))
        segmented = segment(part, start, step)
        part, start = segmented.program, np.concatenate([start, np.zeros(len(segmented.owner))])
    try:
        reduction = tighten(Reduction.identity(part))
    except InfeasibleError:  # within the tolerance that the start was accepted at
        return Attempt()
    small = reduction.program
    if small.rows * small.columns > LARGEST_TABLEAU:
        return Attempt()
    found, work = _dive(small, reduction.contract(start), to_beat, patience, random, halted)
    growth = GROWTH if work < WORK else 1 / GROWTH if work < OVERTIME * WORK else 1 / GROWTH**3
    if found is None or not verify.objective(small, found) < to_beat - 1e-11 * abs(to_beat):
        return Attempt(None, work, growth)
    point = reduction.expand(found)
    return Attempt(point if segmented is None else segmented.join(point), work, growth)


def _dive(
    program: Program,
    guide: Floats,
    to_beat: float,
    patience: int,
    random: np.random.Generator,
    halted: Callable[[], bool],
) -> tuple[Floats | None, int]:
    if not program.columns:
        return guide, 0
    sizes = np.abs(program.cost[program.cost != 0])
    unit = float(np.quantile(sizes, 0.75)) if len(sizes) else 1.0
    cost = program.cost / unit
    nudge = NUDGE * random.uniform(0.5, 1, program.columns) * (np.abs(cost) + 1)
    tableau = new_tableau(program, cost + np.where(cost < 0, -nudge, nudge), guide)
    dive = tableau.dive[0]
    dive["random"] = random.integers(2**62)
    dive["gain"] = 3 * (nudge * np.abs(guide)).sum() + NUDGE
    dive["cutoff"] = (to_beat - program.offset) / unit - dive["gain"]
    most = OVERTIME * WORK
    while dive["dead_ends"] < patience and not halted():
        # Stopping before one whole dive would waste all the work so far.
        if dive["work"] >= (WORK if dive["found"] or dive["dead_ends"] >= FEW_DEAD_ENDS else most):
            break
        dive_from(tableau, SLICE, patience)
        if not (dive["depth"] or dive["dead_ends"]):  # the first solve is still under way
            most = min(max(most, OVERTIME * dive["work"]), MOST_WORK)
    return (tableau.best if dive["found"] else None), int(dive["work"])
