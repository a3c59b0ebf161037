"""The unit and the meaning of each column of figures that a run writes."""

from __future__ import annotations

from collections.abc import Iterable

from pyomo_fleet.report.page.listings import COST_NAMES
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.workbook.xlsx import Label

# In place of a unit: money as it is paid, and money as it counts today.
CASH, WORTH = "cash", "worth"
#: By column, or by table and column where they differ.
_LABELS: dict[str | tuple[str, str], tuple[str, str]] = {
    "capital": (CASH, "Capital spend, as the budget counts it"),
    "cost": (WORTH, "All costs and penalties, less income"),
    ("yearly", "in_service"): ("units", "In service"),
    ("yearly", "bought"): ("units", "Delivered"),
    ("yearly", "sold"): ("units", "Sold. The last row is the fleet that is valued at the end"),
    ("yearly", "upgraded"): ("units", "Converted"),
    ("units", "age"): ("years", "The age that the plan takes in its first year, with wear and condition"),
    "replacement_cost": (CASH, "What replacing one unit costs in that year, less subsidy"),
    "own_cost": (CASH, "The replacement cost in your inventory"),
    "meter": ("on its meter", "Distance or hours, as in your inventory"),
    ("backlog", "count"): ("units", "In service at or past their life"),
    ("backlog", "value"): (CASH, "The price of as many new units"),
    ("backlog_budget", "budget"): (
        CASH,
        "The yearly budget with which there is no backlog from that year on",
    ),
    ("backlog_budget", "least"): (CASH, "No smaller budget does that"),
    ("limit_costs", "saving"): (WORTH, "What loosening the limit saved in a further solve"),
    ("limit_costs", "least"): (WORTH, "The least that the true saving can be"),
    ("limit_costs", "most"): (WORTH, "The most that the true saving can be"),
    "opening": (CASH, "The fund's balance before the year"),
    "interest": (CASH, "Interest on that balance"),
    "paid_in": (CASH, "The year's budget"),
    "spent": (CASH, "Capital spend from the fund"),
    "balance": (CASH, "The fund's balance after the year"),
    ("shares", "among"): ("units", "All that the rule covers"),
    ("shares", "count"): ("units", "Those that count towards the share"),
    ("shares", "amount"): ("units", "The rule's share of all that it covers"),
    ("shares", "overrun"): ("units", "By which the rule is missed"),
    "share": ("share", "The share in this plan"),
    "required": ("share", "The share that the rule sets"),
    ("limits", "used"): ("", "By limit: money that is not discounted, tonnes, units or hours"),
    ("limits", "amount"): ("", "The limit, in the same unit. With a fund, what carries over is included"),
    ("limits", "overrun"): ("", "What is used above the limit, in the same unit"),
    "demand": ("", "Capacity needed. Unless a type states its capacity, this counts units"),
    "downtime": ("", "Capacity lost while units are in the workshop"),
    "served": ("", "Capacity that serves the demand"),
    ("workshop", "conversions"): ("", "Each module that is fitted or removed counts as one"),
    ("workshop", "hours"): ("hours", "The workshop's load"),
    "production": ("t", "CO2 from making assets and parts"),
    "operation": ("t", "CO2 from running assets"),
    "disposal": ("t", "CO2 from scrapping assets"),
    "co2": ("t", "CO2 from all sources"),
    "co2_price": (CASH, "The charge on a tonne of CO2"),
    "budget_overrun": (CASH, "Spend above the budget"),
    "co2_overrun": ("t", "CO2 above the cap"),
    "probability": ("share", "The chance of this future"),
    "cost_against": (WORTH, "The cost of the plan that was made on averages"),
}
_SUMMARY = {
    "cash_cost": (WORTH, "What is paid in the years shown, less the value of the fleet at their end"),
    "penalties": (WORTH, "For serving past a life, for overruns and for CO2. They are not paid"),
    "total_cost": (WORTH, "The cash cost and the penalties together"),
    "backlog": ("units", "In service at or past their life, in the last year shown"),
    "baseline_cash_cost": (WORTH, "As cash_cost, for the oldest first within the same budgets"),
    "baseline_backlog": ("units", "As backlog, for that rule"),
    "baseline_co2": ("t", "As total_co2, for that rule"),
    "total_co2": ("t", "The years shown, from all sources"),
    "objective": (WORTH, "What was minimised, with the look-ahead"),
    "bound": (WORTH, "No plan has a lower objective"),
    "gap": ("share", "Of the objective, what a better plan could save at most"),
    "like_for_like_cost": (WORTH, "As total_cost, for the usual rule"),
    "like_for_like_co2": ("t", "As total_co2, for the usual rule"),
    "placeholder_share": ("share", "Of the cost, what rests on placeholders"),
    "look_ahead": ("years", "Planned past those shown"),
    "whole_co2": ("t", "From all sources, with the look-ahead"),
    "saving": (WORTH, "Of this plan on the usual rule, with the look-ahead"),
    "saving_without_limits": (WORTH, "Of the best plan on the usual rule, if both ignore limits"),
    "saving_on_best_age": (WORTH, "The same, on the best fixed age for each type"),
    "cost_of_limits": (WORTH, "This plan less the best plan without limits"),
    "upgrading_saves": (WORTH, "Of this plan on the best plan found without upgrading, with the look-ahead"),
    "upgrading_saves_at_least": (WORTH, "What is proved of that"),
    "upgrading_saves_co2": ("t", "What this plan emits less than that one"),
}
_LIKE = {"like_for_like": "yearly", "baseline": "yearly", "cut_yearly": "yearly", "cut_units": "units"}


def _label(results: Results, unit: str, meaning: str) -> Label:
    problem = results.plan.problem
    if unit == WORTH and problem.discount_rate:
        rate = f"Discounted at {100 * problem.discount_rate:g}% a year to {problem.when(0)}"
        return Label(f"{problem.currency} discounted".strip(), f"{meaning}. {rate}.")
    if unit in (CASH, WORTH):
        return Label(problem.currency, f"{meaning}. Not discounted.")
    return Label(unit, f"{meaning}.")


def labels(results: Results, table: str, columns: Iterable[str]) -> dict[str, Label]:
    table, found = _LIKE.get(table, table), {}
    for name in columns:
        known = _LABELS.get((table, name)) or _LABELS.get(name)
        if table in ("costs", "cash_flow") and name not in ("period", "year"):
            kind = COST_NAMES.get(name, name.replace("_", " ").capitalize())
            known = WORTH if table == "costs" else CASH, f"{kind}, with income negative"
        elif (table, name) == ("yearly", "co2"):
            operation = results.plan.problem.co2_cap_covers == "operation"
            known = (
                "t from operation" if operation else "t",
                f"CO2 from {results.co2_sources}, as a cap counts it",
            )
        if known:
            found[name] = _label(results, *known)
    return found


def summary_labels(results: Results) -> dict[str, Label]:
    return {
        item: _label(results, *known)
        for item, known in _SUMMARY.items()
        if results.upgrading or not item.startswith("upgrading")
    }
