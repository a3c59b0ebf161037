"""PDHG on a working set of columns. Most columns of a large program rest at a bound, and are only priced."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.solvers.relax.pdhg import Pdhg, norm
from pyomo_fleet.solvers.relax.pdhg_steps import COST, CURVATURE, LOWER, STEP, UPPER
from pyomo_fleet.solvers.schedule.memory import Relaxed

STEP_SIZE = 0.99  # the preconditioned matrix has a norm of at most 1
FIRST_WEIGHT = 0.5  # times the ratio of the costs' length to the limits', which is usually too high
SIFTED_NONZEROS, SIFT_FROM = 50_000, 120  # iterations: before that, the duals tell too little
SPARE_COLUMNS = 0.6  # resting ones that stay in the working set, for each that is in use
# Further from feasible than this, the working set may have no feasible point, and its duals would diverge.
SIFTED_INFEASIBILITY = 0.1
WORTH_SIFTING = 0.75  # share of the columns; a larger working set saves too little
NARROW = 0.3  # share of the columns in a working set that changes much at each restart


class SiftedPdhg:
    """The program's rows are expected to have a largest coefficient near 1."""

    def __init__(self, program: Program, device: str = "cpu", earlier: Relaxed | None = None) -> None:
        self._program, self._device = program, device
        self._csc = program.matrix.tocsc()
        self._column_sums = np.bincount(program.matrix.indices, np.abs(program.matrix.data), program.columns)
        self._column_sums[self._column_sums == 0] = 1.0
        start = np.clip(0.0, program.lower, program.upper)
        self._pdhg = pdhg = self._work_on(np.arange(program.columns), start, np.zeros(program.rows))
        limits = norm(np.clip(0.0, pdhg.rows[:, LOWER], pdhg.rows[:, UPPER]) * np.sqrt(pdhg.rows[:, STEP]))
        costs = norm(program.cost * np.sqrt(pdhg.columns[:, STEP]))
        pdhg.weight = FIRST_WEIGHT * costs / limits if costs and limits else 1.0
        self._overlooked = False  # columns outside the working set account for most of the error
        self._sift_from = SIFT_FROM if earlier is None else 0
        if earlier is not None:
            pdhg.start_from(earlier.point, earlier.duals)
            pdhg.weight = earlier.weight or pdhg.weight

    @property
    def weight(self) -> float:
        return self._pdhg.weight

    @property
    def iterations(self) -> int:
        return self._pdhg.iterations

    @property
    def point(self) -> Floats:
        point = self._resting.copy()
        point[self._working] = self._pdhg.point
        return point

    @property
    def duals(self) -> Floats:
        return self._pdhg.duals

    def advance(self, iterations: int, halted: Callable[[], bool], pool: Executor | None = None) -> None:
        """Iterates. If a restart is then due, it also chooses the working set anew."""
        pdhg = self._pdhg
        if not (pdhg.advance(iterations, halted, pool) or self._overlooked):
            return
        weight = pdhg.weight
        pdhg.restart()
        if len(self._working) <= NARROW * self._program.columns:
            # A high weight favours feasibility. Here it would swing ever wider, unless the errors hold it.
            _, gap, missed = self.errors()
            pdhg.weight = (min if gap > missed else max)(pdhg.weight, weight)
        self._overlooked = False
        if self._csc.nnz >= SIFTED_NONZEROS and pdhg.iterations >= self._sift_from:
            x, y = self.point, self.duals
            working = self._sifted(x, y)
            if not len(working) == len(self._working) == len(x):
                self._pdhg = self._work_on(working, x, y)
                self._pdhg.weight, self._pdhg.iterations = pdhg.weight, pdhg.iterations

    def errors(self) -> tuple[float, float, float]:
        """The objective, its distance from the dual estimate, and the cost of what is still infeasible."""
        program, x, y = self._program, self.point, self.duals
        activity = self._csc @ x
        row_side = np.where(y > 0, program.row_lower, program.row_upper)
        slack = float(np.abs(y * np.where(y != 0, activity - row_side, 0.0)).sum())
        scale = np.sqrt(self._pdhg.rows[:, STEP])
        missed = program.excess(activity) * scale
        # A wrong reduced cost is weighed by how far its column could plausibly move.
        reduced, size = self._reduced_costs(x, y), np.abs(x)
        room = np.where(reduced > 0, x - program.lower, program.upper - x)
        waste = np.abs(reduced) * np.minimum(room, size + size.mean())
        total, inside = float(waste.sum()), float(waste[self._working].sum())
        self._overlooked = total - inside > inside + slack
        objective = float(((program.cost + program.square_cost * x) * x).sum())
        return objective, slack + total, norm(missed) * norm(y / scale)

    def infeasibility(self) -> float:
        """The rows' violation as a share of their activity. `errors` misses it while the duals are small."""
        activity, scale = self._csc @ self.point, np.sqrt(self._pdhg.rows[:, STEP])
        return norm(self._program.excess(activity) * scale) / (norm(activity * scale) or 1.0)

    def _reduced_costs(self, x: Floats, y: Floats) -> Floats:
        return self._program.cost + 2 * self._program.square_cost * x - self._csc.T @ y

    def _sifted(self, x: Floats, y: Floats) -> Ints:
        """The columns that are off their bound or would leave it, and those nearest to that."""
        program, reduced = self._program, self._reduced_costs(x, y)
        at_rest = x == np.where(reduced > 0, program.lower, program.upper)
        distance = np.where(at_rest, np.abs(reduced) / self._column_sums, 0.0)
        wanted = int((1 + SPARE_COLUMNS) * np.count_nonzero(distance == 0)) + 1
        if not wanted < WORTH_SIFTING * len(x) or self.infeasibility() > SIFTED_INFEASIBILITY:
            return np.arange(len(x))
        return np.flatnonzero(~(distance > np.partition(distance, wanted)[wanted]))

    def _work_on(self, working: Ints, x: Floats, y: Floats) -> Pdhg:
        """Lays these columns out, with Pock and Chambolle's step sizes for them alone."""
        program, self._working, self._resting = self._program, working, x.copy()
        self._resting[working] = 0.0
        rest = self._csc @ self._resting
        matrix = self._csc if len(working) == program.columns else self._csc[:, working]
        pdhg = Pdhg(x[working], y, self._device)
        columns, rows = pdhg.columns, pdhg.rows
        columns[:, LOWER], columns[:, UPPER] = program.lower[working], program.upper[working]
        columns[:, COST], columns[:, CURVATURE] = program.cost[working], 2 * program.square_cost[working]
        columns[:, STEP] = STEP_SIZE / self._column_sums[working]
        row_sums = np.bincount(matrix.indices, np.abs(matrix.data), program.rows)
        rows[:, LOWER], rows[:, UPPER] = program.row_lower - rest, program.row_upper - rest
        rows[:, STEP] = STEP_SIZE / np.maximum(row_sums, 1.0)
        pdhg.use(matrix)
        return pdhg
