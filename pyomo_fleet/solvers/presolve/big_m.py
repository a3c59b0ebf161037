"""Shrinks big-Ms that stand for "no limit", in the program that is searched.

Beside such a coefficient the rest of its row is lost in the tolerance. The bounds that shrink it are
guesses, so the result can lack far-away points and never gives a bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import largest_coefficients, per_nonzero, reduce_rows, with_data
from pyomo_fleet.solvers.presolve.conditions import REACH

HUGE_BIG_M = 1e5  # times the other coefficients of its row
WORTHWHILE = 0.1  # share of a big-M that a guess has to stay below


def with_guessed_bounds(program: Program, relaxed: Floats) -> Program | None:
    """Bounds what big-Ms switch, far beyond the relaxation and the rows' numbers, if that helps."""
    matrix = program.matrix
    binary = (program.integer & (program.upper - program.lower <= 1))[matrix.indices]
    switch = reduce_rows(np.maximum, matrix, np.abs(matrix.data) * binary, 0.0)
    others = largest_coefficients(with_data(matrix, matrix.data * ~binary))
    rows = (switch >= HUGE_BIG_M * others) & (others > 0)
    if not rows.any():
        return None
    columns = np.unique(matrix.indices[per_nonzero(matrix, rows) & ~binary])
    limit = np.abs(np.where(np.isfinite(program.row_upper), program.row_upper, program.row_lower))[rows]
    tight = np.minimum(limit, np.abs(limit - switch[rows])) / others[rows]
    reach = np.ceil(REACH * (1 + np.abs(relaxed[columns]).max() + tight.max()) + tight.sum())
    if reach > WORTHWHILE * (switch[rows] / others[rows]).max():
        return None
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns], upper[columns] = np.maximum(lower[columns], -reach), np.minimum(upper[columns], reach)
    return replace(program, lower=lower, upper=upper)
