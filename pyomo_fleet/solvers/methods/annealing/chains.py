"""Builds a move: a chain of changes that keeps every balance, then chains that repair violated limits."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.solvers.jit import inlined, uniform
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.journal import excess, next_open, penalty, shift
from pyomo_fleet.solvers.methods.annealing.state import LIMIT, LONG_LIMIT, NONE, State

TINY = 1e-9


@inlined
def can_go_on(state: State) -> bool:
    return state.walk[0].steps < len(state.steps) and state.walk[0].reduced < state.walk[0].give_up_at


@inlined
def _limit_effect(state: State, row: Any, added: float) -> float:
    """What more activity costs in one limit as it stands, counting the follower that would absorb it."""
    if row.follower != NONE:
        follower = state.columns[row.follower]
        if follower.stamp != follower.direction * state.walk[0].move:
            before, after = excess(row, row.activity), excess(row, row.activity + added)
            before, after = (
                (before - row.tolerance) / row.follower_coefficient,
                (after - row.tolerance) / row.follower_coefficient,
            )
            if follower.whole:
                before, after = np.ceil(before), np.ceil(after)
            down, up = follower.lower - follower.value, follower.upper - follower.value
            least, most = (down, up) if follower.direction < 0 else (-up, -down)
            if after <= most:
                units = (after if after > least else least) - (before if before > least else least)
                return units * abs(follower.cost)
    return penalty(row, row.activity + added) - penalty(row, row.activity)


@inlined
def _side_effects(state: State, column: Any, amount: float) -> float:
    """What a change does beyond its reduced cost: balances opened or closed, and limits as they stand."""
    walk = state.walk[0]
    walk.work += column.last - column.first
    opened = 0.0
    for k in range(column.first, column.split):
        nonzero = state.by_column[k]
        row = state.rows[nonzero.index]
        off = row.activity - row.upper
        opened += abs(off + nonzero.coefficient * amount) - abs(off)
    live = amount * column.limit_price
    if walk.trust > 0:
        for k in range(column.split, column.last):
            nonzero = state.by_column[k]
            live += _limit_effect(state, state.rows[nonzero.index], nonzero.coefficient * amount)
    return tuning.OPENING * walk.noise * opened + walk.trust * live


@inlined
def push(state: State, index: int, wanted: float, rounding: float) -> bool:
    """Changes a row's activity by about `wanted`, through its most promising column.

    An integer moves by `floor(exact + rounding)`, and in a limit by at least 1.
    """
    walk, row = state.walk[0], state.rows[index]
    length = row.last - row.first
    looked = length if length < tuning.WINDOW else tuning.WINDOW
    k = row.first + (int(uniform(walk) * length) if looked < length else 0)
    walk.work += looked
    best, best_amount, best_score = NONE, 0.0, np.inf
    for _ in range(looked):
        nonzero = state.by_row[k]
        k = k + 1 if k + 1 < row.last else row.first
        column = state.columns[nonzero.index]
        rising = (wanted > 0) == (nonzero.coefficient > 0)
        room = column.upper - column.value if rising else column.value - column.lower
        stamp = column.stamp if rising else -column.stamp
        if room <= TINY or stamp == -walk.move:
            continue
        size = abs(wanted / nonzero.coefficient)
        if column.whole:
            size = np.floor(size + rounding)
            if size < 1:
                if row.kind < LIMIT:
                    continue
                size = 1.0
        size = size if size < room else room
        amount = size if rising else -size
        per_unit = abs(wanted / (nonzero.coefficient * size)) if row.kind < LIMIT else 1.0
        score = amount * (column.cost - column.limit_price + column.square * (2 * column.value + amount))
        score += size * walk.noise * (uniform(walk) + (stamp == walk.move) * tuning.REUSE)
        if score * per_unit < best_score + tuning.SHORTLIST * walk.scale * (walk.trust + 0.1):
            score = (score + _side_effects(state, column, amount)) * per_unit
            if score < best_score:
                best, best_amount, best_score = nonzero.index, amount, score
    if best != NONE:
        state.columns[best].stamp = walk.move if best_amount > 0 else -walk.move
        shift(state, best, best_amount)
    return best != NONE


@inlined
def rebalance(state: State) -> None:
    """Cancels what the move has done to the balances, until none is off or the chain is too long."""
    walk = state.walk[0]
    last_step = walk.steps + tuning.CHAIN_STEPS
    while walk.short_open or walk.long_open:
        index = next_open(state)
        row = state.rows[index]
        off = row.activity - row.upper
        if (
            abs(off) > abs(row.before - row.upper) + row.tolerance
            and walk.steps < last_step
            and can_go_on(state)
        ):
            push(state, index, -off, TINY)


@inlined
def most_harmed_limit(state: State) -> int:
    """A limit that the move has violated, or left with slack that has a price. Short ones come first."""
    walk = state.walk[0]
    walk.work += walk.touched
    worst, most = NONE, 0.0
    for k in range(walk.touched):
        row = state.rows[state.touched[k]]
        if row.kind >= LIMIT:
            waste = penalty(row, row.activity) - penalty(row, row.before)
            waste += row.dual * (row.activity - row.before)
            waste *= uniform(walk) * (tuning.LONG_REPAIR if row.kind == LONG_LIMIT else 1.0)
            if waste > most:
                worst, most = state.touched[k], waste
    return worst


@inlined
def repair_row(state: State, index: int) -> bool:
    """Starts a chain that brings a row to its limit: by one unit, or all the way."""
    walk, row = state.walk[0], state.rows[index]
    violated = excess(row, row.activity) > row.tolerance
    to_lower = row.activity < row.lower if violated else row.dual > 0
    wanted = (row.lower if to_lower else row.upper) - row.activity
    rounding = TINY
    if row.kind >= LIMIT:
        rounding = -np.inf if uniform(walk) < tuning.ONE_UNIT else (1 - TINY if violated else TINY)
    return row.tolerance < abs(wanted) < np.inf and push(state, index, wanted, rounding)
