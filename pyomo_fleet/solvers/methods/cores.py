"""Searches a core: the few columns that the relaxation uses, as a program of their own.

A network with many alternative states leaves nearly all of them empty. Every step of a search of the whole
then pays for columns that it never uses. A core proves nothing about the whole.
"""

from __future__ import annotations

import math
import sys
from dataclasses import replace

import numpy as np

from pyomo_fleet.mip.program import Flags, Program
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.presolve import Reduction, tighten
from pyomo_fleet.solvers.presolve.nonzeros import binary
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.relax.relaxation import RESCUE_NONZEROS, TRACE
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.memory import Memory, Relaxed
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.parameters import Parameters, Work
from pyomo_fleet.solvers.schedule.state import Event, SolveState

IN_USE = 0.1  # for the wide core. The narrow one takes every column of which the relaxation has a trace.


class Cores(LinearMethod):
    """First the columns in use, and then also those that lead from one balance in use to another."""

    share = None

    def ready(self) -> bool:
        return self.context.has_cores

    def run(self, turn: Allowance) -> None:
        parameters = self.parameters.cores
        for wide, share in enumerate(parameters.shares):
            close = wide and self._unlimited and self.state.gap <= parameters.close_gap
            if not (turn.stop or close):
                self._search(bool(wide), turn.part(share), self.settings)
        for again in range(1, parameters.repeats + 1):
            if self._unlimited and parameters.good_gap < self.state.gap < math.inf and not turn.stop:
                self._search(True, turn, replace(self.settings, seed=self.settings.seed + again))
        self.context.cores_searched = True

    @property
    def _unlimited(self) -> bool:
        return self.settings.iterations is None and not self.context.time_to_spare

    def _search(self, wide: bool, turn: Allowance, settings: Settings) -> None:
        context, state = self.context, self.state
        assert context.forms and context.forms.searched and context.relaxations and context.relaxations.guide
        whole, program = context.forms.searched, context.forms.searched.program
        known = context.filled_start if state.point is None else state.point
        start = None if state.point is None and context.start is None else whole.contract(known)
        kept = context.relaxations.guide.point > program.lower + (IN_USE if wide else TRACE)
        if start is not None:
            kept |= start > program.lower + TRACE
        plan = context.memory.plans[0] if context.memory and context.memory.plans else None
        if plan is not None:
            plan = plan._replace(point=whole.contract(plan.filled))
            kept |= plan.point > program.lower + TRACE
        if wide:
            kept = _between(program, kept)
        # A yes-or-no decision that the relaxation barely pays for may still be needed in full.
        held = program.integer & ~kept & ~binary(program) & np.isfinite(program.lower)
        try:
            core = tighten(
                Reduction.identity(replace(program, upper=np.where(held, program.lower, program.upper)))
            )
        except InfeasibleError:
            return

        def pass_on(event: Event) -> None:
            if event.point is not None:
                state.offer(whole.expand(core.expand(event.point)), event.stage)
            if state.gap_closed:
                inner.conclude(Stop.STALLED, event.stage)

        # A solver that the user has named would not end before its proof, which says nothing of the whole.
        exact = context.exact if context.exact and not context.exact.named else None
        cores, seconds, most = self.parameters.cores, turn.seconds_left, None
        if self._unlimited and exact:  # it runs by the clock, and so may the search
            work = cores.most.of(core.program.matrix.nnz)
            seconds = min(seconds, cores.slowness * work / self.parameters.cycles.work_per_second)
        elif self._unlimited:
            most = cores.most
        deadline = state.deadline.within(seconds)
        inner = SolveState(core.program, deadline, relative_gap=state.relative_gap / 10, listener=pass_on)
        within = replace(
            settings, skip=settings.skip | {"descend"}, parameters=_core_parameters(self.parameters, most)
        )
        if start is not None:
            inner.offer(start := core.contract(start), state.found_by or "warmstart")
        memory, guide = None, context.relaxations.guide
        if plan is not None:
            relaxed = Relaxed(core.contract(guide.point), core.reduced_duals(guide.duals))
            memory = Memory((plan._replace(point=core.contract(plan.point)),), relaxed)
        outcome = context.solve_linear(inner, within, start, exact, memory)
        if outcome.helped_by:
            state.seconds["finish"] = state.seconds.get("finish", 0.0) + outcome.seconds["finish"]


class FirstCore(Cores):
    """A fair plan from the rough relaxation, where the close one would take long or a kept plan is broken."""

    def ready(self) -> bool:
        waits = self.state.point is None and self.context.nonzeros > RESCUE_NONZEROS
        return super().ready() and (waits or self.context.kept_plan_is_broken)

    def run(self, turn: Allowance) -> None:
        parameters, skip = self.parameters.cores, self.settings.skip | {"finish"}
        brief = replace(self.settings, iterations=parameters.first_iterations, skip=skip)
        self._search(False, turn.part(parameters.shares[-1]), brief)


def _core_parameters(parameters: Parameters, most: Work | None) -> Parameters:
    """Sparse dives round many integers at once, which seldom gives a feasible point in a core.

    Their size limit turns them off, and slope scaling with them.
    """
    return replace(
        parameters,
        stop=replace(parameters.stop, most=most),
        cores=replace(parameters.cores, shares=()),
        annealing=replace(parameters.annealing, replaces_candidate=True),
        sparse_dives=replace(parameters.sparse_dives, least_nonzeros=sys.maxsize),
    )


def _between(program: Program, used: Flags) -> Flags:
    """The columns all of whose equalities have a column in use."""
    sizes = abs(program.matrix)
    idle = (program.row_lower == program.row_upper) & (sizes @ used.astype(float) == 0)
    return sizes.T @ idle.astype(float) == 0
