"""Finds money pumps: trades that pay by themselves, so that the best plan would repeat them without end."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyomo_fleet.books import assets, upgrades
from pyomo_fleet.books.books import Books
from pyomo_fleet.books.sizes import Sizes
from pyomo_fleet.problem.errors import InputError

if TYPE_CHECKING:
    from pyomo_fleet.problem import FleetProblem

# A gain below this share of the money that changes hands is rounding.
NOISE = 1e-7
# Fields that no trade's gain depends on.
_HARMLESS = {"demand", "capacity", "lease_cost", "rent_price", "budget", "co2_cap"}
_STEPS = {
    "components_bought": "buy the component {component!r}",
    "bought": "buy {type!r} at age {age}",
    "converted": "convert {source!r} to {target!r}",
    "sold": "sell {type!r} at age {age}",
    "components_sold": "sell the component {component!r}",
}


def pump_errors(problem: FleetProblem) -> list[InputError]:
    errors = _pumps(problem)
    for name, scenario in () if errors else problem.scenarios.items():
        if any(change.field not in _HARMLESS for change in scenario.changes):
            errors += [
                InputError(("scenarios", name), each.message) for each in _pumps(problem.in_scenario(name))
            ]
    return errors


def _trading_books(problem: FleetProblem) -> Books:
    """The books of trading alone: nothing given, and of like sites only the cheapest."""
    cheapest = {}
    for name, site in sorted(problem.all_sites.items(), key=lambda item: -item[1].usage):
        cheapest[site.types] = name, site
    bare = {"starting_fleet": (), "placed_orders": (), "sites": dict(cheapest.values())}
    problem = type(problem).model_construct(**{**dict(problem), **bare})
    sizes = Sizes(
        {site: np.ones(problem.periods) for site in problem.sites}, dict.fromkeys(problem.sites, 1), 1
    )
    books = Books(problem, sizes)
    assets.add(books)
    upgrades.add(books)
    return books


def _pumps(problem: FleetProblem) -> list[InputError]:
    books = _trading_books(problem)
    costs = books.unit_costs()
    cycles = list(_resales(books, costs).values())
    if not cycles and "converted" in books.decisions:
        cycles = _with_parts(books, costs)
    return [_described(books, costs, cycle) for cycle in cycles]


def _resales(books: Books, costs: np.ndarray) -> dict[str, dict[int, float]]:
    """By type, the best way to buy an asset, hold it and sell it, if that pays."""
    chunks = {
        (name, labels["site"], labels["type"]): (labels["age"], labels["period"], ids)
        for name in ("bought", "in_service", "sold")
        for ids, labels in (books.decisions[name].chunks if name in books.decisions else ())
    }
    padded, cycles = np.append(costs, np.inf), {}
    for (site, name), cohorts in books.cohorts.items():
        buy, run, sell = tables = np.full((3, *cohorts.sold.shape), -1)
        for table, decision in zip(tables, ("bought", "in_service", "sold"), strict=True):
            if chunk := chunks.get((decision, site, name)):
                table[chunk[:2]] = chunk[2]
        onward = padded[sell]  # the least cost of having an asset of this age in this period
        for age in reversed(range(len(onward) - 1)):
            onward[age, :-1] = np.minimum(onward[age, :-1], padded[run[age, :-1]] + onward[age + 1, 1:])
        total = padded[buy] + onward
        paying = total + NOISE * np.abs(padded[buy]) < -np.finfo(float).tiny / NOISE
        if paying.any():
            age, period = divmod(int(np.argmin(np.where(paying, total, 0))), total.shape[1])
            cycle = [buy[age, period]]
            while onward[age, period] < padded[sell[age, period]]:
                cycle.append(run[age, period])
                age, period = age + 1, period + 1
            cycles[name] = dict.fromkeys([*cycle, sell[age, period]], 1.0)
    return cycles


def _with_parts(books: Books, costs: np.ndarray) -> list[dict[int, float]]:
    """Parts can move between assets, so this takes a linear program. A vertex of it is one cycle."""
    from scipy.optimize import linprog

    if not costs.any():
        return []
    scaled = costs / np.abs(costs).max()
    found = linprog(
        scaled + NOISE * np.abs(scaled),
        A_ub=np.ones((1, books.width)),
        b_ub=[1],
        A_eq=books.matrix,
        b_eq=np.zeros(books.height),
        method="highs-ds",
        options={"dual_feasibility_tolerance": 1e-10},
    )
    used = np.flatnonzero(found.x > NOISE) if found.success and found.fun < 0 else ()
    return [dict(zip(used, found.x[used] / found.x[used].min(), strict=True))] if len(used) else []


def _described(books: Books, costs: np.ndarray, cycle: dict[int, float]) -> InputError:
    steps = []
    for rank, (name, text) in enumerate(_STEPS.items()):
        if family := books.decisions.get(name):
            for key in family.keys(np.isin(family.ids, list(cycle))):
                labels = dict(zip(family.chunks[0][1], key, strict=True))
                steps.append((labels["period"], rank, text.format(**labels), labels))
    steps.sort(key=lambda step: step[:2])
    story = ", ".join(f"{text} in {books.problem.when(period)}" for period, _, text, _ in steps)
    gain = -sum(costs[column] * count for column, count in cycle.items())
    kind = next((labels["type"] for *_, labels in steps if "type" in labels), None)
    path = ("types", kind, "price") if kind else ("components", steps[0][3]["component"], "price")
    return InputError(
        path,
        f"money pump: {story}. After all costs that gains {gain:,.2f} each time, without end. "
        "Raise the price, or lower the resale value or the subsidy",
    )
