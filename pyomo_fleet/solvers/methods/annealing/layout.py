"""Lays a program out for the kernels: slack for flows, neighbours side by side, and duals as weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import all_in_row, lengths, per_nonzero, reduce_rows
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE, WORKING_TOLERANCE
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.state import (
    BALANCE,
    COLUMN,
    LIMIT,
    LONG_BALANCE,
    LONG_LIMIT,
    NONE,
    NONZERO,
    ROW,
)
from pyomo_fleet.solvers.methods.annealing.structure import find_structure


class KernelLayout:
    """The kernels' columns are the program's and the slacks, in the order of `order`."""

    def __init__(self, program: Program) -> None:
        self.program = program
        kind, follower, follower_coefficient, direction = find_structure(program)
        self._flows = flows = np.flatnonzero((kind < LIMIT) & (program.row_lower != program.row_upper))
        slacks = sparse.csr_array(
            (-np.ones(len(flows)), (flows, np.arange(len(flows)))), shape=(program.rows, len(flows))
        )
        matrix = sparse.hstack([program.matrix, slacks], format="csr")
        short = (kind == BALANCE) | (kind == LIMIT)
        self._row_order, self.order = _locality_order(matrix, short)
        # Balances go first, so that they come first among each column's nonzeros.
        self._row_order = self._row_order[np.argsort(kind[self._row_order] >= LIMIT, kind="stable")]
        self.place = np.argsort(self.order)
        self.matrix = matrix[self._row_order][:, self.order]
        self.matrix.sort_indices()
        self.links = self.matrix[short[self._row_order]].T.tocsr()  # by column: its short rows

        self.rows = rows = np.zeros(program.rows, ROW)
        lower, upper = program.row_lower.copy(), program.row_upper.copy()
        lower[flows] = upper[flows] = 0.0
        follower = np.where(follower == NONE, NONE, self.place[follower])
        for field, values in dict(
            kind=kind, follower=follower, follower_coefficient=follower_coefficient, lower=lower, upper=upper
        ).items():
            rows[field] = values[self._row_order]
        self.typical_coefficient = np.exp(
            reduce_rows(np.add, self.matrix, np.log(np.abs(self.matrix.data)), 0.0)
            / np.maximum(lengths(self.matrix), 1)
        )
        rows["tolerance"] = WORKING_TOLERANCE * self.typical_coefficient + ROUNDING_NOISE / 10 * np.abs(
            np.where(np.isfinite(rows["upper"]), rows["upper"], rows["lower"])
        )
        rows["step"] = tuning.STEP_PENALTY * self.typical_coefficient

        self.columns = columns = np.zeros(len(self.order), COLUMN)
        columns["lower"] = self._extend(program.lower, program.row_lower[flows])
        columns["upper"] = self._extend(program.upper, program.row_upper[flows])
        columns["square"] = self._extend(program.square_cost, 0.0)
        columns["whole"] = self._extend(program.integer, all_in_row(program.matrix, program.integer)[flows])
        columns["direction"] = self._extend(direction, 0)
        self._index_nonzeros()
        self.scale = 1.0
        # The rest, such as a shared store's columns, are set by the chains that follow a crossover.
        self.in_short_rows = lengths(self.links) > 0
        self.has_free_continuous = bool((~program.integer & (direction == 0)).any())
        self.long = np.flatnonzero((rows["kind"] == LONG_LIMIT) & (rows["follower"] == NONE))

    def _index_nonzeros(self) -> None:
        matrix, rows, columns = self.matrix, self.rows, self.columns
        csc = matrix.tocsc()
        self.by_column = _nonzeros(csc.data, csc.indices)
        kinds = per_nonzero(matrix, rows["kind"])
        columns["first"], columns["last"] = csc.indptr[:-1], csc.indptr[1:]
        columns["split"] = columns["first"] + np.bincount(
            matrix.indices[kinds < LIMIT], minlength=len(columns)
        )

        # A long balance, such as a shared store, is settled by its own columns if it has any.
        local = np.bincount(matrix.indices[kinds == BALANCE], minlength=len(columns)) > 0
        own = ~local[matrix.indices]
        has_own = per_nonzero(matrix, reduce_rows(np.logical_or, matrix, own, False))
        choices = (kinds != LONG_BALANCE) | own | ~has_own
        choices &= matrix.indices != per_nonzero(matrix, rows["follower"])
        self.by_row = _nonzeros(matrix.data[choices], matrix.indices[choices])
        counts = reduce_rows(np.add, matrix, choices.astype(np.int32), 0)
        rows["last"] = np.cumsum(counts)
        rows["first"] = rows["last"] - counts

    def set_duals(self, duals: Floats, relaxed: Floats) -> None:
        """Derives the guiding costs, the cost scale and the rows' weights from the relaxation."""
        rows, columns = self.rows, self.columns
        duals = duals[self._row_order]
        limit = rows["kind"] >= LIMIT
        columns["cost"] = self._extend(self.program.cost, 0.0) - self.matrix.T @ (duals * ~limit)
        columns["limit_price"] = self.matrix.T @ (duals * limit)
        rows["dual"] = duals * limit
        self.scale = self._cost_scale(
            np.abs(rows["dual"]) * self.typical_coefficient, self.to_kernel(relaxed)
        )
        long = rows["kind"] == LONG_LIMIT
        floor = (
            np.where(limit, np.where(long, tuning.LONG_FLOOR, tuning.SHORT_FLOOR), tuning.BALANCE_FLOOR)
            * self.scale
            / self.typical_coefficient
        )
        rows["least_weight"] = np.maximum(
            np.where(long, tuning.LONG_WEIGHT, tuning.SHORT_WEIGHT) * np.abs(rows["dual"]), floor
        )
        rows["weight"] = rows["least_weight"] * np.where(
            long, tuning.FIRST_LONG_WEIGHT, tuning.FIRST_SHORT_WEIGHT
        )

    def _cost_scale(self, unit_values: Floats, relaxed: Floats) -> float:
        """What one unit is worth in the limits that bind; failing that, a typical reduced cost."""
        columns = self.columns
        reduced = (
            np.abs(columns["cost"] - columns["limit_price"] + 2 * columns["square"] * relaxed)
            + columns["square"]
        )
        noise = 1e-7 * np.abs(self.program.cost).max(initial=0.0)
        for values in (
            unit_values[self.rows["follower"] == NONE],
            unit_values,
            reduced,
            np.abs(self.program.cost),
        ):
            values = np.sort(values[values > noise])
            if len(values):
                return float(values[np.searchsorted(np.cumsum(np.sqrt(values)), np.sqrt(values).sum() / 2)])
        return 1.0

    def _extend(self, values: np.ndarray, for_slacks: np.ndarray | float) -> np.ndarray:
        return np.concatenate([values, np.broadcast_to(for_slacks, len(self._flows))])[self.order]

    def to_kernel(self, point: Floats) -> Floats:
        slacks = (self.program.matrix @ point)[self._flows] if len(self._flows) else 0.0
        return np.clip(self._extend(point, slacks), self.columns["lower"], self.columns["upper"])

    @property
    def neighbourhood(self) -> tuple[Ints, Flags]:
        """The program's columns with neighbours side by side, and which of them are in long rows only."""
        return self.order[self.order < self.program.columns], ~self.from_kernel(self.in_short_rows)

    def from_kernel(self, values: np.ndarray) -> np.ndarray:
        return values[self.place[: self.program.columns]]


def _nonzeros(data: Floats, index: Ints) -> np.ndarray:
    nonzeros = np.empty(len(data), NONZERO)
    nonzeros["coefficient"], nonzeros["index"] = data, index
    return nonzeros


def _locality_order(matrix: sparse.csr_array, short: Flags) -> tuple[Ints, Ints]:
    """Rows and columns in an order that keeps those of one site, or one stretch of time, together."""
    links = sparse.diags_array(short.astype(np.float64)) @ matrix
    graph = sparse.block_array([[None, links], [links.T, None]], format="csr")
    order = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    rows = matrix.shape[0]
    return order[order < rows], order[order >= rows] - rows
