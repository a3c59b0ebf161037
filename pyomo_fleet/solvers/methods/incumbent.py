"""The search's best point in the presolved program. It passes each new one on to the solve state."""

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


class Incumbent:
    """Until a point is feasible, it holds the one that misses the rows least."""

    def __init__(self, reduction: Reduction, state: SolveState, point: Floats) -> None:
        self.reduction, self._state, self.program = reduction, state, reduction.program
        self.point, self.cost, self.missed = verify.snap(self.program, point), math.inf, math.inf
        self._seen = math.inf  # the solve state's objective when it was last looked at
        self._lock = threading.RLock()

    @property
    def feasible(self) -> bool:
        return self.missed == 0

    @property
    def standing(self) -> tuple[float, float]:
        return self.missed, self.cost

    def catch_up(self) -> None:
        """Takes a plan that was found outside the search."""
        state = self._state
        if state.point is not None and state.objective < self._seen and not state.program.terms:
            self._seen = state.objective
            self.take(self.reduction.contract(state.point), state.found_by or "search")

    def take(self, point: Floats, finder: str = "search") -> float:
        """Returns the point's cost, or infinity if it is found to miss a row."""
        program = self.program
        point = verify.snap(program, point)
        cost = verify.objective(program, point)
        if self.feasible and not cost < self.cost - ROUNDING_NOISE * abs(self.cost):
            return cost
        missed = float(np.sqrt(verify.violations(program, point)).sum())
        with self._lock:
            if (missed, cost) < self.standing:
                self.point, self.cost, self.missed = point, cost, missed
                self._pass_on(self.reduction.expand(point), finder)
        return math.inf if missed else cost

    def take_exactly(self, point: Floats, finder: str) -> None:
        """A solver's tolerance on an integer can leave the amounts that hang on it just outside."""
        if self.take(point, finder) == math.inf:
            self.take_with_best_continuous(verify.snap(self.program, point), finder)

    def take_with_best_continuous(self, point: Floats, finder: str = "search") -> float:
        self.take(point, finder)
        better = best_continuous(self.program, point, self._state.remaining)
        return math.inf if better is None else self.take(better, finder)

    def _pass_on(self, point: Floats, finder: str) -> None:
        state, whole = self._state, self._state.program
        if state.offer(point, finder):
            self._seen = state.objective
        elif self.feasible and not whole.terms and self.cost < state.objective - NO_GAP * abs(self.cost):
            # Rows that the user scaled up can ask for more digits than the presolved ones did.
            exact = best_continuous(whole, verify.snap(whole, point), state.remaining)
            if exact is not None:
                state.offer(exact, finder)
