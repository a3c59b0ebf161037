"""The simplex method on a relaxation whose chains of balances have been eliminated. It takes further rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.elimination import Elimination
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.simplex import AT_LOWER, BASIC, Basis, Simplex, Status, pivot_work
from pyomo_fleet.mip.tolerances import TOLERANCE
from pyomo_fleet.solvers.presolve.margins import Margins

SLICE_WORK = 2e9  # between two looks at the stop signal: about a second
SLACK = 1e-3  # of an added row, whose largest coefficient is 1
MOST_PIVOTS = 6  # for each row, in one solve. It usually takes fewer than two.


class ChainSimplex:
    """Points, duals and rows are those of the whole program. The added rows are `added @ x <= limits`."""

    def __init__(self, elimination: Elimination, basis: Basis | None = None) -> None:
        self._elimination, self._rows = elimination, elimination.program.rows
        self._simplex = Simplex(elimination.program, as_it_is=True)
        self._kept = np.flatnonzero(elimination.kept_columns), np.flatnonzero(elimination.kept_rows)
        if basis is not None:
            self._simplex.start_from(basis.select(*self._kept))
        self.added, self.limits = sparse.csr_array((0, elimination.whole.columns)), np.zeros(0)
        self.point = self.duals = self.added_duals = np.zeros(0)

    @property
    def objective(self) -> float:
        return self._simplex.objective

    @property
    def basis(self) -> Basis:
        """The defined columns are basic in place of their balances."""
        elimination = self._elimination
        basis = self._simplex.basis.spread(*self._kept, elimination.whole.matrix.shape)
        basis.columns[elimination.columns], basis.rows[elimination.rows] = BASIC, AT_LOWER
        return basis

    def add_rows(self, matrix: sparse.csr_array, limits: Floats) -> None:
        restated, constant = self._elimination.restated(matrix)
        self._simplex.add_rows(restated, np.full(len(limits), -np.inf), limits - constant)
        self.added = sparse.vstack([self.added, matrix], format="csr")
        self.limits = np.concatenate([self.limits, limits])
        self.added_duals = np.concatenate([self.added_duals, np.zeros(len(limits))])

    def drop_slack_rows(self) -> None:
        """Of those that were added."""
        keep = self.limits - self.added @ self.point < SLACK
        self._simplex.remove_rows(self._rows + np.flatnonzero(~keep))
        self.added, self.limits, self.added_duals = (
            self.added[keep],
            self.limits[keep],
            self.added_duals[keep],
        )

    def with_added_rows(self, margins: Margins) -> tuple[Program, Margins, Floats]:
        """The program with those rows, its margins, and the duals of the last optimum."""
        program = self._elimination.whole.with_rows(self.added, -np.inf, self.limits)
        rows = np.concatenate([margins.rows, abs(self.added) @ np.maximum(margins.below, margins.above)])
        return program, margins._replace(rows=rows), np.concatenate([self.duals, self.added_duals])

    def solve(self, deadline: Deadline, halted: Callable[[], bool]) -> bool:
        """Says whether it reached the optimum. The bound of a defined column becomes a row once it binds."""
        elimination, simplex = self._elimination, self._simplex
        whole, pivots = elimination.whole, MOST_PIVOTS * (self._rows + len(self.limits))
        end = simplex.work + SLICE_WORK + pivots * pivot_work(elimination.program)
        while simplex.work < end and not (deadline.passed or halted()):
            before, status = simplex.work, simplex.solve(deadline.left, work=SLICE_WORK)
            if status is Status.NO_OPTIMUM or simplex.work == before:
                break
            if status is Status.UNFINISHED:
                continue
            point = elimination.expand(simplex.point)
            if len(over := np.flatnonzero(point > whole.upper + TOLERANCE * (1 + np.abs(point)))):
                self.add_rows(sparse.eye_array(whole.columns, format="csr")[over], whole.upper[over])
                continue
            duals, self.added_duals = np.split(simplex.duals, [self._rows])
            self.point = np.clip(point, whole.lower, whole.upper)
            self.duals = elimination.whole_duals(duals, whole.cost - self.added.T @ self.added_duals)
            return True
        return False
