"""Restarted, reflected Halpern PDHG for the continuous relaxation, on a working set of columns."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.mip.rows import lines
from pyomo_fleet.solvers.relax import pdhg_steps as steps
from pyomo_fleet.solvers.relax.pdhg_steps import ANCHOR, LOWER, NEXT, STEP, UPPER, VALUE

STEP_SIZE = 0.99  # the preconditioned matrix has a norm of at most 1
# Restart when the fixed-point error has fallen this far; or less far and rises again; or after a long run.
SUFFICIENT, NECESSARY, LONG_RUN = 0.2, 0.5, 0.36
ADAPTATION = 0.6  # how far the primal weight moves, at a restart, to the ratio of the two distances moved
FIRST_WEIGHT = 0.5  # times the ratio of the costs' length to the limits', which is usually too high
SLICE_ENTRIES = 2e7  # visited between two looks at the clock
# Sifting: most columns of a large program rest at a bound, and are only priced at each restart.
SIFTED_ENTRIES, SIFT_FROM = 50_000, 120  # iterations: before that, the duals tell too little
SPARE_COLUMNS = 0.6  # resting ones that stay in the working set, for each that is in use
WORTH_SIFTING = 0.75  # share of the columns; a larger working set saves too little


class Pdhg:
    """Holds the iterates. The program's rows are expected to have a largest entry near 1."""

    def __init__(self, program: Program, device: str = "cpu") -> None:
        self._program, self._device = program, device
        self._upright = program.matrix.tocsc()
        self._column_sums = np.bincount(program.matrix.indices, np.abs(program.matrix.data), program.columns)
        self._column_sums[self._column_sums == 0] = 1.0
        self._resting = np.clip(0.0, program.lower, program.upper)
        self._work_on(np.arange(program.columns), self._resting, np.zeros(program.rows))
        columns, rows = self._iterates.columns, self._iterates.rows
        limits = _norm(np.clip(0.0, rows[:, LOWER], rows[:, UPPER]) * np.sqrt(rows[:, STEP]))
        costs = _norm(program.cost * np.sqrt(columns[:, STEP]))
        self._weight = FIRST_WEIGHT * costs / limits if costs and limits else 1.0
        self.iterations = self._since_restart = 0
        self._first_error = self._last_error = math.inf
        self._overlooked = False  # columns outside the working set account for most of the error

    @property
    def point(self) -> Floats:
        point = self._resting.copy()
        point[self._working] = self._iterates.columns[:, NEXT]
        return point

    @property
    def duals(self) -> Floats:
        return self._iterates.rows[:, NEXT].copy()

    def advance(self, iterations: int, halted: Callable[[], bool], pool: Executor | None = None) -> None:
        """Iterates, then restarts if that is due."""
        iterate = self._on_device or partial(steps.iterate, self._iterates, pool=pool)
        most = max(int(SLICE_ENTRIES / (len(self._iterates.matrix.place) + 1)), 1)
        for done in range(0, iterations, most):
            if halted():
                return
            count = min(most, iterations - done)
            errors = iterate(self._weight, [1 / (self._since_restart + k + 2) for k in range(count)])
            if not self._since_restart:
                self._first_error = math.sqrt(errors[0])
            self._since_restart += count
            self.iterations += count
        error = math.sqrt(errors[-1])
        rising = self._last_error < error <= NECESSARY * self._first_error
        self._last_error = error
        long = self._since_restart >= LONG_RUN * self.iterations
        if rising or long or self._overlooked or error <= SUFFICIENT * self._first_error:
            self._restart()

    def errors(self) -> tuple[float, float, float]:
        """The objective, its distance from the dual estimate, and the cost of what is still infeasible."""
        program, x, y = self._program, self.point, self.duals
        activity = self._upright @ x
        row_side = np.where(y > 0, program.row_lower, program.row_upper)
        slack = float(np.abs(y * np.where(y != 0, activity - row_side, 0.0)).sum())
        scale = np.sqrt(self._iterates.rows[:, STEP])
        missed = (activity - np.clip(activity, program.row_lower, program.row_upper)) * scale
        # A wrong reduced cost is weighed by how far its column could plausibly move.
        reduced, size = self._reduced_costs(x, y), np.abs(x)
        room = np.where(reduced > 0, x - program.lower, program.upper - x)
        waste = np.abs(reduced) * np.minimum(room, size + size.mean())
        total, inside = float(waste.sum()), float(waste[self._working].sum())
        self._overlooked = total - inside > inside + slack
        objective = float(((program.cost + program.square_cost * x) * x).sum())
        return objective, slack + total, _norm(missed) * _norm(y / scale)

    def _reduced_costs(self, x: Floats, y: Floats) -> Floats:
        return self._program.cost + 2 * self._program.square_cost * x - self._upright.T @ y

    def _restart(self) -> None:
        _, columns, rows, duals, _ = self._iterates
        scales = [1 / np.sqrt(each[:, STEP]) for each in (columns, rows)]
        pairs = list(zip((columns, rows), scales, strict=True))
        primal, dual = (_norm((each[:, NEXT] - each[:, ANCHOR]) * scale) for each, scale in pairs)
        noise = [100 * np.finfo(float).eps * _norm(each[:, NEXT] * scale) for each, scale in pairs]
        if noise[0] < primal < math.inf and noise[1] < dual < math.inf:
            self._weight *= (dual / primal / self._weight) ** ADAPTATION
        self._since_restart, self._last_error, self._overlooked = 0, math.inf, False
        if self._upright.nnz >= SIFTED_ENTRIES and self.iterations >= SIFT_FROM:
            x, y = self.point, self.duals
            working = self._sifted(x, y)
            if not len(working) == len(self._working) == len(x):
                return self._work_on(working, x, y)
        columns[:, VALUE] = columns[:, ANCHOR] = columns[:, NEXT]
        duals[:] = rows[:, ANCHOR] = rows[:, NEXT]

    def _sifted(self, x: Floats, y: Floats) -> Ints:
        """The columns that are off their bound or would leave it, and those nearest to that."""
        program, reduced = self._program, self._reduced_costs(x, y)
        at_rest = x == np.where(reduced > 0, program.lower, program.upper)
        distance = np.where(at_rest, np.abs(reduced) / self._column_sums, 0.0)
        wanted = int((1 + SPARE_COLUMNS) * np.count_nonzero(distance == 0)) + 1
        if not wanted < WORTH_SIFTING * len(x):
            return np.arange(len(x))
        return np.flatnonzero(~(distance > np.partition(distance, wanted)[wanted]))

    def _work_on(self, working: Ints, x: Floats, y: Floats) -> None:
        """Lays these columns out, with Pock and Chambolle's step sizes for them alone."""
        program, self._working, self._on_device = self._program, working, None
        self._resting = x.copy()
        self._resting[working] = 0.0
        rest = self._upright @ self._resting
        matrix = self._upright if len(working) == program.columns else self._upright[:, working]
        columns, rows = np.empty((len(working), steps.COLUMN_FIELDS)), np.empty((len(y), steps.ROW_FIELDS))
        columns[:, [ANCHOR, NEXT, VALUE]] = x[working, None]
        columns[:, LOWER], columns[:, UPPER] = program.lower[working], program.upper[working]
        columns[:, steps.COST] = program.cost[working]
        columns[:, steps.CURVATURE] = 2 * program.square_cost[working]
        columns[:, STEP] = STEP_SIZE / self._column_sums[working]
        row_sums = np.bincount(matrix.indices, np.abs(matrix.data), program.rows)
        rows[:, ANCHOR] = rows[:, NEXT] = y
        rows[:, LOWER], rows[:, UPPER] = program.row_lower - rest, program.row_upper - rest
        rows[:, STEP] = STEP_SIZE / np.maximum(row_sums, 1.0)
        sums = np.zeros((1 + (matrix.nnz >= steps.HALVED_ENTRIES), program.rows))
        self._iterates = steps.Iterates(lines(matrix), columns, rows, y.copy(), sums)
        if self._device != "cpu":
            from pyomo_fleet.solvers.relax.pdhg_torch import TorchSteps  # torch takes seconds to load

            self._on_device = TorchSteps(self._iterates, self._device).iterate


def _norm(values: Floats) -> float:
    return math.sqrt(float(np.square(values).sum()))
