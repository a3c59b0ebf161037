"""Finds chains of equalities that a stock column links."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import NONE, Stocks
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros, flags, same


def _supply(program: Program, traded: Nonzeros) -> tuple[Floats, Flags]:
    """By row: the coefficient of what flows in, and whether it can be bought.

    A chain reads the same backwards with buying and selling swapped, so only the costs tell its direction.
    """
    costliest = traded.cheapest_by_row(-program.cost[traded.columns] / np.abs(traded.values), program.rows)
    inflow = np.full(program.rows, np.nan)
    bought = program.cost[costliest.columns] > 0
    inflow[costliest.rows] = np.where(bought, costliest.values, -costliest.values)
    return inflow, flags(costliest.rows[bought], program.rows)


def _places(previous: Ints) -> tuple[Ints, Ints]:
    """For each link of a set of linked lists: its list's first link and its distance from it."""
    first = np.where(previous == NONE, np.arange(len(previous)), previous)
    place = (previous != NONE).astype(np.int64)
    for _ in range(len(previous).bit_length()):
        place, first = place + place[first], first[first]
    return first, place


def find_stocks(program: Program, traded: Nonzeros, links: Nonzeros) -> tuple[list[Stocks], Ints]:
    """The chains, in groups of like length, and the rows in which they end.

    `traded` are the columns that each row defines. `links` are costless columns in two rows and no more.
    """
    if not len(links.rows):
        return [], links.rows
    inflow, can_buy = _supply(program, traded)
    leaving = links.where(same(links.values, -inflow[links.rows]) & can_buy[links.rows])
    arriving = links.where(same(links.values, inflow[links.rows]))
    leaving, arriving = (
        side.where(np.bincount(side.rows, minlength=program.rows)[side.rows] == 1)
        for side in (leaving, arriving)
    )
    _, out, into = np.intersect1d(leaving.columns, arriving.columns, return_indices=True)
    leaving, next_rows = leaving.where(out), arriving.rows[into]
    link_into = np.full(program.rows, NONE)
    link_into[next_rows] = np.arange(len(next_rows))
    previous = link_into[leaving.rows]
    first, place = _places(previous)
    in_line = previous[first] == NONE  # a ring has no first link
    size_class = np.frexp(np.bincount(first)[first])[1]  # so that padding at most doubles a group
    groups = []
    for size in np.unique(size_class[in_line]):
        chosen = np.flatnonzero(in_line & (size_class == size))
        line = np.unique(first[chosen], return_inverse=True)[1]
        table = np.full((line.max() + 1, place[chosen].max() + 1), NONE)
        table[line, place[chosen]] = chosen
        columns, rows = (np.where(table == NONE, NONE, of[table]) for of in (leaving.columns, leaving.rows))
        groups.append(Stocks(columns, rows, leaving.values[table]))
    return groups, np.setdiff1d(next_rows[in_line], leaving.rows)
