"""Finds binaries that do nothing but switch big-M rows on."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import ALWAYS, Flags, Program
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import Switches
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros, binary, curved_columns, flags, limited


def find_switches(program: Program, nonzeros: Nonzeros, undefined: Flags, soft: Flags) -> Switches:
    """A switch earns nothing, loosens all its rows, and shares none with another switch or a slack."""
    possible = undefined & binary(program) & (program.cost >= 0) & ~curved_columns(program)
    possible[program.condition[program.condition != ALWAYS]] = False
    own = nonzeros.where(possible[nonzeros.columns])
    possible[own.columns[limited(program, own, 1) | (soft | ~program.plain_rows)[own.rows]]] = False
    own = own.where(possible[own.columns] & limited(program, own, -1))
    shared = np.bincount(own.rows, minlength=program.rows)[own.rows] > 1
    own = own.where(~flags(own.columns[shared], program.columns)[own.columns])
    return Switches(own.columns, own.rows, own.values)
