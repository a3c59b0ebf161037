"""The threads on which a method takes its turn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from pyomo_fleet.mip.threads import own_threads
from pyomo_fleet.solvers.schedule.outcome import Settings

Worker = TypeVar("Worker")
Result = TypeVar("Result")

WORKERS_WITH_ITERATIONS = 2  # whatever the threads, so that the answer does not depend on them


class WorkerPool:
    """If it is `repeatable`, workers may only exchange results in a fixed order, so that no race decides."""

    def __init__(self, settings: Settings, repeatable: bool) -> None:
        self.random, self.repeatable = np.random.default_rng(settings.seed), repeatable
        self._threads = settings.threads
        self.most = settings.threads if settings.iterations is None else WORKERS_WITH_ITERATIONS
        #: The threads that background methods may have.
        self.spare = settings.threads - 1 if settings.iterations is None else 0
        #: The workers of this turn, as the scheduler sets them.
        self.count = self.most

    def seeds(self) -> list[int]:
        """One for each worker that a turn may have."""
        return self.random.integers(2**62, size=self.most).tolist()

    def each(self, job: Callable[[Worker], Result], workers: Sequence[Worker]) -> list[Result]:
        if self._threads == 1 or len(workers) == 1:
            return [job(worker) for worker in workers]
        with own_threads(self._threads) as pool:
            return list(pool.map(job, workers))
