"""Duals and reduced costs of a linear program, for models that ask for them with a suffix."""

from __future__ import annotations

import math
from typing import Any

from pyomo.common.collections import ComponentMap

from pyomo_fleet.solvers.continuous import solve_linear
from pyomo_fleet.solvers.read import Reading


def model_prices(reading: Reading) -> tuple[dict[Any, float], ComponentMap] | None:
    """By constraint and by variable, with CPLEX's signs. None unless the model is a linear program."""
    program = reading.program
    if program.integer.any() or program.terms or program.square_cost.any() or not program.columns:
        return None
    # Optimal multipliers go with every optimal point, so it does not matter which one was loaded.
    prices = solve_linear(program, math.inf).prices
    if prices is None:
        return None
    duals: dict[Any, float] = {}
    for source, price in zip(reading.sources, (reading.sign * prices).tolist(), strict=True):
        duals[source] = duals.get(source, 0.0) + price
    reduced = reading.sign * (program.cost - program.matrix.T @ prices) + 0.0
    return duals, ComponentMap(zip(reading.variables, reduced.tolist(), strict=True))
