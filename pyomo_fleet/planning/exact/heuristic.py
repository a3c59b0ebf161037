"""A good point of a `Program` by the search of ste_adam, for HiGHS to start from."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.planning.exact.highs import Deadline
from pyomo_fleet.planning.exact.program import Program

# Enough for a small fleet's optimum, which takes branch-and-bound seconds where prices are lumpy.
ITERATIONS = 150


def searched(program: Program, start: np.ndarray | None, deadline: Deadline, gap: float) -> np.ndarray | None:
    """`start`, if it finds nothing."""
    # Imported here, since it loads the compiled kernels.
    from pyomo_fleet.mip import program as core
    from pyomo_fleet.solvers import pipeline
    from pyomo_fleet.solvers.schedule.outcome import Settings
    from pyomo_fleet.solvers.schedule.state import SolveState

    matrix = program.matrix.copy()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    arrays = core.Program(
        matrix,
        program.row_lower,
        program.row_upper,
        np.full(matrix.shape[0], core.ALWAYS, np.int32),
        program.lower,
        program.upper,
        program.integer,
        program.cost,
        np.zeros(program.width),
    )
    state = SolveState(arrays, time_limit=deadline.left, relative_gap=gap)
    state.interrupted = deadline.stop
    point = pipeline.run(state, Settings(iterations=ITERATIONS, skip=frozenset({"descend"})), start).point
    return point if point is not None and program.holds(point) else start
