"""A program falls into blocks once some linking rows are set aside: as a rule, one a site and class."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Program
from pyomo_fleet.mip.rows import cut_out
from pyomo_fleet.mip.task import Answer
from pyomo_fleet.planning.exact.optimum import (
    ABSOLUTE,
    AS_IT_IS,
    holds,
    minimise,
    optimum,
    relaxation,
    searched,
    whole,
)
from pyomo_fleet.solvers.schedule.memory import Memory

# Up to this many columns HiGHS has a fair chance of proving a fleet's program in seconds.
SMALL_COLUMNS = 5_000
# On a large program it is enough to come this near to all that could be gained on the start.
SHARE_OF_GAIN = 0.1


class Blocks:
    """Block 0 has the columns of no other row than linking ones, such as overruns. It may be empty."""

    def __init__(
        self, program: Program, linking: np.ndarray, totals: np.ndarray, memory: Memory | None = None
    ) -> None:
        self._memory = memory
        self.program, self.totals, self.linking = program, totals, np.flatnonzero(linking)
        own_rows = np.flatnonzero(~linking & (np.diff(program.matrix.indptr) > 0))
        own = program.matrix[own_rows]
        # A row joins each of its columns to its first.
        first = own.indices[own.indptr[:-1]]
        ends = np.repeat(first, np.diff(own.indptr)), own.indices
        graph = sparse.coo_array((np.ones(own.nnz), ends), shape=(program.columns, program.columns))
        component = connected_components(graph, directed=False)[1]
        component[np.bincount(own.indices, minlength=program.columns) == 0] = -1
        #: By column, its block.
        self.of = np.unique(np.append(component, -1), return_inverse=True)[1][:-1]
        self.count = self.of.max(initial=0) + 1

        self._order, row_order = np.argsort(self.of, kind="stable"), np.argsort(self.of[first], kind="stable")
        edges = np.arange(self.count + 1)
        self._starts = np.searchsorted(self.of[self._order], edges)
        self._row_starts = np.searchsorted(self.of[first][row_order], edges)
        self._sorted = program.select(own_rows[row_order], self._order)
        self._links = program.matrix[self.linking].tocsc()
        self._loose = self._links[:, self.columns(0)].tocsr()

    def columns(self, block: int) -> np.ndarray:
        return self._order[self._starts[block] : self._starts[block + 1]]

    def alone(self, block: int) -> Program:
        """The block without the linking rows."""
        rows, columns = (slice(*each[block : block + 2]) for each in (self._row_starts, self._starts))
        return self._sorted.select(rows, columns)

    def best_alone(self, block: int, deadline: Deadline, cost: np.ndarray) -> Answer:
        """`cost` has an entry for each of the block's columns."""
        return optimum(replace(self.alone(block), cost=cost), self.totals[self.columns(block)], deadline)

    def use(self, point: np.ndarray, block: int | None = None) -> np.ndarray:
        """By linking row, what the point takes of it, or what one block of the point does."""
        if block is None:
            return self._links @ point
        columns = self.columns(block)
        return self._links[:, columns] @ point[columns]

    def amid(
        self, block: int, rows: np.ndarray, point: np.ndarray, use: np.ndarray
    ) -> tuple[np.ndarray, Program]:
        """A block under these linking rows, while the others stay at `point`, whose use is `use`.

        Returns the columns too: the block's, and then those of block 0 that the rows have.
        """
        rows = np.searchsorted(self.linking, rows)
        loose = np.unique(self._loose[rows].indices)
        columns = np.append(self.columns(block), self.columns(0)[loose])
        added = self.alone(0).select(columns=loose)
        program = self.alone(block).with_columns(
            len(loose), added.cost, added.lower, added.upper, added.integer
        )
        terms = self._links[:, columns].tocsr()[rows]
        taken = use[rows] - terms @ point[columns]
        limits = (
            each[self.linking[rows]] - taken for each in (self.program.row_lower, self.program.row_upper)
        )
        return columns, program.with_rows(terms, *limits)

    def near_optimum(
        self, program: Program, start: np.ndarray | None, deadline: Deadline, gap: float, search: bool
    ) -> Answer:
        """A good point and a bound for a changed program, whose first columns are those of the blocks.

        The relaxation of a large one leaves about as many blocks fractional as it has linking rows.
        Only those are solved in whole numbers. With `search`, ste_adam solves that relaxation, and finds the
        start for a small one.
        """
        totals = np.append(self.totals, np.full(program.columns - len(self.totals), AS_IT_IS))
        if program.columns <= SMALL_COLUMNS:
            start = searched(program, start, deadline.share(2 / 3), gap).point if search else start
            answer = optimum(program, totals, deadline, start, gap)
            return answer._replace(point=start) if answer.point is None and not answer.finished else answer
        alike = program.matrix.shape == self.program.matrix.shape
        relaxed = relaxation(program, deadline, self._memory if alike else None) if search else Answer()
        relaxed = minimise(program.relaxed(), deadline) if relaxed.point is None else relaxed
        if relaxed.point is None or (point := whole(program, relaxed.point)) is not None:
            return relaxed if relaxed.point is None else relaxed._replace(point=point)
        point, known = relaxed.point, len(self.of)
        fractional = program.integer[:known] & ~np.isclose(
            point[:known], np.rint(point[:known]), rtol=0, atol=1e-6
        )
        free = np.ones(program.columns, dtype=bool)
        free[:known] = np.isin(self.of, [0, *self.of[fractional]])
        if start is not None and (size := abs(program.cost[free] @ point[free])):
            gap = max(gap, SHARE_OF_GAIN * (program.cost @ start - relaxed.bound) / size)
        point = np.where(free, 0.0, np.where(program.integer, np.rint(point), point))
        rest, _ = cut_out(program, program.matrix.tocsc(), np.flatnonzero(free), point)
        found = _by_rounding(rest, relaxed.point[free], deadline, gap)
        if not found.finished:
            found = optimum(rest, totals[free], deadline, found.point, gap)
        if found.point is None:
            return Answer(bound=relaxed.bound)
        point[free] = found.point
        return Answer(point if holds(program, point) else None, relaxed.bound)


def _by_rounding(program: Program, relaxed: np.ndarray, deadline: Deadline, gap: float) -> Answer:
    """The best way to round each column up or down. It is finished if that is within the gap of `relaxed`."""
    lower = np.where(program.integer, np.floor(relaxed + ABSOLUTE), program.lower)
    upper = np.where(program.integer, np.ceil(relaxed - ABSOLUTE), program.upper)
    point = minimise(replace(program, lower=lower, upper=upper), deadline.share(1 / 3), gap=gap / 2).point
    is_near = point is not None and program.cost @ (point - relaxed) <= gap * abs(program.cost @ point)
    return Answer(point, finished=bool(is_near))
