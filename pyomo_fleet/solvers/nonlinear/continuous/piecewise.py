"""A mixed-integer linear model of a nonlinear program around one point, for the linear search.

Rows and costs are linearised. Where the Lagrangian is convex along a column of the lifted program, each
breakpoint of its piecewise linear interpolation adds a row with a priced slack.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import all_in_row
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from pyomo_fleet.solvers.nonlinear.continuous.units import inside

# Breakpoints, in steps from the start of the piece that holds the point. A small program can afford more.
GRID = np.array([-3.0, -1, 0, 1, 2, 4])
FINE_GRID = np.array([-19.0, -11, -6, -3, -1, 0, 1, 2, 4, 7, 12, 20])
FINE_NONZEROS = 4_000
STEP, FINE_STEP = 0.5, 0.125  # of a continuous column, in its units
SLIGHT = 1e-4  # a bend that costs less than this share of a typical move is left out
LARGEST = 1e14  # the model of a point with steeper slopes is no use


def with_slacks(model: Program, original: Program, point: Floats) -> Floats:
    """A point of the original program as one of the model."""
    point = np.r_[point, np.zeros(model.columns - original.columns)]
    point[original.columns :] = np.maximum(model.matrix @ point - model.row_upper, 0.0)[original.rows :]
    return point


@np.errstate(all="ignore")
def local_model(problem: Problem, point: Floats, duals: Floats, stiffness: float = 1.0) -> Program | None:
    """`point` and `duals` belong to the lifted program. None where a term is undefined.

    The original columns and rows come first. Every bend counts `stiffness` times.
    """
    original, lifted = problem.original, problem.program
    count, rows = original.columns, original.rows
    unit = problem.unit_at(point)
    centre = inside(lifted, point, unit)
    gradient, matrix, level, undefined = problem.derivatives.expand(centre)
    if undefined.any() or not np.abs(np.r_[gradient, matrix.data]).max(initial=0.0) < LARGEST:
        return None

    # Every lifted column as `basis @ x + shift`, in the original columns x.
    basis, shift = sparse.eye_array(lifted.columns, count, format="csr"), np.zeros(lifted.columns)
    own, sums = basis[:count], matrix[rows:] + sparse.eye_array(lifted.columns, format="csr")[count:]
    for _ in range(problem.lifted.depth + 1):
        basis = sparse.vstack([own, sums @ basis], format="csr")
        shift[count:] = sums @ shift + level[rows:-1]

    tangent = gradient - lifted.cost - duals @ (matrix - lifted.matrix)
    slope, places, bends = _pieces(problem, np.where(lifted.integer, point, centre), centre, duals, unit)
    slope_change = np.where(np.isfinite(slope), slope - tangent, 0.0)
    moves = np.abs(gradient * unit)
    column, piece = np.nonzero(
        np.abs(bends) * unit[:, None] > SLIGHT * np.median(moves[moves > 0] if moves.any() else 1.0)
    )
    way, hinges = np.sign(bends[column, piece]), len(column)
    moved = level[:rows] + matrix[:rows] @ shift
    model = replace(
        original,
        matrix=matrix[:rows] @ basis,
        row_lower=original.row_lower - moved,
        row_upper=original.row_upper - moved,
        cost=(gradient + slope_change) @ basis,
        offset=float(level[-1] + (gradient + slope_change) @ shift - slope_change @ centre),
        terms=(),
    ).with_columns(hinges, stiffness * np.abs(bends[column, piece]), integer=lifted.integer[column])
    if hinges:
        beyond = sparse.hstack([sparse.diags_array(way) @ basis[column], -sparse.eye_array(hinges)])
        model = model.with_rows(beyond, -np.inf, way * (places[column, piece] - shift[column]))
    model.matrix.eliminate_zeros()
    model.matrix.sum_duplicates()
    return model


def _pieces(
    problem: Problem, point: Floats, centre: Floats, duals: Floats, unit: Floats
) -> tuple[Floats, Floats, Floats]:
    """By column: the slope of the middle piece, the breakpoints, and the change of slope outward at each."""
    program = problem.program
    offsets, share = (FINE_GRID, FINE_STEP) if program.matrix.nnz <= FINE_NONZEROS else (GRID, STEP)
    counts = np.zeros(program.columns, dtype=bool)  # sums of integers, which never move by less
    counts[problem.original.columns :] = all_in_row(problem.lifted.sums, program.integer)
    step, middle = np.where(program.integer, 1.0, np.where(counts, STEP, share) * unit), len(offsets) // 2 - 1
    first = np.minimum(np.where(program.integer, np.floor(point), point - step / 2), program.upper - step)
    grid = np.maximum(first, program.lower)[:, None] + step[:, None] * offsets
    grid = grid.clip(program.lower[:, None], program.upper[:, None])
    slopes = np.diff(problem.derivatives.sections(centre, duals, grid)) / np.diff(grid)
    slopes[~(np.abs(slopes) < LARGEST)] = np.nan
    rising = np.diff(np.fmax.accumulate(slopes[:, middle:], axis=1))
    falling = np.diff(np.fmin.accumulate(slopes[:, middle::-1], axis=1))[:, ::-1]
    return slopes[:, middle], grid[:, 1:-1], np.nan_to_num(np.hstack([falling, rising]))
