"""Finds the published substitution from algebra alone, so that only central columns are optimised."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import ALWAYS, Program
from pyomo_fleet.solvers.methods.descent.rewrite.balances import Peeler
from pyomo_fleet.solvers.methods.descent.rewrite.disjunctions import find_choices
from pyomo_fleet.solvers.methods.descent.rewrite.slacks import find_slacks
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import NONE, Substitution
from pyomo_fleet.solvers.methods.descent.rewrite.switches import find_switches
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros, flags

__all__ = ["Substitution", "rewrite"]


def rewrite(program: Program) -> Substitution:
    """Derive what can be derived. The program is not changed, and no other stage is restricted."""
    nonzeros = Nonzeros.of(program)
    undefined = program.lower < program.upper
    base = np.where(undefined, 0.0, program.lower)
    equality = program.plain_rows & (program.row_lower == program.row_upper)

    choices = find_choices(program, nonzeros)
    chosen = np.zeros(program.columns, dtype=bool)
    for level in choices:
        chosen[level.columns] = True
        equality[level.rows] = False
    undefined &= ~chosen
    base[chosen] = 0.0

    slacks = find_slacks(program, nonzeros, undefined)
    undefined[slacks.columns] = False
    base[slacks.columns] = program.lower[slacks.columns]

    switches = find_switches(program, nonzeros, undefined, flags(slacks.rows, program.rows))
    undefined[switches.columns] = False

    # An equality with an indicator is evaluated after the choices, so it may not feed anything before them.
    late = equality & flags(nonzeros.rows[chosen[nonzeros.columns]], program.rows)
    early = equality & ~late
    peeler = Peeler(program, nonzeros, undefined, base)
    totals = []
    if late.any():
        upstream = early | (program.condition != ALWAYS) | flags(switches.rows, program.rows)
        read_early = flags(nonzeros.columns[upstream[nonzeros.rows]], program.columns)
        read_early[program.condition[program.condition != ALWAYS]] = True
        for level in choices:
            read_early[level.parents[level.parents != NONE]] = True
        totals = peeler.peel(nonzeros.where(late[nonzeros.rows]), ~read_early)
    layers = peeler.peel(nonzeros.where(early[nonzeros.rows]), np.ones(program.columns, dtype=bool))
    if len(switches.columns):
        layers.append(switches)
    return Substitution(np.flatnonzero(undefined), base, tuple(layers), choices, tuple(totals), slacks)
