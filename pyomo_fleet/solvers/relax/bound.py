"""Turns any row duals into a lower bound that holds, by weak duality in float64."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.tolerances import DATA_ROUNDING, ROUNDING_NOISE, TOLERANCE, UNBOUNDED_SIZE
from pyomo_fleet.solvers.presolve.margins import Margins
from pyomo_fleet.solvers.presolve.strengthen import common_units
from pyomo_fleet.solvers.relax.repair import repaired


class Bound(NamedTuple):
    value: float = -math.inf
    rounding: float = 0.0  # what has been taken off it for that


def proved_bound(program: Program, margins: Margins, duals: Floats, near: Floats | None = None) -> Bound:
    """No feasible point of the program costs less. Gives -inf when the duals prove nothing.

    With rough duals, a point `near` the optimum gives a far better bound.
    """
    value, margin = _lagrangian(program, margins, duals, near)
    rounding, lost = DATA_ROUNDING * margin, DATA_ROUNDING * margins.cost
    return Bound(next_possible_cost(program, value - rounding) - lost, rounding + lost)


def proves_infeasible(program: Program, margins: Margins, duals: Floats) -> bool:
    """Whether the rows, weighted by these duals, add up to a contradiction that no tolerance can repair."""
    size = float(np.abs(duals).max(initial=0.0))
    if not 0 < size < math.inf:
        return False
    free = np.zeros(program.columns)
    rows_alone = replace(program, cost=free, square_cost=free, offset=0.0)
    value, margin = _lagrangian(rows_alone, margins, duals / size, None, anywhere=True)
    return value > margin


def _lagrangian(
    program: Program, margins: Margins, duals: Floats, near: Floats | None, anywhere: bool = False
) -> tuple[float, float]:
    """The least of the Lagrangian inside the bounds, and what the full tolerance could take off it.

    A column whose reduced cost is rounding noise adds that noise times its value: where it is `near`, or
    else `anywhere` that it can be.
    """
    if not np.isfinite(duals).all():
        return -math.inf, 0.0
    duals = repaired(program, duals, near)
    reduced = program.cost - program.matrix.T @ duals
    gross = np.abs(program.cost) + abs(program.matrix).T @ np.abs(duals)
    best = np.where(reduced > 0, program.lower, program.upper)
    level = np.abs(reduced) <= ROUNDING_NOISE * gross
    best[level] = np.clip(0.0 if near is None else near[level], program.lower[level], program.upper[level])
    curved = np.flatnonzero(program.square_cost)
    vertex = -reduced[curved] / (2 * program.square_cost[curved])
    best[curved] = np.clip(vertex, program.lower[curved], program.upper[curved])
    best[curved] = np.where(program.integer[curved], np.rint(best[curved]), best[curved])
    if np.isinf(best).any():
        return -math.inf, 0.0
    used = duals != 0
    row_terms = duals[used] * np.where(duals > 0, program.row_lower, program.row_upper)[used]
    value = program.offset + row_terms.sum() + ((reduced + program.square_cost * best) * best).sum()

    size = np.abs(best)
    if anywhere:
        reach = np.maximum(-program.lower[level], program.upper[level])
        size[level] = 2 * np.where(np.isfinite(reach), reach, DATA_ROUNDING * UNBOUNDED_SIZE)
    margin = ROUNDING_NOISE * (abs(program.offset) + np.abs(row_terms).sum() + gross @ size)
    margin += np.abs(duals) @ margins.rows
    margin += np.abs(reduced + 2 * program.square_cost * best) @ np.maximum(margins.below, margins.above)
    return float(value), float(margin)


def next_possible_cost(program: Program, bound: float) -> float:
    """Where every plan costs a whole number of some unit, the bound rises to the next such cost."""
    priced = program.cost != 0
    if not math.isfinite(bound) or program.square_cost.any() or not program.integer[priced].all():
        return bound
    unit = float(common_units(sparse.csr_array(program.cost[None, priced]))[0])
    if not unit:
        return bound
    steps = (bound - program.offset) / unit
    return max(
        bound,
        program.offset + unit * math.ceil(steps - TOLERANCE - ROUNDING_NOISE / DATA_ROUNDING * abs(steps)),
    )
