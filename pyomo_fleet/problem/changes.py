"""A scenario's changes, applied to a problem."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pyomo_fleet.problem.parts import Change, Limit
from pyomo_fleet.problem.values import FrozenDict, Varying, over_periods

if TYPE_CHECKING:
    from pyomo_fleet.problem.fleet import FleetProblem

_OF_TYPES = (
    "price",
    "resale_value",
    "running_cost",
    "capacity",
    "energy_use",
    "operating_emissions",
    "subsidy",
    "lease_cost",
)
#: Where a changeable field lives: the mapping whose names `of` picks from, and the attribute of its entries.
HOMES: dict[str, tuple[str, str | None]] = {
    **{field: ("types", field) for field in _OF_TYPES},
    "demand": ("sites", "demand"),
    "rent_price": ("sites", "rent_price"),
    "component_price": ("components", "price"),
    "energy_price": ("energy_prices", None),
}


def current_values(problem: FleetProblem, field: str, of: Iterable[str] | None) -> dict[str | None, Any]:
    """The figures that a change acts on, by name. The name of the problem's own figure is None."""
    values: dict[str | None, Any] = {}
    if of is None and field in type(problem).model_fields:
        values[None] = getattr(problem, field)
    if field in HOMES:
        home, attribute = HOMES[field]
        entries = getattr(problem, home)
        for name in entries if of is None else of:
            values[name] = getattr(entries[name], attribute) if attribute else entries[name]
            if field == "rent_price" and of is not None and values[name] is None:
                values[name] = problem.rent_price
    return {name: value for name, value in values.items() if value is not None}


def _apply(old: Any, change: Change, periods: int) -> Any:
    if isinstance(old, Limit):
        return old.model_copy(update={"amount": _apply(old.amount, change, periods)})
    if isinstance(old, Varying):
        if change.value is not None:
            return Varying(by_period=tuple(over_periods(change.value, periods).tolist()))
        return old.model_copy(update={"by_period": _apply(old.by_period or 1.0, change, periods)})
    if change.factor is None:
        return change.value
    pairs = zip(
        over_periods(old, periods).tolist(), over_periods(change.factor, periods).tolist(), strict=True
    )
    return tuple(None if value == float("inf") else value * factor for value, factor in pairs)


def changed(problem: FleetProblem, changes: Iterable[Change]) -> FleetProblem:
    """The problem after these changes, in order, and without scenarios. It is not validated again."""
    result = type(problem).model_construct(**{**dict(problem), "scenarios": FrozenDict()})
    for change in changes:
        old = current_values(result, change.field, change.of)
        new = {name: _apply(value, change, problem.periods) for name, value in old.items()}
        if None in new:
            result.__dict__[change.field] = new.pop(None)
        if new:
            home, attribute = HOMES[change.field]
            entries = getattr(result, home)
            if attribute:
                new = {name: entries[name].model_copy(update={attribute: each}) for name, each in new.items()}
            result.__dict__[home] = FrozenDict({**entries, **new})
    return result
