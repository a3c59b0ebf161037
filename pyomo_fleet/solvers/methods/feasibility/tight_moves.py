"""The turns of the tight moves: from zero while there is no plan, and once from the rounded relaxation."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.feasibility.tight_walk import TightWalk
from pyomo_fleet.solvers.methods.linear import LinearContext, LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.parameters import Work


def _fits(context: LinearContext) -> bool:
    parameters = context.settings.parameters
    return parameters.first_plan.moves_nonzeros <= context.nonzeros <= parameters.relax.huge_nonzeros


def _walk(context: LinearContext, start: Floats | None, work: Work, stop: Callable[[], object]) -> None:
    """Makes tight moves from `start`, or from zero, and offers the plan that they reach."""
    form = context.forms and context.forms.searched
    if form is None or not form.program.integer.any():
        return
    rounded = 0.0 if start is None else verify.snap(form.program, form.contract(start))
    point = TightWalk(form.program, context.settings.seed, rounded).run(work.of(context.nonzeros), stop)
    if point is not None:
        context.state.offer(form.expand(point), "search")


class EarlyTightMoves(LinearMethod):
    """Beside the relaxation, since they need none."""

    share, background = None, True

    def ready(self) -> bool:
        context = self.context
        return (
            _fits(context)
            and self.state.point is None
            and context.relaxations is None
            and not context.searching
        )

    def run(self, turn: Allowance) -> None:
        context = self.context
        _walk(context, None, self.parameters.first_plan.early_moves, lambda: turn.stop or context.searching)


class TightRounding(LinearMethod):
    """Where rounding breaks only a few rows, these moves repair them and leave the rest of the plan alone."""

    share = None

    def ready(self) -> bool:
        return _fits(self.context) and self.context.relaxed is not None

    def run(self, turn: Allowance) -> None:
        _walk(self.context, self.context.relaxed, self.parameters.first_plan.rounding_moves, turn.halted)


class TightMoves(LinearMethod):
    def __init__(self, context: LinearContext) -> None:
        super().__init__(context)
        self.share = self.parameters.first_plan.tight_moves

    def ready(self) -> bool:
        return self.context.searching and self.state.point is None

    @cached_property
    def _walks(self) -> list[TightWalk]:
        return [TightWalk(self.context.points.program, seed) for seed in self.workers.seeds()]

    def run(self, turn: Allowance) -> float:
        walks = self._walks[: self.workers.count]
        for point in self.workers.each(lambda walk: walk.run(turn.work, lambda: turn.stop), walks):
            if point is not None:
                self.context.points.take_with_best_continuous(point)
        return turn.work
