"""How many steps and seconds a stage has left."""

from __future__ import annotations

import math

from pyomo_fleet.solvers.schedule.outcome import Stop
from pyomo_fleet.solvers.schedule.state import SolveState


class Budget:
    """With `seconds` infinite it never reads the clock, except to ask the solve state whether to halt.

    An `exact` one goes on past the default gap, for a small program whose optimum is moments away.
    """

    def __init__(self, state: SolveState, steps: int | None, seconds: float, exact: bool = False) -> None:
        self.state, self._exact = state, exact
        self.steps = math.inf if steps is None else steps
        self.taken = 0
        self._deadline = self.state.elapsed + seconds if math.isfinite(seconds) else None

    @property
    def steps_left(self) -> float:
        return self.steps - self.taken

    @property
    def seconds_left(self) -> float:
        return math.inf if self._deadline is None else self._deadline - self.state.elapsed

    @property
    def stop(self) -> Stop | None:
        state = self.state
        if (stop := state.stop) and (state.halted or not (self._exact and state.may_improve)):
            return stop
        if self.steps_left <= 0:
            return Stop.ITERATIONS
        return Stop.TIME if self.seconds_left <= 0 else None
