"""Finds continuous columns that do nothing but loosen one inequality at a cost."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Program
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import Slacks
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros, curved_columns, limited


def find_slacks(program: Program, nonzeros: Nonzeros, undefined: Flags) -> Slacks:
    """Only where it is the one such column in its row: among several, the descent has a choice to make."""
    possible = undefined & ~program.integer & (program.cost >= 0) & np.isfinite(program.lower)
    own = nonzeros.where((possible & ~curved_columns(program))[nonzeros.columns])
    alone = np.bincount(own.columns, minlength=program.columns)[own.columns] == 1
    own = own.where(
        alone & program.plain_rows[own.rows] & limited(program, own, -1) & ~limited(program, own, 1)
    )
    own = own.where(np.bincount(own.rows, minlength=program.rows)[own.rows] == 1)
    return Slacks(own.columns, own.rows, own.values)


def fill_slacks(program: Program, slacks: Slacks, point: Floats) -> Floats:
    """The point with each slack as small as its row allows."""
    if not len(slacks.rows):
        return point
    rows, filled = slacks.rows, point.copy()
    limits = np.where(slacks.coefficients > 0, program.row_lower[rows], program.row_upper[rows])
    filled[slacks.columns] += (limits - program.matrix[rows] @ point) / slacks.coefficients
    return np.clip(filled, program.lower, program.upper)
