"""The turns of annealing: a short, cool run for the first plan, and then longer ones."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.annealer import Annealer
from pyomo_fleet.solvers.methods.linear import LinearContext, LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.parameters import Share
from pyomo_fleet.solvers.schedule.shares import Shares

AFRESH, REHEATED = range(2)


class FirstPlan(LinearMethod):
    """Starts the search from the warm start, the descent's best point and the relaxation."""

    share = None

    def ready(self) -> bool:
        context, state = self.context, self.state
        if context.forms is None or context.forms.searched is None or context.unbounded_if_feasible:
            return False
        if context.left_to_cores:
            return False
        set_up = self.parameters.first_plan.set_up * state.seconds["presolve"]
        return self.settings.iterations is not None or state.deadline.left >= set_up

    def run(self, turn: Allowance) -> float | None:
        context, reduction = self.context, self.context.forms and self.context.forms.searched
        assert reduction is not None
        if not reduction.program.columns:
            self.state.offer(reduction.expand(np.zeros(0)), "presolve")
            return None
        given = [*([] if context.start is None else [context.filled_start]), *context.descended[:1]]
        given += [] if context.relaxed is None else [context.relaxed]
        starts = [
            verify.snap(reduction.program, reduction.contract(x)) for x in given or [context.filled_start]
        ]
        context.begin_search(starts[0])
        context.searching = True
        annealer, points, work = context.shared(Annealer), context.points, 0.0
        context.mixed = annealer.layout.has_free_continuous
        if context.mixed:
            # Dives repair the rounded relaxation far better than chains do, where continuous columns matter.
            points.propose(verify.snap(points.program, context.guide.point))
        for start in starts:
            points.take(start)
        if context.nonzeros > self.parameters.relax.huge_nonzeros:
            work = annealer.repair_at_once(turn, tuning.FIRST_TEMPERATURE, starts[0])
        length = min(self.parameters.cycles.first.of(context.nonzeros), turn.work)
        if length and not turn.halted() and not (work and points.feasible):
            run = Allowance(self.state, length, past_gap=turn.past_gap)
            done, end = annealer.run(
                run, tuning.FIRST_TEMPERATURE, starts[-1:] if context.has_chains else starts
            )
            work += done
            _replace_candidate(context, end)
        points.catch_up()
        return work


class Annealing(LinearMethod):
    """From new roundings of the relaxation, or from the best plan, whichever has gained more."""

    long_turns = True

    def __init__(self, context: LinearContext) -> None:
        super().__init__(context)
        self.share = self.parameters.annealing.share
        self._starts = Shares(*tuning.START_SHARES)
        self._longest = 0.0

    def ready(self) -> bool:
        return self.context.searching

    def claim(self) -> Share:
        context, parameters = self.context, self.parameters.annealing
        if not (context.mixed or context.points.feasible):
            return parameters.repair_share
        if context.suits_annealing:
            return parameters.suited_share
        return parameters.mixed_share if context.suits_large_neighbourhoods else parameters.share

    def run(self, turn: Allowance) -> float:
        points, random = self.context.points, self.workers.random
        points.catch_up()
        before, adapting = (points.missed, points.cost), self.turns > self.parameters.annealing.fresh_runs
        adapting |= self.context.has_kept_plan and not self.context.has_chains
        choice = self._starts.draw(random) if adapting and points.feasible else AFRESH
        if choice == REHEATED:
            temperature, starts = tuning.REHEAT * random.lognormal(0, tuning.REHEAT_SPREAD), [points.point]
        else:
            temperature, starts = (
                tuning.TEMPERATURE,
                [self._new_rounding() for _ in range(self.workers.count)],
            )
            # Once runs have stopped growing there are many, and they can differ.
            if turn.work < 1.5 * self._longest:
                temperature = tuning.REPEATED_TEMPERATURE * random.lognormal(0, tuning.TEMPERATURE_SPREAD)
        self._longest = max(self._longest, turn.work)
        work, end = self.context.shared(Annealer).run(turn, temperature, starts)
        if adapting:
            self._starts.record(choice, float((points.missed, points.cost) < before), 1.0)
        cheaper = verify.objective(points.program, end) < points.cost - 1e-9 * abs(points.cost)
        if cheaper or not points.feasible:
            points.propose(end)
        elif random.random() < tuning.DIVERSIFICATION:
            points.propose(points.alternative)
        _replace_candidate(self.context, end)
        return work

    def _new_rounding(self) -> Floats:
        # One threshold for all, so that equal values along a chain stay equal.
        program, shift = (
            self.context.points.program,
            self.workers.random.uniform(-1, 1) * tuning.THRESHOLD_RANGE,
        )
        return verify.snap(program, self.context.guide.point + shift * program.integer)


def _replace_candidate(context: LinearContext, end: Floats) -> None:
    """Until a plan is near the relaxation's cost, dives start from a run's last point if it is cheaper."""
    points = context.points
    if not context.settings.parameters.annealing.replaces_candidate or context.near_relaxation:
        return
    if verify.objective(points.program, end) < points.cost:
        points.candidate = None
        points.propose(end)
