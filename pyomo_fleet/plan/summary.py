"""A plan in words."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from pyomo_fleet.plan.audit import Miss, sentence
from pyomo_fleet.plan.limit_names import LimitName
from pyomo_fleet.wording import Measure, figure, listed, money

# A screenful.
SHOWN_PERIODS = 24
_ENDINGS = {
    "sell": "At the end, everything is sold at its resale value.",
    "hand_over": "At the end, the fleet still meets the last demand, and is valued at its resale value.",
    "write_off": "At the end, what is left is given no value.",
}


def _overruns(plan: Any) -> Iterator[Miss]:
    for table in (plan.limits, plan.shares):
        for row in table[(table["overrun"] > 0) & ~table["hard"].astype(bool)].itertuples():
            if table is plan.shares:
                rule, of = f"share_{row.bound}", row.rule
            else:
                rule, of = str(LimitName(row.limit, row.of).rule), row.of
            yield Miss(rule, {"period": row.period, "of": of}, row.amount, row.overrun)


def notes(plan: Any) -> Iterator[str]:
    problem, on_average = plan.problem, " on average" * bool(plan.scenarios)
    if overdue := sum(held.count for held in problem.overdue):
        subject = (
            "1 starting asset is at or past its"
            if overdue == 1
            else f"{overdue:,} starting assets are at or past their"
        )
        if any(problem.age_of(held) < problem.types[held.type].hard_age for held in problem.overdue):
            yield f"{subject} life. The backlog shows how many serve on."
        else:
            last = problem.when(min(problem.grace_periods, problem.horizon))
            yield f"{subject} life, and will be sold {'by' if problem.grace_periods else 'in'} {last}."
    overruns = list(_overruns(plan))
    for miss in overruns[:SHOWN_PERIODS]:
        yield f"{sentence(problem, miss)[:-1]}{on_average}, at its overrun price."
    if len(overruns) > SHOWN_PERIODS:
        yield f"The tables of limits and shares have {len(overruns) - SHOWN_PERIODS:,} more overruns."
    if rented := plan.cover["rented"].sum():
        yield f"Over all periods, a capacity of {figure(rented)} is rented{on_average}."
    if plan.scenarios:
        last = problem.when(problem.shared_periods - 1)
        yield (
            f"Decisions up to {last} hold in all {len(plan.scenarios):,} scenarios. "
            "Later ones adapt, and their figures are means."
        )
    if problem.inflation:
        yield (
            f"Prices rise by {100 * problem.inflation:g}% a year. Budgets, and the amounts of each year, "
            "are in the money of that year."
        )
    if problem.look_ahead:
        valued = "given no value" if problem.end_of_horizon == "write_off" else "valued at its resale value"
        yield (
            f"The plan looks ahead to {problem.when(problem.horizon - 1)}, and its gap covers all that time. "
            f"Tables and totals end with {problem.when(problem.periods - 1)}, when the fleet is {valued}."
        )
    else:
        yield _ENDINGS[problem.end_of_horizon]


def text(plan: Any) -> str:
    problem = plan.problem

    in_cents = partial(money, currency=problem.currency, cents=True)
    lines = [problem.name or "Fleet plan"]
    measure = Measure(problem.has_income)
    total, mean = in_cents(measure.of(plan.cash_cost)), "Expected" if plan.scenarios else "Total"
    lines.append(f"{mean} {'cash ' * bool(plan.penalties)}{measure.noun}: {total}, discounted")
    if plan.penalties:
        lines.append(f"Penalties, which are not paid: {in_cents(plan.penalties)}, discounted")
    if plan.scenarios:
        worst = in_cents(measure.of(plan.cvar))
        lines.append(f"Mean {measure.noun} of the worst {1 - problem.cvar_level:.0%}: {worst}")
    if plan.total_co2:
        lines.append(f"CO2: {plan.total_co2:,.1f} t")
    if plan.solver:
        gap = "" if plan.gap is None else f", at most {plan.gap:.2%} {measure.worse} the best possible"
        lines.append(f"Found by {plan.solver}: {plan.status}{gap}")
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    table = plan.yearly.set_index("year") if problem.first_year else plan.yearly.drop(columns="year")
    table = table.drop(columns=[name for name in ("upgraded", "co2") if not table[name].any()]).reset_index()
    lines += ["", table.to_string(index=False, float_format=figure, max_rows=SHOWN_PERIODS), "", *plan.notes]
    if plan.violations:
        lines.append(f"It breaks these rules:{listed(plan.violations)}")
    return "\n".join(lines)
