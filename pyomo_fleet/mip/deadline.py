"""The one way to keep time."""

from __future__ import annotations

import math
import threading
import time


class Deadline:
    """So many seconds from now. Setting `stop` ends it at once, with every deadline that was made from it."""

    def __init__(self, seconds: float = math.inf, stop: threading.Event | None = None) -> None:
        self.seconds, self.stop = seconds, stop or threading.Event()
        self._started = time.perf_counter()

    @property
    def limited(self) -> bool:
        return self.seconds < math.inf

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def left(self) -> float:
        if self.stop.is_set():
            return 0.0
        return max(self.seconds - self.elapsed, 0.0) if self.limited else math.inf

    @property
    def passed(self) -> bool:
        return not self.left

    @property
    def used(self) -> float:
        """The share of the seconds that has gone."""
        if not (left := self.left):
            return 1.0
        return 1 - left / self.seconds if self.limited else 0.0

    def share(self, share: float) -> Deadline:
        """This share of what is left."""
        return Deadline(share * self.left, self.stop)

    def within(self, seconds: float) -> Deadline:
        """These seconds, or what is left if that is less."""
        return Deadline(min(seconds, self.left), self.stop)

    def excuse(self, seconds: float) -> None:
        """This much of the time that has passed does not count."""
        self._started += seconds
