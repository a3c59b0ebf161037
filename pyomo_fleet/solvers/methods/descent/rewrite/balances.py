"""Finds the columns that equalities define, by peeling the equalities off in groups.

A column that is in only one of the remaining equalities can be derived from it. Removing those rows
frees further columns. A group depends only on groups peeled after it, so the reverse order evaluates.
"""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import ALWAYS, Flags, Floats, Program
from pyomo_fleet.solvers.methods.descent.rewrite.stocks import find_stocks
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import NONE, Balances, Layer
from pyomo_fleet.solvers.presolve.nonzeros import SAME, Nonzeros, curved_columns, flags, limited, same

# Each layer costs a sparse product in every step. Equalities that lie deeper are penalised instead.
MOST_LAYERS = 12


def _whole(values: Floats) -> Flags:
    return np.abs(values - np.rint(values)) <= SAME * np.maximum(np.abs(values), 1.0)


def _integer_unit(program: Program, nonzeros: Nonzeros) -> Floats:
    """By row: the coefficient that an integer column needs to come out whole, or NaN if none does."""
    unit = np.full(program.rows, np.inf)
    np.minimum.at(unit, nonzeros.rows, np.abs(nonzeros.values))
    broken = ~program.integer[nonzeros.columns] | ~_whole(nonzeros.values / unit[nonzeros.rows])
    with np.errstate(invalid="ignore"):
        unit[~_whole(program.row_lower / unit)] = np.nan
    unit[nonzeros.rows[broken]] = np.nan
    return unit


class Peeler:
    """Marks what it derives in `undefined`, and records in `base` what each derived column starts from."""

    def __init__(self, program: Program, nonzeros: Nonzeros, undefined: Flags, base: Floats) -> None:
        self.program, self.undefined, self.base = program, undefined, base
        self.uses = np.bincount(nonzeros.columns, minlength=program.columns)
        inequality = (program.row_lower != program.row_upper) & (program.condition == ALWAYS)
        others = nonzeros.where(inequality[nonzeros.rows])
        # Columns that something needs above their lower bound, where one of a pair always sits.
        self.needed = flags(others.columns[limited(program, others, -1)], program.columns)
        self.needed |= curved_columns(program) | ~np.isfinite(program.lower)

    def peel(self, equalities: Nonzeros, allowed: Flags) -> list[Layer]:
        """Derive `allowed` columns from these rows. The layers are in the order of evaluation."""
        program = self.program
        unit = _integer_unit(program, equalities)
        layers: list[Layer] = []
        while len(equalities.rows) and len(layers) < MOST_LAYERS:
            count = np.bincount(equalities.columns, minlength=program.columns)
            free = equalities.where((allowed & self.undefined & (count == 1))[equalities.columns])
            free = free.where(~program.integer[free.columns] | same(np.abs(free.values), unit[free.rows]))
            if not len(free.rows):
                break
            balances = self._balances(free)
            stored = allowed & self.undefined & ~self.needed & (program.cost == 0) & (program.lower == 0)
            links = equalities.where((stored & (count == 2) & (self.uses == 2))[equalities.columns])
            traded = Nonzeros(balances.rows, balances.columns, balances.coefficients)
            stocks, last_rows = find_stocks(program, traded, links)
            for chains in stocks:
                self.undefined[chains.columns[chains.columns != NONE]] = False
            # What is left at the end of a chain is sold, so a closing stock stays at zero.
            closing = free.columns[flags(last_rows, program.rows)[free.rows]]
            self.undefined[closing[stored[closing] & (self.uses[closing] == 1)]] = False
            layers = [*stocks, balances, *layers]
            equalities = equalities.where(~flags(balances.rows, program.rows)[equalities.rows])
        return layers

    def _balances(self, free: Nonzeros) -> Balances:
        """In each row a pair of opposite sign if there is one, else the column best suited."""
        program = self.program
        rank = self._rank(free)
        spare = ~self.needed[free.columns]
        sides = [spare & (free.values > 0), spare & (free.values < 0)]
        has_pair = flags(free.rows[sides[0]], program.rows) & flags(free.rows[sides[1]], program.rows)
        paired = has_pair[free.rows]
        groups = [sides[0] & paired, sides[1] & paired, ~paired]
        chosen = [free.where(group).cheapest_by_row(rank[group], program.rows) for group in groups]
        rows, columns, values = (np.concatenate(parts) for parts in zip(*chosen, strict=True))
        order = np.argsort(rows, kind="stable")
        rows, columns, values = rows[order], columns[order], values[order]
        self.undefined[columns] = False
        self.base[columns] = np.where(has_pair[rows], program.lower[columns], 0.0)
        return Balances(columns, rows, values, has_pair[rows])

    def _rank(self, free: Nonzeros) -> Floats:
        """Lowest first: columns with no bounds to break, then those that nothing needs, then the cheapest."""
        program, columns = self.program, free.columns
        unbounded = np.isinf(program.lower[columns]) & np.isinf(program.upper[columns])
        price = program.cost[columns] / np.abs(free.values)
        costliest = np.full(program.rows, np.finfo(float).tiny)
        np.maximum.at(costliest, free.rows, np.abs(price))
        return 4.0 * self.needed[columns] - 8.0 * unbounded + price / costliest[free.rows]
