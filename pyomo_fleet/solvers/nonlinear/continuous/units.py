"""How far a column has to move to matter, and points at which slopes are finite and informative."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import matched_log_units

WIDEST = 0.25  # of its range, so that a continuous column is never a single unit wide
# Slopes are taken this many units inside the bounds. There sqrt and log have slopes, and so does a speed
# whose count is zero, which then still moves to the value at which the first unit would run.
INSIDE = 2e-3


def units(program: Program, matrix: sparse.csr_array, fallback: Floats) -> Floats:
    """1 for an integer. For any other column, the move that weighs as much in its rows as their integers."""
    known = program.integer & (program.upper - program.lower > 1)  # a big-M says nothing about sizes
    logs = matched_log_units(
        matrix, np.log2(np.where(program.integer, 1.0, fallback)), known, ~program.integer
    )
    width = program.upper - program.lower
    return np.where(program.integer | (width == 0), 1.0, np.minimum(np.exp2(logs), WIDEST * width))


def inside(program: Program, point: Floats, unit: Floats) -> Floats:
    room = np.minimum(INSIDE * unit, (program.upper - program.lower) / 2)
    return np.clip(point, program.lower + room, program.upper - room)
