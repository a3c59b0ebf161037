"""Exact solves of continuous problems, by the simplex method."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import binding_rows, lengths
from pyomo_fleet.mip.simplex import Simplex, Status
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE, WORKING_TOLERANCE
from pyomo_fleet.solvers.presolve.reduction import Reduction
from pyomo_fleet.solvers.relax.segments import segment

CURVE_ROUNDS = 24  # of moving and shortening the segments that stand for square costs
FINEST_STEP = 1e-5  # beside a column's size; the cost is then right to about its square


class Solution(NamedTuple):
    point: Floats | None = None
    duals: Floats | None = None
    no_optimum: bool = False  # said to be infeasible or unbounded, which is still to be proved


def solve_linear(program: Program, seconds: float) -> Solution:
    """Ignores integrality and square costs."""
    if seconds <= 0:
        return Solution()
    if not program.columns:
        return Solution(np.zeros(0), np.zeros(program.rows))
    return solved(Simplex(program), seconds)


def solved(simplex: Simplex, seconds: float) -> Solution:
    status = simplex.solve(seconds)
    if status is not Status.SOLVED:
        return Solution(no_optimum=status is Status.NO_OPTIMUM)
    return Solution(simplex.point, simplex.duals)


def solve_convex(program: Program, seconds: float, centre: Floats | None = None) -> Solution:
    """Ignores integrality, except that an integer's square cost is straight between whole numbers."""
    curved = program.square_cost > 0
    if not curved.any():
        return solve_linear(program, seconds)
    deadline = Deadline(seconds)
    if centre is None:
        centre = -program.cost / (2 * np.where(curved, program.square_cost, np.inf))
    centre = np.clip(centre, program.lower, program.upper)
    step, best = np.where(program.integer, 1.0, 1 + np.abs(centre) / 8), Solution()
    for _ in range(CURVE_ROUNDS):
        centre = np.where(program.integer, np.rint(centre), centre)
        segmented = segment(program, centre, step)
        point, duals, no_optimum = solve_linear(segmented.program, deadline.left)
        if point is None:
            if best.point is not None or not no_optimum or step.max() > 1e9:
                break
            step = step * 1024  # the segments may not have reached a feasible point
            continue
        joined = segmented.join(point)
        best, moved, centre = Solution(joined, duals), np.abs(joined - centre), joined
        finest = np.where(program.integer, 1.0, FINEST_STEP * (1 + np.abs(centre)))
        if ((step <= 2 * finest) & (moved <= 2.5 * step))[curved].all():
            break
        step = np.maximum(np.where(moved < 3 * step, step / 4, moved / 8), finest)
        step = np.where(program.integer, np.floor(step), step)
    return best if best.point is not None else Solution(no_optimum=no_optimum)


def has_ray(program: Program, seconds: float) -> bool:
    """Whether the cost falls without end along a direction that no row or bound resists."""

    def cone(limits: Floats, reach: float) -> Floats:
        return np.where(np.isfinite(limits), 0.0, reach)

    straight = program.square_cost == 0
    directions = replace(
        program,
        row_lower=cone(program.row_lower, -np.inf),
        row_upper=cone(program.row_upper, np.inf),
        lower=cone(program.lower, -1.0) * straight,
        upper=cone(program.upper, 1.0) * straight,
    )
    ray = solve_linear(directions, seconds).point
    if ray is None:
        return False
    ray = np.clip(ray, directions.lower, directions.upper)
    drift, noise = program.matrix @ ray, ROUNDING_NOISE * (abs(program.matrix) @ np.abs(ray))
    holds = ((drift <= directions.row_upper + noise) & (drift >= directions.row_lower - noise)).all()
    return bool(holds and program.cost @ ray < -WORKING_TOLERANCE * (np.abs(program.cost) @ np.abs(ray)))


def least_violation(program: Program, seconds: float) -> Solution:
    """The point that misses the rows least. If it misses them, its duals prove that every point does."""
    slacks = sparse.eye_array(program.rows)
    free = np.zeros(program.columns)
    elastic = replace(program, cost=free, square_cost=free).with_columns(
        sparse.hstack([slacks, -slacks]), 1.0
    )
    point, duals = solve_linear(elastic, seconds)[:2]
    return Solution(None if point is None else point[: program.columns], duals)


def best_continuous(program: Program, point: Floats, seconds: float) -> Floats | None:
    """The cheapest point with the same integers."""
    held = np.flatnonzero(program.integer)
    if len(held) == program.columns:
        return None
    rest = Reduction.identity(binding_rows(program, point))
    rest = rest.fix(held, point[held])
    filled = rest.keep_rows(lengths(rest.program.matrix) > 0)
    best = solve_convex(filled.program, seconds, rest.contract(point)).point
    return None if best is None else rest.expand(best)
