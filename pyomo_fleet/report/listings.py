"""The report's tables."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import pandas as pd

from pyomo_fleet.report.results import Results
from pyomo_fleet.report.wording import amount

# Enough for the first year of a small fleet. The list of units has the rest.
MOST_IDS = 8
_COST_NAMES = {
    "orders": "Order costs",
    "campaigns": "Campaign set-up",
    "running": "Running costs",
    "overruns": "Overrun charges",
    "co2": "CO2 charge",
}


class Listing(NamedTuple):
    """The first ``words`` columns hold text, and the others numbers."""

    headings: list[str]
    rows: list[list[str]]
    words: int = 1


def first_steps(results: Results) -> Listing:
    """What has to be decided in the first year. With a lead time, that is an order for a later delivery."""
    plan, problem, year = results.plan.typical, results.plan.problem, results.years[0]
    steps: Counter[tuple[str, str, str]] = Counter()
    for verb, table in (("Buy", plan.bought), ("Lease", plan.leased)):
        for row in table.to_dict("records"):
            if row["period"] == problem.types[row["type"]].lead_time:
                action = f"{verb}, for delivery in {row['year']}" if row["period"] else verb
                what = row["type"] + (f", used, age {row['age']}" if row.get("age") else "")
                steps[action, what, row["site"]] += row["count"] - row.get("placed", 0)
    for row in _first(plan.bought):
        steps["Take delivery", f"{row['type']}, already ordered", row["site"]] += row["placed"]
    for row in _first(plan.upgrades):
        steps["Convert", f"{row['source']} to {row['target']}", row["site"]] += row["count"]
    for row in _first(plan.infrastructure):
        steps["Build", row["infrastructure"], row["site"]] += row["built"]
    for row in _first(plan.component_stock):
        steps["Buy parts", row["component"], ""] += row["bought"]
        steps["Sell parts", row["component"], ""] += row["sold"]
    for row in _first(plan.sold):
        steps["Sell", row["type"], row["site"]] += row["count"]

    sold = defaultdict(list)
    for fate in results.fates:
        if fate.sold_in == year:
            sold["Sell", fate.conversions.get(year, fate.unit.type), fate.unit.site or ""].append(
                fate.unit.id
            )
    rows = []
    for (action, what, site), count in (+steps).items():
        ids = sold[action, what, site]
        which = f" ({', '.join(ids)})" if 0 < len(ids) == count <= MOST_IDS else ""
        rows.append([action, what + which, *[site] * bool(problem.sites), amount(count)])
    headings = ["Action", "What", *["Where"] * bool(problem.sites), "Units"]
    return Listing(headings, rows, len(headings) - 1)


def _first(table: pd.DataFrame) -> list[dict]:
    return table[table["period"] == 0].to_dict("records")


def costs_beside_rule(results: Results) -> Listing:
    own, rule = results.plan.costs.sum(), results.rule.costs.sum()
    lines = [
        (_COST_NAMES.get(kind, kind.replace("_", " ").capitalize()), own.get(kind, 0.0), rule.get(kind, 0.0))
        for kind in dict.fromkeys([*own.index, *rule.index])
        if own.get(kind) or rule.get(kind)
    ]
    lines.append(("Total", results.plan.total_cost, results.rule.total_cost))
    return Listing(
        ["Discounted cost", "This plan", "Like for like", "Difference"],
        [[name, amount(mine), amount(other), amount(mine - other)] for name, mine, other in lines],
    )


def year_by_year(results: Results) -> Listing:
    plan = results.plan
    table = plan.yearly.assign(emitted=plan.emissions.sum(axis=1))
    columns = {
        "in_service": "In service",
        "bought": "Bought",
        "sold": "Sold",
        "upgraded": "Upgraded",
        "capital": "Capital",
        "emitted": "All CO2 (t)",
        "cost": "Discounted cost",
    }
    shown = [name for name in columns if table[name].any() or name == "cost"]
    rows = [
        [str(int(row["year"])), *(amount(row[name]) for name in shown)] for row in table.to_dict("records")
    ]
    rows[-1][0] = "End"
    rows.append(["Total", *("" if name == "in_service" else amount(table[name].sum()) for name in shown)])
    return Listing(["Year", *(columns[name] for name in shown)], rows)


def unit_list(results: Results, most: int) -> Listing:
    sites = bool(results.plan.problem.sites)
    rows = [
        [
            unit.id,
            unit.type or unit.label,
            *[unit.site or ""] * sites,
            str(unit.year or ""),
            fate.story + (f" ({unit.remark})" if unit.remark else ""),
        ]
        for fate in results.fates[:most]
        for unit in [fate.unit]
    ]
    headings = ["Unit", "Type", *["Site"] * sites, "Year", "What happens"]
    return Listing(headings, rows, len(headings))


def sweep_points(results: Results) -> Listing:
    points = [] if results.sweep is None else results.sweep.to_dict("records")
    rows = [[amount(point[name]) for name in ("co2_price", "co2", "cost")] for point in points]
    return Listing(["CO2 price", "CO2 (t)", "Cost"], rows)
