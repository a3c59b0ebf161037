"""Carries the plan of an earlier solve over to a changed program, which it may no longer meet."""

from __future__ import annotations

from pyomo_fleet.mip import verify
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.annealer import Annealer
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance


class KeptPlan(LinearMethod):
    """Moves the plan as the relaxation has moved, repairs the rows, and anneals it too cold to undo the rest.

    Not where the relaxation has a vertex, which rounds to a better plan than this gives.
    """

    share = None

    def ready(self) -> bool:
        context, memory = self.context, self.context.memory
        if memory is None or memory.relaxed is None or not memory.plans or context.relaxed is None:
            return False
        if context.has_vertex or context.has_cores or context.unbounded_if_feasible or self.state.stop:
            return False
        return bool(context.forms and context.forms.searched and context.forms.searched.program.integer.any())

    def run(self, turn: Allowance) -> float:
        context, memory, relaxed = self.context, self.context.memory, self.context.relaxed
        assert memory and memory.relaxed and relaxed is not None and context.forms and context.forms.searched
        form, moved = context.forms.searched, memory.latest_plan + relaxed - memory.relaxed.point
        start = verify.snap(form.program, form.contract(moved))
        context.begin_search(start)
        context.points.catch_up()
        annealer = context.shared(Annealer)
        work, repaired = annealer.repair_at_once(turn, tuning.FIRST_TEMPERATURE, start)
        length = min(self.parameters.cycles.first.of(context.nonzeros), turn.work)
        if length and not turn.halted():
            run = Allowance(self.state, length, past_gap=turn.past_gap)
            work += annealer.run(run, tuning.KEPT_TEMPERATURE, [repaired])[0]
        return work
