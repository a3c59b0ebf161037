"""Moves rough duals until the columns with far bounds have reduced costs of the right sign.

The distance to a bound multiplies any error in the duals, and a missing bound leaves nothing proved. This is
the relaxation method of Agmon and Motzkin. Any duals give a valid bound, so only its quality is at stake.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import Lines, lengths, lines, no_lines
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE
from pyomo_fleet.solvers.jit import kernel, part

# A bound is far at these multiples of a column's size. Repair pays at the first, and is needed at the second.
FAR, VERY_FAR = 3.0, 1e3
WORK = (2e6, 20)  # nonzeros that each of the two may visit: a base, and a multiple of the matrix
OVERSHOOT = 1.5  # stepping past the boundary ends the repair in finitely many steps where it has room
SLIGHT = 1e-2  # a row that would take less than this share of a step is left alone: it is a long one


class Repair(NamedTuple):
    columns: Lines
    rows: Lines  # the same nonzeros
    cost: Floats
    allowed: Floats  # by column: the least and the most reduced cost
    duals: Floats
    limits: Floats  # by row: the least and the most dual, and its share of a step
    queue: Ints
    queued: Flags


def _sign_limits(program: Program, near: Floats | None) -> tuple[Floats, Floats]:
    """A dual can belong only to a limit that its row has, and that is not very far."""
    activity = reach = np.zeros(program.rows)
    if near is not None:
        activity, reach = program.matrix @ near, VERY_FAR * (abs(program.matrix) @ (1 + np.abs(near)))
    reach = np.where(reach > 0, reach, np.inf)
    return (
        np.where(program.row_upper - activity < reach, -np.inf, 0.0),
        np.where(activity - program.row_lower < reach, np.inf, 0.0),
    )


def repaired(program: Program, duals: Floats, near: Floats | None) -> Floats:
    """Without a point `near` the optimum, only missing bounds count as far."""
    least, most = _sign_limits(program, near)
    duals = np.clip(duals, least, most)
    limits = np.column_stack([least, most, 1 / np.maximum(lengths(program.matrix), 1)])
    centre = np.clip(0.0, program.lower, program.upper) if near is None else near
    room = np.column_stack([centre - program.lower, program.upper - centre]) / (1 + np.abs(centre))[:, None]
    room[program.square_cost != 0] = 0.0
    for far in (np.finfo(float).max,) if near is None else (FAR, VERY_FAR):
        ends = room > far
        if len(columns := np.flatnonzero(ends[:, 0] | ends[:, 1])):
            matrix, count = program.matrix[:, columns], len(columns)
            allowed = np.where(ends[columns, ::-1], 0.0, [-np.inf, np.inf])
            queue = np.arange(count, dtype=np.int32), np.ones(count, dtype=bool)
            nonzeros = lines(matrix.tocsc()), lines(matrix)
            repair = Repair(
                *nonzeros, program.cost[columns], np.ascontiguousarray(allowed), duals, limits, *queue
            )
            _project(repair, WORK[0] + WORK[1] * program.matrix.nnz)
    return duals


def _example() -> tuple[Repair, float]:
    one, table = np.zeros(1), np.zeros((2, 2))
    return Repair(no_lines(), no_lines(), one, table, one, table, np.zeros(1, np.int32), one > 0), 0.0


@part
def _pull(repair: Repair, k: int, excess: float) -> float:
    """How far this coefficient's dual moves for one unit of the step, or 0 if it is at its limit."""
    row = repair.columns.place[k]
    pull = repair.columns.coefficient[k] * repair.limits[row, 2]
    return pull if repair.duals[row] != repair.limits[row, 1 if pull * excess > 0 else 0] else 0.0


@kernel(_example)
def _project(repair: Repair, work: float) -> None:
    first, place, coefficient = repair.columns
    count, head, waiting = len(repair.queue), 0, len(repair.queue)
    while waiting and work > 0:
        column, head, waiting = repair.queue[head], head + 1 if head + 1 < count else 0, waiting - 1
        repair.queued[column] = False
        reduced, gross = repair.cost[column], abs(repair.cost[column])
        for k in range(first[column], first[column + 1]):
            reduced -= coefficient[k] * repair.duals[place[k]]
            gross += abs(coefficient[k] * repair.duals[place[k]])
        work -= first[column + 1] - first[column] + 1
        least, most, noise = repair.allowed[column, 0], repair.allowed[column, 1], ROUNDING_NOISE * gross / 2
        if least - noise <= reduced <= most + noise:
            continue
        length = 0.0
        for k in range(first[column], first[column + 1]):
            length += _pull(repair, k, reduced) * coefficient[k]
        for k in range(first[column], first[column + 1]):
            row, pull = place[k], _pull(repair, k, reduced)
            if pull * coefficient[k] <= SLIGHT * length / (first[column + 1] - first[column]):
                continue
            dual = repair.duals[row] + pull * reduced / length * (1.0 if least == most else OVERSHOOT)
            repair.duals[row] = min(max(dual, repair.limits[row, 0]), repair.limits[row, 1])
            work -= (repair.rows.first[row + 1] - repair.rows.first[row]) / 4
            for other in repair.rows.place[repair.rows.first[row] : repair.rows.first[row + 1]]:
                if not repair.queued[other]:
                    repair.queue[(head + waiting) % count], repair.queued[other] = other, True
                    waiting += 1
