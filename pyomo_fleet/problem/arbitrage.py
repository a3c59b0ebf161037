"""Finds money pumps: trades that pay by themselves, so that the best plan would repeat them without end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyomo_fleet.problem.cohorts import Cohorts, Place, cohorts_at
from pyomo_fleet.problem.configurations import ModuleChange, stated_type
from pyomo_fleet.problem.errors import InputError, Path
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.kinship import kinships
from pyomo_fleet.problem.unit_costs import (
    UnitCosts,
    conversion_cost,
    discount_factors,
    parts_moved,
    unit_costs,
    valued,
)
from pyomo_fleet.problem.values import over_periods

if TYPE_CHECKING:
    from scipy import sparse

    from pyomo_fleet.problem.fleet import FleetProblem

# A gain below this share of the money that changes hands is rounding.
NOISE = 1e-7
MOST_SWEEPS = 200
# Fields that no trade's gain depends on.
_HARMLESS = {"demand", "capacity", "lease_cost", "rent_price", "budget", "co2_cap", "income"}
# In the order in which they happen within a period.
_WORDS = {
    "buy part": "buy the component {name!r}",
    "buy": "buy {name!r} at age {age}",
    "convert": "convert {name!r} to {target!r}",
    "sell": "sell {name!r} at age {age}",
    "sell part": "sell the component {name!r}",
}
#: The types that can be traded side by side, each with where it can be and what it costs there.
Market = dict[str, tuple[Cohorts, UnitCosts]]


class Step(NamedTuple):
    action: str
    name: str
    age: Any
    period: Any
    target: str = ""


class Pump(NamedTuple):
    steps: list[Step]
    gain: float


def pump_errors(problem: FleetProblem) -> list[InputError]:
    errors = _errors(problem.expanded, problem)
    for name, scenario in () if errors else problem.scenarios.items():
        if any(change.field not in _HARMLESS for change in scenario.changes):
            future = problem.extended.in_scenario(scenario).configured
            errors += [InputError(("scenarios", name), each.message) for each in _errors(future, problem)]
    return errors


def _errors(problem: ProblemFields, stated: ProblemFields) -> list[InputError]:
    markets = list(markets_of(problem))
    resales = {name: pump for market in markets for name in market if (pump := _resale(name, *market[name]))}
    pumps = list(resales.values())
    if not pumps and problem.conversions:
        pumps = _with_parts(problem, markets)
    return [_described(problem, pump, stated) for pump in pumps]


def markets_of(problem: ProblemFields) -> Iterator[Market]:
    """Of groups with the same types, only the one that is cheapest to run. A region is one more market."""
    usage: dict[frozenset[str], float] = {}
    regions = {id(region): region for region in problem.network.region.values() if len(region) > 1}
    for groups in (*((group,) for group in problem.groups), *regions.values()):
        names = frozenset(name for group in groups for name in problem.types_for(*group))
        usage[names] = min(usage.get(names, np.inf), *(problem.all_sites[site].usage for site, _ in groups))
    families = kinships(problem)
    for names, least in usage.items():
        yield {
            name: (cohorts, unit_costs(problem, problem.types[name], least, len(cohorts.sold)))
            for name, cohorts in cohorts_at(families, [Place(names, {}, {})], {})[0].items()
        }


def least_onward(run: np.ndarray, sell: np.ndarray) -> np.ndarray:
    """By age and period, the least cost of having an asset: to sell it, or to run it on."""
    onward = sell.copy()
    for age in reversed(range(len(onward) - 1)):
        onward[age, :-1] = np.minimum(onward[age, :-1], run[age, :-1] + onward[age + 1, 1:])
    return onward


def _resale(name: str, cohorts: Cohorts, costs: UnitCosts) -> Pump | None:
    """The best way to buy an asset, hold it and sell it, if that pays."""
    possible = cohorts.bought, cohorts.serving, cohorts.sold
    buy, run, sell = (np.where(flags, cost, np.inf) for flags, cost in zip(possible, costs, strict=True))
    onward = least_onward(run, sell)
    total = buy + onward
    paying = total + NOISE * np.abs(buy) < -np.finfo(float).tiny / NOISE
    if not paying.any():
        return None
    first = age, period = divmod(int(np.argmin(np.where(paying, total, 0))), total.shape[1])
    while onward[age, period] < sell[age, period]:
        age, period = age + 1, period + 1
    return Pump([Step("buy", name, *first), Step("sell", name, age, period)], -total[first])


def _arcs(problem: ProblemFields, markets: list[Market]) -> Iterator[tuple[Step, np.ndarray, list[tuple]]]:
    """Each kind of trade, with arrays for its ages, periods and costs, and what it adds to which nodes.

    A node is a component in a period, or a type of a market at an age in a period.
    """
    width, worth = problem.periods + 1, discount_factors(problem)[:-1]
    store = {name: at * width for at, name in enumerate(problem.components)}
    rows = defaultdict(list)
    for each in problem.conversions:
        rows[each.source].append(each)
    nodes, moved = len(store) * width, set()
    for market in markets:
        first = {}
        for name, (cohorts, _) in market.items():
            first[name], nodes = nodes, nodes + cohorts.sold.size
        for name, (cohorts, costs) in market.items():
            for action, flags, cost, effects in (
                ("buy", cohorts.bought, costs.buy, [(0, 1)]),
                ("run", cohorts.serving, costs.run, [(0, -1), (width + 1, 1)]),
                ("sell", cohorts.sold, costs.sell, [(0, -1)]),
            ):
                node, (age, period) = first[name] + np.flatnonzero(flags), np.nonzero(flags)
                yield (
                    Step(action, name, age, period),
                    cost[flags],
                    [(node + at, by) for at, by in effects],
                )
            for conversion in rows[name]:
                target, ages = conversion.target, np.arange(len(cohorts.sold))[:, None]
                flags = cohorts.converted[target] & conversion.covers(ages)
                cell, (age, period) = np.flatnonzero(flags), np.nonzero(flags)
                after = first[target] + conversion.new_age(age) * width + period
                fitted, removed = parts_moved(problem, conversion)
                moved |= set(fitted + removed) if len(cell) else set()
                parts = [(store[part] + period, removed[part] - fitted[part]) for part in fitted + removed]
                yield (
                    Step("convert", name, age, period, target),
                    (worth * conversion_cost(problem, conversion))[period],
                    [(first[name] + cell, -1), (after, 1), *parts],
                )
    period, co2 = np.arange(width), over_periods(problem.co2_price, problem.periods)
    for name, part in problem.components.items():
        if name not in moved and not part.starting_stock:
            continue
        node, resale = store[name] + period, over_periods(part.resale_value, problem.periods)
        yield Step("sell part", name, period, period), -worth * resale * valued(problem), [(node, -1)]
        yield Step("store", name, period, period), np.zeros(width - 1), [(node[:-1], -1), (node[1:], 1)]
        if part.price is not None:
            price, emitted = (
                over_periods(each, problem.periods) for each in (part.price, part.production_emissions)
            )
            needed = _last_fitting(problem, markets, name) + 1
            yield (
                Step("buy part", name, period, period),
                (worth * (price + co2 * emitted))[:needed],
                [(node[:needed], 1)],
            )


def _last_fitting(problem: ProblemFields, markets: list[Market], part: str) -> int:
    """A component is on sale only while it can still be fitted."""
    tables = (
        market[each.source][0].converted.get(each.target)
        for each in problem.conversions
        if part in parts_moved(problem, each)[0]
        for market in markets
        if each.source in market
    )
    return max(
        (int(np.nonzero(flags)[1].max(initial=-1)) for flags in tables if flags is not None), default=-1
    )


def _part_prices(problem: ProblemFields) -> np.ndarray:
    """By component and period, the least that it has cost so far, or the most that it will still sell for."""
    worth, prices = discount_factors(problem)[:-1], [np.empty(0)]
    for part in problem.components.values():
        if part.price is None:
            resale = worth * over_periods(part.resale_value, problem.periods) * valued(problem)
            prices.append(np.maximum.accumulate(resale[::-1])[::-1])
        else:
            prices.append(np.minimum.accumulate(worth * over_periods(part.price, problem.periods)))
    return np.concatenate(prices)


def _no_cycle_pays(incidence: sparse.coo_array, costs: np.ndarray) -> bool:
    """Whether Bellman and Ford's method soon shows that the network has no cycle of negative cost.

    Parts are charged at fixed prices here. Any prices will do: a true cycle leaves no part over.
    """
    outside = incidence.shape[0]
    tail, head = np.full((2, len(costs)), outside)
    for end, entries in ((tail, incidence.data < 0), (head, incidence.data > 0)):
        end[incidence.col[entries]] = incidence.row[entries]
    least = np.zeros(outside + 1)
    for _ in range(MOST_SWEEPS):
        onward = costs + least[head]
        if not (better := onward < least[tail] - NOISE**2).any():
            return True
        np.minimum.at(least, tail[better], onward[better])
    return False


def _with_parts(problem: ProblemFields, markets: list[Market]) -> list[Pump]:
    """Parts can move between assets, so this takes a linear program. A vertex of it is one cycle."""
    from scipy import sparse

    from pyomo_fleet.mip.program import Program
    from pyomo_fleet.mip.simplex import Simplex, Status

    arcs = list(_arcs(problem, markets))
    costs = np.concatenate([np.empty(0), *(cost for _, cost, _ in arcs)])
    if not costs.any():
        return []
    starts = np.cumsum([0, *(len(cost) for _, cost, _ in arcs)])
    entries = [
        (np.full(len(node), by), node, start + np.arange(len(node)))
        for start, (_, _, effects) in zip(starts, arcs, strict=False)
        for node, by in effects
    ]
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    scaled, height = costs / np.abs(costs).max(), rows.max() + 1
    balances = sparse.csr_array((values, (rows, columns)), shape=(height, len(costs)))
    charged, parts = scaled + NOISE * np.abs(scaled), _part_prices(problem)[:height] / np.abs(costs).max()
    # The linear program takes half a minute for eight modules. This settles the usual case at once.
    if _no_cycle_pays(balances[len(parts) :].tocoo(), charged - parts @ balances[: len(parts)]):
        return []
    cycles = Program.of_rows(balances, 0.0, 0.0, charged)
    simplex = Simplex(cycles.with_rows(np.ones((1, len(costs))), -np.inf, 1.0), 1e-10)
    if simplex.solve(np.inf) is not Status.SOLVED or simplex.objective >= 0:
        return []
    if not len(used := np.flatnonzero(simplex.point > NOISE)):
        return []
    steps = []
    for column, arc in zip(used, np.searchsorted(starts, used, side="right") - 1, strict=True):
        step, at = arcs[arc][0], column - starts[arc]
        steps.append(step._replace(age=int(step.age[at]), period=int(step.period[at])))
    return [Pump(steps, -costs[used] @ simplex.point[used] / simplex.point[used].min())]


def _described(problem: ProblemFields, pump: Pump, stated: ProblemFields) -> InputError:
    steps = [step for step in pump.steps if step.action in _WORDS]
    steps.sort(key=lambda step: (step.period, list(_WORDS).index(step.action)))
    story = ", ".join(
        f"{_WORDS[step.action].format(**step._asdict())} in {problem.when(step.period)}" for step in steps
    )
    kind = next((stated_type(problem, step.name) for step in steps if step.action in ("buy", "sell")), None)
    path: Path = ("types", kind, "price") if kind else ("components", steps[0].name, "price")
    advice = "Raise the price, or lower the resale value or the subsidy"
    if kind and np.any(problem.types[kind].subsidy):
        verb = "raise" if problem.types[kind].min_sale_age else "set"
        advice += f". If the subsidy comes with a duty to keep the asset, {verb} min_sale_age"
    for step in (step for step in steps if step.action == "convert"):
        each = problem.conversion_at(step.name, step.target, step.age)
        if isinstance(each, ModuleChange):
            if each.fits and problem.components[each.module].adds_resale_value.value:
                path = ("components", each.module, "adds_resale_value")
        elif each and not problem.is_plain(each):
            ends = stated_type(problem, step.name), stated_type(problem, step.target)
            path = ("conversions", stated.conversions.index(stated.conversion_at(*ends, step.age)), "cost")
            advice = "Raise the cost of the conversion, or lower the resale value after it"
    gain = f"After all costs that gains {pump.gain:,.2f} each time, without end"
    return InputError(path, f"money pump: {story}. {gain}. {advice}")
