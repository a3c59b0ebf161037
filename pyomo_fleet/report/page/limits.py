"""What the report says of budgets, caps and share rules."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pyomo_fleet.files.findings import some
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.limit_names import LimitName
from pyomo_fleet.problem import ShareRule
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import amount, money, percent, spans

# Whole vehicles rarely fill a limit exactly.
NEARLY_ALL = 0.98
# Of the names in a sentence or a cell.
MOST_NAMES = 4


def _in_years(limits: pd.DataFrame) -> list[str]:
    return [
        f"{LimitName(*name)} in {spans(rows['year'].tolist())}"
        for name, rows in limits.groupby(["limit", "of"], sort=False)
    ]


def _joined(parts: list[str]) -> str:
    more = len(parts) - MOST_NAMES
    return "; ".join(parts if more < 2 else [*parts[:MOST_NAMES], f"and {more} more"])


def _used_up(limits: pd.DataFrame) -> pd.DataFrame:
    return limits[(limits["used"] >= NEARLY_ALL * limits["amount"]) & (limits["used"] > 0)]


def binding(plan: FleetPlan) -> str:
    used = _used_up(plan.limits)
    tight = _joined(_in_years(used[used["overrun"] <= 0]))
    return f"This plan uses all or nearly all of {tight}." if tight else ""


def overruns(plan: FleetPlan, verbs: tuple[str, str] = ("exceeds", "misses")) -> str:
    """Such as: exceeds the budget in 2027 and 2030 by 500 EUR in all. Empty if there are none."""

    def described(table: pd.DataFrame) -> Iterator[str]:
        for key, rows in table[table["overrun"] > 0].groupby(["limit", "of"], sort=False):
            name = LimitName(*key)
            unit = "units" if name.limit == "share_rule" else name.kind.unit(plan.problem.currency)
            total = money(rows["overrun"].sum(), unit) + " in all" * (len(rows) > 1)
            yield f"{name} in {spans(rows['year'].tolist())} by {total}"

    shares = plan.shares.rename(columns={"rule": "of"}).assign(limit="share_rule")
    parts = (_joined(list(described(table))) for table in (plan.limits, shares))
    return ", and ".join(f"{verb} {part}" for verb, part in zip(verbs, parts, strict=True) if part)


def budgets(plan: FleetPlan) -> dict[str, pd.DataFrame]:
    """The rows of ``limits``, by the budget's name. The problem's own has none."""
    return dict(list(plan.limits[plan.limits["limit"] == "budget"].groupby("of", sort=False)))


def budget_listing(results: Results) -> Listing:
    plan, rows = results.plan, []
    for name, years in budgets(plan).items() if plan.problem.budgets else ():
        fund, budget = plan.fund[plan.fund["budget"] == name], plan.problem.budgets.get(name)
        scope = (budget.sites, budget.classes, budget.types) if budget else ()
        covers = "; ".join(some(names, MOST_NAMES) for names in scope if names) or "Everything"
        given = fund["balance"].iloc[-1] + fund["spent"].sum() if len(fund) else years["amount"].sum()
        tight = _used_up(years)["year"].tolist()
        figures = amount(given), amount(years["used"].sum())
        rows.append([name or "Whole fleet", covers, spans(tight) if tight else "–", *figures])
    return Listing(["Budget", "Covers", "Used up in", results.cash("Given"), results.cash("Spent")], rows, 3)


def counts_what(rule: ShareRule) -> str:
    """Such as: Electric bus, among the purchases of Bus."""
    members = [some(rule.types, MOST_NAMES) if rule.types else "Units", "past their life" * rule.overdue]
    scope = (("of", rule.classes), ("at", rule.sites))
    among = "".join(f" {word} {some(names, MOST_NAMES)}" for word, names in scope if names)
    return f"{' '.join(filter(None, members))}, among the {rule.among}{among}"


def share_listing(plan: FleetPlan) -> Listing:
    def between(shares: pd.Series) -> str:
        if (known := shares.dropna()).empty:
            return "–"
        return " to ".join(dict.fromkeys(map(percent, (known.min(), known.max()))))

    rows = []
    for (name, bound), years in plan.shares.groupby(["rule", "bound"], sort=False):
        rule, missed = plan.problem.share_rules[name], years["year"][years["overrun"] > 0].tolist()
        when = spans(years["year"].tolist())
        if rule.window is not None:
            when = f"{spans(list(range(years['since'].min(), years['year'].max() + 1)))}, together"
        verdict = "Yes" if not missed else "No" if rule.window is not None else f"Not in {spans(missed)}"
        required = f"{bound.replace('_', ' ')} {between(years['required'])}"
        rows.append([name, counts_what(rule), when, required, between(years["share"]), verdict])
    return Listing(["Share rule", "Counts", "Years", "Required", "This plan", "Kept"], rows, 6)
