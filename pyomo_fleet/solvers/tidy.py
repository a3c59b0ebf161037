"""Takes pointless round trips out of a plan, such as buying an asset and selling it at once at one price."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.solvers.program import Floats, Program
from pyomo_fleet.solvers.rows import per_entry


def without_round_trips(program: Program, point: Floats) -> Floats | None:
    """Lowers pairs of columns that cancel in their only equality and in the cost. None if there are none.

    Other rows may object, so the result has to be verified.
    """
    matrix = program.matrix
    in_equality = per_entry(matrix, program.row_lower == program.row_upper)
    spare = point - np.maximum(program.lower, 0.0)
    loose = (np.bincount(matrix.indices[in_equality], minlength=program.columns) == 1) & (spare > 0)
    entries = np.flatnonzero(in_equality & (loose & (program.square_cost == 0))[matrix.indices])
    rows = np.searchsorted(matrix.indptr, entries, side="right") - 1
    adding, taking = matrix.data[entries] > 0, matrix.data[entries] < 0
    _, one, other = np.intersect1d(rows[adding], rows[taking], return_indices=True)
    one, other = entries[adding][one], entries[taking][other]
    first, second = matrix.indices[one], matrix.indices[other]
    cancel = np.isclose(matrix.data[one], -matrix.data[other], rtol=1e-12, atol=0)
    cancel &= program.cost[first] + program.cost[second] >= -1e-13 * np.abs(program.cost[first])
    cancel &= program.integer[first] == program.integer[second]
    if not cancel.any():
        return None
    first, second, tidy = first[cancel], second[cancel], point.copy()
    amount = np.minimum(spare[first], spare[second])
    tidy[first] -= amount
    tidy[second] -= amount
    return tidy
