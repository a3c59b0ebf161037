"""Restates rows so that they allow the same integer points and fewer fractional ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Flags, Floats, Program
from pyomo_fleet.mip.rows import (
    Lines,
    all_in_row,
    largest_coefficients,
    lengths,
    lines,
    no_lines,
    per_nonzero,
    reduce_rows,
    with_data,
)
from pyomo_fleet.mip.tolerances import DATA_ROUNDING, ROUNDING_NOISE, TOLERANCE
from pyomo_fleet.solvers.jit import kernel
from pyomo_fleet.solvers.presolve.margins import Activity, activity
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.presolve.reduction import Reduction

MOST_UNITS = 1e5  # beyond this many units in one coefficient, a common unit may be an accident of rounding
EXACT = 2e-15  # a few roundings: what rescaling a row does to its ratios
CLEAR_EXCESS = 1e3  # times a row's margin. Coefficients shrunk to less would be mostly rounding error.
# A limit within this share of a unit of the next whole number is not rounded. Large terms that cancel could
# carry an accepted point that far.
TOO_CLOSE = 0.01


@kernel(lambda: (no_lines(), np.zeros(1)))
def _find_units(rows: Lines, units: Floats) -> None:
    for row in range(len(units)):
        smallest, largest = np.inf, 0.0
        for k in range(rows.first[row], rows.first[row + 1]):
            size = abs(rows.coefficient[k])
            smallest = size if size < smallest else smallest
            largest = size if size > largest else largest
        unit = smallest
        for k in range(rows.first[row], rows.first[row + 1]):
            # The continued fraction of the ratio gives the fewest parts to cut the unit into.
            ratio = abs(rows.coefficient[k]) / unit
            rest, parts, before = ratio, 1.0, 0.0
            while abs(ratio * parts - np.rint(ratio * parts)) > EXACT * ratio * parts and parts < MOST_UNITS:
                rest = 1.0 / (rest - np.floor(rest))
                parts, before = np.floor(rest) * parts + before, parts
            unit = smallest / (np.rint(smallest / unit) * parts)
            if not largest <= MOST_UNITS * unit:
                unit = 0.0
                break
        units[row] = unit if largest > 0 else 0.0


def common_units(matrix: sparse.csr_array) -> Floats:
    """For each row, the largest number that all its coefficients are whole multiples of, or 0."""
    units = np.zeros(matrix.shape[0])
    _find_units(lines(matrix), units)
    return units


def drop_idle_rows(reduction: Reduction) -> Reduction:
    """Drops the sides of rows that the bounds alone keep, and shrinks oversized integer coefficients."""
    program, margin = reduction.program, reduction.margins.rows
    reach = activity(program, reduction.margins)
    empty = lengths(program.matrix) == 0  # propagation has already judged these
    no_floor = empty | (reach.least >= program.row_lower - DATA_ROUNDING * (margin + reach.least_margin))
    no_ceiling = empty | (reach.most <= program.row_upper + DATA_ROUNDING * (margin + reach.most_margin))
    equality = program.row_lower == program.row_upper
    program = replace(
        program,
        row_lower=np.where(no_floor & ~equality, -np.inf, program.row_lower),
        row_upper=np.where(no_ceiling & ~equality, np.inf, program.row_upper),
    )
    return _shrink_coefficients(replace(reduction, program=program), reach).keep_rows(
        ~(no_floor & no_ceiling)
    )


def _shrink_coefficients(reduction: Reduction, reach: Activity) -> Reduction:
    """If one step of an integer column always makes a row slack, a smaller coefficient does too."""
    program = reduction.program
    matrix = program.matrix
    capped, floored = np.isneginf(program.row_lower), np.isposinf(program.row_upper)
    with np.errstate(invalid="ignore"):
        excess = np.where(capped, reach.most - program.row_upper, program.row_lower - reach.least)
    margin = reduction.margins.rows + np.where(capped, reach.most_margin, reach.least_margin)
    excess = per_nonzero(
        matrix, np.where((capped != floored) & (excess > CLEAR_EXCESS * margin), excess, np.inf)
    )
    shrinks = np.flatnonzero(
        (np.abs(matrix.data) > excess * (1 + TOLERANCE)) & program.integer[matrix.indices]
    )
    if not len(shrinks):
        return reduction
    rows = np.searchsorted(matrix.indptr, shrinks, side="right") - 1
    columns, old = matrix.indices[shrinks], matrix.data[shrinks]
    data = matrix.data.copy()
    data[shrinks] = np.sign(old) * excess[shrinks]
    tight_end = np.where((old > 0) == capped[rows], program.upper[columns], program.lower[columns])
    moved = np.bincount(rows, (data[shrinks] - old) * tight_end, program.rows)
    program = replace(
        program,
        matrix=with_data(matrix, data),
        row_lower=program.row_lower + moved,
        row_upper=program.row_upper + moved,
    )
    margins = reduction.margins.rows.copy()
    margins[rows] = margin[rows]
    return replace(reduction, program=program).with_row_margins(margins)


def normalise_rows(reduction: Reduction) -> Reduction:
    """Scales each row to a largest coefficient of 1, and rounds an integer row's limits."""
    program = reduction.program
    matrix = program.matrix
    units = np.where(all_in_row(matrix, program.integer), common_units(matrix), 0.0)
    whole = units > 0
    reduction = reduction.scale_rows(1 / np.where(whole, units, 1.0))
    program, margin = reduction.program, reduction.margins.rows
    data = np.where(per_nonzero(matrix, whole), np.rint(program.matrix.data), program.matrix.data)
    (lower, sure_lower), (upper, sure_upper) = (
        _round_up(limit, margin) for limit in (program.row_lower, -program.row_upper)
    )
    whole &= sure_lower & sure_upper
    lower, upper = np.where(whole, lower, program.row_lower), np.where(whole, -upper, program.row_upper)
    if (crossed := np.flatnonzero(whole & (lower > upper))).size:
        raise InfeasibleError(int(crossed[0]))
    program = replace(
        program, matrix=with_data(matrix, data), row_lower=np.minimum(lower, upper), row_upper=upper
    )
    reduction = replace(reduction, program=program).with_row_margins(np.where(whole, 0.0, margin))
    return reduction.scale_rows(1 / largest_coefficients(program.matrix))


