"""Natural sizes of the columns, read from the data, so that no default depends on the user's units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import largest_coefficients, with_data
from pyomo_fleet.mip.terms import TermValues
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros

# A continuous column moves in units of this share of its reach, about as a count of ten moves in ones.
CONTINUOUS_UNIT = 0.1
# The reach of a column that no row or bound says anything about.
UNKNOWN_REACH = 10.0
# A range up to this wide is taken as meant, and restarts spread over all of it.
NARROW_RANGE = 100.0


class Scales(NamedTuple):
    reach: Floats  # how far a column may have to move
    unit: Floats  # the least move that matters: 1 for an integer


def _size(limits: Floats) -> Floats:
    return np.where(np.isfinite(limits), np.abs(limits), 0.0)


def _geometric_mean(groups: np.ndarray, values: Floats, size: int) -> Floats:
    """Over the positive values of each group. NaN for a group without any."""
    known = values > 0
    count = np.bincount(groups[known], minlength=size)
    total = np.bincount(groups[known], np.log(values[known]), minlength=size)
    return np.where(count > 0, np.exp(total / np.maximum(count, 1)), np.nan)


def column_scales(program: Program) -> Scales:
    """A column reaches as far as it takes to fill its rows alone, or to match the other columns in them."""
    rows, columns, values = Nonzeros.of(program)
    size, width = np.abs(values), program.upper - program.lower
    limit = np.maximum(_size(program.row_lower), _size(program.row_upper))
    reach = _geometric_mean(columns, limit[rows] / size, program.columns)
    if np.isnan(reach).any():
        typical = _geometric_mean(rows, size * np.minimum(reach, width)[columns], program.rows)
        matched = _geometric_mean(columns, typical[rows] / size, program.columns)
        reach = np.where(np.isnan(reach), matched, reach)
    reach = np.where(np.isnan(reach), np.where(width < UNKNOWN_REACH**6, width, UNKNOWN_REACH), reach)
    for terms in program.terms:  # linear rows say little about where a curve has its minima
        curved = terms.columns.ravel()
        reach[curved] = np.where(width[curved] <= NARROW_RANGE, width[curved], reach[curved])
    reach = np.minimum(reach, width)
    reach = np.where(program.integer | (reach <= 0), np.maximum(reach, 1.0), reach)
    return Scales(reach, np.where(program.integer, 1.0, CONTINUOUS_UNIT * reach))


def typical_point(program: Program, scales: Scales) -> Floats:
    """Inside the bounds, and at no round number, where a term could have a pole."""
    origin = np.clip(0.0, program.lower, program.upper)
    way = np.where(program.upper > origin, 1.0, -1.0)
    return np.clip(origin + way * scales.reach / np.pi, program.lower, program.upper)


def row_scales(program: Program, scales: Scales) -> Floats:
    """The most that each row changes when one column moves by its unit, at a typical point."""
    slopes = program.matrix
    if program.terms:
        slopes = slopes + TermValues(program, typical_point(program, scales)[:, None]).jacobian()[:-1]
    return largest_coefficients(with_data(slopes, slopes.data * scales.unit[slopes.indices]))
