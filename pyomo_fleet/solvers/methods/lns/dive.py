"""The diving kernel: round one integer, solve the linear program again, and go on.

It keeps one path and no tree, so it proves nothing. At a dead end it forgets a random part of the path.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Program
from pyomo_fleet.solvers.jit import kernel, part, uniform
from pyomo_fleet.solvers.methods.lns.tableau import (
    NOISE,
    NONE,
    Tableau,
    entering_column,
    exchange,
    leaving_row,
    move_idle,
    new_tableau,
)

WHOLE = 1e-7
CHEAPEST, NEAREST, GUIDED, UPWARD, RULES = range(5)
MOST_PRICED = 24  # fractional variables whose rounding costs one decision estimates
EXHAUSTED = 1 << 40  # as a count of dead ends: no decision is left to undo


def _example() -> tuple[Tableau, int, int]:
    one = np.zeros(1)
    program = Program(sparse.csr_array((1, 1)), one, one, one.astype(int), one, one, one > 0, one, one)
    return new_tableau(program, one, one), 0, 0


@part
def _set_bound(tableau: Tableau, index: int, lower: bool, limit: float) -> None:
    variable = tableau.variables[index]
    if lower:
        variable.lower = limit
    else:
        variable.upper = limit
    if not variable.basic:
        slope = tableau.table[len(tableau.basic), variable.place]
        amount = (variable.lower if slope >= 0 else variable.upper) - variable.value
        if amount != 0:
            move_idle(tableau, variable.place, amount)


@part
def _decide(tableau: Tableau, index: int, up: bool, limit: float, forced: bool) -> None:
    dive, variable = tableau.dive[0], tableau.variables[index]
    decision = tableau.decisions[dive.depth]
    decision.variable, decision.up, decision.limit, decision.forced = index, up, limit, forced
    decision.before = variable.lower if up else variable.upper
    dive.depth += 1
    _set_bound(tableau, index, up, limit)


@part
def _rounding_cost(tableau: Tableau, row: int, distance: float) -> float:
    """The least that moving a basic variable this far adds to the cost."""
    entering_column(tableau, row, distance, False)
    return tableau.dive[0].rise


@part
def _round_one(tableau: Tableau) -> bool:
    """Bounds one fractional variable, by the dive's rule. False when none is fractional."""
    dive, rows = tableau.dive[0], len(tableau.basic)
    chosen, chosen_up, forced, best, priced = NONE, False, False, -np.inf, 0
    start, room = int(uniform(dive) * rows), dive.cutoff - dive.cost
    for step in range(rows):
        row = step + start if step + start < rows else step + start - rows
        variable = tableau.variables[tableau.basic[row]]
        part = variable.value - np.floor(variable.value)
        if not variable.whole or part < WHOLE or part > 1 - WHOLE:
            continue
        jitter = uniform(dive)
        if dive.rule == CHEAPEST:
            down, rise = _rounding_cost(tableau, row, -part), _rounding_cost(tableau, row, 1 - part)
            up, score = rise < down or (rise == down and part > jitter), (down + rise + 1e-9) * (0.5 + jitter)
            forced = down > room or rise > room
            priced += 1
        elif dive.rule == GUIDED:
            up = tableau.guide[tableau.basic[row]] > variable.value
            score = (part if up else 1 - part) + 0.5 * jitter
        elif dive.rule == NEAREST:
            up, score = part > 0.5, abs(part - 0.5) + 0.25 * jitter
        else:
            up, score = True, part + 0.3 * jitter
        if score > best or forced:
            chosen, chosen_up, best = tableau.basic[row], up, score
        if forced or priced == MOST_PRICED:
            break
    dive.work += rows // 3
    if chosen != NONE:
        _decide(tableau, chosen, chosen_up, np.floor(tableau.variables[chosen].value) + chosen_up, forced)
    return chosen != NONE


@part
def _backtrack(tableau: Tableau) -> None:
    """Reverses the last free decision, or now and then goes back further under a new rule."""
    dive = tableau.dive[0]
    dive.dead_ends += 1
    depth, reverse = dive.depth, True
    if depth and tableau.decisions[depth - 1].forced and uniform(dive) < 0.3:
        depth, reverse = 1 + int(uniform(dive) ** 2 * depth), False
        dive.rule = int(uniform(dive) * (RULES + 2))
        dive.rule = dive.rule if dive.rule < RULES else CHEAPEST
    while dive.depth:
        dive.depth -= 1
        decision = tableau.decisions[dive.depth]
        _set_bound(tableau, decision.variable, decision.up, decision.before)
        if dive.depth < depth and not (reverse and decision.forced):
            if reverse:
                _decide(
                    tableau, decision.variable, not decision.up, decision.limit + 1 - 2 * decision.up, True
                )
            return
    dive.dead_ends = EXHAUSTED


@kernel(_example)
def dive_from(tableau: Tableau, work: int, patience: int) -> None:
    """Dives for points below the cutoff, until the work is done or this many dead ends come in a row."""
    dive = tableau.dive[0]
    end = dive.work + work
    while dive.work < end and dive.dead_ends < patience:
        if not dive.cost < dive.cutoff or dive.depth == len(tableau.decisions):
            _backtrack(tableau)
            continue
        row = leaving_row(tableau)
        if row != NONE:
            variable = tableau.variables[tableau.basic[row]]
            target = variable.lower if variable.value < variable.lower else variable.upper
            column = entering_column(tableau, row, target - variable.value, True)
            if column != NONE:
                move_idle(tableau, column, (target - variable.value) / tableau.table[row, column])
                exchange(tableau, row, column)
            elif abs(target - variable.value) < NOISE:
                variable.value = target
            else:
                _backtrack(tableau)
        elif not _round_one(tableau):
            for index in range(len(tableau.best)):
                tableau.best[index] = tableau.variables[index].value
                tableau.guide[index] = tableau.variables[index].value
            dive.cutoff, dive.dead_ends = dive.cost - dive.gain, 0
            dive.found += 1
