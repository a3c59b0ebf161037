"""A plan in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pyomo_fleet.plan.audit import Miss, figure, listed, sentence

if TYPE_CHECKING:
    from pyomo_fleet.plan.plan import FleetPlan

# A screenful.
SHOWN_PERIODS = 24
_ENDINGS = {
    "sell": "At the end, everything is sold at its resale value.",
    "hand_over": "At the end, the fleet still meets the last demand, and is valued at its resale value.",
    "write_off": "At the end, what is left is given no value.",
}


def notes(plan: FleetPlan) -> Iterator[str]:
    problem, on_average = plan.problem, " on average" * bool(plan.scenarios)
    if overdue := sum(held.count for held in problem.overdue):
        subject = (
            "1 starting asset is at or past its"
            if overdue == 1
            else f"{overdue:,} starting assets are at or past their"
        )
        last = problem.when(min(problem.grace_periods, problem.periods))
        yield f"{subject} life, and will be sold {'by' if problem.grace_periods else 'in'} {last}."
    over = plan.limits[(plan.limits["overrun"] > 0) & ~plan.limits["hard"].astype(bool)]
    for row in over.head(SHOWN_PERIODS).itertuples():
        name = "max_purchases_of" if row.limit == "max_purchases" and row.of else row.limit
        text = sentence(
            plan._books, Miss(name, {"period": row.period, "of": row.of}, row.amount, row.overrun)
        )
        yield f"{text[:-1]}{on_average}, at its overrun price."
    if len(over) > SHOWN_PERIODS:
        yield f"The table of limits has {len(over) - SHOWN_PERIODS:,} more overruns."
    if rented := plan.cover["rented"].sum():
        yield f"Over all periods, a capacity of {figure(rented)} is rented{on_average}."
    if plan.scenarios:
        last = problem.when(problem.shared_periods - 1)
        yield (
            f"Decisions up to {last} hold in all {len(plan.scenarios):,} scenarios. "
            "Later ones adapt, and their figures are means."
        )
    yield _ENDINGS[problem.end_of_horizon]


def text(plan: FleetPlan) -> str:
    problem = plan.problem

    def money(amount: float) -> str:
        return f"{amount:,.2f} {problem.currency}".strip()

    lines = [problem.name or "Fleet plan"]
    lines.append(f"{'Expected' if plan.scenarios else 'Total'} cost: {money(plan.total_cost)}, discounted")
    if plan.scenarios:
        lines.append(f"Mean cost of the worst {1 - problem.cvar_level:.0%}: {money(plan.cvar)}")
    if plan.total_co2:
        lines.append(f"CO2: {plan.total_co2:,.1f} t")
    if plan.solver:
        gap = "" if plan.gap is None else f", at most {plan.gap:.2%} above the best possible"
        lines.append(f"Found by {plan.solver}: {plan.status}{gap}")
    table = plan.yearly.set_index("year") if problem.first_year else plan.yearly.drop(columns="year")
    table = table.drop(columns=[name for name in ("upgraded", "co2") if not table[name].any()]).reset_index()
    lines += ["", table.to_string(index=False, float_format=figure, max_rows=SHOWN_PERIODS), "", *plan.notes]
    if plan.violations:
        lines.append(f"It breaks these rules:{listed(plan.violations)}")
    return "\n".join(lines)
