"""Restates a linear relaxation without the columns that balances define.

In `kept[t] = kept[t + 1] + sold[t + 1]` the left side cannot fall below zero. It can be replaced by the right
side everywhere, and the row dropped. A chain of such rows leaves one column for each way through it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import per_nonzero, reduce_rows, with_data

DEPTH = 64  # of a chain of definitions. What lies deeper, or in a circle, keeps its row.
MOST_FILL = 4.0  # times the nonzeros of the program
LEAST_SHARE = 0.5  # of the rows, which have to go for the denser matrix to pay


@dataclass(frozen=True, eq=False)
class Elimination:
    """`program` lacks the upper bounds of the columns that are gone, so it may be a relaxation of `whole`."""

    whole: Program
    program: Program
    rows: Ints  # the balances
    columns: Ints  # what each of them defines
    inverse: sparse.csr_array  # of the matrix over those two
    terms: sparse.csr_array  # the defined columns are `constant + terms @ point`
    constant: Floats
    kept_rows: Flags
    kept_columns: Flags

    def expand(self, point: Floats) -> Floats:
        whole = np.empty(self.whole.columns)
        whole[self.kept_columns], whole[self.columns] = point, self.constant + self.terms @ point
        return whole

    def restated(self, matrix: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
        """Sums over all columns as sums over those that stay, and their constant parts."""
        defined = matrix[:, self.columns]
        restated = matrix[:, self.kept_columns] + defined @ self.terms
        restated.sum_duplicates()
        return restated, defined @ self.constant

    def whole_duals(self, duals: Floats, cost: Floats) -> Floats:
        """With the balances' duals, which leave nothing of this cost to the defined columns."""
        whole = np.zeros(self.whole.rows)
        whole[self.kept_rows] = duals
        whole[self.rows] = self.inverse.T @ (cost - self.whole.matrix.T @ whole)[self.columns]
        return whole


def eliminate(program: Program) -> Elimination | None:
    """None if too few rows would go, or the matrix would fill up. Integrality is dropped."""
    if program.square_cost.any():
        return None
    rows, columns = _acyclic(program, *_pivots(program))
    if len(rows) < max(LEAST_SHARE * program.rows, 1):
        return None
    most, balances = MOST_FILL * program.matrix.nnz, program.matrix[rows]
    if (inverse := _inverse(balances[:, columns], most)) is None:
        return None
    kept_rows, kept_columns = np.ones(program.rows, bool), np.ones(program.columns, bool)
    kept_rows[rows] = kept_columns[columns] = False
    others, free = program.matrix[kept_rows], balances[:, kept_columns]
    if _product_size(inverse, free) > most:
        return None
    terms, constant = -inverse @ free, inverse @ program.row_lower[rows]
    if _product_size(others[:, columns], terms) > most:
        return None
    found = Elimination(program, program, rows, columns, inverse, terms, constant, kept_rows, kept_columns)
    matrix, moved = found.restated(others)
    rest = program.select(kept_rows, kept_columns, matrix).relaxed()
    rest = replace(
        rest,
        row_lower=rest.row_lower - moved,
        row_upper=rest.row_upper - moved,
        cost=rest.cost + terms.T @ program.cost[columns],
        offset=program.offset + float((program.cost[columns] * constant).sum()),
    )
    return replace(found, program=rest)


def _pivots(program: Program) -> tuple[Ints, Ints]:
    """Equalities, each with a column of its own whose lower bound follows from those of the others."""
    matrix, lower = program.matrix, program.lower[program.matrix.indices]
    rising = matrix.data > 0
    rises, falls = (reduce_rows(np.add, matrix, side.astype(np.int32), 0) for side in (rising, ~rising))
    alone = np.where(rising, per_nonzero(matrix, rises == 1), per_nonzero(matrix, falls == 1))
    with np.errstate(invalid="ignore"):
        lack = program.row_lower - reduce_rows(np.add, matrix, matrix.data * lower, 0.0)
    balance = (program.row_lower == program.row_upper) & np.isfinite(lack) & (rises > 0) & (falls > 0)
    fits = alone & per_nonzero(matrix, balance) & (per_nonzero(matrix, np.sign(lack)) * matrix.data >= 0)
    rows, columns = per_nonzero(matrix, np.arange(program.rows))[fits], matrix.indices[fits]

    column_of, taken = np.full(program.rows, -1), np.zeros(program.columns, bool)
    for _ in range(DEPTH):
        if not len(rows):
            break
        # A row of two columns could define either, so it waits until its neighbour has taken one.
        forced = np.bincount(rows)[rows] == 1
        ready = np.flatnonzero(forced) if forced.any() else np.unique(rows, return_index=True)[1]
        chosen = ready[np.unique(columns[ready], return_index=True)[1]]
        column_of[rows[chosen]], taken[columns[chosen]] = columns[chosen], True
        waiting = (column_of[rows] < 0) & ~taken[columns]
        rows, columns = rows[waiting], columns[waiting]
    rows = np.flatnonzero(column_of >= 0)
    return rows, column_of[rows]


def _acyclic(program: Program, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """The definitions that end, within `DEPTH` steps, at columns that stay."""
    square = program.matrix[rows][:, columns]
    links, unsettled = with_data(square, np.ones(square.nnz)), np.ones(len(rows))
    for _ in range(DEPTH):
        before, unsettled = unsettled, (links @ unsettled > 1).astype(float)
        if (before == unsettled).all():
            break
    return rows[unsettled == 0], columns[unsettled == 0]


def _inverse(square: sparse.csr_array, most: float) -> sparse.csr_array | None:
    """Of a matrix that some order makes triangular: (1 - N)⁻¹ = (1 + N)(1 + N²)(1 + N⁴)..., which ends."""
    diagonal = square.diagonal()
    inverse = sparse.diags_array(1 / diagonal, format="csr")
    power = inverse @ (sparse.diags_array(diagonal, format="csr") - square)
    while power.nnz:
        if max(_product_size(power, inverse), _product_size(power, power)) > most:
            return None
        inverse, power = inverse + power @ inverse, power @ power
    return inverse


def _product_size(left: sparse.csr_array, right: sparse.csr_array) -> int:
    """At least the nonzeros of the product."""
    return int(np.diff(right.indptr)[left.indices].sum(dtype=np.int64))
