"""How far a point that `verify` accepts can lie outside the rows and bounds of a presolved program."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import Lines, largest_coefficients, lines, no_lines
from pyomo_fleet.mip.tolerances import DATA_ROUNDING, ROUNDING_NOISE, TOLERANCE, UNBOUNDED_SIZE
from pyomo_fleet.solvers.jit import kernel


class Margins(NamedTuple):
    """Limits and bounds keep their plain values, which the search aims for. Proofs add these to them.

    A row may also be missed by the rounding noise of the terms that it still has.
    """

    rows: Floats
    below: Floats  # by column. An integer has none, and neither has a bound that the model states.
    above: Floats
    cost: float = 0.0  # what the columns that are gone can have changed the cost by

    @classmethod
    def of(cls, program: Program) -> Margins:
        """Those of a program as it was read."""
        rows = TOLERANCE * np.minimum(largest_coefficients(program.matrix), 1.0)
        return cls(rows, np.zeros(program.columns), np.zeros(program.columns))


def column_sizes(program: Program) -> Floats:
    """How large each column is taken to be, where its rounding noise has to be allowed for."""
    size = np.maximum(-program.lower, program.upper)
    return np.where(size < np.inf, size, DATA_ROUNDING * UNBOUNDED_SIZE)


class Activity(NamedTuple):
    """The least and the most that each row sums to inside the bounds, and how far each can be off."""

    least: Floats
    most: Floats
    least_margin: Floats
    most_margin: Floats


def activity(program: Program, margins: Margins) -> Activity:
    result = np.zeros((4, program.rows))
    box = np.column_stack([program.lower, program.upper, margins.below, margins.above])
    _sum_extremes(lines(program.matrix), box, result)
    return Activity(*result)


@kernel(lambda: (no_lines(), np.zeros((2, 4)), np.zeros((4, 2))))
def _sum_extremes(rows: Lines, box: Floats, result: Floats) -> None:
    for row in range(result.shape[1]):
        for k in range(rows.first[row], rows.first[row + 1]):
            a, column = rows.coefficient[k], rows.place[k]
            for side in range(2):
                end = side if a > 0 else 1 - side
                term = a * box[column, end]
                result[side, row] += term
                if math.isfinite(term):
                    result[2 + side, row] += abs(a) * box[column, 2 + end] + ROUNDING_NOISE * abs(term)
