"""Lets a built model miss its demand, its hard limits and its pins, to learn by how little it can."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

from pyomo.core import Block, NonNegativeReals, Objective, VarList, is_constant, quicksum

from pyomo_fleet.components import add_own, own, own_stages
from pyomo_fleet.models.limits import NAMED, RULES
from pyomo_fleet.models.pins import PINS
from pyomo_fleet.models.shares import SHARES
from pyomo_fleet.models.terms import shortfall

#: Rows that state what is wanted, and so can be missed. All others state how things work.
DEMANDS = ("cover", "hand_over")
LIMITS = (*(rule.__name__ for rule in RULES), *SHARES, "infrastructure_first")
# Missing a share of demand counts as this many times that share of a limit: limits are to give way first.
DEMAND_WEIGHT = 1000.0
# For one unit in one period. Pins give way before all else, so that one that is in the way gets named.
PIN_WEIGHT = 1e-4
# A family's first row weighs this much more than its last, so that of equal misses the latest is named.
EARLIER = 0.01


def make_elastic(model: Any) -> None:
    """Changes the model, so that it minimises its `elastic.missed`: the shares by which rows are missed."""
    for objective in model.component_data_objects(Objective, active=True):
        objective.deactivate()
    elastic = add_own(model, "elastic", Block())
    elastic.amount = VarList(domain=NonNegativeReals)
    shares = []
    for block in map(own, own_stages(model).values()):
        for name in (*DEMANDS, *LIMITS, *PINS):
            for rows in _hard_rows(block, name):
                weight = _weight(block, name, rows)
                for place, row in enumerate(rows):
                    later = 1 - EARLIER * place / len(rows)
                    shares.append(weight * later * _loosened(row, elastic.amount.add()))
    elastic.missed = Objective(expr=quicksum(shares))


def has_no_variables(row: Any) -> bool:
    """Whether this is a row that no decision can mend."""
    return is_constant(row.body)


def _hard_rows(block: Any, name: str) -> list[list]:
    """Those of each budget or other named limit apart, because each has a size of its own."""
    soft, found = block.component(f"{name}_overrun") or (), defaultdict(list)
    named = any(name == rule.__name__ for rule in NAMED)
    for index, row in (block.component(name) or {}).items():
        if row.active and index not in soft:
            if has_no_variables(row):
                row.deactivate()  # missed by any plan
            else:
                found[index[0] if named else None].append(row)
    return list(found.values())


def _weight(block: Any, name: str, rows: list) -> float:
    if name in PINS:
        return PIN_WEIGHT
    if name in SHARES:
        return 1 / max(1, block.data.given.total())
    size = max(abs(row.ub if row.has_ub() else row.lb) for row in rows)
    return (DEMAND_WEIGHT if name in DEMANDS else 1.0) / (size or 1.0)


def _loosened(row: Any, amount: Any) -> Any:
    most = shortfall(row) + 1
    amount.setub(most if math.isfinite(most) else None)
    row.set_value(row.body - amount <= row.upper if row.has_ub() else row.body + amount >= row.lower)
    return amount
