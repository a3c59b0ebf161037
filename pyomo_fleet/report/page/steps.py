"""What has to be decided in the first year. With a lead time, that is an order for a later delivery."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.fates import Cohort, Paths
from pyomo_fleet.plan.stories import step_action
from pyomo_fleet.planning.history.record import units_of
from pyomo_fleet.problem.unit_costs import conversion_cost
from pyomo_fleet.problem.values import in_period
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.page.upgrades import described, moves_of, work_of
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import amount

# A page. A longer list adds up the sites, and the table of units has the detail.
MOST_STEPS = 45
# The IDs that fit in a line of the list.
MOST_IDS = 8
_ORDER = (
    *("Replace", "Buy", "Lease", "Take delivery", "Move", "Convert", "Rebuild", "Overhaul", "Remove", "Fit"),
    *("Build", "Sell"),
)


class NextStep(NamedTuple):
    action: str
    what: str
    site: str
    number: float
    price: float | None = None
    ids: tuple[str, ...] = ()
    new: int = 0  # units that are only just bought, and so have no ID


class Steps(NamedTuple):
    headings: list[str]
    rows: list[list[Any]]
    words: int

    @property
    def listing(self) -> Listing:
        figures = (
            [*row[: self.words], *("" if each is None else amount(each) for each in row[self.words :])]
            for row in self.rows
        )
        return Listing(self.headings, list(figures), self.words)


def first_steps(results: Results) -> Steps:
    plan = results.plan.typical
    steps = [*_trades(plan, results.units), *_upgrades(plan, results.units), *_others(plan)]
    by_site = bool(plan.problem.sites) and len({step[:3] for step in steps}) <= MOST_STEPS
    alike: dict[tuple[str, ...], list[NextStep]] = defaultdict(list)
    for step in steps:
        if step.number > 0:
            alike[(step.action, step.what, step.site)[: 2 + by_site]].append(step)
    rows: list[list[Any]] = []
    for (action, what, *site), parts in alike.items():
        count, ids = sum(each.number for each in parts), [name for each in parts for name in each.ids]
        ids += [f"{amount(new)} new"] if ids and (new := sum(each.new for each in parts)) else []
        known = sum(len(each.ids) + each.new for each in parts) == count
        which = f" ({', '.join(ids)})" if known and 0 < len(ids) <= MOST_IDS else ""
        prices = [each.price * each.number for each in parts if each.price is not None]
        rows.append([action, what + which, *site, count, sum(prices) if prices else None])
    rows.sort(
        key=lambda row: (
            next(at for at, verb in enumerate(_ORDER) if row[0].startswith(verb)),
            -(row[-1] or 0),
        )
    )
    return Steps(
        ["Action", "What", *["Where"] * by_site, "Units", results.cash("List price")], rows, 2 + by_site
    )


def _rows(table: pd.DataFrame, last_period: int = 0) -> list[dict[str, Any]]:
    return table[table["period"] <= last_period].to_dict("records")


def _named(row: dict[str, Any], plan: FleetPlan) -> str:
    """The class too, where the type does not tell it."""
    problem = plan.problem.configured
    several = "class" in row and len(problem.types[row["type"]].classes or problem.classes) > 1
    # A unit that changes its class freely is kept under none.
    told = several and row["class"] != row["type"] and (row["site"], row["class"]) in problem.groups
    return f"{row['type']}, as {row['class']}" if told and row["class"] in problem.classes else row["type"]


def _trades(plan: FleetPlan, units: pd.DataFrame) -> Iterator[NextStep]:
    """A sale and a purchase of the same thing at the same place are one replacement."""
    types, to_sell, ids = plan.problem.extended.types, defaultdict[tuple, int](int), defaultdict(list)
    for row in _rows(plan.sold):
        to_sell[_named(row, plan), row["site"]] += row["count"]
    for row in units[units["sold_in"] == plan.problem.first_year].to_dict("records"):
        if row["id"] and row["count"] == 1:
            ids[_named(row, plan), row["site"]].append(row["id"])
    for row in _rows(plan.bought, max(kind.lead_time for kind in types.values())):
        kind, what, count = types[row["type"]], _named(row, plan), row["count"] - row["placed"]
        if not row["period"]:
            yield NextStep("Take delivery", f"{what}, already ordered", row["site"], row["placed"])
        if row["period"] != kind.lead_time or kind.price is None or not count:
            continue
        price, key = float(kind.price.at(row["age"], row["period"])), (what, row["site"])
        if not row["period"] and not row["age"] and 0 < to_sell[key] <= count:
            count -= to_sell[key]
            yield NextStep("Replace", *key, to_sell.pop(key), price, tuple(ids[key]))
        what += f", used, age {row['age']}" if row["age"] else ""
        yield NextStep(_delivered("Buy", row), what, row["site"], count, price)
    for key, count in to_sell.items():
        yield NextStep("Sell", key[0], key[1], count, None, tuple(ids[key]))


def _delivered(verb: str, row: dict[str, Any]) -> str:
    return f"{verb}, for delivery in {row['year']}" if row["period"] else verb


def _upgrades(plan: FleetPlan, units: pd.DataFrame) -> Iterator[NextStep]:
    problem, ids = plan.problem.expanded, defaultdict(list)
    paths, first = Paths(problem), units["next_action_in"].eq(problem.first_year)
    named = set(units["id"][first.fillna(False) & units["count"].eq(1)])
    for unit in units_of(plan) if named and (len(plan.upgrades) or len(plan.transfers)) else ():
        held = problem.starting_fleet[unit.holding]
        fate = unit.fate.shifted(-problem.first_year).between(0, 0)
        for step in paths.steps(Cohort.of(problem, held), fate) if unit.id and unit.id in named else ():
            verb, name = step_action(problem, step)
            what = f"{step.before.type} to {name}" if step.moves else name
            ids[*described(verb, step.before.type, what), step.before.site].append(unit.id)
    counts, new, prices = Counter[tuple](), Counter[tuple](), dict[tuple, float]()
    for row in _rows(moves_of(plan)):
        counts["Move", f"{row['type']} to {row['to']}", row["site"]] += row["count"]
    for row in _rows(work_of(plan)):
        counts[key := (row["verb"], row["what"], row["site"])] += row["count"]
        new[key] += row["count"] * (not row["age"])
        if work := problem.conversion_at(row["source"], row["target"], row["age"]):
            prices[key] = prices.get(key, 0.0) + row["count"] * float(conversion_cost(problem, work)[0])
    for key, count in counts.items():
        price = prices[key] / count if prices.get(key) else None
        yield NextStep(*key, count, price, tuple(ids[key]), min(new[key], count - len(ids[key])))


def _others(plan: FleetPlan) -> Iterator[NextStep]:
    types = plan.problem.types
    for row in _rows(plan.leased, max(kind.lead_time for kind in types.values())):
        if row["period"] == types[row["type"]].lead_time:
            yield NextStep(_delivered("Lease", row), _named(row, plan), row["site"], row["count"])
    for row in _rows(plan.infrastructure):
        price = plan.problem.infrastructure[row["infrastructure"]].price
        yield NextStep(
            "Build",
            row["infrastructure"],
            row["site"],
            row["built"],
            in_period(price, 0),
        )
    for row in _rows(plan.component_stock):
        each = in_period(plan.problem.components[row["component"]].price or 0.0, 0)
        yield NextStep("Buy parts", row["component"], "", row["bought"], each)
        yield NextStep("Sell parts", row["component"], "", row["sold"])
