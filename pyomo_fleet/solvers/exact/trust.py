"""Decides whether an exact solver's arithmetic can carry a proof. Its plans are verified in any case."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import Program
from pyomo_fleet.mip.rows import largest_coefficients, reduce_rows

# These solvers work to about 1e-7 in each row, so they lose a coefficient this much below the largest.
WIDEST_ROW = 1e6
# And they take a term of this size at a bound to be exact, though it has no digits left at their tolerance.
LARGEST_TERM = 1e9


def can_prove(program: Program) -> bool:
    matrix, largest = program.matrix, largest_coefficients(program.matrix)
    smallest = reduce_rows(np.minimum, matrix, np.abs(matrix.data), 1.0)
    bounds = np.abs(np.nan_to_num(np.stack([program.lower, program.upper]), posinf=0, neginf=0)).max(axis=0)
    terms = reduce_rows(np.maximum, matrix, np.abs(matrix.data) * bounds[matrix.indices], 0.0)
    return bool((largest <= WIDEST_ROW * smallest).all() and (terms <= LARGEST_TERM * smallest).all())
