"""Finds the rows that state a disjunction: one of these indicators, or one whenever a parent is chosen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import ALWAYS, Ints, Program
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import NONE, Choices
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros, binary, flags, same


class _Disjunction(NamedTuple):
    row: int
    parent: int
    members: Ints


def _read_row(program: Program, row: int) -> _Disjunction | None:
    span = slice(*program.matrix.indptr[row : row + 2])
    columns, values = program.matrix.indices[span], program.matrix.data[span]
    lower, upper = program.row_lower[row], program.row_upper[row]
    if np.sign(values).sum() < 0:
        values, lower, upper = -values, -upper, -lower
    members = values > 0
    parent = NONE if program.condition[row] == ALWAYS else int(program.condition[row])
    if members.sum() < 2 or not same(np.abs(values), values.max()).all():
        return None
    if members.all():
        return _Disjunction(row, parent, columns) if same(values[0], lower) else None
    if lower == 0 and parent == NONE and (~members).sum() == 1:
        return _Disjunction(row, int(columns[~members][0]), columns[members])
    return None


def _candidate_rows(program: Program, nonzeros: Nonzeros) -> Ints:
    """Rows over binaries that include an indicator. Equalities and short rows are the likeliest."""
    indicator = flags(program.condition[program.condition != ALWAYS], program.columns)
    possible = flags(nonzeros.rows[indicator[nonzeros.columns]], program.rows) & ~program.nonlinear_rows
    possible[nonzeros.rows[~binary(program)[nonzeros.columns]]] = False
    rows = np.flatnonzero(possible)
    length = np.diff(program.matrix.indptr)[rows]
    return rows[np.lexsort((length, program.row_lower[rows] != program.row_upper[rows]))]


def find_choices(program: Program, nonzeros: Nonzeros) -> tuple[Choices, ...]:
    """Outermost first. An indicator belongs to one disjunction at most; its other rows stay penalised."""
    if (program.condition == ALWAYS).all():
        return ()
    waiting = np.zeros(program.columns, dtype=bool)
    found = []
    for row in _candidate_rows(program, nonzeros).tolist():
        disjunction = _read_row(program, row)
        if disjunction is not None and not waiting[disjunction.members].any():
            waiting[disjunction.members] = True
            found.append(disjunction)
    levels = []
    while level := [each for each in found if each.parent == NONE or not waiting[each.parent]]:
        found = [each for each in found if each.parent != NONE and waiting[each.parent]]
        rows, parents, members = zip(*level, strict=True)
        groups = np.repeat(np.arange(len(level)), [len(each) for each in members])
        levels.append(Choices(np.concatenate(members), groups, np.array(rows), np.array(parents)))
        waiting[levels[-1].columns] = False
    return tuple(levels)
