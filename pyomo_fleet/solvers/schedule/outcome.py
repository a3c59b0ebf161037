"""What the pipeline is asked to do, and what it gives back. Light to import."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from pyomo_fleet.mip.program import Floats, Ints
from pyomo_fleet.solvers.schedule.parameters import Parameters

if TYPE_CHECKING:
    from pyomo_fleet.solvers.schedule.memory import Memory


@dataclass(frozen=True)
class Settings:
    method: Literal["full", "ste", "published"] = "full"
    seed: int = 0
    iterations: int | None = None  # Adam steps. It bounds every method, and the clock then shapes nothing.
    learning_rate: float | None = None
    restarts: int | None = None
    threads: int = 1
    device: str = "cpu"
    skip: frozenset[str] = frozenset()  # of relax, descend and search, for ablations
    parameters: Parameters = field(default_factory=Parameters)


class Stop(enum.Enum):
    """Why a run ended, which is kept apart from what it found."""

    GAP = "the gap is closed"
    INFEASIBLE = "proved infeasible"
    UNBOUNDED = "proved unbounded"
    TIME = "time limit"
    ITERATIONS = "iteration limit"
    STALLED = "progress stalled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class SolveOutcome:
    """In the terms of the `Program`, so always a minimisation."""

    stop: Stop
    point: Floats | None  # verified
    objective: float  # inf without a point
    bound: float  # valid, or -inf
    found_by: str | None = None
    bound_by: str | None = None  # or what proved the program infeasible or unbounded
    helped_by: str | None = None  # an exact solver that ran
    seconds: dict[str, float] = field(default_factory=dict)  # by stage
    central: Ints | None = None  # columns
    violated: tuple[tuple[int, float], ...] = ()  # without a point: (row, amount), worst first
    relaxed: Floats | None = None  # the relaxation's rough solution
    memory: Memory | None = None  # if the solve was given one
