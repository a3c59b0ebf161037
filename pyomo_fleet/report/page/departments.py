"""The totals by department that follow the answer. Without sites, they are by class."""

from __future__ import annotations

from collections import Counter

import pandas as pd

from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import amount, headed

# So many rows fit on the first screen of the page and of the terminal.
ROWS_ON_SCREEN = 8


def department_totals(results: Results) -> pd.DataFrame:
    """The most capital first. Empty where there is nothing to tell apart."""
    plan, problem = results.plan, results.plan.problem
    by = "site" if len(problem.sites) > 1 else "class"
    if by == "class" and (len(problem.classes) < 2 or len(plan.assigned)):
        return pd.DataFrame()
    today, overdue = Counter[str](), Counter[str]()
    for held in problem.starting_fleet:
        today[problem.job_of(held)[by == "class"]] += held.count
    for held in problem.overdue:
        overdue[problem.job_of(held)[by == "class"]] += held.count

    def total(table: pd.DataFrame, column: str, period: int | None = None) -> pd.Series:
        return (table if period is None else table[table["period"] == period]).groupby(by)[column].sum()

    lives = plan.in_service["type"].map({name: kind.life for name, kind in problem.configured.types.items()})
    late = plan.in_service[plan.in_service["age"] >= lives]
    figures = {
        "Units": today,
        "Backlog today": overdue,
        f"To buy in {results.first_year}": total(plan.bought, "count", 0),
        headed(f"To spend in {results.first_year}", problem.currency): total(plan.spend, "capital", 0),
        (capital := headed(f"To spend {results.during}", problem.currency)): total(plan.spend, "capital"),
        f"Backlog in {results.last_year}": total(late, "count", problem.periods - 1),
    }
    table = pd.DataFrame({name: pd.Series(each, dtype=float) for name, each in figures.items()}).fillna(0)
    if len(table) < 2:
        return pd.DataFrame()
    if not (overdue or len(late)):
        table = table.drop(columns=[name for name in table if name.startswith("Backlog")])
    table = table.sort_values([capital, "Units"], ascending=False, kind="stable")
    return table.rename(index={"": "Shared"}).rename_axis("Site" if by == "site" else "Class")


def shortened(table: pd.DataFrame, most: int) -> list[list]:
    """At most so many rows, of which the last may add up the rest, and a total. Each starts with its name."""
    first = most if len(table) <= most else most - 1
    rows = [list(row) for row in table[:first].itertuples()]
    rows += [[f"{len(table) - first:,} others", *table[first:].sum()]] * (first < len(table))
    return [*rows, ["Total", *table.sum()]] if rows else []


def department_listing(table: pd.DataFrame) -> Listing:
    rows = [[name, *map(amount, figures)] for name, *figures in shortened(table, ROWS_ON_SCREEN)]
    return Listing([str(table.index.name), *table], rows)
