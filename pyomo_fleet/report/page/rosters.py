"""The report's long tables, which can be sorted: units, changes of advice, classes and sites."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import pandas as pd

from pyomo_fleet.report.page.sortable import Sortable, SortableColumn, column
from pyomo_fleet.report.page.upgrades import by_class
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import amount, whole


def _by_year(advice: str) -> tuple[Any, ...]:
    """Advice sorts by the first year that it names."""
    year = re.search(r" in (\d+)(,|$)", advice)
    return (0, int(year[1]), advice) if year and not advice.startswith("Left out") else (1, 0, advice)


def identity(units: pd.DataFrame) -> list[SortableColumn]:
    """The columns that say which units a row is about. A type is left out where its class says as much."""
    classes = units.get("class", pd.Series("", units.index)).fillna("")
    types = units["type"].fillna("")
    return [
        column("Unit", units["id"], "id"),
        column("Class", classes, filters=True),
        column(
            "Type", types, shown=bool(((types != classes) & (types != "")).any()), filters=not any(classes)
        ),
        column("Site", units["site"].fillna(""), filters=True),
        column("Count", units["count"], "number", shown=bool((units["count"] != 1).any())),
    ]


def remarks(units: pd.DataFrame) -> pd.Series:
    """The reason, and what else bears on a unit."""
    forms = {
        "reason": "{}",
        "pin": "Pin: {}.",
        "age_basis": "Age {}.",
        "condition": "Condition: {}.",
        "remark": "({})",
    }
    parts = [
        [form.format(each) if each else "" for each in units[name].astype(object).fillna("").tolist()]
        for name, form in forms.items()
        if name in units
    ]
    return pd.Series(
        [" ".join(filter(None, row)) for row in zip(*parts, strict=True)], units.index, dtype=object
    )


def soonest_first(units: pd.DataFrame) -> pd.DataFrame:
    left_out = units["plan"].str.startswith("Left out")
    order = [name for name in ("left_out", "next_action_in", "class") if name == "left_out" or name in units]
    return units.assign(left_out=left_out).sort_values(order, kind="stable")


def unit_roster(results: Results) -> Sortable:
    if results.units.empty:
        return Sortable([])
    units = soonest_first(results.units)
    units = units.assign(type=units["type"].astype(object).fillna(units["label"]))
    replaced = units["replaced_by"].astype(object).fillna("")
    if "by_lease" in units:
        replaced = replaced.where(units["by_lease"].ne(True), replaced + " (leased)")
    if "class" in units:
        replaced = replaced.where((replaced != units["type"]) | (replaced == ""), "The same type")
    optional = {"meter": "Meter", "own_cost": results.cash("Own cost")}
    return Sortable(
        [
            column("Year of action", units["next_action_in"], text=whole, shown=False, filters=True),
            *identity(units),
            column("New in", units["year"], "number", text=whole),
            column("Age", units["age"], "number", text=whole),
            *(
                column(text, units[name], "number", text=amount)
                for name, text in optional.items()
                if name in units
            ),
            column("What happens", units["plan"], "advice", order=_by_year),
            column("Replaced by", replaced),
            column(results.cash("At a cost of"), units["replacement_cost"], "number", text=amount),
            column("Why", remarks(units), "prose"),
        ]
    )


def change_roster(results: Results) -> Sortable:
    if not results.plan.revision or (changes := results.plan.revision.changes).empty:
        return Sortable([])
    return Sortable(
        [
            *identity(changes),
            column("Before", changes["before"], order=_by_year),
            column("Now", changes["after"], "advice", order=_by_year),
            column("Why", changes["cause"].map(lambda text: f"{text[:1].upper()}{text[1:]}"), "prose"),
        ]
    )


def group_roster(results: Results, by: str) -> Sortable:
    """By ``site`` or ``class``, with the most capital first."""
    plan, problem = results.plan, results.plan.problem
    if len(problem.sites if by == "site" else problem.classes) < 2:
        return Sortable([])
    today, ages, overdue = Counter[str](), Counter[str](), Counter[str]()
    for held in problem.starting_fleet:
        name, age = problem.job_of(held)[by == "class"], problem.age_of(held)
        today[name] += held.count
        ages[name] += held.count * age
        overdue[name] += held.count * (age >= problem.types[held.type].life)
    serving = by_class(plan) if by == "class" else plan.in_service
    last = serving[serving["year"] == results.years[-1]]
    figures = {
        "Units today": today,
        "Mean age (years)": {name: round(ages[name] / count, 1) for name, count in today.items() if count},
        "Past their life": overdue,
        f"Units in {results.years[-1]}": last.groupby(by)["count"].sum(),
        "Units bought": plan.bought.groupby(by)["count"].sum(),
        (capital := results.cash("Capital spend")): plan.spend.groupby(by)["capital"].sum(),
    }
    if by == "class" and len(plan.assigned):  # units are then bought for no class in particular
        del figures["Units bought"], figures[capital]
    if "served" in plan.cover:
        served, demand = (plan.cover.groupby(by)[name].sum() for name in ("served", "demand"))
        figures["Demand served (%)"] = (100 * served / demand[demand > 0]).round().dropna()
    table = pd.DataFrame({name: pd.Series(each, dtype=float) for name, each in figures.items()}).fillna(0)
    table = table.sort_values(capital if capital in table else "Units today", ascending=False, kind="stable")
    names = pd.Series([name or f"No one {by}" for name in table.index])
    return Sortable(
        [
            column(by.title(), names, "id"),
            *(column(name, table[name], "number", text=amount) for name in table),
        ]
    )
