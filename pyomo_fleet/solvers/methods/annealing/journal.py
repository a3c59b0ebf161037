"""A move as a transaction: change columns, price the result, then keep it or take it back."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.solvers.jit import inlined
from pyomo_fleet.solvers.methods.annealing.state import BALANCE, NONE, State


@inlined
def excess(row: Any, activity: float) -> float:
    over, under = activity - row.upper, row.lower - activity
    return over if over > under else under


@inlined
def penalty(row: Any, activity: float) -> float:
    missed = excess(row, activity)
    if row.soft > 0:
        into = missed + 0.5 * row.soft
        if into < row.soft:
            return row.weight * into * into / (2 * row.soft) if into > 0 else 0.0
        return row.weight * missed
    return row.weight * (missed + row.step) if missed > row.tolerance else 0.0


@inlined
def begin(walk: Any) -> None:
    walk.move += 1
    walk.steps = walk.touched = 0
    walk.change = walk.reduced = 0.0


@inlined
def shift(state: State, index: int, amount: float) -> None:
    """Changes one column, and queues the balances that it touches."""
    walk, column = state.walk[0], state.columns[index]
    step = state.steps[walk.steps]
    step.index, step.coefficient = index, column.value
    walk.steps += 1
    change = amount * (column.cost + column.square * (2 * column.value + amount))
    walk.change += change
    walk.reduced += change - amount * column.limit_price
    walk.work += column.last - column.first
    column.value += amount
    for k in range(column.first, column.last):
        nonzero = state.by_column[k]
        row = state.rows[nonzero.index]
        if row.stamp != walk.move:
            row.stamp, row.before = walk.move, row.activity
            state.touched[walk.touched] = nonzero.index
            walk.touched += 1
        row.activity += nonzero.coefficient * amount
        if k < column.split and not row.queued:
            row.queued = True
            if row.kind == BALANCE:
                state.open[walk.short_open] = nonzero.index
                walk.short_open += 1
            else:
                walk.long_open += 1
                state.open[len(state.open) - walk.long_open] = nonzero.index


@inlined
def next_open(state: State) -> int:
    """Takes a balance off the queue, a long one only when no short one is left."""
    walk = state.walk[0]
    if walk.short_open:
        walk.short_open -= 1
        index = state.open[walk.short_open]
    else:
        index = state.open[len(state.open) - walk.long_open]
        walk.long_open -= 1
    state.rows[index].queued = False
    return index


@inlined
def _follow(state: State, index: int) -> None:
    """Moves a follower as far in its direction as its rows allow, or as far back as its own rows demand."""
    walk, column = state.walk[0], state.columns[index]
    down, up = column.value - column.lower, column.upper - column.value
    need, room = (-down, up) if column.direction < 0 else (-up, down)
    walk.work += column.last - column.first
    for k in range(column.first, column.last):
        nonzero = state.by_column[k]
        row = state.rows[nonzero.index]
        missed = (
            row.lower - row.activity
            if nonzero.coefficient * column.direction < 0
            else row.activity - row.upper
        )
        wanted = (missed - row.tolerance * column.whole) / abs(nonzero.coefficient)
        if wanted > 0 and row.follower != index:
            wanted = 0.0
        need = wanted if wanted > need else need
    need = np.ceil(need) if column.whole else need
    amount = -column.direction * (need if need < room else room)
    if amount != 0 and column.stamp != (-walk.move if amount > 0 else walk.move):
        shift(state, index, amount)


@inlined
def settle(state: State) -> float:
    """Lets the followers catch up. Returns what the move adds to cost and penalties."""
    walk = state.walk[0]
    k = 0
    while k < walk.touched and walk.steps < len(state.steps):
        follower = state.rows[state.touched[k]].follower
        if follower != NONE:
            _follow(state, follower)
        k += 1
    total = walk.change
    walk.work += walk.touched
    for k in range(walk.touched):
        row = state.rows[state.touched[k]]
        total += penalty(row, row.activity) - penalty(row, row.before)
    return total


@inlined
def undo(state: State) -> None:
    walk = state.walk[0]
    for k in range(walk.steps - 1, -1, -1):
        state.columns[state.steps[k].index].value = state.steps[k].coefficient
    for k in range(walk.touched):
        row = state.rows[state.touched[k]]
        row.activity = row.before


@inlined
def keep(state: State) -> None:
    """Makes the move final, and remembers the point if it is the best feasible one."""
    walk = state.walk[0]
    walk.cost += walk.change
    for k in range(walk.touched):
        row = state.rows[state.touched[k]]
        walk.violated += excess(row, row.activity) > row.tolerance
        walk.violated -= excess(row, row.before) > row.tolerance
    for k in range(walk.steps):
        column = state.columns[state.steps[k].index]
        if not column.dirty:
            column.dirty = True
            state.dirty[walk.dirty] = state.steps[k].index
            walk.dirty += 1
    if walk.violated == 0:
        walk.last_feasible = walk.work
    if walk.violated == 0 and walk.cost < walk.best_cost:
        walk.best_cost = walk.cost
        for k in range(walk.dirty):
            column = state.columns[state.dirty[k]]
            column.dirty = False
            state.best[state.dirty[k]] = column.value
        walk.dirty = 0