def _round_up(limits: Floats, margin: Floats) -> tuple[Floats, Flags]:
    """The least whole number that reaches each limit within its margin, and whether that is beyond doubt."""
    margin = margin + 4 * ROUNDING_NOISE * np.abs(np.nan_to_num(limits, posinf=0, neginf=0))
    rounded = np.ceil(limits - margin)
    return rounded, (margin < TOO_CLOSE) & (rounded == np.ceil(limits - TOO_CLOSE))


def add_counting_rows(reduction: Reduction) -> Reduction:
    """Where continuous columns must meet a demand and each is capped by a count, the counts have a least sum.

    From `x_k <= cap_k * n_k` and `sum x_k >= demand` follows `sum n_k >= ceil(demand / largest cap)`.
    """
    program, margin = reduction.program, reduction.margins.rows
    if program.integer.all():
        return reduction
    caps, cap_margin = _caps(program, margin)
    for sign, limit in ((1.0, program.row_lower), (-1.0, -program.row_upper)):
        body = sign * program.matrix
        rows = (limit > 0) & reduce_rows(np.logical_and, body, body.data > 0, False)
        rows &= all_in_row(body, lengths(caps) > 0) & ~all_in_row(body, program.integer)
        counts = body[rows] @ caps
        largest = largest_coefficients(counts)
        needed = limit[rows] / largest
        least = _round_up(needed, (margin[rows] + body[rows] @ cap_margin) / largest)[0]
        gains = least > needed + TOLERANCE
        ones = with_data(counts[gains], np.ones(counts[gains].nnz))
        reduction = reduction.add_rows(ones, least[gains], np.full(ones.shape[0], np.inf))
    return reduction


def _caps(program: Program, margin: Floats) -> tuple[sparse.csr_array, Floats]:
    """A matrix C over non-negative integers, with `x <= C @ x` in its filled rows, and their margins."""
    matrix = program.matrix
    is_count = program.integer & (program.lower >= 0)
    rows = np.flatnonzero(lengths(matrix) == 2)
    one, other = matrix.indptr[rows], matrix.indptr[rows] + 1
    swap = program.integer[matrix.indices[one]]
    amount, count = np.where(swap, other, one), np.where(swap, one, other)
    cap = -matrix.data[count] / matrix.data[amount]
    limit = np.where(matrix.data[amount] > 0, program.row_upper[rows], -program.row_lower[rows])
    margin = margin[rows] / np.abs(matrix.data[amount])
    amount, count = matrix.indices[amount], matrix.indices[count]
    usable = np.flatnonzero(~program.integer[amount] & is_count[count] & (cap > 0) & (limit <= 0))
    usable = usable[np.unique(amount[usable], return_index=True)[1]]
    own = np.flatnonzero(is_count)
    nonzeros = (np.concatenate([amount[usable], own]), np.concatenate([count[usable], own]))
    caps = sparse.csr_array(
        (np.concatenate([cap[usable], np.ones(len(own))]), nonzeros), (program.columns,) * 2
    )
    return caps, np.bincount(amount[usable], margin[usable], program.columns).astype(np.float64)
