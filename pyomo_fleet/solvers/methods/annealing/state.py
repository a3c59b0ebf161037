"""The records that the search kernels work on. Fields that are read together share a cache line."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

# Kinds of row. A chain keeps the first two balanced, short ones first. The others are penalised.
BALANCE, LONG_BALANCE, LIMIT, LONG_LIMIT = range(4)
NONE = -1


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# Indices are unsigned, which spares the kernels a test for counting from the end.
NONZERO = np.dtype([("coefficient", "f8"), ("index", "u4")])
COLUMN = _record(
    value="f8",
    lower="f8",
    upper="f8",
    cost="f8",  # less the duals of its balances, which changes no balanced point's cost
    square="f8",
    stamp="i8",  # the move that last chose it, negated if it went down
    limit_price="f4",  # what the duals of its limits take off the cost
    first="u4",  # its nonzeros: balances up to `split`, then limits up to `last`
    split="u4",
    last="u4",
    whole="?",
    direction="i1",  # for a follower, the way it goes when no row forces it; otherwise 0
    dirty="?",  # differs from the best point
)
ROW = _record(
    activity="f8",
    before="f8",  # its activity when the move began
    lower="f8",
    upper="f8",
    stamp="i8",  # the move that last touched it
    weight="f4",
    tolerance="f4",
    step="f4",  # added to any violation
    soft="f4",  # the width over which the penalty's slope sets in, around the limit
    follower="i4",
    follower_coefficient="f4",  # the follower's coefficient
    kind="u1",
    queued="?",
    first="u4",  # the nonzeros that a move may choose from
    last="u4",
    dual="f4",
    least_weight="f4",
)
WALK = _record(
    random="u8",
    move="i8",
    work="i8",  # nonzeros visited: a clock that runs the same on every machine
    cost="f8",
    best_cost="f8",
    change="f8",  # in cost, by the move so far
    reduced="f8",  # the same in reduced cost
    give_up_at="f8",  # a move whose reduced cost passes this is given up
    temperature="f8",
    scale="f8",  # the cost of a typical wrong decision
    noise="f8",
    trust="f8",  # how far a choice follows the limits as they stand, and not their duals
    violated="i8",
    violated_rows="u4",  # the lengths of the lists in `State`
    steps="u4",
    touched="u4",
    short_open="u4",
    long_open="u4",
    dirty="u4",
    cursor="u4",
    next_weighing="i8",
    last_feasible="i8",  # in work
    quenching="?",
    repairing="?",  # every move starts at a violated row, and the walk ends with the last of them
)


class State(NamedTuple):
    walk: Any  # one record
    columns: Any
    rows: Any
    by_column: Any
    by_row: Any
    steps: Any  # the move so far: each column changed, with its old value
    touched: Any  # rows
    open: Any  # balances to look at: short ones from the front, long ones from the back
    violated_rows: Any  # rows that were violated at the last weighing
    dirty: Any  # columns
    best: Any


def new_state(columns: Any, rows: Any, by_column: Any, by_row: Any) -> State:
    """Has records of its own, which take no memory until they are loaded, and shares the nonzeros."""
    touched, open_rows, violated_rows = np.zeros((3, len(rows)), np.uint32)
    steps = np.zeros(len(columns) + 1024, NONZERO)
    dirty, best = np.zeros(len(columns), np.uint32), np.zeros(len(columns))
    return State(
        np.zeros(1, WALK),
        np.zeros(len(columns), COLUMN),
        np.zeros(len(rows), ROW),
        by_column,
        by_row,
        steps,
        touched,
        open_rows,
        violated_rows,
        dirty,
        best,
    )


def example_state() -> State:
    return new_state(np.zeros(1, COLUMN), np.zeros(1, ROW), np.zeros(1, NONZERO), np.zeros(1, NONZERO))
