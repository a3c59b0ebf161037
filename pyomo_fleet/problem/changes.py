"""A scenario's changes, applied to a problem."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from pyomo_fleet.problem.parts import Change, ChangeableOfType, Limit
from pyomo_fleet.problem.values import FrozenDict, Varying, over_periods

if TYPE_CHECKING:
    from pyomo_fleet.problem.fleet import FleetProblem

#: Where a changeable field lives: the mapping whose names `of` picks from, and the attribute of its entries.
HOMES: dict[str, tuple[str, str | None]] = {
    **{field: ("types", field) for field in get_args(ChangeableOfType)},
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


def _store(problem: FleetProblem, field: str, new: dict[str | None, Any]) -> None:
    if None in new:
        problem.__dict__[field] = new.pop(None)
    if new:
        home, attribute = HOMES[field]
        entries = getattr(problem, home)
        if attribute:
            new = {name: entries[name].model_copy(update={attribute: each}) for name, each in new.items()}
        problem.__dict__[home] = FrozenDict({**entries, **new})


def changed(problem: FleetProblem, changes: Iterable[Change]) -> FleetProblem:
    """The problem after these changes, in order, and without scenarios. It is not validated again."""
    result = type(problem).model_construct(**{**dict(problem), "scenarios": FrozenDict()})
    for change in changes:
        old = current_values(result, change.field, change.of)
        _store(
            result, change.field, {name: _apply(each, change, problem.periods) for name, each in old.items()}
        )
    return result


def _mean(values: list[Any], chances: list[float], periods: int) -> Any:
    if isinstance(values[0], Limit):
        return values[0].model_copy(
            update={"amount": _mean([each.amount for each in values], chances, periods)}
        )
    if isinstance(values[0], Varying):
        ages = max(len(table or ()) for each in values for table in (each.by_age, each.by_age_and_period))
        grid = np.ogrid[: max(ages, 1), : periods + 1]
        table = np.average([each.at(*grid) for each in values], axis=0, weights=chances).tolist()
        return Varying(by_age_and_period=table) if ages else Varying(by_period=table[0])
    mean = np.average([over_periods(each, periods) for each in values], axis=0, weights=chances)
    # Rounded, because a demand of 30.000000000000004 reads badly in a report.
    return tuple(None if value == np.inf else float(f"{value:.12g}") for value in mean.tolist())


def on_averages(problem: FleetProblem) -> FleetProblem:
    """The problem without scenarios in which every uncertain figure is at its mean."""
    futures = [problem.in_scenario(name) for name in problem.scenarios]
    chances, result = list(problem.probabilities.values()), changed(problem, ())
    touched = (change for scenario in problem.scenarios.values() for change in scenario.changes)
    for field, of in dict.fromkeys((change.field, change.of) for change in touched):
        values = [current_values(future, field, of) for future in futures]
        names = current_values(problem, field, of)
        _store(
            result,
            field,
            {name: _mean([each[name] for each in values], chances, problem.periods) for name in names},
        )
    return result
