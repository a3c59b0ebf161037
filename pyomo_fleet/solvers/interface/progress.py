"""What the user sees of a run while it lasts, and how they stop it: the log, the callback and Ctrl-C."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TextIO

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.read import Reading
from pyomo_fleet.mip.tolerances import NO_GAP
from pyomo_fleet.solvers.schedule.state import Event

# A stage that improves many times a second gets one line in this many seconds.
LOG_INTERVAL = 0.5


def relative_gap(objective: float, bound: float, cost_unit: float) -> float:
    """As CPLEX defines it: the distance between the two, as a share of the objective."""
    distance = abs(objective - bound)
    if distance <= NO_GAP * cost_unit:
        return 0.0
    return distance / abs(objective) if math.isfinite(distance) and objective else math.inf


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A verified plan that is better than all before it. `incumbent[variable]` is that variable's value.

    Attributes
    ----------
    seconds
        Since the solve began.
    stage
        The stage or the exact solver that found it.
    objective
        In the model's own sense.
    bound
        The best so far, or infinite.
    """

    seconds: float
    stage: str
    objective: float
    bound: float
    _reading: Reading = field(repr=False)
    _point: Floats = field(repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound, self._reading.cost_unit)

    def __getitem__(self, variable: Any) -> Any:
        return self._reading.value_of(variable, self._point)

    def load(self) -> None:
        """Write this plan into the model."""
        self._reading.load(self._point)


class Progress:
    """Listens to the solve state, in whichever thread a stage runs."""

    def __init__(self, streams: Sequence[TextIO], callback: Callable[[Incumbent], object] | None) -> None:
        self.stop = threading.Event()
        self.failure: Exception | None = None  # of the callback or a stream; raised once the stages end
        self.lines: list[str] = []
        self._streams = streams
        self._callback = callback
        self._reading: Reading
        self._held = ""
        self._last = ("", -math.inf, False)

    def say(self, line: str) -> None:
        held, self._held = self._held, ""
        text = f"{held}\n{line}\n" if held else f"{line}\n"
        self.lines.append(text)
        for stream in self._streams:
            stream.write(text)
            stream.flush()

    def begin(self, reading: Reading, seconds: float) -> None:
        self._reading, program = reading, reading.program
        self.say(
            f"Read {program.rows:,} rows, {program.columns:,} columns ({program.integer.sum():,} integer) "
            f"and {program.matrix.nnz:,} non-zeros in {seconds:.2f} s"
        )
        self.say(f"{'time':>9}  {'stage':<12}{'incumbent':>18}{'bound':>18}{'gap':>10}")

    def __call__(self, event: Event) -> None:
        objective, bound = (self._reading.sign * number + 0.0 for number in (event.objective, event.bound))
        try:
            self._log(event.seconds, event.stage, objective, bound)
            if self._callback is not None and event.point is not None and not self.stop.is_set():
                incumbent = Incumbent(
                    event.seconds, event.stage, objective, bound, self._reading, event.point
                )
                if self._callback(incumbent):
                    self.stop.set()
        except KeyboardInterrupt:
            self.stop.set()
        except Exception as error:
            self.failure = self.failure or error
            self.stop.set()

    def _log(self, seconds: float, stage: str, objective: float, bound: float) -> None:
        cells = [f"{number:.10g}" if math.isfinite(number) else "-" for number in (objective, bound)]
        gap = relative_gap(objective, bound, self._reading.cost_unit)
        share = f"{gap:.3%}" if gap < 100 else "-"
        line = f"{seconds:8.2f}s  {stage:<12}{cells[0]:>18}{cells[1]:>18}{share:>10}"
        last_stage, last_seconds, had_plan = self._last
        has_plan = math.isfinite(objective)
        if stage == last_stage:
            self._held = ""
        if (stage, has_plan) == (last_stage, had_plan) and seconds < last_seconds + LOG_INTERVAL:
            self._held = line
        else:
            self._last = stage, seconds, has_plan
            self.say(line)


@contextmanager
def stopping_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C sets `stop`, and a second raises as usual. A script's own handler stays in place."""
    usual = signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) != usual:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        stop.set()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
