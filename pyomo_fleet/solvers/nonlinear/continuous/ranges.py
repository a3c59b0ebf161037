"""Bounds on the columns of a lifted program. Every point that `verify` accepts stays inside them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import activity_range, lengths, per_nonzero, reduce_rows, with_data
from pyomo_fleet.mip.tolerances import CANCELLED, ROUNDING_NOISE, TOLERANCE
from pyomo_fleet.solvers.nonlinear.continuous.convexity import analyse
from pyomo_fleet.solvers.nonlinear.continuous.lifting import Lifted
from pyomo_fleet.solvers.presolve.propagate import implied_bounds, with_integer_bounds


def with_ranges(lifted: Lifted, original: Program) -> Lifted:
    """Raises `InfeasibleError` where the linear rows contradict the bounds."""
    original = with_integer_bounds(original)
    low, high = implied_bounds(original)
    program, count, far = lifted.program, original.columns, np.full(lifted.added, np.inf)
    lower, upper = np.r_[np.maximum(low, original.lower), -far], np.r_[np.minimum(high, original.upper), far]
    for _ in range(lifted.depth + 1):
        least, most = _activity(replace(program, lower=lower, upper=upper), lifted.sums)
        lower[count:], upper[count:] = least, most
    linear = np.flatnonzero(~program.nonlinear_rows[original.rows :])
    sums, box = lifted.sums[linear][:, :count], replace(original, lower=lower[:count], upper=upper[:count])
    least, most = lower[count + linear], upper[count + linear]
    most = np.maximum(np.minimum(most, _most_within_a_row(sums, box)), least)
    least = np.minimum(np.maximum(least, -_most_within_a_row(-sums, box)), most)
    lower[count + linear], upper[count + linear] = least, most
    lower = np.where(program.integer, np.ceil(lower - TOLERANCE), lower) + 0.0
    upper = np.maximum(np.where(program.integer, np.floor(upper + TOLERANCE), upper), lower)
    return replace(lifted, program=replace(program, lower=lower, upper=upper))


def _activity(program: Program, sums: sparse.csr_array) -> tuple[Floats, Floats]:
    """The range of each sum, by interval arithmetic."""
    least, most = activity_range(sums, program.lower, program.upper)
    first = program.rows - len(least)
    for terms in program.terms:
        if (own := terms.rows >= first).any():
            found = analyse(terms, program.lower, program.upper)
            with np.errstate(invalid="ignore"):
                ends = np.where(terms.weights == 0, 0.0, terms.weights * np.stack([found.low, found.high]))
            np.add.at(least, terms.rows[own] - first, ends.min(0)[own])
            np.add.at(most, terms.rows[own] - first, ends.max(0)[own])
    return least, most


def _most_within_a_row(sums: sparse.csr_array, program: Program) -> Floats:
    """The most that each sum can be under any one row that has all its columns, such as a budget."""
    plain = program.plain_rows
    capped, floored = plain & np.isfinite(program.row_upper), plain & np.isfinite(program.row_lower)
    rows = sparse.vstack([program.matrix[capped], -program.matrix[floored]], format="csr")
    limits = np.r_[program.row_upper[capped], -program.row_lower[floored]]
    shared = (with_data(sums, np.ones(sums.nnz)) @ with_data(rows, np.ones(rows.nnz)).T).tocoo()
    which, row = (side[shared.data == lengths(sums)[shared.row]] for side in (shared.row, shared.col))
    most = np.full(sums.shape[0], np.inf)
    if not len(which):
        return most

    # With a multiplier m >= 0 for the row: sum <= m * (limit - the rest of the row) + (sum - m * its part).
    pairs = sums[which]
    rows.sort_indices()
    part = with_data(pairs, rows[per_nonzero(pairs, row), pairs.indices])
    multiplier = np.maximum(reduce_rows(np.maximum, pairs, pairs.data / part.data, 0.0), 0.0)
    left = pairs.data - per_nonzero(pairs, multiplier) * part.data
    ends = np.where(left > 0, program.upper[pairs.indices], program.lower[pairs.indices])
    left = left * np.where(np.isinf(ends) & (np.abs(left) <= CANCELLED * np.abs(pairs.data)), 0.0, 1.0)
    left = left * np.where(left == 0, 0.0, ends)
    whole, own = _least(rows, program)[:, row], _least(part, program)
    room = (
        limits[row] - (whole[0] - own[0]) + TOLERANCE + 4 * ROUNDING_NOISE * (np.abs(limits[row]) + whole[1])
    )
    found = multiplier * room + reduce_rows(np.add, pairs, left + ROUNDING_NOISE * np.abs(left), 0.0)
    usable = (whole[2] == own[2]) & (multiplier > 0)
    np.minimum.at(most, which[usable], found[usable])
    return most


def _least(rows: sparse.csr_array, program: Program) -> Floats:
    """By row: the least sum of its bounded terms, the sum of their sizes, and how many are unbounded."""
    terms = rows.data * np.where(rows.data > 0, program.lower[rows.indices], program.upper[rows.indices])
    finite = np.where(np.isfinite(terms), terms, 0.0)
    return np.stack(
        [reduce_rows(np.add, rows, each, 0.0) for each in (finite, np.abs(finite), 1.0 * np.isinf(terms))]
    )
