"""The turn of a background method, on a thread that the scheduler can take away and give back."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import wait

from pyomo_fleet.mip.threads import own_threads
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Stop
from pyomo_fleet.solvers.schedule.state import SolveState

POLL_SECONDS = 0.02


class Job(Allowance):
    """While it is paused, `stop` does not return. So branch-and-bound keeps its tree between two turns."""

    def __init__(self, state: SolveState, run: Callable[[Allowance], object]) -> None:
        super().__init__(state, deadline=state.deadline, past_gap=True)
        self._allowed, self._waiting, self._ended = threading.Event(), threading.Event(), False
        self._allowed.set()
        pool = own_threads(1)
        self._future = pool.submit(run, self)
        pool.shutdown(wait=False)

    @property
    def stop(self) -> Stop | None:
        if not self._allowed.is_set():
            self._waiting.set()
            self._allowed.wait()
            self._waiting.clear()
        return Stop.INTERRUPTED if self._ended else super().stop

    @property
    def finished(self) -> bool:
        return self._future.done()

    @property
    def has_thread(self) -> bool:
        """One that has not yet noticed a pause still has its thread."""
        return not self.finished and (self._allowed.is_set() or not self._waiting.is_set())

    def pause(self, seconds: float) -> None:
        if self._allowed.is_set() and not self.finished:
            self._allowed.clear()
            self._waiting.wait(seconds)

    def resume(self) -> None:
        self._allowed.set()

    def wait_for(self, turn: Allowance) -> None:
        self.resume()
        while not (self.finished or turn.stop):
            wait([self._future], POLL_SECONDS)

    def end(self, seconds: float) -> None:
        """Raises what the method raised. One that takes longer than `seconds` is left to end by itself."""
        self._ended = True
        self.resume()
        if wait([self._future], seconds).done:
            self._future.result()
