"""A dense dual simplex method for small, boxed linear programs whose bounds keep changing."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.solvers.jit import part

NONE = -1
FEASIBLE = 1e-9  # rows have a largest coefficient of 1
NOISE = 1e-7  # a miss this small that nothing can repair is rounding, and no dead end
LEAST_PIVOT, DUAL_SLACK, DROP_TOLERANCE = 1e-7, 1e-9, 1e-13
DENSE_PER_WORK = 24  # nonzeros of a dense row that cost as much as one unit of the search's work

VARIABLE = np.dtype(
    [("value", "f8"), ("lower", "f8"), ("upper", "f8"), ("place", "i4"), ("basic", "?"), ("whole", "?")],
    align=True,
)
DECISION = np.dtype(
    [("limit", "f8"), ("before", "f8"), ("variable", "i4"), ("up", "?"), ("forced", "?")], align=True
)
DIVE = np.dtype(
    [("random", "u8"), ("cost", "f8"), ("cutoff", "f8"), ("gain", "f8"), ("rise", "f8")]
    + [(name, "i8") for name in ("work", "depth", "rule", "dead_ends", "found")]
)


class Tableau(NamedTuple):
    """The variables are the columns and then the rows' activities. Basic values = `table` @ the others."""

    dive: Any  # one record
    table: Any  # its last row holds the reduced costs
    variables: Any
    basic: Any  # the variable of each row of the table
    idle: Any  # and of each column
    weights: Any  # Devex's estimates of the rows' lengths
    filled: Any  # scratch: where the pivot row is not zero
    decisions: Any
    guide: Any  # a point to round towards
    best: Any


def new_tableau(program: Program, cost: Floats, guide: Floats) -> Tableau:
    """Starts with every column at its cheaper bound, which is dual feasible."""
    rows, columns = program.rows, program.columns
    point = np.where(cost > 0, program.lower, program.upper)
    variables = np.zeros(columns + rows, VARIABLE)
    variables["value"] = np.concatenate([point, program.matrix @ point])
    variables["lower"] = np.concatenate([program.lower, program.row_lower])
    variables["upper"] = np.concatenate([program.upper, program.row_upper])
    variables["place"] = np.concatenate([np.arange(columns), np.arange(rows)])
    variables["basic"][columns:] = True
    variables["whole"][:columns] = program.integer
    table = np.zeros((rows + 1, columns))
    program.matrix.toarray(out=table[:rows])
    table[rows] = cost
    dive = np.zeros(1, DIVE)
    dive["cost"] = (cost * point).sum()
    names = np.arange(columns + rows, dtype=np.int32)
    return Tableau(
        dive,
        table,
        variables,
        names[columns:].copy(),
        names[:columns].copy(),
        np.ones(rows),
        np.zeros(columns, np.int32),
        np.zeros(4 * columns + 64, DECISION),
        np.array(guide, dtype=np.float64),
        np.zeros(columns),
    )


@part
def move_idle(tableau: Tableau, column: int, amount: float) -> None:
    """Changes a non-basic variable, and the basic ones with it."""
    rows = len(tableau.basic)
    tableau.variables[tableau.idle[column]].value += amount
    for row in range(rows):
        tableau.variables[tableau.basic[row]].value += tableau.table[row, column] * amount
    tableau.dive[0].cost += tableau.table[rows, column] * amount
    tableau.dive[0].work += rows // 3


@part
def leaving_row(tableau: Tableau) -> int:
    """The basic variable that is furthest outside its bounds, or NONE at an optimum."""
    worst, most = NONE, 0.0
    for row in range(len(tableau.basic)):
        variable = tableau.variables[tableau.basic[row]]
        over, under = variable.value - variable.upper, variable.lower - variable.value
        missed = over if over > under else under
        if missed > FEASIBLE and missed * missed > most * tableau.weights[row]:
            worst, most = row, missed * missed / tableau.weights[row]
    tableau.dive[0].work += len(tableau.basic) // 4 + 4
    return worst


