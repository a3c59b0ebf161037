"""Exact solves of continuous problems, by SciPy's linear programming."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from pyomo_fleet.solvers.presolve.reduction import Reduction
from pyomo_fleet.solvers.program import Floats, Program
from pyomo_fleet.solvers.rows import lengths

_SOLVED, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
TIGHT = 1e-9  # well inside what `verify` allows


class Solution(NamedTuple):
    point: Floats | None = None
    prices: Floats | None = None
    infeasible: bool = False
    unbounded: bool = False


def solve_linear(program: Program, seconds: float) -> Solution:
    """Ignores integrality and square costs."""
    if seconds <= 0:
        return Solution()
    equal = program.row_lower == program.row_upper
    capped, floored = np.isfinite(program.row_upper) & ~equal, np.isfinite(program.row_lower) & ~equal
    unit = float(np.median(np.abs(program.cost[program.cost != 0]))) if program.cost.any() else 1.0
    options = {"primal_feasibility_tolerance": TIGHT, "dual_feasibility_tolerance": TIGHT}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = optimize.linprog(
            program.cost / unit,
            A_ub=sparse.vstack([program.matrix[capped], -program.matrix[floored]]),
            b_ub=np.concatenate([program.row_upper[capped], -program.row_lower[floored]]),
            A_eq=program.matrix[equal],
            b_eq=program.row_upper[equal],
            bounds=np.column_stack([program.lower, program.upper]),
            options=options | ({"time_limit": seconds} if math.isfinite(seconds) else {}),
        )
    if result.status != _SOLVED:
        return Solution(infeasible=result.status == _INFEASIBLE, unbounded=result.status == _UNBOUNDED)
    prices = np.zeros(program.rows)
    prices[equal] = result.eqlin.marginals
    prices[capped] += result.ineqlin.marginals[: capped.sum()]
    prices[floored] -= result.ineqlin.marginals[capped.sum() :]
    return Solution(result.x, prices * unit)


def least_violation(program: Program, seconds: float) -> Solution:
    """The point that misses the rows least. If it misses them, its prices prove that every point does."""
    give = sparse.eye_array(program.rows)
    added = 2 * program.rows
    elastic = replace(
        program,
        matrix=sparse.hstack([program.matrix, give, -give], format="csr"),
        lower=np.concatenate([program.lower, np.zeros(added)]),
        upper=np.concatenate([program.upper, np.full(added, np.inf)]),
        cost=np.concatenate([np.zeros(program.columns), np.ones(added)]),
    )
    point, prices, _, _ = solve_linear(elastic, seconds)
    return Solution(None if point is None else point[: program.columns], prices)


def best_continuous(program: Program, point: Floats, seconds: float) -> Floats | None:
    """The cheapest point with the same integers, and the same values wherever the cost is curved."""
    held = np.flatnonzero(program.integer | (program.square_cost > 0))
    if len(held) == program.columns:
        return None
    rest = Reduction.identity(program).substitute(held, held, np.zeros(len(held)), point[held])
    solved = solve_linear(rest.keep_rows(lengths(rest.program.matrix) > 0).program, seconds).point
    return None if solved is None else rest.expand(solved)
