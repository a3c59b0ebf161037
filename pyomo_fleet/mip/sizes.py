"""The sizes that the tolerances are shares of, so that a model in small units is held as strictly."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.mip.rows import reduce_rows
from pyomo_fleet.mip.terms import groups, traces
from pyomo_fleet.mip.tolerances import CANCELLED

# A limit below this share of its row's largest coefficient may be what rounding has left of a zero.
LEAST_LIMIT = 1e-8


def column_units(program: Program) -> Floats:
    """1, or how far from zero a continuous column can be if that is less."""
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    return np.where((reach > 0) & ~program.integer, np.minimum(reach, 1.0), 1.0)


def row_units(program: Program, rows: Ints, size: sparse.csr_array, gross: Floats, curves: Floats) -> Floats:
    """The unit in which each row's violation is measured: 1, or its largest coefficient if that is less.

    `size` has the sizes of its linear coefficients, `gross` the sum of those terms, `curves` `term_sizes`.
    Without bounds, a column in small units has a coefficient far above all else in the row. It then
    counts for no more than the rest allows.
    """
    largest, whole = (
        np.maximum(reduce_rows(np.maximum, size, size.data * units[size.indices], 0.0), curves)
        for units in (column_units(program), program.integer)
    )
    limits = np.abs(np.stack([program.row_lower[rows], program.row_upper[rows]]))
    limit = np.where(np.isfinite(limits) & (limits > LEAST_LIMIT * largest), limits, 0.0).max(axis=0)
    rest = np.maximum(whole, limit)
    allowed = np.where(rest > CANCELLED * largest, np.maximum(rest, gross), 1.0)
    units = np.minimum(np.minimum(largest, allowed), 1.0)
    return np.where((largest > 0) | program.nonlinear_rows[rows], units, 1.0)


@np.errstate(all="ignore")
def term_sizes(program: Program, point: Floats) -> Floats:
    """By row, and then the objective: the largest size of a term here, or its change over about a unit.

    The change is to a nonlinear term what its coefficient is to a linear one.
    """
    # Steps of unlike sizes and signs, so that those of a sum or a difference do not cancel.
    places = np.arange(program.columns)
    step = column_units(program) * (1 - 2 * (places % 2)) * (1 - places * 0.618 % 1 / 2)
    points, largest = np.column_stack([point, point + step, point - step]), np.zeros(program.rows + 1)
    bound = groups(program)
    for group, traced in zip(bound, traces(np, [(group.root, points) for group in bound]), strict=True):
        here, *beside = (group.weights * traced.value).T
        change = np.fmin(*np.abs(beside - np.nan_to_num(here)))
        np.maximum.at(largest, group.rows, np.nan_to_num(np.fmax(np.abs(here), change)))
    return largest


def cost_unit(program: Program) -> float:
    """1, or the smallest cost of a unit of any column if that is less. No smaller gap can be told apart."""
    units = column_units(program)
    sizes = [np.abs(program.cost) * units, program.square_cost * units**2]
    if program.nonlinear_objective:
        sizes.append(term_sizes(program, np.clip(units, program.lower, program.upper))[-1:])
    return float(min(each[each > 0].min(initial=1.0) for each in sizes))
