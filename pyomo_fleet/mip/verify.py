"""Checks a point against the program as it was read, in float64."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.mip.program import ALWAYS, Flags, Floats, Ints, Program
from pyomo_fleet.mip.sizes import row_units, term_sizes
from pyomo_fleet.mip.terms import evaluate_terms
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE, TOLERANCE


def objective(program: Program, point: Floats) -> float:
    value = program.offset + float(((program.cost + program.square_cost * point) * point).sum())
    return value + evaluate_terms(program, point)[0] if program.nonlinear_objective else value


def _within_tolerance(program: Program, point: Floats, rows: Ints, missed: Floats) -> Flags:
    """1e-6 in the row's own units, less for a row scaled down, and more only by rounding noise."""
    size = abs(program.matrix[rows])
    gross, curves = size @ np.abs(point), np.zeros(len(rows))
    missed = missed - ROUNDING_NOISE * gross
    if (program.nonlinear_rows[rows] & (missed > 0) & (missed <= TOLERANCE)).any():
        curves = term_sizes(program, point)[rows]
    return missed <= TOLERANCE * row_units(program, rows, size, gross, curves)


def violations(program: Program, point: Floats) -> Floats:
    """By how much each row is missed: 0 within tolerance or where it does not bind, inf if undefined."""
    activity = program.matrix @ point
    if program.terms:
        activity = activity + evaluate_terms(program, point)[1]
    with np.errstate(invalid="ignore"):
        missed = np.maximum(program.row_lower - activity, activity - program.row_upper)
    missed[~np.isfinite(activity)] = np.inf
    missed[missed <= 0] = 0.0
    if len(rows := np.flatnonzero(missed)):
        missed[rows[_within_tolerance(program, point, rows, missed[rows])]] = 0.0
    conditional = np.flatnonzero(program.condition != ALWAYS)
    missed[conditional[point[program.condition[conditional]] < 0.5]] = 0.0
    return missed


def snap(program: Program, point: Floats) -> Floats:
    """Exact integers, inside the bounds. The rows are checked after this, never before."""
    inside = np.clip(point, program.lower, program.upper)
    return np.where(program.integer, np.rint(inside), inside) + 0.0  # no negative zeros


def is_feasible(program: Program, point: Floats) -> bool:
    if not np.isfinite(point).all():
        return False
    if (point < program.lower).any() or (point > program.upper).any():
        return False
    counts = point[program.integer]
    if (counts != np.rint(counts)).any():
        return False
    return not violations(program, point).any() and math.isfinite(objective(program, point))
