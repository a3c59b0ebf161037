"""Mixed-integer rounding cuts (Marchand and Wolsey, 2001) on rows that limit something by a whole capacity.

Such a row says little alone: a quarter of a charger serves one van. So the rows that demand what it limits
are added to it first, chosen as for residual capacity inequalities (Atamtürk and Rajan, 2002). The choice
decides only how strong a cut is. Any sum of rows rounds to a valid one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.mip.rows import largest_coefficients, lengths, per_nonzero, reduce_rows, with_data
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE
from pyomo_fleet.solvers.presolve.margins import Margins, column_sizes

FRACTIONAL = 0.005  # the least distance from a whole number, of a capacity and of a limit that is rounded
IN_USE = 1e-6
SLIGHT = 1e-9  # a smaller coefficient is left out, and the limit raised by all that it could add
LEAST_VIOLATION = 0.005  # of a cut whose largest coefficient is 1
LONGEST = 2_000  # nonzeros of a row that is used
# A demand row is added if the share of it that is met by other means is below one less the capacity's
# fractional part, times one of these. Each is tried, and the most violated cut is kept.
LENIENCIES = (1.0, 0.5, 1e-6, np.inf)


class Limits(NamedTuple):
    """Every accepted point has `matrix @ x <= limit + margin`."""

    matrix: sparse.csr_array
    limit: Floats
    margin: Floats


def rounding_cuts(program: Program, margins: Margins, point: Floats) -> tuple[sparse.csr_array, Floats]:
    """Rows `matrix @ x <= limits` that cut off this point, and no point that `verify` accepts."""
    rows = _inequalities(program, margins)
    base, capacity, fraction = _capacity_rows(program, rows, point)
    multipliers, shortfall = _demand_rows(program, rows, base, point)
    own = sparse.eye_array(len(rows.limit), format="csr")[base]
    matrices, limits = [], []
    for leniency in LENIENCIES:
        chosen = shortfall < leniency * per_nonzero(multipliers, 1 - fraction)
        weights = sparse.diags_array(1 / capacity) @ (own + with_data(multipliers, multipliers.data * chosen))
        matrix, limit = _rounded(program, margins, _summed(program, rows, weights), point)
        matrices.append(matrix)
        limits.append(limit)
    matrix, limit = sparse.vstack(matrices, format="csr"), np.concatenate(limits)
    violation = (matrix @ point - limit).reshape(len(LENIENCIES), -1)
    best = violation.argmax(axis=0) * len(base) + np.arange(len(base))
    best = best[violation.ravel()[best] > LEAST_VIOLATION]
    return matrix[best], limit[best]


def _inequalities(program: Program, margins: Margins) -> Limits:
    usable = (program.row_lower < program.row_upper) & (lengths(program.matrix) <= LONGEST)
    capped, floored = usable & np.isfinite(program.row_upper), usable & np.isfinite(program.row_lower)
    return Limits(
        sparse.vstack([program.matrix[capped], -program.matrix[floored]], format="csr"),
        np.concatenate([program.row_upper[capped], -program.row_lower[floored]]),
        np.concatenate([margins.rows[capped], margins.rows[floored]]),
    )


def _capacity_rows(program: Program, rows: Limits, point: Floats) -> tuple[Ints, Floats, Floats]:
    """The nearly tight rows in which a fractional integer gives capacity.

    Also the capacity of one unit in each, and the fractional part of the row's number of such units.
    """
    matrix = rows.matrix
    fractional = program.integer & (np.abs(point - np.rint(point)) > FRACTIONAL)
    capacity = reduce_rows(np.maximum, matrix, -matrix.data * fractional[matrix.indices], 0.0)
    alike = program.integer[matrix.indices] & (matrix.data == -per_nonzero(matrix, capacity))
    fraction = reduce_rows(np.add, matrix, alike * point[matrix.indices], 0.0) % 1
    near = rows.limit - matrix @ point < capacity
    base = np.flatnonzero((capacity > 0) & near & (fraction > FRACTIONAL) & (fraction < 1 - FRACTIONAL))
    return base, capacity[base], fraction[base]


def _demand_rows(
    program: Program, rows: Limits, base: Ints, point: Floats
) -> tuple[sparse.csr_array, Floats]:
    """For each base row, the multipliers of the rows that cancel what it limits.

    Also, for each multiplier, the share of that row's demand which the base row does not limit.
    """
    above = point - np.where(np.isfinite(program.lower), program.lower, point)
    slack = rows.limit - rows.matrix @ point
    demand = -(rows.matrix @ above) - slack
    # Each column is cancelled by one row: the tightest of those that demand it.
    all_rows = rows.matrix.tocoo()
    demands = np.flatnonzero((all_rows.data < 0) & (demand[all_rows.row] > IN_USE))
    demands = demands[np.argsort((slack / np.maximum(demand, IN_USE))[all_rows.row[demands]], kind="stable")]
    columns, first = np.unique(all_rows.col[demands], return_index=True)
    partner, size = np.full(program.columns, -1), np.ones(program.columns)
    partner[columns], size[columns] = all_rows.row[demands[first]], -all_rows.data[demands[first]]

    limited = rows.matrix[base].tocoo()
    used = (limited.data > 0) & (above[limited.col] > IN_USE) & (partner[limited.col] >= 0)
    row, column, count = limited.row[used].astype(np.int64), limited.col[used], len(rows.limit)
    pairs, pair = np.unique(row * count + partner[column], return_inverse=True)
    multiplier = np.zeros(len(pairs))
    np.maximum.at(multiplier, pair, limited.data[used] / size[column])
    served = np.bincount(pair, limited.data[used] * above[column], len(pairs)) / multiplier
    row, other = np.divmod(pairs, count or 1)
    first = np.searchsorted(row, np.arange(len(base) + 1))
    shortfall = 1 - (served - slack[other]) / demand[other]
    return sparse.csr_array((multiplier, other, first), (len(base), count)), shortfall


def _summed(program: Program, rows: Limits, weights: sparse.csr_array) -> Limits:
    """The margin also covers the rounding noise of the terms, which no longer shows where they cancel."""
    noise = 2 * ROUNDING_NOISE * (abs(rows.matrix) @ column_sizes(program) + np.abs(rows.limit))
    return Limits(weights @ rows.matrix, weights @ rows.limit, weights @ (rows.margin + noise))


def _rounded(
    program: Program, margins: Margins, sums: Limits, point: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Each column is measured from its nearer bound. A row that gives no cut gets an infinite limit."""
    matrix, columns = sums.matrix, sums.matrix.indices
    downward = program.upper - point < point - program.lower
    origin = np.where(downward, program.upper + margins.above, program.lower - margins.below)[columns]
    bounded, sign = np.isfinite(origin), np.where(downward, -1.0, 1.0)[columns]
    origin[~bounded] = 0.0
    limit = sums.limit + sums.margin - reduce_rows(np.add, matrix, matrix.data * origin, 0.0)
    whole_part = np.floor(limit)
    usable = reduce_rows(np.logical_and, matrix, bounded, False)
    usable &= (limit - whole_part > FRACTIONAL) & (limit - whole_part < 1 - FRACTIONAL)
    rest, a = per_nonzero(matrix, np.where(usable, limit - whole_part, 0.0)), sign * matrix.data
    of_integers = np.floor(a) + np.maximum(a - np.floor(a) - rest, 0.0) / (1 - rest)
    data = sign * np.where(program.integer[columns], of_integers, np.minimum(a, 0.0) / (1 - rest))
    limit = np.where(usable, whole_part + reduce_rows(np.add, matrix, data * origin, 0.0), np.inf)
    slight = np.abs(data) < SLIGHT
    limit += reduce_rows(np.add, matrix, np.abs(data) * slight * column_sizes(program)[columns], 0.0)
    cuts = with_data(matrix, data * ~slight).copy()
    cuts.eliminate_zeros()
    scale = 1 / largest_coefficients(cuts)
    return with_data(cuts, cuts.data * per_nonzero(cuts, scale)), limit * scale
