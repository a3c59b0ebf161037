"""The points that anybody would try first. Light to import, so that they come before any kernel is loaded."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.rows import locks
from pyomo_fleet.mip.tolerances import TOLERANCE
from pyomo_fleet.solvers.schedule.state import SolveState

LOCK_NONZEROS = 2_000_000  # on a larger program, counting locks takes longer than it is likely to pay


def offer_trivial_points(state: SolveState) -> None:
    """Nothing, the least, the most, and each column where fewer rows object."""
    program = state.program
    zero = np.clip(0.0, program.lower, program.upper)
    least, most = (np.where(np.isfinite(bound), bound, zero) for bound in (program.lower, program.upper))
    points = [zero, least, most]
    if program.matrix.nnz <= LOCK_NONZEROS:
        down, up = (np.bincount(program.matrix.indices, each, program.columns) for each in locks(program))
        points.append(np.where(up < down, most, least))
    plain = program.plain_rows
    for point in points:
        if not (np.abs(program.excess(program.matrix @ point))[plain] > TOLERANCE).any():
            state.offer(point, "presolve")
