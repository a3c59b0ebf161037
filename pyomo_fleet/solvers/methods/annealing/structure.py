"""Finds the roles that rows and columns play in a move: balances, limits and followers."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import lengths, locks, per_nonzero, reduce_rows
from pyomo_fleet.solvers.methods.annealing.state import BALANCE, LIMIT, LONG_BALANCE, LONG_LIMIT, NONE

FLOW_LENGTH = 12  # an inequality this short, with unit coefficients of both signs, is a balance with slack
# A row is long beside the others of its kind, and never below these lengths.
LONG_FACTOR, SHORT_BALANCE, SHORT_LIMIT = 3, 12, 40


class Structure(NamedTuple):
    kind: Ints  # by row
    follower: Ints  # by row: the column that absorbs its violation, or NONE
    follower_coefficient: Floats  # by row: the size of that column's coefficient
    direction: Ints  # by column: the way that a follower goes when it can, or 0


def find_structure(program: Program) -> Structure:
    matrix = program.matrix
    whole = program.integer[matrix.indices]
    unit = np.abs(matrix.data) == 1
    count = partial(_count, program)
    length = lengths(matrix)
    equality = program.row_lower == program.row_upper
    smallest = reduce_rows(np.minimum, matrix, np.abs(matrix.data), 1.0)
    finest = count(np.abs(matrix.data) == per_nonzero(matrix, smallest))
    balance = equality & ((2 * finest >= length) | (count(~whole) > 0))
    follower, follower_coefficient, direction = _followers(program, balance)
    rising = count(matrix.data > 0)
    flow = (count(unit) == length) & (rising > 0) & (rising < length) & (length <= FLOW_LENGTH)
    balance |= flow & (count(direction[matrix.indices] != 0) == 0)

    kind = np.where(balance, BALANCE, LIMIT)
    for rows, long, least in ((balance, LONG_BALANCE, SHORT_BALANCE), (~balance, LONG_LIMIT, SHORT_LIMIT)):
        if rows.any():
            kind[rows & (length > max(least, LONG_FACTOR * np.median(length[rows])))] = long
    return Structure(kind, follower, follower_coefficient, direction)


def _followers(program: Program, balance: Flags) -> tuple[Ints, Floats, Ints]:
    """A follower is a switch or a slack: a column that is only raised because a row forces it."""
    matrix = program.matrix
    columns, size = matrix.indices, np.abs(matrix.data)
    rows = per_nonzero(matrix, np.arange(program.rows, dtype=np.int32))
    held_up, held_down = locks(program)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(columns, values, program.columns)

    # A column without a cost moves away from the rows where its coefficient counts most.
    share = size / per_nonzero(matrix, reduce_rows(np.add, matrix, size, 1.0))
    pull = np.where(program.cost != 0, program.cost, total(share * held_up) - total(share * held_down))
    direction = np.where(pull >= 0, -1, 1).astype(np.int8)
    eligible = (total(balance[rows] | (held_up & held_down)) == 0) & (program.square_cost == 0)
    eligible &= np.isfinite(np.where(direction < 0, program.lower, program.upper))

    forcing = np.where(direction[columns] < 0, held_up, held_down) & eligible[columns]
    binary = program.integer & (program.upper - program.lower == 1)
    # Switches come first: binaries, or integers that each stand for several of the row's other units.
    dominant = size > per_nonzero(matrix, reduce_rows(np.minimum, matrix, size, 1.0))
    alike = np.where(
        matrix.data > 0, *(_count(program, side)[rows] for side in (matrix.data > 0, matrix.data < 0))
    )
    largest = size > per_nonzero(matrix, reduce_rows(np.maximum, matrix, size, 1.0)) / 2
    largest &= _count(program, largest)[rows] == 1
    switch = (alike == 1) & program.integer[columns] & (binary[columns] | dominant)
    switch |= binary[columns] & largest & (alike == lengths(matrix)[rows])  # a switch that is 1 when off
    switch &= forcing
    slack = forcing & (np.bincount(columns, minlength=program.columns) == 1)[columns] & ~binary[columns]
    nonzeros = np.flatnonzero(switch | slack)
    rank = np.where(slack[nonzeros], np.abs(program.cost[columns[nonzeros]]) / size[nonzeros], -1.0)
    nonzeros = nonzeros[np.lexsort((-np.abs(program.cost[columns[nonzeros]]), rank))]
    nonzeros = nonzeros[np.unique(rows[nonzeros], return_index=True)[1]]

    follower, follower_coefficient = np.full(program.rows, NONE), np.ones(program.rows)
    follower[rows[nonzeros]], follower_coefficient[rows[nonzeros]] = columns[nonzeros], size[nonzeros]
    follows = np.zeros(program.columns, dtype=bool)
    follows[columns[nonzeros]] = True
    return follower, follower_coefficient, direction * follows


def _count(program: Program, flags: Flags) -> Ints:
    return reduce_rows(np.add, program.matrix, flags.astype(np.int32), 0)
