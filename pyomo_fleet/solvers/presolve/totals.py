"""Takes out column singletons that only name a sum, as in `total_cost == sum(...)`.

Such a row ties all its columns together and hides their costs, which misleads every local method.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fleet.mip.program import Ints, Program
from pyomo_fleet.mip.rows import lengths, per_nonzero, reduce_rows, with_data
from pyomo_fleet.mip.tolerances import CANCELLED, ROUNDING_NOISE
from pyomo_fleet.solvers.presolve.margins import column_sizes
from pyomo_fleet.solvers.presolve.reduction import Definition, Reduction
from pyomo_fleet.solvers.presolve.strengthen import drop_idle_rows

LONG_SUM = 8  # nonzeros. The search follows a shorter equality as a balance, which serves it better.
DEPTH = 4  # of totals of totals


def remove_totals(reduction: Reduction) -> Reduction:
    """Their costs pass to the terms, and their bounds to the row. It comes before any column is changed."""
    for _ in range(DEPTH):
        rows, nonzeros = _totals(reduction.program)
        if not len(rows):
            break
        reduction = drop_idle_rows(_without(reduction, rows, nonzeros))
    return reduction


def _totals(program: Program) -> tuple[Ints, Ints]:
    """Rows, and the coefficient of each one's total. A pair of slacks, over and under, is no total."""
    matrix = program.matrix
    long = (lengths(matrix) >= LONG_SUM) & (program.row_lower == program.row_upper)
    if not long.any():
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    single = np.bincount(matrix.indices, minlength=program.columns) == 1
    single &= ~program.integer & (program.square_cost == 0) & (program.lower < program.upper)
    alone = reduce_rows(np.add, matrix, single[matrix.indices].astype(np.int32), 0) == 1
    free = (np.isinf(program.lower) & np.isinf(program.upper))[matrix.indices]
    nonzeros = np.flatnonzero(
        single[matrix.indices] & per_nonzero(matrix, long) & (free | per_nonzero(matrix, alone))
    )
    rows, first = np.unique(np.searchsorted(matrix.indptr, nonzeros, side="right") - 1, return_index=True)
    return rows, nonzeros[first]


def _without(reduction: Reduction, rows: Ints, nonzeros: Ints) -> Reduction:
    old, margins = reduction.program, reduction.margins
    columns, pivot, limit = old.matrix.indices[nonzeros], old.matrix.data[nonzeros], old.row_upper[rows]
    matrix = old.matrix.copy()
    matrix.data[nonzeros] = 0.0
    matrix.eliminate_zeros()
    terms, dual = matrix[rows], old.cost[columns] / pivot

    passed, gross = terms.T @ dual, abs(terms).T @ np.abs(dual)
    cost = old.cost - passed
    cancelling = np.abs(cost) < gross / 2
    cost[np.abs(cost) <= CANCELLED * gross] = 0.0
    cost[columns] = 0.0
    ends = pivot * np.stack([old.lower[columns], old.upper[columns]])
    row_lower, row_upper, row_margins = old.row_lower.copy(), old.row_upper.copy(), margins.rows.copy()
    row_lower[rows], row_upper[rows] = limit - ends.max(axis=0), limit - ends.min(axis=0)
    noise = 2 * ROUNDING_NOISE * np.abs(limit)
    reach = np.abs(np.nan_to_num(ends, posinf=0, neginf=0)).max(axis=0)
    off = np.abs(pivot) * np.maximum(margins.below[columns], margins.above[columns])
    row_margins[rows] += noise + 2 * ROUNDING_NOISE * reach + off
    # Where costs have cancelled, their rounding noise is no longer to be seen in the objective.
    hidden = ROUNDING_NOISE * gross[cancelling] @ column_sizes(old)[cancelling]
    cost_margin = margins.cost + float(np.abs(dual) @ (margins.rows[rows] + noise) + hidden)

    lower, upper = old.lower.copy(), old.upper.copy()
    lower[columns] = upper[columns] = np.clip(0.0, lower[columns], upper[columns])
    program = replace(
        old,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        cost=cost,
        offset=old.offset + float(dual @ limit),
    )
    definition = Definition(columns, with_data(terms, -terms.data / per_nonzero(terms, pivot)), limit / pivot)
    return replace(
        reduction,
        program=program,
        margins=margins._replace(rows=row_margins, cost=cost_margin),
        definitions=(definition, *reduction.definitions),
    )
