"""The best plan without limits, block by block, and what it tells about a plan that has them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Program
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.fates import Paths
from pyomo_fleet.plan.limit_names import LimitName
from pyomo_fleet.planning.exact.blocks import SMALL_COLUMNS, Blocks
from pyomo_fleet.planning.exact.matrix import FleetMatrix, FurtherSolveError
from pyomo_fleet.planning.exact.optimum import ABSOLUTE, AS_IT_IS, RELATIVE, optimum
from pyomo_fleet.planning.exact.ties import TIE
from pyomo_fleet.problem.variables import COUNTS, ON_PATH


class Unlimited:
    """`planned` is the plan's point. `best` is, of the best points without limits, the nearest to it."""

    def __init__(self, plan: FleetPlan, matrix: FleetMatrix, deadline: Deadline) -> None:
        if not matrix.minimises_cost:
            raise FurtherSolveError("the model minimises something other than the cost")
        self.plan, self.matrix, self.program = plan, matrix, matrix.program
        #: Only a solve with ste_adam has loaded its kernels, which may first have to be compiled.
        self.can_search = plan.solver == "ste_adam"
        self.paths = Paths(plan.problem.expanded)
        self.planned = matrix.point_of(plan, deadline)
        self.blocks = blocks = Blocks(self.program, matrix.limit_rows, matrix.totals, matrix.memory)
        self._use = blocks.use(self.planned)
        self._tie = TIE * self.program.typical_cost / (matrix.problem.horizon + 1)
        # The columns that starting units can pass, each with what makes it later or sooner.
        self._starting, self._lateness = np.zeros(self.program.columns, bool), np.zeros(self.program.columns)
        for name in ON_PATH:
            for key, column in matrix.each(name):
                if self.paths.may_be_starting(*key[-2:]):
                    self._starting[column] = True
                    put_off = COUNTS[name].spends * (key[-1] / (matrix.problem.horizon + 1) - 1)
                    self._lateness[column] = 1.0 if name == "in_service" else put_off
        self._limit_of = np.zeros(self.program.rows, dtype=int)
        for number, rows in enumerate(matrix.limits.values()):
            self._limit_of[rows] = number

        conversions, states = (
            np.bincount(blocks.of[[column for _, column in matrix.each(name)]], minlength=blocks.count)
            for name in ("converted", "in_service")
        )
        # HiGHS takes minutes on a large block with more conversions than states.
        crowded = (np.bincount(blocks.of, minlength=blocks.count) > SMALL_COLUMNS) & (conversions > states)
        #: Whether some block is out of the reach of exact solves, which are then not tried on it.
        self.crowded = bool(crowded.any())
        self.best, self.proved = self.planned.copy(), np.zeros(blocks.count, dtype=bool)
        for block in np.flatnonzero(~crowded).tolist():
            columns = blocks.columns(block)
            point, self.proved[block] = self._nearest(blocks.alone(block), columns, deadline)
            self.best[columns] = self.planned[columns] if point is None else point

    def _nearest(
        self, program: Program, columns: np.ndarray, deadline: Deadline
    ) -> tuple[np.ndarray | None, bool]:
        """Each starting unit that is not where the plan has it costs as much as a tie."""
        planned = self.planned[columns]
        used = np.flatnonzero(self._starting[columns] & (planned > 0))
        count, numbers = len(used), np.arange(len(used))
        places = np.tile(numbers, 2), np.append(used, program.columns + numbers)
        rows = sparse.csr_array((np.ones(2 * count), places), shape=(count, program.columns + count))
        near = program.with_columns(count, self._tie).with_rows(rows, planned[used], np.inf)
        totals = np.append(self.matrix.totals[columns], np.full(count, AS_IT_IS))
        answer = optimum(near, totals, deadline, np.append(planned, np.zeros(count)))
        return (None, False) if answer.point is None else (answer.point[: program.columns], answer.finished)

    def extremes(self, block: int, deadline: Deadline) -> list[np.ndarray] | None:
        """A block's best points in which starting units go soonest and latest. None if not proved."""
        columns = self.blocks.columns(block)
        cost, lateness = self.program.cost[columns], self._tie * self._lateness[columns]
        answers = [self.blocks.best_alone(block, deadline, cost + sign * lateness) for sign in (1, -1)]
        points = [each.point for each in answers if each.finished and each.point is not None]
        return points if len(points) == len(answers) else None

    def in_the_way(self, block: int | None = None) -> list[LimitName]:
        """The limits that would be broken, or overrun further, if this block or all followed `best`."""
        blocks, program = self.blocks, self.program
        loose = blocks.columns(0)
        if block is None:
            point = self.best.copy()
            point[loose] = self.planned[loose]
            use = blocks.use(point)
        else:
            use = self._use + blocks.use(self.best, block) - blocks.use(self.planned, block)
        slack = ABSOLUTE + RELATIVE * np.abs(use)
        most = np.maximum(program.row_upper[blocks.linking], self._use) + slack
        least = np.minimum(program.row_lower[blocks.linking], self._use) - slack
        broken = np.unique(self._limit_of[blocks.linking[(use > most) | (use < least)]])
        names = list(self.matrix.limits)
        return [names[number] for number in broken]

    def under(self, limit: LimitName, block: int, deadline: Deadline) -> np.ndarray | None:
        """A block's best point under one limit, while the others keep to the plan. None if not proved."""
        columns, program = self.blocks.amid(block, self.matrix.limits[limit], self.planned, self._use)
        if program.columns > SMALL_COLUMNS:
            return None
        point, proved = self._nearest(program, columns, deadline)
        return point[: len(self.blocks.columns(block))] if proved and point is not None else None
