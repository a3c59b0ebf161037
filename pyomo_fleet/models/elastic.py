"""Lets a built model miss its demand and its hard limits, to learn by how little it can."""

from __future__ import annotations

from typing import Any

from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import Block, NonNegativeReals, Objective, VarList, quicksum, value

from pyomo_fleet.books.limits import DEMANDS, LIMITS
from pyomo_fleet.models.stage import has_no_variables

# Missing a share of demand counts as this many times that share of a limit: limits are to give way first.
DEMAND_WEIGHT = 1000.0


def make_elastic(model: Any) -> None:
    """Changes the model, so that it minimises `model.elastic.missed`: the shares by which rows are missed."""
    for objective in model.component_data_objects(Objective, active=True):
        objective.deactivate()
    model.elastic = Block()
    model.elastic.amount = VarList(domain=NonNegativeReals)
    shares = []
    for block in [model, *(model.scenario.values() if model.origin.scenarios else ())]:
        for name in (*DEMANDS, *LIMITS):
            rows = block.component(name)
            soft = block.component(f"{name}_overrun") or ()
            hard = (
                [row for key, row in rows.items() if row.active and key not in soft]
                if rows is not None
                else []
            )
            for row in filter(has_no_variables, hard):
                row.deactivate()  # missed by any plan
            hard = [row for row in hard if row.active]
            size = max((abs(value(row.upper if row.has_ub() else row.lower)) for row in hard), default=0)
            weight = (DEMAND_WEIGHT if name in DEMANDS else 1.0) / (size or 1.0)
            shares += [weight * _loosened(row, model.elastic.amount.add()) for row in hard]
    model.elastic.missed = Objective(expr=quicksum(shares))


def _loosened(row: Any, amount: Any) -> Any:
    least, most = compute_bounds_on_expr(row.body)
    if row.has_ub():
        amount.setub(None if most is None else max(0.0, most - row.ub) + 1)
        row.set_value(row.body - amount <= row.upper)
    else:
        amount.setub(None if least is None else max(0.0, row.lb - least) + 1)
        row.set_value(row.body + amount >= row.lower)
    return amount
