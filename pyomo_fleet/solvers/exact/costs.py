"""A task with its costs in a unit that suits an exact solver, whose tolerances on costs are absolute."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_fleet.mip.program import OBJECTIVE
from pyomo_fleet.mip.sizes import cost_unit
from pyomo_fleet.mip.task import Task, Watcher
from pyomo_fleet.mip.tolerances import UNBOUNDED_SIZE

# Costs are raised until the smallest is 1 or the largest is RAISED, and lowered if one exceeds LOWERED.
RAISED, LOWERED = 1e6, 1e9
# The solver may take a cost below this for zero.
NEGLIGIBLE = 1e-5


class Rescaled:
    def __init__(self, task: Task) -> None:
        program, sizes = task.program, np.abs(task.program.cost)
        largest = float(sizes.max(initial=0.0)) or 1.0
        factor = min(1 / cost_unit(program), max(RAISED / largest, 1.0), LOWERED / largest)
        self._factor = factor = 2.0 ** math.floor(math.log2(factor))  # which changes no digit
        negligible, widths = factor * sizes < NEGLIGIBLE, program.upper - program.lower
        self._most_ignored = float(
            sizes[negligible] @ np.where(np.isinf(widths), UNBOUNDED_SIZE, widths)[negligible]
        )
        terms = tuple(
            replace(each, weights=each.weights * np.where(each.rows == OBJECTIVE, factor, 1.0))
            for each in program.terms
        )
        self.task = task._replace(
            program=replace(program, cost=factor * program.cost, offset=factor * program.offset, terms=terms),
            absolute_gap=factor * task.absolute_gap,
            watcher=task.watcher and self._watcher(task.watcher),
        )

    def bound(self, theirs: float) -> float:
        """In the task's own unit, and less all that the negligible costs could add up to."""
        return theirs / self._factor - self._most_ignored

    def _watcher(self, watcher: Watcher) -> Watcher:
        return watcher._replace(
            enough=lambda bound: watcher.enough(self.bound(bound)),
            better_than=lambda cost: watcher.better_than(cost / self._factor),
        )
