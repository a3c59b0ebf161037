"""The kernels: simulated annealing over chain moves, and crossover with another plan."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints
from pyomo_fleet.solvers.jit import inlined, kernel, uniform
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.chains import (
    TINY,
    can_go_on,
    most_harmed_limit,
    rebalance,
    repair_row,
)
from pyomo_fleet.solvers.methods.annealing.journal import begin, excess, keep, settle, shift, undo
from pyomo_fleet.solvers.methods.annealing.state import NONE, State, example_state

MOVE_WORK = 20  # what a move costs beside the nonzeros that it visits
SKIPS = 64  # columns passed over before a move is given up, so that the clock is read


@inlined
def _weigh(state: State) -> None:
    """Raises the weights of violated rows and lets the others sink."""
    walk = state.walk[0]
    walk.violated_rows = 0
    for index in range(len(state.rows)):
        row = state.rows[index]
        if row.soft > 0:
            off = excess(row, row.activity) / row.soft
            off = 1.0 if off > 1 else off if off > -1 else -1.0
            row.weight = max(row.weight * (1 + tuning.SOFT_RISE * off), 0.5 * row.least_weight)
        elif excess(row, row.activity) > row.tolerance:
            row.weight = min(
                row.weight * (1 + tuning.RISE * (0.5 + uniform(walk))), tuning.HEAVIEST * row.least_weight
            )
            state.violated_rows[walk.violated_rows] = index
            walk.violated_rows += 1
        else:
            row.weight = max(row.weight * (1.0 if walk.quenching else tuning.FALL), row.least_weight)
    walk.work += len(state.rows)
    size = len(state.rows) + len(state.columns)
    usual = tuning.WEIGHING_SWEEPS * size
    least = len(state.rows) if walk.repairing else tuning.QUICKEST_SWEEPS * size
    quick = least + tuning.WORK_PER_VIOLATION * (walk.violated_rows + 1)
    walk.next_weighing = walk.work + (quick if walk.quenching and quick < usual else usual)


@inlined
def _start_at_violation(state: State) -> bool:
    walk = state.walk[0]
    k = int(uniform(walk) * walk.violated_rows)
    index = state.violated_rows[k]
    row = state.rows[index]
    if excess(row, row.activity) > row.tolerance:
        return repair_row(state, index)
    walk.violated_rows -= 1
    state.violated_rows[k] = state.violated_rows[walk.violated_rows]
    return False


@inlined
def _start_at_column(state: State) -> int:
    """Changes a column with a low reduced cost. Neighbours come in turn, and so stay in cache."""
    walk = state.walk[0]
    for _ in range(SKIPS):
        walk.cursor = walk.cursor + 1 if walk.cursor + 1 < len(state.columns) else 0
        walk.work += 1
        column = state.columns[walk.cursor]
        sign = 1.0 if uniform(walk) < 0.5 else -1.0
        room = column.upper - column.value if sign > 0 else column.value - column.lower
        slope = sign * (column.cost - column.limit_price + 2 * column.square * column.value)
        draw = uniform(walk)
        if column.direction == 0 and slope * draw > tuning.HALF_CHANCE * walk.scale * (1 - draw):
            continue
        if room <= TINY or (column.direction != 0 and not column.whole):
            continue
        size = 1.0 if column.whole else uniform(walk) ** 2
        if room < np.inf and uniform(walk) < tuning.JUMP and (sign < 0 or not column.whole):
            size = room
        column.stamp = int(sign) * walk.move
        shift(state, walk.cursor, sign * min(size, room))
        return walk.cursor
    return NONE


@kernel(lambda: (example_state(), 0))
def anneal(state: State, work: int) -> None:
    """Tries moves at the walk's temperature until this much work is done."""
    walk = state.walk[0]
    end = walk.work + work
    least, most = tuning.FIRST_TRUST
    focus = 1.0 if walk.repairing else tuning.QUENCH_FOCUS if walk.quenching else tuning.FOCUS
    while walk.work < end and (walk.violated or not walk.repairing):
        if walk.work >= walk.next_weighing or (walk.repairing and not walk.violated_rows):
            _weigh(state)
        begin(walk)
        walk.work += MOVE_WORK
        walk.noise = tuning.NOISE * walk.scale * uniform(walk)
        walk.trust = max(0.0, least + uniform(walk) * (most - least))
        repairs = tuning.REPAIRS
        repairing = walk.violated_rows > 0 and uniform(walk) < focus
        if repairing:
            if not _start_at_violation(state):
                continue
        else:
            first = _start_at_column(state)
            if first == NONE:
                continue
            if state.columns[first].direction:
                repairs = tuning.SWITCH_REPAIRS
        allowed = -walk.temperature * math.log(uniform(walk))
        walk.give_up_at = allowed + tuning.GIVE_UP * walk.scale if not repairing else np.inf
        while True:
            rebalance(state)
            if settle(state) < allowed:
                keep(state)
                break
            repairs -= 1
            walk.trust = uniform(walk)
            worst = most_harmed_limit(state) if repairs >= 0 and can_go_on(state) else NONE
            if worst == NONE or not repair_row(state, worst):
                undo(state)
                break


@kernel(lambda: (example_state(), np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1)))
def crossover(state: State, ends: Ints, columns: Ints, changes: Floats) -> None:
    """Tries each group of changes as one move, and keeps those that gain."""
    walk = state.walk[0]
    walk.noise, walk.trust, walk.give_up_at = 0.0, 1.0, np.inf
    first = 0
    for end in ends:
        begin(walk)
        for k in range(first, end):
            state.columns[columns[k]].stamp = walk.move if changes[k] > 0 else -walk.move
            shift(state, columns[k], changes[k])
        first = end
        rebalance(state)
        if settle(state) < 0:
            keep(state)
        else:
            undo(state)
