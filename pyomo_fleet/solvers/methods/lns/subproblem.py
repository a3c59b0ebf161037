"""Cuts a sub-problem out of a program, with every other column held at a point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Flags, Floats, Program
from pyomo_fleet.solvers.methods.linear import Guide
from pyomo_fleet.solvers.presolve import Reduction, tighten
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.schedule.allowance import Allowance

VIOLATION_COST = 1e3  # times the largest cost
WIDEST_BOX, CONTINUOUS_BOX = 32, 100  # whole units; and times the largest value
# The least range of a wide integer, and the least median of such columns in use.
WIDE, TYPICAL_WIDE = 500, 100


class Subproblem(NamedTuple):
    program: Program
    start: Floats
    start_is_feasible: bool
    cutoff: float  # only a cheaper point is wanted
    work: float
    turn: Allowance
    random: np.random.Generator
    patience: int  # dead ends in a row, after which a dive gives up
    # The relaxation, and the wide integers, before any column was added to make the start feasible.
    guide: Guide | None = None
    wide: Flags | None = None


class Attempt(NamedTuple):
    point: Floats | None = None
    finished: bool = False  # more work would have found nothing more
    work: float = 0.0


def presolved(task: Subproblem, solve: Callable[[Subproblem], Attempt]) -> Attempt:
    """Solves what a quick presolve leaves of the task. A point that is returned beats the cutoff."""
    try:
        reduction = tighten(Reduction.identity(task.program))
    except InfeasibleError:  # perhaps within the tolerance that the start was accepted at
        return Attempt(finished=True)
    small = task._replace(program=reduction.program, start=reduction.contract(task.start))
    point, finished, work = solve(small) if small.program.columns else (np.zeros(0), True, 0.0)
    cutoff = task.cutoff - 1e-11 * min(abs(task.cutoff), 1e300)
    if point is None or not verify.objective(small.program, point) < cutoff:
        return Attempt(None, finished, work)
    return Attempt(reduction.expand(point), finished, work)


def wide_integers(program: Program, point: Floats) -> Flags:
    """Such as whole hours. They are best treated as continuous columns, and rounded last."""
    wide = program.integer & (program.upper - program.lower >= WIDE)
    used = np.abs(point[wide])
    used = used[used >= 1]
    return wide & bool(len(used) and np.median(used) >= TYPICAL_WIDE)


def repriced(part: Program, duals: Floats) -> Program:
    """The same cost wherever the equalities hold. From reduced costs the simplex method has a short way."""
    duals = np.where(part.row_lower == part.row_upper, duals, 0.0)
    constant = float(duals[duals != 0] @ part.row_upper[duals != 0])
    cost = part.cost - part.matrix.T @ duals
    cost[np.abs(cost) < 1e-12 * (abs(part.matrix).T @ np.abs(duals))] = 0.0
    return replace(part, cost=cost, offset=part.offset + constant)


def boxed(part: Program, point: Floats, relaxed: Floats, wide: Flags, random: np.random.Generator) -> Program:
    """Finite bounds around the two points, as the simplex method needs. Narrow ones also shrink any big-M."""
    added = part.columns - len(relaxed)  # these have finite bounds already
    point, relaxed = (np.pad(each, (0, added)) for each in (point[: len(relaxed)], relaxed))
    wide = np.pad(wide, (0, added))
    size = np.maximum(np.abs(point), np.abs(relaxed))
    whole_reach = np.ceil(WIDEST_BOX ** random.random() + size / 10)
    reach = np.where(
        part.integer & ~wide,
        whole_reach,
        np.ceil(CONTINUOUS_BOX ** random.uniform(0.2, 1) * (1 + size.max(initial=0))),
    )
    reach[part.columns - added :] = np.inf
    return replace(
        part,
        lower=np.maximum(part.lower, np.floor(np.minimum(point, relaxed)) - reach),
        upper=np.minimum(part.upper, np.ceil(np.maximum(point, relaxed)) + reach),
    )


def elastic(
    part: Program, point: Floats, missed: Floats, random: np.random.Generator
) -> tuple[Program, Floats]:
    """Adds a costly slack to each row that the point misses. Also returns the point with those slacks."""
    broken = np.flatnonzero(missed)
    if not len(broken):
        return part, point
    signs = np.where((part.matrix @ point)[broken] < part.row_lower[broken], 1.0, -1.0)
    repairs = sparse.csr_array((signs, (broken, np.arange(len(broken)))), shape=(part.rows, len(broken)))
    largest_cost = np.abs(part.cost + 2 * part.square_cost * point).max(initial=0.0) or 1.0
    costs = VIOLATION_COST * largest_cost * random.uniform(0.3, 1, len(broken))
    widened = part.with_columns(repairs, costs, upper=missed[broken])
    return widened, np.concatenate([point, missed[broken]])
