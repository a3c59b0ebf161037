"""A scenario's changes, applied to a problem."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar, get_args

import numpy as np

from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import Change, ChangeableOfType, Limit
from pyomo_fleet.problem.values import FrozenDict, Varying, over_periods, rounded

Problem = TypeVar("Problem", bound=ProblemFields)

#: Where a changeable field lives: the mapping whose names `of` picks from, and the attribute of its entries.
HOMES: dict[str, tuple[str, str | None]] = {
    **{field: ("types", field) for field in get_args(ChangeableOfType)},
    "budget": ("budgets", None),
    "rent_price": ("sites", "rent_price"),
    "component_price": ("components", "price"),
    "energy_price": ("energy_prices", None),
    "income": ("classes", "income"),
}


def current_values(problem: ProblemFields, field: str, of: Iterable[str] | None) -> dict[Any, Any]:
    """The figures that a change acts on: demand by job, others by name, the problem's own under None."""
    if field == "demand":
        named = (job for job in problem.jobs if of is None or not set(job).isdisjoint(of))
        return {job: problem.demand_of(*job) for job in named}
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


def _store_demand(problem: ProblemFields, new: dict[Any, Any]) -> None:
    sites, classes = dict(problem.sites), dict(problem.classes)
    for (site, name), demand in new.items():
        if name:
            stated = classes[name].demand
            others = stated if isinstance(stated, dict) else {}
            demand = FrozenDict({**others, site: demand}) if site else demand
            classes[name] = classes[name].model_copy(update={"demand": demand, "growth": None})
        elif site:
            sites[site] = sites[site].model_copy(update={"demand": demand})
        else:
            problem.__dict__["demand"] = demand
    problem.__dict__.update(sites=FrozenDict(sites), classes=FrozenDict(classes))


def _store(problem: ProblemFields, field: str, new: dict[Any, Any]) -> None:
    if field == "demand":
        _store_demand(problem, new)
        return
    if None in new:
        problem.__dict__[field] = new.pop(None)
    if new:
        home, attribute = HOMES[field]
        entries = getattr(problem, home)
        if attribute:
            new = {name: entries[name].model_copy(update={attribute: each}) for name, each in new.items()}
        problem.__dict__[home] = FrozenDict({**entries, **new})


def changed(problem: Problem, changes: Iterable[Change]) -> Problem:
    """The problem after these changes, in order, and without scenarios. It is not validated again."""
    result = problem.unchecked(scenarios=FrozenDict())
    # Demand that follows from today's fleet is stated first, so that a change of capacity leaves it alone.
    _store_demand(result, current_values(problem, "demand", None))
    for change in changes:
        old = current_values(result, change.field, change.of)
        _store(
            result, change.field, {name: _apply(each, change, problem.horizon) for name, each in old.items()}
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
    return tuple(None if value == np.inf else rounded(value) for value in mean.tolist())


def on_averages(problem: Problem) -> Problem:
    """The problem without scenarios in which every uncertain figure is at its mean.

    Parameters
    ----------
    problem
        A problem with scenarios.

    Returns
    -------
    FleetProblem
        A deterministic problem.
    """
    futures = [changed(problem, scenario.changes) for scenario in problem.scenarios.values()]
    chances, result = list(problem.probabilities.values()), changed(problem, ())
    touched = (change for scenario in problem.scenarios.values() for change in scenario.changes)
    for field, of in dict.fromkeys((change.field, change.of) for change in touched):
        values = [current_values(future, field, of) for future in futures]
        names = current_values(problem, field, of)
        _store(
            result,
            field,
            {name: _mean([each[name] for each in values], chances, problem.horizon) for name in names},
        )
    return result
