"""`finish_with`: an exact solver works beside our stages, and they share one solve state."""

from __future__ import annotations

import math
import time
from concurrent.futures import Future, wait
from dataclasses import replace

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.threads import own_threads
from pyomo_fleet.solvers import pipeline
from pyomo_fleet.solvers.methods.exact.forms import with_terms_held
from pyomo_fleet.solvers.methods.exact.parts import subproblem_solver
from pyomo_fleet.solvers.methods.exact.progress import Prospect
from pyomo_fleet.solvers.methods.exact.solver import Exact
from pyomo_fleet.solvers.methods.exact.whole import FEW_INTEGERS, Whole
from pyomo_fleet.solvers.methods.lns.subproblem import SubproblemSolver
from pyomo_fleet.solvers.presolve.linear_forms import LinearForms
from pyomo_fleet.solvers.schedule.outcome import Outcome, Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState

__all__ = ["Exact", "finish"]

SMALL_INTEGERS = 5_000  # an exact solver has a fair chance of proving a model with no more
MOST_ENTRIES = 1_000_000  # unasked, it gets no larger program whole: its presolve alone would take the time
NARROW_GAP = 0.01  # with our gap below this, its cuts may close the rest at any number of integers
HEAD_START = 0.25  # seconds for which a program with few integers is left to it alone
# Unasked and without a time limit, it may outlast our search by this share, or until this many seconds.
OVERTIME, LEAST_SECONDS, MOST_SECONDS = 0.15, 1.5, 60.0
FIRST_TRY = 0.35  # share of the time left, where it cannot run beside the search
OPENING = 0.5  # share of the time for our stages, where it can only follow them
UNLIMITED_SECONDS = 20.0  # for a solver that was named, on a large program with a plan and no time limit
STOPPING_SECONDS = 0.1  # that it gets to notice the end


def finish(
    state: SolveState, settings: Settings, exact: Exact, start: Floats | None = None, named: bool = True
) -> Outcome:
    """A solver that the user has not `named` is used only where that is likely to pay, and never for long."""
    hybrid = Hybrid(state, settings, exact, named)
    follows = bool(state.program.terms) or settings.method != "full" or "search" in settings.skip
    held_back = (1 - OPENING) * state.remaining if follows and math.isfinite(state.remaining) else 0.0
    state.deadline -= held_back
    try:
        try:
            outcome = pipeline.run(state, settings, start, None if follows else hybrid)
        finally:
            state.deadline += held_back
        if outcome.stop not in (Stop.INFEASIBLE, Stop.UNBOUNDED):
            hybrid.conclude()
    finally:
        hybrid.stop()
    stop = outcome.stop
    if stop not in (Stop.INFEASIBLE, Stop.UNBOUNDED):
        stop = state.stop or (Stop.STALLED if stop is Stop.TIME else stop)
    outcome = pipeline.outcome_of(state, stop, outcome)
    return replace(outcome, helped_by=exact.name if "finish" in state.seconds else None)


class Hybrid:
    """The search's partner."""

    def __init__(self, state: SolveState, settings: Settings, exact: Exact, named: bool) -> None:
        self._state, self._settings, self._exact, self._named = state, settings, exact, named
        self._whole = Whole(state, exact, settings.seed)
        self._integers = int(state.program.integer.sum())
        self._job: Future[None] | None = None
        self._wanted = named
        self._ended = False
        self.subproblem_solver: SubproblemSolver | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None and not self._job.done()

    @property
    def expects_quick_proof(self) -> bool:
        return self._integers <= SMALL_INTEGERS and not self._state.program.square_cost.any()

    def begin(self, forms: LinearForms, annealing_suits: bool) -> None:
        state, program = self._state, forms.bounding.program
        self._whole.presolved, self._integers = forms.bounding, int(program.integer.sum())
        small, curved = self._integers <= SMALL_INTEGERS, bool(program.square_cost.any())
        if state.stop and not (
            state.stop is Stop.GAP and state.may_improve and self._integers <= FEW_INTEGERS
        ):
            return
        if self._integers > FEW_INTEGERS and (self._named or not (annealing_suits or curved)):
            solver = subproblem_solver(self._exact)
            self.subproblem_solver = solver._replace(solve=state.timed("finish", solver.solve))
        narrow = state.objective - state.bound <= NARROW_GAP * abs(state.objective)
        promising = small or narrow or not annealing_suits
        if self._named:
            now = small or (promising and self._exact.concurrent and math.isfinite(state.remaining))
        else:
            fits = program.matrix.nnz <= MOST_ENTRIES and (self._integers <= FEW_INTEGERS or not curved)
            now = self._wanted = promising and fits
        if (
            now
            and self._exact.concurrent
            and self._settings.threads > 1
            and self._settings.iterations is None
        ):
            pool = own_threads(1)
            self._job = pool.submit(self._prove, self._longest, judged=not (self._named and small))
            pool.shutdown(wait=False)
            self._wait(HEAD_START if self._integers <= FEW_INTEGERS else 0.0)
        elif now and (self._named or state.remaining < math.inf):
            self._prove(FIRST_TRY * state.remaining)
        elif now:
            self._prove(LEAST_SECONDS)

    def conclude(self) -> None:
        """Uses the time that our stages have left."""
        state = self._state
        if state.stop:
            return
        if self._named or state.remaining < math.inf:
            patient = state.remaining < math.inf or self._integers <= SMALL_INTEGERS or state.point is None
            seconds = state.remaining if patient else UNLIMITED_SECONDS
        else:
            seconds = max(OVERTIME * state.elapsed, LEAST_SECONDS - state.elapsed)
        if self._job is not None:
            self._wait(seconds)
        elif self._whole.worthwhile and self._wanted and (self._named or state.remaining < math.inf):
            self._prove(seconds)
        elif self._named and state.program.terms and state.point is not None:
            self._improve_linear_part(state.point)

    def stop(self) -> None:
        self._ended = True
        if self._job is not None:
            wait([self._job], STOPPING_SECONDS)
            self._state.close()  # it may still be on its way out
            if self._job.done():
                self._job.result()

    @property
    def _longest(self) -> float:
        return math.inf if self._named or self._state.remaining < math.inf else MOST_SECONDS

    def _wait(self, seconds: float) -> None:
        deadline = time.perf_counter() + seconds
        while (
            self._job is not None and self.busy and not self._state.halted and time.perf_counter() < deadline
        ):
            wait([self._job], STOPPING_SECONDS / 5)

    def _prove(self, seconds: float, judged: bool = False) -> None:
        state, prospect = self._state, Prospect(self._state)
        judged &= math.isfinite(state.remaining)
        state.seconds.setdefault("finish", 0.0)
        with state.stage("finish"):
            proof = self._whole.solve(
                seconds, lambda bound: self._ended or (judged and prospect.hopeless(bound))
            )
        if proof is not None:
            state.conclude(proof, self._exact.name)
        elif state.gap_closed and not self._whole.worthwhile:
            state.conclude(Stop.GAP, state.bound_by or self._exact.name)

    def _improve_linear_part(self, point: Floats) -> None:
        """What a linear solver can do for a nonlinear program. It proves nothing about that."""
        state = self._state
        inner = SolveState(with_terms_held(state.program, point), time_limit=state.remaining)
        inner.interrupted = state.interrupted
        inner.offer(point, state.found_by or "warmstart")
        with state.stage("finish"):
            Whole(inner, self._exact).solve(UNLIMITED_SECONDS if math.isinf(state.remaining) else math.inf)
        if inner.point is not None:
            state.offer(inner.point, self._exact.name)
