"""The two-stage model: shared decisions on the model itself, and a block for each scenario."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Expression, NonNegativeReals, Var, quicksum

from pyomo_fleet.books import Books, open_books
from pyomo_fleet.models.stage import Stage


def shared_columns(books: Books, periods: int) -> np.ndarray:
    """Which columns are decided before the scenario is known. An order is, even if it arrives later."""
    return books.column_data()[1] < periods


def add(model: Any) -> Any:
    """Returns the objective: expected cost, blended with CVaR."""
    problem, sizes, names = model.origin
    books = open_books(problem, sizes)
    first = Stage(model, books, shared_columns(books, problem.shared_periods))
    first.build()

    model.scenario = Block(names)
    lowest, highest = np.inf, -np.inf
    for name in names:
        books = open_books(problem.in_scenario(name), sizes)
        stage = Stage(model.scenario[name], books, parent=first)
        stage.build()
        stage.block.cost = Expression(expr=stage.cost(), doc="Discounted cost, if this scenario comes true.")
        extremes = books.unit_costs() * stage.upper
        lowest = min(lowest, float(extremes[extremes < 0].sum()))
        highest = max(highest, float(extremes[extremes > 0].sum()))

    total = sum(problem.scenarios[name].weight for name in names)
    chances = [(problem.scenarios[name].weight / total, model.scenario[name]) for name in names]
    model.expected_cost = Expression(expr=quicksum(chance * block.cost for chance, block in chances))
    if not problem.cvar_weight:
        return model.expected_cost

    # Rockafellar and Uryasev's form: at its least, `value_at_risk` is the cost at which the tail begins.
    model.value_at_risk = Var(bounds=(lowest, highest))
    for _, block in chances:
        block.excess = Var(domain=NonNegativeReals, bounds=(0, highest - lowest))
        block.tail = Constraint(expr=block.excess >= block.cost - model.value_at_risk)
    tail = quicksum(chance * block.excess for chance, block in chances) / (1 - problem.cvar_level)
    model.cvar = Expression(expr=model.value_at_risk + tail, doc="The mean cost of the worst scenarios.")
    return (1 - problem.cvar_weight) * model.expected_cost + problem.cvar_weight * model.cvar
