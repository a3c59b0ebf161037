"""The sizes that the tolerances are shares of, so that a model in small units is held as strictly."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.solvers.core.program import Floats, Program
from pyomo_fleet.solvers.core.terms import groups, trace

# A continuous column whose bounds are nearer to zero than this is in small units.
SMALL_COLUMN = 1e-2


def column_units(program: Program) -> Floats:
    """1, or less for a column in small units."""
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    return np.where((reach > 0) & ~program.integer, np.minimum(reach / SMALL_COLUMN, 1.0), 1.0)


@np.errstate(all="ignore")
def term_entries(program: Program, point: Floats) -> Floats:
    """By row, and then the objective: the largest size of a term here, or its change over about a unit.

    The change is to a nonlinear term what its entry is to a linear one.
    """
    # Steps of unlike sizes and signs, so that those of a sum or a difference do not cancel.
    places = np.arange(program.columns)
    step = column_units(program) * (1 - 2 * (places % 2)) * (1 - places * 0.618 % 1 / 2)
    points, largest = np.column_stack([point, point + step, point - step]), np.zeros(program.rows + 1)
    for group in groups(program):
        here, *beside = (group.weights * trace(np, group.root, points).value).T
        change = np.fmin(*np.abs(beside - np.nan_to_num(here)))
        np.maximum.at(largest, group.rows, np.nan_to_num(np.fmax(np.abs(here), change)))
    return largest


def cost_unit(program: Program) -> float:
    """1, or the smallest cost of a unit of any column if that is less. No smaller gap can be told apart."""
    units = column_units(program)
    sizes = [np.abs(program.cost) * units, program.square_cost * units**2]
    if program.nonlinear_objective:
        sizes.append(term_entries(program, np.clip(units, program.lower, program.upper))[-1:])
    return float(min(each[each > 0].min(initial=1.0) for each in sizes))
