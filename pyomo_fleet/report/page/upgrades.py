"""What the report says of upgrades and transfers: the work, the parts to order and the moves."""

from __future__ import annotations

import pandas as pd

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.stories import action, destination
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import amount

# Of the kinds of move in the table. The workbook has them all.
MOST_MOVES = 20


def work_of(plan: FleetPlan) -> pd.DataFrame:
    """The table of upgrades, with a `verb` and `what` it is about."""
    problem, table, words = plan.problem.configured, plan.upgrades, []
    for source, target, age in table[["source", "target", "age"]].itertuples(index=False):
        verb, name = action(problem, source, target, problem.conversion_at(source, target, age))
        words.append(described(verb, source, name))
    return table.join(pd.DataFrame(words, table.index, ["verb", "what"], dtype=object))


def described(verb: str, source: str, name: str) -> tuple[str, str]:
    form = {"convert": "{0} to {1}", "rebuild": "{0} as {1}"}.get(verb, "{1}")
    return verb.capitalize(), form.format(source, name)


def moves_of(plan: FleetPlan) -> pd.DataFrame:
    """The table of transfers, with where each comes `from` and goes `to`, as far as those differ."""
    table = plan.transfers
    places = (
        table.reindex(columns=["site", "class", "to_site", "to_class"], fill_value="").to_numpy().tolist()
    )
    words = [(destination(each[2:], each[:2]), destination(each[:2], each[2:])) for each in places]
    return table.join(pd.DataFrame(words, table.index, ["from", "to"], dtype=object))


def by_class(plan: FleetPlan) -> pd.DataFrame:
    """The units in service. One that can change its class freely is under the class that it serves."""
    serving, columns = plan.in_service, ["class", "year", "count"]
    if plan.assigned.empty:
        return serving
    pooled = ~serving["class"].isin(list(plan.problem.classes))
    kept, busy = (each.groupby("year")["count"].sum() for each in (serving[pooled], plan.assigned))
    idle = kept.sub(busy, fill_value=0).round(9).reset_index().assign(**{"class": "Idle"})
    parts = serving[~pooled], plan.assigned, idle[idle["count"] > 0]
    return pd.concat([each[columns] for each in parts if len(each)], ignore_index=True)


def _by_year(results: Results, heading: str, table: pd.DataFrame, name: str, figure: str) -> Listing:
    """A row for each name, with the largest total first."""
    years, rows = list(results.years), []
    used = table[table["year"].isin(years) & (table[figure] > 0)]
    wide = (
        used.groupby([name, "year"])[figure].sum().unstack(fill_value=0).reindex(columns=years, fill_value=0)
    )
    for label, *counts in sorted(wide.itertuples(), key=lambda row: -sum(row[1:])):
        rows.append([label, *(amount(each) if each else "" for each in counts), amount(sum(counts))])
    return Listing([heading, *map(str, years), "Total"], rows)


def upgrade_listings(results: Results) -> list[Listing]:
    plan, moves = results.plan, moves_of(results.plan)
    moved = _by_year(
        results, "Units to move", moves.assign(way=moves["from"] + " to " + moves["to"]), "way", "count"
    )
    if (more := len(moved.rows) - MOST_MOVES) > 1:
        rest = [f"And {more:,} more, in the table of transfers", *[""] * (len(moved.headings) - 1)]
        moved = moved._replace(rows=[*moved.rows[:MOST_MOVES], rest])
    parts = _by_year(results, "Parts to order", plan.component_stock, "component", "bought")
    return [each for each in (parts, moved) if each.rows]
