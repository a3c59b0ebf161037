"""Restarted, reflected Halpern PDHG, for linear rows and a separable quadratic cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.rows import lines
from pyomo_fleet.solvers.relax import pdhg_steps as steps
from pyomo_fleet.solvers.relax.pdhg_steps import ANCHOR, NEXT, STEP, VALUE

# Restart when the fixed-point error has fallen this far; or less far and rises again; or after a long run.
SUFFICIENT, NECESSARY, LONG_RUN = 0.2, 0.5, 0.36
ADAPTATION = 0.6  # how far the primal weight moves, at a restart, to the ratio of the two distances moved
SLICE_NONZEROS = 2e7  # visited between two looks at the clock


class Pdhg:
    """The iterates and the restart rule. The caller puts costs, limits and steps in `columns` and `rows`."""

    def __init__(self, point: Floats, duals: Floats, device: str, weight: float = 1.0) -> None:
        self.columns = np.zeros((len(point), steps.COLUMN_FIELDS))
        self.rows = np.zeros((len(duals), steps.ROW_FIELDS))
        self._duals, self._device = duals.copy(), device
        self.weight, self.iterations = weight, 0
        self.start_from(point, duals)

    @property
    def point(self) -> Floats:
        return self.columns[:, NEXT].copy()

    @property
    def duals(self) -> Floats:
        return self.rows[:, NEXT].copy()

    def start_from(self, point: Floats, duals: Floats) -> None:
        self.columns[:, [ANCHOR, NEXT, VALUE]] = point[:, None]
        self._duals[:] = self.rows[:, ANCHOR] = self.rows[:, NEXT] = duals
        self.since_restart, self._first_error, self.error = 0, math.inf, math.inf

    def use(self, matrix: sparse.csc_array) -> None:
        sums = np.zeros((1 + (matrix.nnz >= steps.HALVED_NONZEROS), len(self.rows)))
        self._iterates = steps.Iterates(lines(matrix), self.columns, self.rows, self._duals, sums)
        self._on_device = None
        if self._device != "cpu":
            from pyomo_fleet.solvers.relax.pdhg_torch import TorchSteps  # torch takes seconds to load

            self._on_device = TorchSteps(self._iterates, self._device).iterate

    def advance(self, iterations: int, halted: Callable[[], bool], pool: Executor | None = None) -> bool:
        """Says whether a restart is due."""
        iterate = self._on_device or partial(steps.iterate, self._iterates, pool=pool)
        most, before = max(int(SLICE_NONZEROS / (len(self._iterates.matrix.place) + 1)), 1), self.error
        for done in range(0, iterations, most):
            if halted():
                return False
            count = min(most, iterations - done)
            errors = iterate(self.weight, [1 / (self.since_restart + k + 2) for k in range(count)])
            if not self.since_restart:
                self._first_error = math.sqrt(errors[0])
            self.error = math.sqrt(errors[-1])
            self.since_restart += count
            self.iterations += count
        rising = before < self.error <= NECESSARY * self._first_error
        long = self.since_restart >= LONG_RUN * self.iterations
        return rising or long or self.error <= SUFFICIENT * self._first_error

    def restart(self) -> None:
        pairs = [(each, 1 / np.sqrt(each[:, STEP])) for each in (self.columns, self.rows)]
        primal, dual = (norm((each[:, NEXT] - each[:, ANCHOR]) * scale) for each, scale in pairs)
        noise = [100 * np.finfo(float).eps * norm(each[:, NEXT] * scale) for each, scale in pairs]
        if noise[0] < primal < math.inf and noise[1] < dual < math.inf:
            self.weight *= (dual / primal / self.weight) ** ADAPTATION
        self.start_from(self.point, self.duals)


def norm(values: Floats) -> float:
    return math.sqrt(float(np.square(values).sum()))
