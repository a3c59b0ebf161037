"""The turns of the descent."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING

from pyomo_fleet.solvers.methods.context import Context, MethodOn
from pyomo_fleet.solvers.methods.descent.loading import load_torch
from pyomo_fleet.solvers.methods.descent.rewrite import rewrite
from pyomo_fleet.solvers.methods.linear import LinearContext, LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance

if TYPE_CHECKING:
    from pyomo_fleet.solvers.methods.descent.optimiser import Optimiser


def _optimiser(context: Context) -> Optimiser | None:
    """None if the solve has to end before torch is loaded."""
    state = context.state
    with state.stage("rewrite"):
        substitution = rewrite(state.program)
    context.central = substitution.central
    if state.stop or not load_torch(state):
        return None
    from pyomo_fleet.solvers.methods.descent.optimiser import Optimiser

    start = context.relaxed
    if start is None and context.start is not None:
        start = context.filled_start
    return Optimiser(substitution, state, context.settings, start, context.duals)


class Descent(MethodOn[Context]):
    """Its points start the search, and its duals guide that where there is no relaxation."""

    stage, share = "descend", None

    @property
    def _alone(self) -> bool:
        return self.settings.method != "full" or "search" in self.settings.skip

    @property
    def _brief(self) -> bool:
        return not (self._alone or self.state.program.terms) and self.context.relaxed is not None

    def ready(self) -> bool:
        program, parameters = self.state.program, self.parameters.descent
        if self.settings.method != "full":
            return True
        if self.context.unbounded_if_feasible or not (program.integer.any() or program.terms):
            return False
        if self.context.left_to_cores:
            return False
        if not (self._brief or program.terms):
            return True
        better_start = self.context.has_chains or self.context.has_kept_plan
        if self._brief and (program.matrix.nnz > parameters.most_nonzeros or better_start):
            return False
        return "torch" in sys.modules or self.settings.iterations is not None or self._torch_is_worth_loading

    @property
    def _torch_is_worth_loading(self) -> bool:
        program, parameters, exact = self.state.program, self.parameters, self.context.exact
        linear = not (program.terms or program.square_cost.any())
        if linear and exact is not None and program.integer.sum() <= parameters.exact.small_integers:
            return False  # the exact solver may well be done sooner
        large = bool(program.terms) and program.matrix.nnz > parameters.nonlinear.small_nonzeros
        return self.state.deadline.left >= parameters.descent.loading_seconds * (1 + large)

    def run(self, turn: Allowance) -> None:
        context, settings, parameters = self.context, self.settings, self.parameters.descent
        steps: float
        steps, share = parameters.brief if self._brief else parameters.whole_round
        if self._alone:
            steps, share = math.inf, parameters.without_search if settings.method == "full" else 1.0
            share *= 1.0 if context.exact is None else self.parameters.exact.follows_from
        steps = min(steps, math.inf if settings.iterations is None else settings.iterations)
        if (optimiser := context.shared(_optimiser)) is not None:
            context.descended = optimiser.run(turn.part(share, steps))
            context.descent_duals = optimiser.duals


class FurtherDescent(LinearMethod):
    """Whole rounds, where the cost has squares. If every move upsets most rows, they beat the chains."""

    stage = "descend"

    def __init__(self, context: LinearContext) -> None:
        super().__init__(context)
        parameters = self.parameters.descent
        self.share, self._step = parameters.share, parameters.step.of(context.nonzeros)

    def ready(self) -> bool:
        context = self.context
        return context.searching and bool(context.descended) and bool(self.state.program.square_cost.any())

    def run(self, turn: Allowance) -> float:
        optimiser, length = self.context.shared(_optimiser), self.parameters.descent.whole_round[0]
        assert optimiser is not None
        steps = 0
        while steps * self._step < turn.work and not turn.stop:
            deadline = self.state.deadline if turn.deadline.limited else None
            optimiser.run(one_round := Allowance(self.state, length, deadline, turn.past_gap))
            steps += max(one_round.done, 1)
        return steps * self._step
