"""Looks for any plan by solving the program without its objective.

Presolve can then fix every column that only costs held back, and no move has to weigh cost against violation.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Stop
from pyomo_fleet.solvers.schedule.state import SolveState


class WithoutCost(LinearMethod):
    """Once repairs have stalled, or much of the time has gone without a plan."""

    share = None

    def ready(self) -> bool:
        context, state, parameters = self.context, self.state, self.parameters.first_plan
        if state.point is not None or not context.searching or not state.program.cost.any():
            return False
        late = self.settings.iterations is None and state.deadline.used > parameters.without_cost_from
        return late or context.points.idle_work > parameters.stalled_repairs.of(context.nonzeros)

    def run(self, turn: Allowance) -> None:
        self.find_any_plan(turn.part(self.parameters.first_plan.without_cost_share))

    def find_any_plan(self, turn: Allowance) -> None:
        state, settings = self.state, self.settings
        free = np.zeros(state.program.columns)
        deadline = state.deadline.within(turn.seconds_left)
        inner = SolveState(replace(state.program, cost=free, square_cost=free), deadline)
        threads = min(settings.threads, self.workers.count)
        outcome = self.context.solve_linear(
            inner, replace(settings, threads=threads, skip=settings.skip | {"descend"}), None
        )
        if (point := inner.nearest if outcome.point is None else outcome.point) is not None:
            state.offer(point, outcome.found_by or "search")
        if outcome.stop is Stop.INFEASIBLE:
            state.conclude(Stop.INFEASIBLE, outcome.bound_by or "relax")
