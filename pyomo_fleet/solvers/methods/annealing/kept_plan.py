"""Carries the plan of an earlier solve over to a changed program, which it may no longer meet."""

from __future__ import annotations

from pyomo_fleet.mip import verify
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.annealer import Annealer
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance


class KeptPlan(LinearMethod):
    """Anneals it under the new duals, warm enough to repair it and too cold to undo the rest.

    It is left out where the relaxation was solved on chains, since rounding that gives a better plan.
    """

    share = None

    def ready(self) -> bool:
        context = self.context
        if not context.has_kept_plan or context.relaxed is None or self.state.stop:
            return False
        if context.has_chains or context.has_cores or context.unbounded_if_feasible:
            return False
        return bool(context.forms and context.forms.searched and context.forms.searched.program.integer.any())

    def run(self, turn: Allowance) -> float:
        context = self.context
        assert context.memory and context.forms and context.forms.searched
        form = context.forms.searched
        start = verify.snap(form.program, form.contract(context.memory.latest_plan))
        context.begin_search(start)
        context.points.catch_up()
        length = min(self.parameters.annealing.kept_plan.of(context.nonzeros), turn.work)
        run = Allowance(self.state, length, past_gap=turn.past_gap)
        return context.shared(Annealer).run(run, tuning.KEPT_TEMPERATURE, [start])[0] if length else 0.0
