"""The one record of a run: its best verified point, its bound, its clock and its stop signal."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.sizes import cost_unit
from pyomo_fleet.mip.tolerances import NO_GAP, ROUNDING_NOISE, TOLERANCE
from pyomo_fleet.solvers.schedule.outcome import Stop

DEFAULT_GAP = 1e-4
ROWS_REPORTED = 10

Given = TypeVar("Given")
Result = TypeVar("Result")


class Event(NamedTuple):
    seconds: float
    stage: str
    objective: float
    bound: float
    point: Floats | None  # set when the event is a new incumbent


class SolveState:
    """Stages hand their points to `offer`, which keeps only those that pass `verify`."""

    def __init__(
        self,
        program: Program,
        *,
        started: float | None = None,
        time_limit: float | None = None,
        relative_gap: float = DEFAULT_GAP,
        absolute_gap: float = 0.0,
        listener: Callable[[Event], object] | None = None,
    ) -> None:
        self.program = program
        self.started = time.perf_counter() if started is None else started
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.relative_gap = relative_gap
        self.absolute_gap = absolute_gap
        self.point: Floats | None = None
        self.objective = math.inf
        self.bound = -math.inf
        self.found_by: str | None = None
        self.bound_by: str | None = None
        self.verdict: Stop | None = None  # a proof that ends the run, from beside the stages
        self.nearest: Floats | None = None  # the least violated point, while none is feasible
        self.seconds: dict[str, float] = {}
        self.interrupted = threading.Event()
        self._nearest_miss = math.inf
        self._bound_rounding = 0.0
        self._closed = False
        self._listener = listener
        self._lock = threading.RLock()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return self.deadline - time.perf_counter()

    @property
    def gap_closed(self) -> bool:
        allowed = max(self.relative_gap * abs(self.objective), self.absolute_gap, self._no_gap)
        return self.point is not None and self.objective - self.bound <= allowed

    @cached_property
    def _cost_unit(self) -> float:
        return cost_unit(self.program)

    @property
    def cost_tolerance(self) -> float:
        """A difference in cost that is negligible beside the best plan's."""
        return TOLERANCE * max(abs(self.objective), self._cost_unit)

    @property
    def _no_gap(self) -> float:
        """What the bound gave up for rounding is no gap, as long as it is negligible."""
        return NO_GAP * self._cost_unit + min(2 * self._bound_rounding, self.cost_tolerance)

    @property
    def may_improve(self) -> bool:
        """The plan is not proved exactly optimal, and the user has not named a gap that is good enough."""
        noise = max(NO_GAP * abs(self.objective), self._no_gap)
        exact = self.point is not None and self.objective - self.bound <= noise
        return self.relative_gap == DEFAULT_GAP and not self.absolute_gap and not exact

    @property
    def halted(self) -> bool:
        """Out of time, or told to stop. Every loop checks this."""
        return self.interrupted.is_set() or self.remaining <= 0 or self.verdict is not None

    @property
    def stop(self) -> Stop | None:
        if self.gap_closed:
            return Stop.GAP
        if self.verdict is not None and (self.verdict is not Stop.INFEASIBLE or self.point is None):
            return self.verdict
        if self.interrupted.is_set():
            return Stop.INTERRUPTED
        return Stop.TIME if self.remaining <= 0 else self.verdict and Stop.STALLED

    def offer(self, point: Floats, stage: str) -> bool:
        """Verify a point, and keep it if it is the best so far. Says whether it was kept."""
        if not np.isfinite(point).all():
            return False
        point = verify.snap(self.program, point)
        value = verify.objective(self.program, point)
        with self._lock:
            if self._closed or (
                self.point is not None
                and not value < self.objective - ROUNDING_NOISE / 10 * abs(self.objective)
            ):
                return False
            if not verify.is_feasible(self.program, point):
                self._note_miss(point)
                return False
            self.point, self.objective, self.found_by, self.nearest = point, value, stage, None
            self._tell(stage, point)
            return True

    def prefer(self, point: Floats) -> None:
        """Replace the best point by another one that is feasible and as good."""
        point = verify.snap(self.program, point)
        value = verify.objective(self.program, point)
        with self._lock:
            if value <= self.objective + ROUNDING_NOISE * abs(self.objective) and verify.is_feasible(
                self.program, point
            ):
                self.point, self.objective = point, value

    def prove(self, bound: float, stage: str, rounding: float = 0.0) -> None:
        """Record a lower bound that is valid for the whole program, and already less `rounding`."""
        with self._lock:
            if bound > self.bound and not self._closed:
                self.bound, self.bound_by, self._bound_rounding = bound, stage, rounding
                self._tell(stage, None)

    def conclude(self, verdict: Stop, prover: str) -> None:
        """End the run with a proof. A verified point outranks one of infeasibility."""
        with self._lock:
            if not self._closed and (verdict is not Stop.INFEASIBLE or self.point is None):
                self.verdict, self.bound_by = verdict, prover

    def close(self) -> None:
        """Take nothing more from a thread that has been left to finish by itself."""
        with self._lock:
            self._closed = True

    def most_violated(self) -> tuple[tuple[int, float], ...]:
        if self.nearest is None:
            return ()
        missed, relative = self._misses(self.nearest)
        worst = np.argsort(-relative, kind="stable")[:ROWS_REPORTED]
        return tuple((int(row), float(missed[row])) for row in worst if missed[row] > 0)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        begun = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - begun

    def timed(self, name: str, job: Callable[[Given], Result]) -> Callable[[Given], Result]:
        def run(given: Given) -> Result:
            with self.stage(name):
                return job(given)

        return run

    def excuse(self, seconds: float) -> None:
        """This much of the time that has passed does not count against the limit."""
        self.started += seconds
        self.deadline += seconds

    def _misses(self, point: Floats) -> tuple[Floats, Floats]:
        """Each row's violation, and the same as a share of the row's size, which no scaling changes."""
        missed = verify.violations(self.program, point)
        size = abs(self.program.matrix) @ np.maximum(np.abs(point), 1.0)
        capped = np.minimum(missed, 1e300)
        return missed, capped / (capped + size + 1e-300)

    def _note_miss(self, point: Floats) -> None:
        if self.point is None:
            miss = float(self._misses(point)[1].sum())
            if miss < self._nearest_miss:
                self.nearest, self._nearest_miss = point, miss

    def _tell(self, stage: str, point: Floats | None) -> None:
        if self._listener is not None:
            self._listener(Event(self.elapsed, stage, self.objective, min(self.bound, self.objective), point))
