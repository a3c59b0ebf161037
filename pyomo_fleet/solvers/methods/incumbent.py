"""The points that the searches work on, in the presolved program: the incumbent, and one candidate."""

from __future__ import annotations

import math
import threading

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.tolerances import NO_GAP, ROUNDING_NOISE
from pyomo_fleet.solvers.presolve import Reduction
from pyomo_fleet.solvers.relax.continuous import best_continuous
from pyomo_fleet.solvers.schedule.state import SolveState

# A feasible candidate is kept while, at its pace, it would pass the incumbent within this much work.
WORK_TO_CATCH_UP = 9e7
STALL_FACTOR = 3  # or within this many times the work since the incumbent last improved
IDLE_WORK = 3e7  # without a change, after which a candidate is dropped
# Repairing a candidate earns this share of the gain that it would bring once it is feasible.
PROMISE = 0.3
# Removing all of the incumbent's violation earns as much as closing this share of the gap. It is small,
# because the last violated rows often need another method.
REPAIR = 0.02


class SearchPoints:
    """Until a point is feasible, the incumbent is the one that misses the rows least.

    The candidate is a point that may lead to a better one: as a rule it is cheaper, but infeasible.
    Each new incumbent is passed on to the solve state.
    """

    def __init__(self, reduction: Reduction, state: SolveState, point: Floats) -> None:
        self.reduction, self._state, self.program = reduction, state, reduction.program
        self.point, self.cost, self.missed = verify.snap(self.program, point), math.inf, math.inf
        #: A point of the last annealing run before it was recombined with the incumbent.
        self.alternative = self.point
        self.candidate: Floats | None = None
        self._runner_up: Floats | None = None  # the last feasible candidate
        self._candidate_idle = 0.0  # the work since the candidate last changed
        #: The work of neighbourhood searches since the incumbent last changed.
        self.idle_work = 0.0
        self._seen = math.inf  # the solve state's objective when it was last looked at
        self.lock = threading.RLock()

    @property
    def feasible(self) -> bool:
        return self.missed == 0

    def catch_up(self) -> None:
        """Takes a plan that was found outside the search. An infeasible incumbent becomes the candidate."""
        state = self._state
        with self.lock:
            if state.point is not None and state.objective < self._seen:
                self._seen = state.objective
                self.take(self.reduction.contract(state.point), state.found_by or "search")

    def take(self, point: Floats, finder: str = "search") -> float:
        """Returns the point's cost, or infinity if it is found to miss a row."""
        point = verify.snap(self.program, point)
        cost = verify.objective(self.program, point)
        if self.feasible and not cost < self.cost - ROUNDING_NOISE * abs(self.cost):
            return cost
        missed = self._violation(point)
        with self.lock:
            if (missed, cost) < (self.missed, self.cost):
                if 0 < self.missed < math.inf:
                    self._state.on_gain(REPAIR * (1 - missed / self.missed), 0.0)
                    if not missed and self.cost < cost:
                        self.propose(self.point)
                self.point, self.cost, self.missed, self.idle_work = point, cost, missed, 0.0
                self._pass_on(self.reduction.expand(point), finder)
        return math.inf if missed else cost

    def take_with_best_continuous(self, point: Floats) -> None:
        self.take(point)
        better = best_continuous(self.program, verify.snap(self.program, point), self._state.deadline.left)
        if better is not None:
            self.take(better)

    def to_compare_with(self, point: Floats) -> Floats:
        """Another good point. A neighbourhood of the columns in which the two differ can take from both."""
        if self._runner_up is None:
            return self.alternative
        return self.point if point is self.candidate else self._runner_up

    def propose(self, point: Floats) -> None:
        """As the candidate, unless there is one."""
        if self.candidate is None:
            self.candidate, self._candidate_idle = point, 0.0

    def follow(self, before: Floats, point: Floats, work: float) -> None:
        """Moves the candidate on by a step, or drops it once it no longer promises to pass the incumbent."""
        self._candidate_idle += work
        if point is before:
            self.candidate = point if self._candidate_idle < IDLE_WORK else None
            return
        behind, missed = verify.objective(self.program, point) - self.cost, self._violation(point)
        if not self.feasible:
            promising = True
        elif missed:
            promising = behind < 0
            if promising and (repaired := 1 - missed / max(self._violation(before), missed)):
                self._state.on_gain(PROMISE * repaired * self._state.share_of_gap(-behind), 0.0)
        else:
            pace = (verify.objective(self.program, before) - self.cost - behind) / self._candidate_idle
            horizon = max(WORK_TO_CATCH_UP, STALL_FACTOR * self.idle_work)
            promising = behind > 0 and (behind < horizon * pace or self._violation(before) > 0)
            if behind > 0:
                self._runner_up = point
        self.candidate, self._candidate_idle = (
            point if promising and (point != self.point).any() else None,
            0.0,
        )

    def _violation(self, point: Floats) -> float:
        return float(np.sqrt(verify.violations(self.program, point)).sum())

    def _pass_on(self, point: Floats, finder: str) -> None:
        state, whole = self._state, self._state.program
        if state.offer(point, finder):
            self._seen = state.objective
        elif self.feasible and self.cost < state.objective - NO_GAP * abs(self.cost):
            # Rows that the user scaled up can ask for more digits than the presolved ones did.
            exact = best_continuous(whole, verify.snap(whole, point), state.deadline.left)
            if exact is not None:
                state.offer(exact, finder)
