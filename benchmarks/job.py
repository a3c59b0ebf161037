"""What a solver is given in its own process, and how it reports."""

from __future__ import annotations

import math
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.instances import Instance
from benchmarks.isolate import Send
from benchmarks.matrix import Matrix

# The hard stop falls this share and this many seconds after the limit. Until then, every plan counts.
GRACE_SHARE, GRACE_SECONDS = 0.15, 4.0


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class Declined(Exception):
    """The solver does not take this model, because of its kind or a licence."""


@dataclass
class Job:
    """Objectives and bounds are reported as the model states them."""

    name: str
    instance: Instance
    model: Any
    variables: list[Any]
    matrix: Matrix | None  # made once for all peers, unless the model needs a transformation
    seed: int
    limit: float
    threads: int
    plan_file: Path
    send: Send
    spent: float = 0.0  # before `start`, and yet counted

    def start(self) -> float:
        """Start the clock. Returns the seconds that are left."""
        self._started = time.perf_counter() - self.spent
        self.send("stop_in", (1 + GRACE_SHARE) * self.limit + GRACE_SECONDS - self.spent)
        return max(self.limit - self.spent, 0.0)

    def improved(self, objective: float) -> None:
        self.send("incumbent", (time.perf_counter() - self._started, objective))

    def keep(self, plan: np.ndarray) -> None:
        """The file is whole at any moment, so that a plan outlives a hard stop."""
        draft = self.plan_file.with_suffix(".draft")
        plan.tofile(draft)
        draft.replace(self.plan_file)

    def finish(self, status: str, bound: float | None, **details: Any) -> None:
        """Stop the clock. The status is optimal, infeasible, or anything else if nothing is claimed."""
        seconds = time.perf_counter() - self._started
        peak = peak_bytes()
        self.send("stop_in", math.inf)
        self.send("finish", {"status": status, "bound": bound, "seconds": seconds, "peak": peak} | details)
