"""The few helpers that the rules are written with. They work on a built model too, in rules of your own."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from pyomo.core import Constraint, value
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from pyomo_fleet.components import own, own_name
from pyomo_fleet.models.data import Group, Scope
from pyomo_fleet.problem import AssetType
from pyomo_fleet.problem.variables import BY_AGE

#: Assets of one group, type and age, and the variable that counts them.
Units = Iterable[tuple[Group, AssetType, int, Any]]
# A row without variables holds if it is off by no more than this share, which is rounding.
ROUNDING = 1e-9


def lookup(family: Any, index: tuple) -> Any:
    """`family[index]`, or the variable that the scenarios share in its place, or 0 where there is none."""
    if (found := family._data.get(index)) is not None:  # `in` and `[]` would add a fifth to the build
        return found
    if len(index) == 1 and index[0] in family:
        return family[index]
    block = own(family.parent_block())
    shared = block.model().component(own_name(family)) if block.data.first > 0 else None
    return 0 if shared is None else lookup(shared, index)


def indices_in(family: Any, period: int, scope: Scope | None = None) -> list[tuple[Group, tuple]]:
    """The indices of a variable that counts assets by age, in a period, each with its group."""
    if (name := own_name(family)) not in BY_AGE:
        raise ValueError(f"{family.local_name} is not counted by age. Give one of {', '.join(BY_AGE)}.")
    groups, types = scope or own(family.parent_block()).data.everything
    return [
        (group, index)
        for group in groups
        if name in group.by_period
        for index in group.by_period[name][period]
        if types is None or index[-3] in types
    ]


def during(family: Any, period: int, scope: Scope | None = None) -> Units:
    """The assets that `in_service`, `bought` or `sold` counts in a period."""
    indices = indices_in(family, period, scope)
    types = own(family.parent_block()).data.problem.types
    return [(group, types[index[-3]], index[-2], lookup(family, index)) for group, index in indices]


def weighted_sum(terms: Iterable[tuple[float, Any]]) -> Any:
    """Σ weight × variable, without the terms that weigh nothing. It is quicker than `sum`."""
    kept = [x if weight == 1 else MonomialTermExpression((weight, x)) for weight, x in terms if weight]
    return LinearExpression(kept) if kept else 0


def number(units: Iterable[tuple]) -> Any:
    return weighted_sum((1, each[-1]) for each in units)


def has_variables(expression: Any) -> bool:
    if not hasattr(expression, "is_expression_type"):
        return False
    if expression.is_expression_type():
        return any(map(has_variables, expression.args))
    return expression.is_variable_type()


def at_most(used: Any, limit: Any) -> Any:
    """`used <= limit`. If no decision bears on it, no row, or one that cannot hold."""
    return used <= limit if has_variables(used) else _decided(value(used), value(limit))


def at_least(reached: Any, need: Any) -> Any:
    """`reached >= need`, in the same way."""
    return reached >= need if has_variables(reached) else _decided(value(need), value(reached))


def _decided(small: float, large: float) -> Any:
    return Constraint.Skip if small - large <= ROUNDING * max(1, abs(large)) else Constraint.Infeasible


def extremes(expression: Any) -> tuple[float, float]:
    """The least and the greatest value of a linear expression, within the bounds of its variables."""
    linear = generate_standard_repn(expression, quadratic=False)
    least = greatest = linear.constant
    for weight, x in zip(linear.linear_coefs, linear.linear_vars, strict=True):
        low, high = x.bounds if weight > 0 else x.bounds[::-1]
        least += -math.inf if low is None else weight * low
        greatest += math.inf if high is None else weight * high
    return least, greatest


def shortfall(row: Any, up_to: float = math.inf) -> float:
    """The most by which a row can be missed, were its upper limit no more than `up_to`."""
    least, greatest = extremes(row.body)
    return max(0.0, greatest - min(row.ub, up_to) if row.has_ub() else row.lb - least)
