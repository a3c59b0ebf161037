"""Rounds several integers between two solves of a dive, and follows each rounding through the rows.

This only guides a search, so unlike presolve's propagation it carries no margins.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import Lines, lines, no_lines
from pyomo_fleet.mip.tolerances import TOLERANCE
from pyomo_fleet.solvers.jit import inlined, kernel, part

MOST_SCANS = 20_000  # nonzeros read for one rounding. Beyond that, rows are only checked, and narrow nothing.
WORTHWHILE = 0.1  # share of its range that a continuous column's bound must gain
CHANGE = np.dtype([("before", "f8"), ("column", "i4"), ("end", "i4")])


class Domain(NamedTuple):
    """Each side of a row is seen from above: `-row <= -lower`, and then `row <= upper`."""

    by_row: Lines
    by_column: Lines
    integer: Flags
    bounds: Floats  # by column and end
    spare: Floats  # by row and side: the limit less the least that the finite terms sum to
    open_terms: Ints  # by row and side
    widest: Floats  # by row: the most that one term can vary
    trail: Any  # the changes of the current rounding, which are also its queue


class Rounding:
    def __init__(self, program: Program) -> None:
        self._limits = np.column_stack([-program.row_lower, program.row_upper])
        self._domain = Domain(
            lines(program.matrix),
            lines(program.matrix.tocsc()),
            program.integer.copy(),
            np.zeros((program.columns, 2)),
            self._limits.copy(),
            np.zeros((program.rows, 2), np.int32),
            np.zeros(program.rows),
            np.zeros(4 * program.columns + 8, CHANGE),
        )

    def apply(self, bounds: Floats, columns: Ints, values: Floats, up: Flags) -> Floats | None:
        """The bounds after rounding each value its way, or else the other. None if the first fails."""
        domain = self._domain
        domain.bounds[:], domain.spare[:] = bounds, self._limits
        if not round_in_turn(domain, columns.astype(np.int32), values, up):
            return None
        return np.where(domain.integer[:, None], domain.bounds, bounds)


@inlined
def _count(domain: Domain, row: int, a: float, end: int, bound: float, sign: int) -> None:
    side = 1 if (a > 0) == (end == 0) else 0
    if math.isfinite(bound):
        domain.spare[row, side] -= sign * (a if side else -a) * bound
    else:
        domain.open_terms[row, side] += sign


@part
def _set(domain: Domain, column: int, end: int, bound: float) -> None:
    first, place, coefficient = domain.by_column
    for k in range(first[column], first[column + 1]):
        _count(domain, place[k], coefficient[k], end, domain.bounds[column, end], -1)
        _count(domain, place[k], coefficient[k], end, bound, 1)
    domain.bounds[column, end] = bound


@part
def _note(domain: Domain, length: int, column: int, end: int, bound: float) -> int:
    change = domain.trail[length]
    change.before, change.column, change.end = domain.bounds[column, end], column, end
    _set(domain, column, end, bound)
    return length + 1


@part
def _narrow_row(domain: Domain, row: int, side: int, length: int) -> int:
    first, place, coefficient = domain.by_row
    for k in range(first[row], first[row + 1]):
        a, column = coefficient[k] if side else -coefficient[k], place[k]
        span = domain.bounds[column, 1] - domain.bounds[column, 0]
        room = max(domain.spare[row, side], 0.0) / abs(a)
        if domain.integer[column]:
            room = np.floor(room + TOLERANCE / abs(a))
        elif room > (1 - WORTHWHILE) * span or span < TOLERANCE:
            continue
        if room < span and length < len(domain.trail):
            end = 1 if a > 0 else 0
            length = _note(
                domain, length, column, end, domain.bounds[column, 1 - end] + (room if end else -room)
            )
    return length


@part
def _holds(domain: Domain, column: int, end: int, bound: float) -> bool:
    """Sets one bound, with all that follows from it. On a contradiction, it takes all that back."""
    first, place, coefficient = domain.by_column
    done, scanned, length = 0, 0, _note(domain, 0, column, end, bound)
    while done < length:
        column, end = domain.trail[done].column, domain.trail[done].end
        done += 1
        for k in range(first[column], first[column + 1]):
            row, side = place[k], 1 if (coefficient[k] > 0) == (end == 0) else 0
            if domain.open_terms[row, side] or domain.spare[row, side] >= domain.widest[row]:
                continue
            if domain.spare[row, side] < -TOLERANCE:
                for back in range(length - 1, -1, -1):
                    _set(domain, domain.trail[back].column, domain.trail[back].end, domain.trail[back].before)
                return False
            if scanned < MOST_SCANS:
                scanned += domain.by_row.first[row + 1] - domain.by_row.first[row]
                length = _narrow_row(domain, row, side, length)
    return True


def _example() -> tuple[Domain, Ints, Floats, Flags]:
    table, one = np.zeros((2, 2)), np.zeros(1)
    rest = table, table, table.astype(np.int32), one, np.zeros(1, CHANGE)
    return Domain(no_lines(), no_lines(), one > 0, *rest), one.astype(np.int32), one, one > 0


@kernel(_example)
def round_in_turn(domain: Domain, columns: Ints, values: Floats, up: Flags) -> bool:
    first, place, coefficient = domain.by_row
    for row in range(len(domain.widest)):
        domain.open_terms[row, 0] = domain.open_terms[row, 1] = 0
        domain.widest[row] = 0.0
        for k in range(first[row], first[row + 1]):
            lower, upper = domain.bounds[place[k], 0], domain.bounds[place[k], 1]
            _count(domain, row, coefficient[k], 0, lower, 1)
            _count(domain, row, coefficient[k], 1, upper, 1)
            domain.widest[row] = max(domain.widest[row], abs(coefficient[k]) * (upper - lower))
    for turn in range(len(columns)):
        column, below = columns[turn], np.floor(values[turn])
        if not domain.bounds[column, 0] <= below < domain.bounds[column, 1]:
            continue  # an earlier rounding has settled it
        end = 0 if up[turn] else 1
        if not (_holds(domain, column, end, below + 1 - end) or _holds(domain, column, 1 - end, below + end)):
            return turn > 0
    return True
