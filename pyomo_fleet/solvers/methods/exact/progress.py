"""Judges from an exact solver's bound whether it still earns its thread."""

from __future__ import annotations

import math
import time

from pyomo_fleet.solvers.schedule.state import SolveState

TRIAL_SHARE, LEAST_TRIAL = 0.33, 2.0  # of the time left, and in seconds: it is not judged before that
SAMPLE_SECONDS = 0.1
RECENT = 0.4  # share of its time so far that shows its pace
NOTABLE = 0.01  # share of the gap by which the plan has recently improved
HOPE = 2.0  # a tree search speeds up towards its end


class Prospect:
    def __init__(self, state: SolveState) -> None:
        self._state, self._begun = state, time.perf_counter()
        self._trial = max(TRIAL_SHARE * state.remaining, LEAST_TRIAL)
        self._samples: list[tuple[float, float, float]] = []  # seconds, its bound, and our plan's cost

    def hopeless(self, bound: float) -> bool:
        """Whether at its pace the gap stays open until the limit, while the search could use its thread."""
        state, now = self._state, time.perf_counter() - self._begun
        if not self._samples or now > self._samples[-1][0] + SAMPLE_SECONDS:
            self._samples.append((now, bound, state.objective))
            if now >= self._trial and state.point is not None and math.isfinite(bound):
                then, before, dearer = next(each for each in self._samples if each[0] >= (1 - RECENT) * now)
                gap = state.objective - bound
                gaining = dearer - state.objective > NOTABLE * gap
                return gaining and HOPE * (bound - before) * state.remaining <= gap * (now - then)
        return False
