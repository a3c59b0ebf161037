"""The threads of a search, and the clock that they all watch."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from pyomo_fleet.mip.threads import own_threads
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState
from pyomo_fleet.solvers.search.partner import Partner

Lane = TypeVar("Lane")
Result = TypeVar("Result")

BUDGETED_LANES = 2  # with `iterations`, whatever the threads, so that the answer does not depend on them


class WorkerPool:
    """Lanes work apart and then exchange results in a fixed order, so no race decides the answer."""

    def __init__(
        self, settings: Settings, state: SolveState, halted: Callable[[], bool], partner: Partner | None
    ) -> None:
        self.halted, self._state, self._partner = halted, state, partner
        self.random = np.random.default_rng(settings.seed)
        self.repeatable = settings.iterations is not None or (partner is None and math.isinf(state.remaining))
        self._threads = settings.threads
        self._most_lanes = settings.threads if settings.iterations is None else BUDGETED_LANES

    @property
    def lanes(self) -> int:
        return max(self._most_lanes - (self._partner is not None and self._partner.busy), 1)

    def seconds_left(self) -> float:
        return self._state.remaining

    def seeds(self) -> list[int]:
        return self.random.integers(2**62, size=self._most_lanes).tolist()

    def each(self, job: Callable[[Lane], Result], lanes: Sequence[Lane]) -> list[Result]:
        if self._threads == 1 or len(lanes) == 1:
            return [job(lane) for lane in lanes]
        with own_threads(self._threads) as pool:
            return list(pool.map(job, lanes))

    def clock(self, seconds: float) -> Callable[[], float]:
        """Tells what share of these seconds has passed, or 1 once the run has to stop."""
        begun = time.perf_counter()

        def share() -> float:
            if self.halted() or seconds <= 0:
                return 1.0
            return 0.0 if math.isinf(seconds) else (time.perf_counter() - begun) / seconds

        return share
