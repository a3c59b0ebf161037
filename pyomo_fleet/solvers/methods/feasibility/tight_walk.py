"""Weighted local search for a first plan, with the tight moves of Local-MIP and no relaxation.

A move takes one column just far enough to meet a violated row. If no move gains, violated rows gain weight.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import Lines, lines, no_lines
from pyomo_fleet.mip.tolerances import WORKING_TOLERANCE
from pyomo_fleet.solvers.jit import inlined, kernel, part, uniform

SLICE = 2_000_000  # nonzeros visited between two looks at the clock
ROWS_TRIED, COLUMNS_TRIED = 6, 24  # for one move: violated rows, and columns of each
TENURE, TENURE_SPREAD = 3, 10  # moves for which a column may not go back
PROGRESS = 0.5  # what coming closer to a row is worth, beside meeting it
WALK = np.dtype([("random", "u8"), ("work", "i8"), ("moves", "i8"), ("violated", "i8")])


class Walk(NamedTuple):
    record: Any
    by_row: Lines
    by_column: Lines
    rows: Floats  # lower limit, upper limit, activity, weight
    columns: Floats  # lower bound, upper bound, and the first moves at which it may fall and rise again
    integer: Flags
    point: Floats
    violated: Ints  # rows, in no order
    place: Ints  # of each row in that list, or -1


class TightWalk:
    def __init__(self, program: Program, seed: int, start: Floats | float = 0.0) -> None:
        point = np.clip(start, program.lower, program.upper)
        activity, free = program.matrix @ point, np.zeros(program.columns)
        self._walk = Walk(
            np.zeros(1, WALK),
            lines(program.matrix),
            lines(program.matrix.tocsc()),
            np.column_stack([program.row_lower, program.row_upper, activity, np.ones(program.rows)]),
            np.column_stack([program.lower, program.upper, free, free]),
            program.integer.copy(),
            point,
            np.zeros(program.rows, np.int32),
            np.full(program.rows, -1, np.int32),
        )
        broken = np.flatnonzero(np.abs(program.excess(activity)) > WORKING_TOLERANCE)
        self._walk.violated[: len(broken)], self._walk.place[broken] = broken, np.arange(len(broken))
        self._walk.record["random"], self._walk.record["violated"] = seed, len(broken)

    def run(self, work: float, halted: Callable[[], object]) -> Floats | None:
        """Goes on where it left off. Returns a point that meets the rows, if it reaches one."""
        record = self._walk.record[0]
        end = record["work"] + work
        while record["violated"] and record["work"] < end and not halted():
            walk_on(self._walk, int(min(work, SLICE)))
        return None if record["violated"] else self._walk.point.copy()


@inlined
def _missed(rows: Floats, row: int, activity: float) -> float:
    missed = max(rows[row, 0] - activity, activity - rows[row, 1])
    return missed if missed > WORKING_TOLERANCE else 0.0


@part
def _score(walk: Walk, column: int, change: float) -> float:
    first, place, coefficient = walk.by_column
    score = 0.0
    for k in range(first[column], first[column + 1]):
        row = place[k]
        before = _missed(walk.rows, row, walk.rows[row, 2])
        after = _missed(walk.rows, row, walk.rows[row, 2] + coefficient[k] * change)
        if before != after:
            worth = walk.rows[row, 3] * (PROGRESS if before and after else 1.0)
            score += worth if after < before else -worth
    walk.record[0].work += first[column + 1] - first[column] + 2
    return score


@part
def _move(walk: Walk, column: int, change: float) -> None:
    first, place, coefficient = walk.by_column
    record = walk.record[0]
    walk.point[column] += change
    walk.columns[column, 2 if change > 0 else 3] = record.moves + TENURE + TENURE_SPREAD * uniform(record)
    for k in range(first[column], first[column + 1]):
        row = place[k]
        walk.rows[row, 2] += coefficient[k] * change
        broken, at = _missed(walk.rows, row, walk.rows[row, 2]) > 0, walk.place[row]
        if broken and at < 0:
            walk.violated[record.violated], walk.place[row] = row, record.violated
            record.violated += 1
        elif at >= 0 and not broken:
            record.violated -= 1
            last = walk.violated[record.violated]
            walk.violated[at], walk.place[last] = last, at
            walk.place[row] = -1


def _example() -> tuple[Walk, int]:
    table, one, index = np.zeros((2, 2)), np.zeros(1), np.zeros(1, np.int32)
    return Walk(np.zeros(1, WALK), no_lines(), no_lines(), table, table, one > 0, one, index, index), 0


@kernel(_example)
def walk_on(walk: Walk, work: int) -> None:
    first, place, coefficient = walk.by_row
    record = walk.record[0]
    end = record.work + work
    while record.violated and record.work < end:
        record.moves += 1
        best, best_change, best_score = -1, 0.0, -np.inf
        for _ in range(min(ROWS_TRIED, record.violated)):
            row = walk.violated[int(uniform(record) * record.violated)]
            length, activity = first[row + 1] - first[row], walk.rows[row, 2]
            wanted = walk.rows[row, 0 if activity < walk.rows[row, 0] else 1] - activity
            for tried in range(min(length, COLUMNS_TRIED)):
                k = first[row] + (tried if length <= COLUMNS_TRIED else int(uniform(record) * length))
                column, change = place[k], wanted / coefficient[k]
                if walk.integer[column]:
                    change = np.sign(change) * max(np.ceil(abs(change) - WORKING_TOLERANCE), 1.0)
                value = walk.point[column]
                change = min(max(value + change, walk.columns[column, 0]), walk.columns[column, 1]) - value
                if change != 0 and walk.columns[column, 3 if change > 0 else 2] <= record.moves:
                    score = _score(walk, column, change) + uniform(record) / 4
                    if score > best_score:
                        best, best_change, best_score = column, change, score
            record.work += COLUMNS_TRIED
        if best_score < PROGRESS:
            for row in walk.violated[: record.violated]:
                walk.rows[row, 3] += 1.0
            record.work += record.violated // 4 + 1
        if best >= 0:
            _move(walk, best, best_change)
