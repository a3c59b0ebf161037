"""The one record of a run: its best verified point, its bound, its clock and its stop signal."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.sizes import cost_unit
from pyomo_fleet.mip.tolerances import NO_GAP, ROUNDING_NOISE, TOLERANCE
from pyomo_fleet.solvers.schedule.outcome import Settings, SolveOutcome, Stop

if TYPE_CHECKING:
    from pyomo_fleet.solvers.exact.solver import ExactSolver
    from pyomo_fleet.solvers.schedule.memory import Memory

DEFAULT_GAP = 1e-4
ROWS_REPORTED = 10
# A first plan earns as much as closing this share of the gap. Its finder need not be good at improving it.
FIRST_PLAN = 0.05


class Event(NamedTuple):
    seconds: float
    stage: str
    objective: float
    bound: float
    point: Floats | None  # set when the event is a new incumbent


class SolveState:
    """Methods hand their points to `offer`, which keeps only those that pass `verify`."""

    def __init__(
        self,
        program: Program,
        deadline: Deadline | None = None,
        *,
        relative_gap: float = DEFAULT_GAP,
        absolute_gap: float = 0.0,
        listener: Callable[[Event], object] | None = None,
    ) -> None:
        self.program, self.deadline = program, deadline or Deadline()
        self.relative_gap = relative_gap
        self.absolute_gap = absolute_gap
        self.point: Floats | None = None
        self.objective = math.inf
        self.bound = -math.inf
        self.found_by: str | None = None
        self.bound_by: str | None = None
        self.verdict: Stop | None = None  # a proof that ends the run, whichever method made it
        self.nearest: Floats | None = None  # the least violated point, while none is feasible
        self.seconds: dict[str, float] = {}
        #: Is told each share of the gap, or of the violation, that a plan and that a bound has removed.
        self.on_gain: Callable[[float, float], None] = lambda by_plan, by_bound: None
        self._nearest_miss = math.inf
        self._bound_rounding = 0.0
        self._closed = False
        self._listener = listener
        self._lock, self._open_stages = threading.RLock(), threading.local()

    @property
    def gap_closed(self) -> bool:
        allowed = max(self.relative_gap * abs(self.objective), self.absolute_gap, self._no_gap)
        return self.point is not None and self.objective - self.bound <= allowed

    @property
    def gap(self) -> float:
        """As a share of the best plan's cost."""
        return (
            math.inf
            if self.point is None
            else (self.objective - self.bound) / (abs(self.objective) or 1e-300)
        )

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
        return self.deadline.passed or self.verdict is not None

    @property
    def stop(self) -> Stop | None:
        if self.gap_closed:
            return Stop.GAP
        if self.verdict is not None and (self.verdict is not Stop.INFEASIBLE or self.point is None):
            return self.verdict
        if self.deadline.stop.is_set():
            return Stop.INTERRUPTED
        return Stop.TIME if self.deadline.passed else self.verdict and Stop.STALLED

    def share_of_gap(self, saving: float) -> float:
        """A gap beyond the plan's own cost says little, and counts as that."""
        return saving / max(min(self.objective - self.bound, abs(self.objective)), saving, 1e-300)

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
            self.on_gain(FIRST_PLAN if self.point is None else self.share_of_gap(self.objective - value), 0.0)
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
                if self.point is not None and self.bound > -math.inf:
                    self.on_gain(0.0, min((bound - self.bound) / (self.objective - self.bound or 1.0), 1.0))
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
        """Counts the seconds inside it, less those of any stage within."""
        clock, stack = Deadline(), vars(self._open_stages).setdefault("clocks", [])
        self.seconds.setdefault(name, 0.0)
        stack.append(clock)
        try:
            yield
        finally:
            self.seconds[name] += (seconds := stack.pop().elapsed)
            if stack:
                stack[-1].excuse(seconds)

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
            self._listener(
                Event(self.deadline.elapsed, stage, self.objective, min(self.bound, self.objective), point)
            )


class LinearSolver(Protocol):
    """Runs the whole solver on a program without nonlinear terms."""

    def __call__(
        self,
        state: SolveState,
        settings: Settings,
        start: Floats | None,
        exact: ExactSolver | None = None,
        memory: Memory | None = None,
    ) -> SolveOutcome: ...
