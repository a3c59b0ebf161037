"""Takes out columns whose value is known, or follows from one other column."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints
from pyomo_fleet.mip.rows import lengths, locks, matched_log_units
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.presolve.reduction import Reduction

WHOLE = ROUNDING_NOISE / 2  # how far rescaling a row can move a ratio that was a whole number
STEEPEST = 1e3  # a larger ratio between two tied columns would magnify rounding errors


def fix_one_way_columns(reduction: Reduction) -> Reduction:
    """A column that neither a row nor its cost holds back goes to its bound. An optimum remains."""
    program = reduction.program
    held_up, held_down = np.zeros((2, program.columns), dtype=bool)
    for held, nonzeros in zip((held_up, held_down), locks(program), strict=True):
        held[program.matrix.indices[nonzeros]] = True
    linear = program.square_cost == 0
    falls = linear & ~held_up & (program.cost >= 0) & np.isfinite(program.lower)
    rises = linear & ~held_down & (program.cost <= 0) & np.isfinite(program.upper) & ~falls
    lower, upper = (
        np.where(rises, program.upper, program.lower),
        np.where(falls, program.lower, program.upper),
    )
    return replace(reduction, program=replace(program, lower=lower, upper=upper))


def remove_fixed_columns(reduction: Reduction) -> Reduction:
    program = reduction.program
    fixed = np.flatnonzero(program.lower == program.upper)
    if not len(fixed):
        return reduction
    return reduction.fix(fixed, program.lower[fixed])


def merge_tied_columns(reduction: Reduction) -> Reduction:
    """An equality of two columns, such as the two sides of a disjunction, leaves one column."""
    program = reduction.program
    matrix = program.matrix
    rows = np.flatnonzero((lengths(matrix) == 2) & (program.row_lower == program.row_upper))
    one, other = matrix.indptr[rows], matrix.indptr[rows] + 1
    rank = np.abs(matrix.data[one]) > np.abs(matrix.data[other]) * (1 + WHOLE)
    whole_one, whole_other = program.integer[matrix.indices[one]], program.integer[matrix.indices[other]]
    swap = np.where(whole_one == whole_other, rank, whole_one)
    one, other = np.where(swap, other, one), np.where(swap, one, other)
    gone, by = matrix.indices[one], matrix.indices[other]
    factor = _cleaned(-matrix.data[other] / matrix.data[one])
    shift = _cleaned(program.row_upper[rows] / matrix.data[one])
    error = reduction.margins.rows[rows] / np.abs(matrix.data[one]) + 2 * ROUNDING_NOISE * np.abs(shift)
    usable = ~program.integer[gone] | (
        (factor == np.rint(factor)) & (shift == np.rint(shift)) & (error < 0.5)
    )
    usable &= (np.abs(factor) <= STEEPEST) & (np.abs(factor) >= 1 / STEEPEST)

    # In one pass a column goes at most once, and not while another is being replaced by it.
    usable &= ~np.isin(by, gone[usable])
    chosen = np.flatnonzero(usable)[np.unique(gone[usable], return_index=True)[1]]
    if not len(chosen):
        return reduction
    gone, by, factor, shift = gone[chosen], by[chosen], factor[chosen], shift[chosen]
    error = np.where(program.integer[gone], 0.0, error[chosen])
    reduction = _inherit_bounds(reduction, gone, by, factor, shift, error)
    keep = np.ones(program.rows, dtype=bool)
    keep[rows[chosen]] = False
    return reduction.keep_rows(keep).substitute(gone, by, factor, shift, error)


def _inherit_bounds(
    reduction: Reduction, gone: Ints, by: Ints, factor: Floats, shift: Floats, error: Floats
) -> Reduction:
    """Puts the bounds of the columns that go on those that replace them."""
    program, margins = reduction.program, reduction.margins
    ends = np.stack([program.lower[gone], program.upper[gone]])
    noise = ROUNDING_NOISE * (np.abs(np.nan_to_num(ends, posinf=0, neginf=0)) + np.abs(shift))
    off = (np.stack([margins.below[gone], margins.above[gone]]) + error + noise) / np.abs(factor)
    ends = (ends - shift) / factor
    ends, off = np.where(factor > 0, ends, ends[::-1]), np.where(factor > 0, off, off[::-1])
    # Both ends are seen from above.
    bounds, margin = np.stack([-program.lower, program.upper]), np.stack([margins.below, margins.above])
    for end, sign in enumerate((-1, 1)):
        limit = np.where(program.integer[by], np.floor(sign * ends[end] + off[end]), sign * ends[end])
        widens = (limit < bounds[end, by]) & ~program.integer[by]
        np.maximum.at(margin[end], by[widens], off[end, widens])
        np.minimum.at(bounds[end], by, limit)
    crossed = -bounds[0] - bounds[1]
    if (crossed > margin.sum(axis=0)).any():
        raise InfeasibleError
    # Bounds that cross within their margins meet at a value that the column's own bounds allow.
    upper = np.where(crossed > 0, np.maximum(bounds[1], program.lower), bounds[1])
    margin += np.maximum(crossed, 0.0)
    return replace(
        reduction,
        program=replace(program, lower=np.minimum(-bounds[0], upper), upper=upper),
        margins=margins._replace(below=margin[0], above=margin[1]),
    )


def match_units(reduction: Reduction) -> Reduction:
    """Measures each continuous column so that one unit of it weighs as much as the integers beside it."""
    program = reduction.program
    if program.integer.all() or not program.integer.any():
        return reduction
    power = matched_log_units(program.matrix, np.zeros(program.columns), program.integer, ~program.integer)
    # A big-M says little about a column's size, so one unit never exceeds its range.
    power = np.minimum(power, np.maximum(np.log2(np.maximum(program.upper - program.lower, 1e-300)), 0))
    return reduction.scale_columns(2.0 ** np.rint(np.clip(power, -20, 20)))  # powers of two lose no digits


def _cleaned(values: Floats) -> Floats:
    nearest = np.rint(values)
    return np.where(np.abs(values - nearest) <= WHOLE * np.maximum(np.abs(nearest), 1e-3), nearest, values)
