"""What an exact solver is asked, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Floats, Program


class Watcher(NamedTuple):
    """Called while a solver that allows it runs."""

    enough: Callable[[float], bool]  # is told the bound, and says whether to stop
    found: Callable[[Floats], object] = lambda point: None
    better_than: Callable[[float], Floats | None] = lambda cost: None  # a plan of ours below this cost


class Task(NamedTuple):
    program: Program  # no conditional rows and no square costs
    deadline: Deadline
    start: Floats | None = None
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    watcher: Watcher | None = None
    seed: int = 0
    options: Mapping[str, Any] = {}  # for HiGHS, where it is called directly


class Answer(NamedTuple):
    """Says something of the task alone. The point is not yet verified."""

    point: Floats | None = None
    bound: float = -math.inf  # inf if the task is infeasible
    finished: bool = False  # no limit cut it short
    unbounded: bool = False  # or else infeasible: solvers often cannot tell
    failed: bool = False
