"""Takes pointless round trips out of a plan, such as buying an asset and selling it at once at one price."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import per_nonzero


def without_round_trips(program: Program, point: Floats) -> Floats | None:
    """Lowers pairs of columns that cancel in their only equality and in the cost. None if there are none.

    Other rows may object, so the result has to be verified.
    """
    matrix = program.matrix
    in_equality = per_nonzero(matrix, program.row_lower == program.row_upper)
    spare = point - np.maximum(program.lower, 0.0)
    loose = (np.bincount(matrix.indices[in_equality], minlength=program.columns) == 1) & (spare > 0)
    nonzeros = np.flatnonzero(in_equality & (loose & (program.square_cost == 0))[matrix.indices])
    rows = np.searchsorted(matrix.indptr, nonzeros, side="right") - 1
    columns, sizes = matrix.indices[nonzeros], matrix.data[nonzeros]
    # Single precision hides the rounding between two costs that were meant to be equal.
    key = rows + 1j * (program.cost[columns] / sizes).astype(np.float32).astype(np.float64)
    adding, taking = np.flatnonzero(sizes > 0), np.flatnonzero(sizes < 0)
    _, one, other = np.intersect1d(key[adding], key[taking], return_indices=True)
    one, other = adding[one], taking[other]
    cancel = np.isclose(sizes[one], -sizes[other], rtol=1e-12, atol=0)
    cancel &= program.integer[columns[one]] == program.integer[columns[other]]
    if not cancel.any():
        return None
    first, second, tidy = columns[one[cancel]], columns[other[cancel]], point.copy()
    amount = np.minimum(spare[first], spare[second])
    tidy[first] -= amount
    tidy[second] -= amount
    return tidy