@part
def _movable(tableau: Tableau, row: int, distance: float) -> int:
    """Lists the non-basic variables that can move a basic one its way. 0 if together they fall short."""
    count, reach = 0, NOISE / 2
    for column in range(len(tableau.idle)):
        nonzero = tableau.table[row, column] if distance > 0 else -tableau.table[row, column]
        if abs(nonzero) > LEAST_PIVOT:
            variable = tableau.variables[tableau.idle[column]]
            room = variable.upper - variable.value if nonzero > 0 else variable.value - variable.lower
            if room > FEASIBLE:
                tableau.filled[count] = column
                count += 1
                reach += abs(nonzero) * room
    tableau.dive[0].work += len(tableau.idle) // 6
    return count if reach >= abs(distance) else 0


@part
def entering_column(tableau: Tableau, row: int, distance: float, moving: bool) -> int:
    """The variable through which a basic one goes this distance most cheaply, by Harris's test; or NONE.

    Cheaper ones with too little room are used up first, which is only priced unless `moving`.
    The price is left in the record's `rise`.
    """
    dive, rows, count = tableau.dive[0], len(tableau.basic), _movable(tableau, row, distance)
    sign, left = (1.0 if distance > 0 else -1.0), abs(distance)
    dive.rise = 0.0 if count else np.inf
    while count:
        reach, best, largest = np.inf, 0, 0.0
        for k in range(count):
            nonzero = sign * tableau.table[row, tableau.filled[k]]
            ratio = tableau.table[rows, tableau.filled[k]] / nonzero + DUAL_SLACK / abs(nonzero)
            reach = ratio if ratio < reach else reach
        for k in range(count):
            nonzero = sign * tableau.table[row, tableau.filled[k]]
            if tableau.table[rows, tableau.filled[k]] / nonzero <= reach and abs(nonzero) > largest:
                best, largest = k, abs(nonzero)
        dive.work += count // 2 + 1
        column = tableau.filled[best]
        variable, nonzero = tableau.variables[tableau.idle[column]], sign * tableau.table[row, column]
        room = (variable.upper if nonzero > 0 else variable.lower) - variable.value
        if count == 1 or nonzero * room >= left - FEASIBLE:
            dive.rise += tableau.table[rows, column] / nonzero * left
            return column
        dive.rise += tableau.table[rows, column] * room
        left -= nonzero * room
        count -= 1
        tableau.filled[best] = tableau.filled[count]
        if moving:
            move_idle(tableau, column, room)
    return NONE


@part
def exchange(tableau: Tableau, row: int, column: int) -> None:
    """Swaps a basic variable with a non-basic one."""
    table, rows, columns = tableau.table, len(tableau.basic), len(tableau.idle)
    inverse, count = 1.0 / table[row, column], 0
    table[row, column] = -1.0
    for k in range(columns):
        nonzero = -table[row, k] * inverse
        table[row, k] = nonzero if abs(nonzero) > DROP_TOLERANCE else 0.0
        if abs(nonzero) > DROP_TOLERANCE:
            tableau.filled[count] = k
            count += 1
    weight, changed = tableau.weights[row] * inverse * inverse, 0
    pivot_row = table[row]
    for other in range(rows + 1):
        factor = table[other, column]
        if other == row or factor == 0:
            continue
        table[other, column] = 0.0
        if abs(factor) <= DROP_TOLERANCE:
            continue
        changed += 1
        target = table[other]
        if 5 * count < columns:
            for k in range(count):
                place = np.uint32(tableau.filled[k])
                target[place] += factor * pivot_row[place]
        else:
            for k in range(columns):
                target[k] += factor * pivot_row[k]
        if other < rows and 1e8 > factor * factor * weight > tableau.weights[other]:
            tableau.weights[other] = factor * factor * weight
    tableau.weights[row] = weight if 1 < weight < 1e8 else 1.0
    entering, leaving = tableau.variables[tableau.idle[column]], tableau.variables[tableau.basic[row]]
    entering.basic, entering.place, leaving.basic, leaving.place = True, row, False, column
    tableau.basic[row], tableau.idle[column] = tableau.idle[column], tableau.basic[row]
    touched = 5 * count if 5 * count < columns else columns
    tableau.dive[0].work += (rows + columns) // 4 + changed * (touched // DENSE_PER_WORK + 2)
