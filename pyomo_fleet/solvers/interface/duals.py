"""Duals, reduced costs and slacks, for models that ask for them with a suffix."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.read import Reading
from pyomo_fleet.mip.read.rows import Equality, is_constant

logger = logging.getLogger("pyomo.solvers.ste_adam")


def _facing(row: Any) -> float:
    """An equality is read as its left side less its right, but Pyomo's `body` is never the constant side."""
    relation = getattr(row, "_expr", None)
    return -1.0 if isinstance(relation, Equality) and is_constant(relation.arg(0)) else 1.0


def model_slacks(reading: Reading, point: Floats) -> dict[Any, float]:
    """As CPLEX has them: a linear row's limit less its body, and of two limits the further one."""
    program = reading.program
    gaps = np.stack([program.row_lower, program.row_upper]) - program.matrix @ point
    below, above = np.where(np.isfinite(gaps), gaps, 0.0)
    slacks = np.where(np.abs(above) > np.abs(below), above, below).tolist()
    rows = np.flatnonzero(program.plain_rows).tolist()
    pairs = ((reading.sources[row], slacks[row]) for row in rows)
    return {source: _facing(source) * slack + 0.0 for source, slack in pairs if source.ctype is Constraint}


def model_duals(reading: Reading, seconds: float) -> tuple[dict[Any, float], ComponentMap] | None:
    """By constraint and by variable, with CPLEX's signs. None unless the model is a linear program."""
    program = reading.program
    if program.integer.any() or program.terms or program.square_cost.any() or not program.columns:
        return None
    from pyomo_fleet.solvers.relax.continuous import solve_linear  # which loads numba

    # Optimal multipliers go with every optimal point, so it does not matter which one was loaded.
    by_row = solve_linear(program, seconds).duals
    if by_row is None:
        logger.warning("ste_adam found no duals in the time that was left, so the suffixes stay empty.")
        return None
    duals: dict[Any, float] = {}
    for source, dual in zip(reading.sources, (reading.sign * by_row).tolist(), strict=True):
        if source.ctype is Constraint:
            duals[source] = duals.get(source, 0.0) + _facing(source) * dual
    reduced = reading.sign * (program.cost - program.matrix.T @ by_row) + 0.0
    return duals, ComponentMap(zip(reading.variables, reduced.tolist(), strict=True))
