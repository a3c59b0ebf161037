"""The stages in order: rewrite, relax, descend, search. Each hands its points to the ledger to verify."""

from __future__ import annotations

import math

from pyomo_fleet.solvers.ledger import Ledger
from pyomo_fleet.solvers.outcome import Outcome, Settings, Stop
from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.propagate import InfeasibleError
from pyomo_fleet.solvers.relax import CLOSE, EXACT, ROUGH
from pyomo_fleet.solvers.stages import Stages


def run(ledger: Ledger, settings: Settings, start: Floats | None = None) -> Outcome:
    return Pipeline(ledger).run(settings, start)


class Pipeline:
    """Can be run again on the same ledger, and then keeps its presolve, relaxation and rewrite."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._stages = ledger, Stages(ledger)

    def run(self, settings: Settings, start: Floats | None = None) -> Outcome:
        """`start` may be infeasible, and has NaN where it has no value."""
        ledger, stages = self._ledger, self._stages
        stages.begin(settings, start)
        violated: tuple[tuple[int, float], ...] = ()
        try:
            stop = self._every_stage() if settings.method == "full" else stages.descend_alone()
        except InfeasibleError as error:
            # A verified point outranks a contradiction that lies within the rows' tolerance.
            stop = Stop.INFEASIBLE if ledger.point is None else Stop.STALLED
            violated = stages.contradiction(error)
        stages.tidy()
        if stop not in (Stop.INFEASIBLE, Stop.UNBOUNDED) and ledger.gap_closed:
            stop = Stop.GAP
        return Outcome(
            stop=stop,
            point=ledger.point,
            objective=ledger.objective,
            bound=math.inf if stop is Stop.INFEASIBLE else min(ledger.bound, ledger.objective),
            found_by=ledger.found_by,
            seconds=dict(ledger.seconds),
            central=stages.central,
            violated=() if ledger.point is not None else violated or ledger.most_violated(),
            relaxed=stages.relaxed,
        )

    def _every_stage(self) -> Stop:
        ledger, stages = self._ledger, self._stages
        stages.presolve()
        stages.relax(ROUGH)
        if stages.unbounded:
            return stages.confirm_unbounded()
        if stages.nearly_whole:
            stages.relax(EXACT)
        stages.descend()
        stages.first_plan()
        if ledger.program.terms:
            return stages.polish()
        stages.relax(CLOSE)
        stop = stages.search()
        return Stop.UNBOUNDED if stages.plan_is_unbounded() else stop
