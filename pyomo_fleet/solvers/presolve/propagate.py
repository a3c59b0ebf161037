"""Bounds that the rows imply. Every point that `verify` accepts stays inside them and their margins."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Program
from pyomo_fleet.mip.rows import Lines, lines, no_lines
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE, TOLERANCE
from pyomo_fleet.solvers.jit import inlined, kernel, part
from pyomo_fleet.solvers.presolve.margins import Margins

SWEEPS = 30  # enough to carry a bound along an asset's life when the rows come in any order
HUGE = 1e11  # a derived bound above this loses more digits than it is worth
WORTHWHILE = 0.05  # share of a range that a bound must gain, or two rows tighten each other for ever
# A bound whose margin is this share of its size would weaken all that is derived from it.
LARGEST_MARGIN = 1e-3
CONTRADICTION = -1


class InfeasibleError(Exception):
    """The rows and bounds contradict each other. `row` is where that showed, if it was one row."""

    def __init__(self, row: int | None = None) -> None:
        super().__init__()
        self.row = row


class Box(NamedTuple):
    """By column, the lower end and then the upper."""

    bounds: Floats
    margins: Floats
    integer: Flags


def with_integer_bounds(program: Program) -> Program:
    """Rounds the bounds of integer columns inward."""
    lower = np.where(program.integer, np.ceil(program.lower - TOLERANCE), program.lower)
    upper = np.where(program.integer, np.floor(program.upper + TOLERANCE), program.upper)
    if (lower > upper).any():
        raise InfeasibleError
    return replace(program, lower=lower, upper=upper)


def propagate(program: Program, margins: Margins) -> tuple[Program, Margins]:
    """Narrows the bounds by the linear rows that always bind."""
    usable = program.plain_rows
    limits = np.column_stack([-program.row_lower, program.row_upper, margins.rows])
    limits[~usable, :2] = np.inf
    box = Box(
        np.column_stack([program.lower, program.upper]).astype(np.float64, copy=False),
        np.column_stack([margins.below, margins.above]),
        program.integer.copy(),
    )
    if (row := _propagate(lines(program.matrix), limits, box)) >= 0:
        raise InfeasibleError(row)
    (lower, upper), (below, above) = box.bounds.T.copy(), box.margins.T.copy()
    return replace(program, lower=lower, upper=upper), margins._replace(below=below, above=above)


def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """Of a program as it was read. They include their margins, so a proof can rest on them."""
    narrowed, margins = propagate(program, Margins.of(program))
    return narrowed.lower - margins.below, narrowed.upper + margins.above


@inlined
def _narrow(box: Any, column: int, limit: float, margin: float, end: int) -> int:
    """Moves one bound, given as seen from above, if that is a real gain. Returns how many bounds moved."""
    sign = 2.0 * end - 1.0
    low, high = sign * box.bounds[column, 1 - end], sign * box.bounds[column, end]
    if box.integer[column]:
        limit, margin = np.floor(limit + margin), 0.0
    if limit < low:
        limit = low
    span = high - low if math.isfinite(low) else abs(high) + 1.0
    if abs(limit) > HUGE or margin > LARGEST_MARGIN * (1.0 + abs(limit)):
        return 0
    if math.isfinite(high) and limit >= high - WORTHWHILE * span:
        return 0
    box.bounds[column, end], box.margins[column, end] = sign * limit + 0.0, margin
    return 1


@part
def _apply_side(rows: Any, row: int, sign: float, limit: float, margin: float, box: Any) -> int:
    """Narrows the box by `sign * row <= limit`. Returns how many bounds moved, or CONTRADICTION.

    The largest term is kept out of the sum. Adding a far bound and taking it off again would lose the rest.
    """
    rest, largest, largest_margin, largest_at, widest = 0.0, 0.0, 0.0, -1, 0.0
    for k in range(rows.first[row], rows.first[row + 1]):
        a, column = sign * rows.coefficient[k], rows.place[k]
        end = 0 if a > 0 else 1
        term = a * box.bounds[column, end]
        off = abs(a) * box.margins[column, end] + ROUNDING_NOISE * abs(term)
        widest = max(widest, abs(a) * (box.bounds[column, 1] - box.bounds[column, 0]))
        if abs(term) > abs(largest):
            term, largest, off, largest_margin, largest_at = largest, term, largest_margin, off, k
        if not math.isfinite(term):
            return 0
        rest += term
        margin += off
    margin += ROUNDING_NOISE * abs(limit)
    spare = limit - rest - largest
    if math.isfinite(largest) and spare < -(margin + largest_margin):
        return CONTRADICTION
    moved = 0
    if math.isfinite(largest) and spare >= widest:
        return moved
    for k in range(rows.first[row], rows.first[row + 1]):
        a, column = sign * rows.coefficient[k], rows.place[k]
        end = 0 if a > 0 else 1
        if k == largest_at:
            room, off = limit - rest, margin
        elif math.isfinite(largest):
            room, off = spare + a * box.bounds[column, end], margin + largest_margin
        else:
            continue
        moved += _narrow(box, column, room / abs(a), (off + ROUNDING_NOISE * abs(room)) / abs(a), 1 - end)
    return moved


@kernel(lambda: (no_lines(), np.zeros((2, 3)), Box(np.zeros((2, 2)), np.zeros((2, 2)), np.zeros(1, bool))))
def _propagate(rows: Lines, limits: Floats, box: Box) -> int:
    """`limits` has each row's negated lower limit, upper limit and margin. Returns a false row, or -1."""
    count = len(limits)
    for sweep in range(SWEEPS):
        moved = 0
        for step in range(2 * count):
            row, side = count - 1 - step // 2 if sweep % 2 else step // 2, 1 - step % 2
            limit = limits[row, side]
            if limit == -math.inf:
                return row
            if limit < math.inf:
                change = _apply_side(rows, row, 2.0 * side - 1.0, limit, limits[row, 2], box)
                if change == CONTRADICTION:
                    return row
                moved += change
        if moved == 0:
            break
    return -1
