"""The iterations of reflected Halpern PDHG, compiled. One pass over the columns does both products."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.rows import Lines, no_lines
from pyomo_fleet.solvers.jit import kernel

# The fields of a column or a row. `NEXT` is the plain PDHG step, which is the answer so far.
ANCHOR, NEXT, LOWER, UPPER, STEP, VALUE, COST, CURVATURE = range(8)
ROW_FIELDS, COLUMN_FIELDS = 5, 8
# From this many nonzeros on, the work is done in two halves, whatever the threads, so that sums repeat.
HALVED_NONZEROS = 200_000


class Iterates(NamedTuple):
    matrix: Lines  # by column
    columns: Floats
    rows: Floats
    duals: Floats  # apart from `rows`, since every nonzero reads one
    sums: Floats  # by half and row: the activity of the reflected point


def _example() -> Iterates:
    return Iterates(no_lines(), np.zeros((2, 2)), np.zeros((2, 2)), np.zeros(1), np.zeros((2, 2)))


@kernel(lambda: (_example(), 0, 1.0, 1.0))
def primal_step(iterates: Iterates, half: int, weight: float, pull: float) -> float:
    """Returns the squared length of the step, in the preconditioner's norm."""
    first, place, coefficient = iterates.matrix
    columns, duals, sums = iterates.columns, iterates.duals, iterates.sums[half]
    count, halves, moved, inverse = len(columns), len(iterates.sums), 0.0, 1.0 / weight
    for j in range(np.uint64(count * half // halves), np.uint64(count * (half + 1) // halves)):
        begin, end = np.uint32(first[j]), np.uint32(first[j + np.uint64(1)])
        reduced, value, step = columns[j, COST], columns[j, VALUE], columns[j, STEP] * inverse
        for k in range(begin, end):
            reduced -= coefficient[k] * duals[np.uint32(place[k])]
        new = value - step * reduced
        if columns[j, CURVATURE] != 0:
            new /= 1 + step * columns[j, CURVATURE]
        new = min(max(new, columns[j, LOWER]), columns[j, UPPER])
        reflected = 2 * new - value
        columns[j, NEXT], columns[j, VALUE] = new, reflected + pull * (columns[j, ANCHOR] - reflected)
        if reflected != 0 or value != 0:
            moved += (new - value) * (new - value) / columns[j, STEP]
            for k in range(begin, end):
                sums[np.uint32(place[k])] += coefficient[k] * reflected
    return moved


@kernel(lambda: (_example(), 0, 1.0, 1.0))
def dual_step(iterates: Iterates, half: int, weight: float, pull: float) -> float:
    rows, duals, sums = iterates.rows, iterates.duals, iterates.sums
    count, halves, moved = len(rows), len(sums), 0.0
    for i in range(np.uint64(count * half // halves), np.uint64(count * (half + 1) // halves)):
        activity, step = sums[0, i], rows[i, STEP] * weight
        sums[0, i] = 0.0
        if halves > 1:
            activity += sums[1, i]
            sums[1, i] = 0.0
        dual = duals[i]
        new = max(dual + step * (rows[i, LOWER] - activity), 0.0)
        new += min(dual + step * (rows[i, UPPER] - activity), 0.0)
        reflected = 2 * new - dual
        rows[i, NEXT], duals[i] = new, reflected + pull * (rows[i, ANCHOR] - reflected)
        moved += (new - dual) * (new - dual) / rows[i, STEP]
    return moved


def iterate(iterates: Iterates, weight: float, pulls: list[float], pool: Executor | None) -> list[float]:
    """One iteration for each pull towards the anchor. Returns their squared fixed-point errors."""
    errors, halved = [], len(iterates.sums) > 1
    for pull in pulls:
        moved = []
        for step in (primal_step, dual_step):
            if halved and pool is not None:
                other = pool.submit(step, iterates, 1, weight, pull)
                moved.append(step(iterates, 0, weight, pull) + other.result())
            else:
                moved.append(step(iterates, 0, weight, pull) + (halved and step(iterates, 1, weight, pull)))
        errors.append(weight * moved[0] + moved[1] / weight)
    return errors
