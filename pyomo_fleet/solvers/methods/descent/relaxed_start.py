"""A start for a large program, on which Adam does not solve the relaxation within one round."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.jit import load_kernels
from pyomo_fleet.solvers.methods.descent.network import Network
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.schedule.allowance import Allowance

MOST_BATCHES, TIME_SHARE = 150, 0.25
ACCURACY = 5e-3  # rounding by the descent loses ten times as much


def start_from_relaxation(network: Network, allowance: Allowance) -> Floats | None:
    """Takes primal-dual gradient steps, makes their point the network's start, and returns their duals."""
    program, state = network.program, allowance.state
    state.deadline.excuse(load_kernels(state.deadline.stop))
    if state.halted:
        return None
    try:
        relaxation = Problem(program).relaxation(
            None if program.terms else np.zeros(program.columns), network.device
        )
    except InfeasibleError:  # the descent proves nothing, and goes on to find the nearest point
        return None
    relaxed = relaxation.solve(allowance.part(TIME_SHARE, MOST_BATCHES), ACCURACY)
    network.start_from(relaxed.point[: program.columns])
    network.measure_rows_at_start()
    return relaxed.duals[: program.rows]
