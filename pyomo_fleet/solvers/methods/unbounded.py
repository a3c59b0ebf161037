"""Proofs that a program is unbounded. Each needs a verified plan, and a direction in which the cost falls."""

from __future__ import annotations

import math

from pyomo_fleet.mip.program import ALWAYS
from pyomo_fleet.mip.rows import binding_rows
from pyomo_fleet.solvers.methods.feasibility.without_cost import WithoutCost
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.relax.continuous import has_ray
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Stop
from pyomo_fleet.solvers.schedule.state import SolveState


class AnyPlan(WithoutCost):
    """Where the relaxation is unbounded, any plan shows that the program is."""

    stage = "relax"

    def ready(self) -> bool:
        return self.context.unbounded_if_feasible

    def run(self, turn: Allowance) -> None:
        state = self.state
        if state.point is None:
            self.find_any_plan(turn)
        if state.point is not None:
            state.conclude(Stop.UNBOUNDED, "relax")


class RayOfDisjuncts(LinearMethod):
    """Tries the first plan, so that a search does not follow the cost down for ever."""

    stage, share = "presolve", None

    def ready(self) -> bool:
        return self.state.point is not None and self.state.bound == -math.inf

    def run(self, turn: Allowance) -> None:
        check_chosen_disjuncts(self.state)


def check_chosen_disjuncts(state: SolveState) -> None:
    """Concludes the solve if the rows that bind in the best plan leave the cost unbounded."""
    if state.point is None or state.bound > -math.inf or (state.program.condition == ALWAYS).all():
        return
    if has_ray(binding_rows(state.program, state.point), state.deadline.left):
        state.conclude(Stop.UNBOUNDED, "relax")
