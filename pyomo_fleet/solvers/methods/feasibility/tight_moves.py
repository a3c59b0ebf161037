"""The turn of the tight moves, which look for a first plan."""

from __future__ import annotations

from pyomo_fleet.solvers.methods.feasibility.tight_walk import TightWalk
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance


class TightMoves(LinearMethod):
    """Beside the relaxation, since they need none."""

    share, background = None, True

    def ready(self) -> bool:
        context, parameters = self.context, self.parameters
        fits = (
            parameters.first_plan.tight_moves_nonzeros <= context.nonzeros <= parameters.relax.huge_nonzeros
        )
        return fits and self.state.point is None and context.relaxations is None and not context.searching

    def run(self, turn: Allowance) -> None:
        context, form = self.context, self.context.forms and self.context.forms.searched
        if form is None or not form.program.integer.any():
            return
        work = self.parameters.first_plan.tight_moves.of(context.nonzeros)
        point = TightWalk(form.program, self.settings.seed).run(work, lambda: turn.stop or context.searching)
        if point is not None:
            self.state.offer(form.expand(point), "search")
