"""The presolved linear programs that stand for a program: one to bound it, and one to search."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.solvers.presolve import Reduction, presolve
from pyomo_fleet.solvers.presolve.big_m import HUGE_BIG_M, with_guessed_bounds
from pyomo_fleet.solvers.presolve.conditions import linearise
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError, with_integer_bounds


class LinearForms(NamedTuple):
    """Where the conditional rows have bounded columns, the two are one object."""

    bounding: Reduction  # leaves out what it cannot state exactly, so its optimum is never too high
    searched: Reduction | None  # has every row, and may leave out far-away points


def linear_forms(program: Program, halted: Callable[[], bool]) -> LinearForms:
    """It must have no nonlinear terms. Raises `InfeasibleError` only if the program itself is infeasible."""
    plain, exact, margins = linearise(with_integer_bounds(program))
    start = Reduction.identity(plain, margins)
    bounding = presolve(start.keep_rows(exact), halted)
    try:
        return LinearForms(bounding, bounding if exact.all() else presolve(start, halted))
    except InfeasibleError:
        return LinearForms(bounding, None)


def with_smaller_big_m(
    program: Program, forms: LinearForms, relaxed: Floats, halted: Callable[[], bool]
) -> LinearForms:
    """The same forms, unless presolve has left a big-M that the search is better off without."""
    if forms.searched is None or not _has_dominant_coefficients(forms.searched):
        return forms
    plain, _, margins = linearise(with_integer_bounds(program))
    if (guessed := with_guessed_bounds(plain, relaxed)) is None:
        return forms
    try:
        return forms._replace(searched=presolve(Reduction.identity(guessed, margins), halted))
    except InfeasibleError:
        return forms


def _has_dominant_coefficients(form: Reduction) -> bool:
    """In the units that the columns had."""
    matrix = form.program.matrix
    return bool((np.abs(matrix.data / form.factor[form.kept][matrix.indices]) <= 1 / HUGE_BIG_M).any())
