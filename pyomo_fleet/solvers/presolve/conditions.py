"""Conditional rows as plain ones, for the stages that work on a matrix."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import ALWAYS, Flags, Floats, Program
from pyomo_fleet.mip.rows import largest_coefficients, linear_rows
from pyomo_fleet.mip.tolerances import DATA_ROUNDING
from pyomo_fleet.solvers.presolve.margins import Margins, activity
from pyomo_fleet.solvers.presolve.propagate import propagate

# Where a column has no bound, a search looks this many times further than any number in the model.
REACH = 100.0


class Linearised(NamedTuple):
    """Rows that are not `exact` needed a bound that the model does not have, or are nonlinear.

    They can cut off feasible points, so they serve a search but never a proof.
    """

    program: Program
    exact: Flags
    margins: Margins


def linearise(program: Program) -> Linearised:
    """Lets each linear conditional row go slack by just as much as the implied bounds allow.

    Rows keep their places; the lower side of a two-sided row is added at the end. Nonlinear rows keep their
    condition.
    """
    nonlinear, margins = program.nonlinear_rows, Margins.of(program)
    conditional = (program.condition != ALWAYS) & ~nonlinear
    exact, rows = (program.condition == ALWAYS) | ~nonlinear, np.flatnonzero(conditional)
    if not len(rows):
        return Linearised(program, exact, margins)
    narrowed, implied = propagate(program, margins)
    part = linear_rows(narrowed, conditional)
    low, high = part.row_lower, part.row_upper
    least, most, least_margin, most_margin = activity(part, implied)
    top_exact, bottom_exact = np.isfinite(most), np.isfinite(least)
    if not (top_exact & bottom_exact).all():
        reach = _reach(program)
        near = replace(part, lower=np.maximum(part.lower, -reach), upper=np.minimum(part.upper, reach))
        guessed = activity(near, implied)
        least, most = np.where(bottom_exact, least, guessed.least), np.where(top_exact, most, guessed.most)
    has_top, has_bottom = np.isfinite(high), np.isfinite(low)
    above, top = _big_m(most, high, most_margin)
    below, bottom = _big_m(-least, -low, least_margin)

    switch = program.condition[rows]
    big_m = sparse.csr_array((np.where(has_top, above, -below), (rows, switch)), shape=program.matrix.shape)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    condition = program.condition.copy()
    row_lower[rows], row_upper[rows], condition[rows] = np.where(has_top, -np.inf, -bottom), top, ALWAYS
    exact[rows] = np.where(has_top, top_exact, bottom_exact | ~has_bottom)
    result = replace(
        program, matrix=program.matrix + big_m, row_lower=row_lower, row_upper=row_upper, condition=condition
    )
    both = np.flatnonzero(has_top & has_bottom)
    big_m = sparse.csr_array(
        (below[both], (np.arange(len(both)), switch[both])), (len(both), program.columns)
    )
    result = result.with_rows(part.matrix[both] - big_m, -bottom[both], np.full(len(both), np.inf))
    row_margins = np.concatenate([margins.rows, (margins.rows[rows] + least_margin)[both]])
    row_margins[rows] += np.where(has_top, most_margin, least_margin)
    return Linearised(result, np.concatenate([exact, bottom_exact[both]]), margins._replace(rows=row_margins))


def _big_m(most: Floats, limit: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """The switch's coefficient, and the limit plus that. The sum is rounded up, since it loses digits."""
    with np.errstate(invalid="ignore"):
        big_m = np.where(most - limit > DATA_ROUNDING * margin, most - limit, 0.0)
    total = limit + big_m
    return big_m, np.where(total - big_m < limit, np.nextafter(total, np.inf), total)


def _reach(program: Program) -> float:
    scale = largest_coefficients(program.matrix)
    numbers = np.abs(
        np.concatenate([program.lower, program.upper, program.row_lower / scale, program.row_upper / scale])
    )
    return REACH * float(numbers[np.isfinite(numbers)].max(initial=1.0))
