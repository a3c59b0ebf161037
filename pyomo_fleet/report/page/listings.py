"""The report's tables of figures."""

from __future__ import annotations

import pandas as pd

from pyomo_fleet.problem.unit_costs import PENALTIES
from pyomo_fleet.report.page.baseline import rule_cost
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import NO_MONEY, amount, headed

COST_NAMES = {
    "orders": "Order costs",
    "campaigns": "Campaign set-up",
    "running": "Running costs",
    "overdue": "Penalty for serving past life",
    "overruns": "Penalty for overruns",
    "co2": "Penalty for CO2",
    "income": "Income from the demand served",
}


def costs_beside_rule(results: Results) -> Listing:
    """Over the whole horizon."""
    own = results.plan.whole.costs.sum()
    rule = results.rule.whole.costs.sum().drop("overruns", errors="ignore")
    lines = [
        (COST_NAMES.get(kind, kind.replace("_", " ").capitalize()), own.get(kind, 0.0), rule.get(kind, 0.0))
        for kind in dict.fromkeys([*own.index, *rule.index])
        if own.get(kind) or rule.get(kind)
    ]
    totals = results.plan.objective, rule_cost(results)
    if results.plan.scenarios and results.plan.problem.cvar_weight:
        lines.append(("Your weight on the worst futures", totals[0] - own.sum(), totals[1] - rule.sum()))
    measure = results.measure
    return Listing(
        [results.worth(measure.noun.capitalize()), "This plan", "Like for like", "Difference"],
        [
            [name, *(amount(measure.of(each)) for each in (a, b, a - b))]
            for name, a, b in [*lines, ("Total", *totals)]
        ],
    )


def saving_steps(results: Results) -> Listing:
    """From the rule to this plan, with what the limits cost apart from what planning saves."""
    rows: list[list[str]] = []
    if results.explanation and (saving := results.explanation.saving):
        limited = (
            saving.unlimited_cost is not None and abs(saving.plan_cost - saving.unlimited_cost) > NO_MONEY
        )
        costs = {
            "Like for like, ignoring limits": saving.rule_cost,
            "The best fixed age for each type, ignoring limits": saving.best_age_cost,
            "The best plan, ignoring limits": saving.unlimited_cost if limited else None,
            "This plan": saving.plan_cost,
        }
        rows = [
            [name, amount(results.measure.of(cost)), amount(saving.rule_cost - cost)]
            for name, cost in costs.items()
            if cost is not None
        ]
    total, gain = ("Profit", "Gain") if results.measure.profit else ("Cost", "Saving")
    return Listing(["Way of replacing", results.worth(total), f"{gain} on like for like"], rows)


def best_ages(results: Results) -> Listing:
    rows = []
    if results.explanation and (saving := results.explanation.saving):
        ages = saving.ages.dropna()
        rows = ages[ages["best_age"] != ages["rule_age"]].astype(str).to_numpy().tolist()
    return Listing(["Type", "Life (years)", "Age in the rule", "Best fixed age"], rows)


def yearly_figures(results: Results) -> pd.DataFrame:
    """Under headings that say their units. The last two rows close the books, and add up."""
    plan, measure = results.plan, results.measure
    budget = plan.limits[(plan.limits["limit"] == "budget") & (plan.limits["of"] == "")]
    fund = plan.fund[plan.fund["budget"] == ""].set_index("period")
    levels = {
        "Units in service": plan.yearly["in_service"].iloc[:-1],
        "Of those, past their life": plan.backlog.set_index("period")["count"],
        results.cash("Fund at the year's end"): fund["balance"],
    }
    serving, overdue, balance = levels.items()
    penalties = plan.costs.filter(PENALTIES).sum(axis=1)
    cost = results.worth(
        f"Cash {measure.noun}" if plan.penalties else "Profit" if measure.profit else "All costs"
    )
    columns = dict([serving, overdue]) | {
        "Units bought": plan.yearly["bought"],
        "Units sold": plan.yearly["sold"],
        "Conversions" if plan.problem.has_modules else "Units converted": plan.yearly["upgraded"],
        results.cash("Capital spend"): plan.yearly["capital"],
        results.cash("Budget"): fund["paid_in"] if len(fund) else budget.set_index("period")["amount"],
        balance[0]: balance[1],
        headed("All CO2", "t"): plan.emissions.sum(axis=1),
        cost: measure.of(plan.yearly["cost"] - penalties),
        # Those that only order a backlog would dwarf every real amount.
        results.worth("Penalties"): penalties * (not plan.problem.backlog_weight),
    }
    shown = {name: each for name, each in columns.items() if each.any() or name == cost}
    table = pd.DataFrame(shown, index=plan.yearly.index).astype(float)
    # The fleet is valued at the end, which is no sale that anybody should plan for.
    table.loc[table.index[-1], [name for name in table if name == "Units sold"]] = None
    table.loc["total"] = table.drop(columns=list(levels), errors="ignore").sum()
    return table.set_axis([*map(str, results.years), "End", "Total"])


def year_by_year(results: Results) -> Listing:
    table = yearly_figures(results)
    rows = [
        [year, *("" if pd.isna(each) else amount(each) for each in row)] for year, *row in table.itertuples()
    ]
    return Listing(["Year", *table], rows)


def sweep_points(results: Results) -> Listing:
    points = [] if results.sweep is None else results.sweep.to_dict("records")
    measure, currency = results.measure, results.plan.problem.currency
    rows = [list(map(amount, (each["co2_price"], each["co2"], measure.of(each["cost"])))) for each in points]
    total = results.worth(measure.noun.capitalize())
    return Listing([headed("CO2 price", f"{currency} a tonne".strip()), "CO2 (t)", total], rows)
