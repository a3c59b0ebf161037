"""The answer in plain words: what the plan costs and emits, how good it is, and how the usual rule compares."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from pyomo_fleet.files.findings import counted
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.wording import amount, listed, money, percent, percent_up, spans

if TYPE_CHECKING:
    from pyomo_fleet.plan import FleetPlan

# Less than this of any currency is the noise of arithmetic.
NO_MONEY = 0.005
_LIMITS = {
    "budget": "the budget",
    "co2_cap": "the CO2 cap",
    "max_purchases": "a limit on purchases",
    "max_sales": "the limit on sales",
    "max_built": "a limit on building",
    "workshop_hours": "the workshop's hours",
}


class Figure(NamedTuple):
    name: str
    value: str
    note: str


def _room(plan: FleetPlan) -> float | None:
    """How much a better plan could save at most."""
    return None if plan.bound is None else max(0.0, plan.objective - plan.bound)


def figures(results: Results) -> list[Figure]:
    plan, rule, problem = results.plan, results.rule, results.plan.problem
    span, room = counted(problem.periods, "year"), _room(plan)
    discounted = f", discounted at {100 * problem.discount_rate:g}%" if problem.discount_rate else ""
    mean = "Expected" if plan.scenarios else "Total"
    if room is None:
        distance = "Not known", "the solver gave no bound"
    elif room < NO_MONEY:
        distance = "None", "no plan is cheaper"
    else:
        at_most = money(math.ceil(room), problem.currency)
        distance = (f"≤ {percent_up(plan.gap)}", f"at most {at_most}") if plan.gap else (f"≤ {at_most}", "")
    more = plan.total_cost - rule.total_cost
    return [
        Figure(f"{mean} cost", money(plan.total_cost, problem.currency), f"over {span}{discounted}"),
        Figure(f"{mean} CO2", f"{amount(plan.total_co2)} t", "production, operation and disposal")
        if plan.total_co2 or rule.total_co2
        else Figure(f"{mean} CO2", "0 t", "no emissions are counted"),
        Figure("Above the best possible", *distance),
        Figure(
            "Extra cost over like for like" if more >= NO_MONEY else "Saving on like for like",
            money(abs(more), problem.currency),
            "which would break your limits" if rule.violations else "which is the usual rule",
        ),
    ]


def quality(plan: FleetPlan) -> str:
    room, currency = _room(plan), plan.problem.currency
    blend = bool(plan.scenarios and plan.problem.cvar_weight)
    measure = ", by your blend of expected cost and cost in the worst futures" if blend else ""
    if room is None and plan.status == "optimal":
        return "The solver calls this plan optimal within its own tolerance, but gave no bound to show it."
    if room is None:
        return "The solver gave no bound, so it is not known how much cheaper the best possible plan is."
    if room < NO_MONEY:
        return f"This is the best possible plan for your figures{measure}: that is proved."
    share = f", or {percent_up(plan.gap)}" if plan.gap else ""
    return (
        f"A better plan could save at most {money(math.ceil(room), currency)}{share}{measure}: that is proved, "
        "for your figures. There may be no better plan at all."
    )


def overruns(plan: FleetPlan) -> list[str]:
    """Such as: the budget in 2027 and 2030."""
    over = plan.limits[plan.limits["overrun"] > 0]
    return [
        f"{_LIMITS.get(str(name), name)} in {spans(rows['year'].tolist())}"
        for name, rows in over.groupby("limit", sort=False)
    ]


def alerts(results: Results) -> Iterator[str]:
    plan = results.plan
    if over := overruns(plan):
        where = "In some scenarios the" if plan.scenarios else "The"
        yield f"{where} plan exceeds {'; '.join(over)}, and pays your overrun price for it."
    if (rented := plan.cover[plan.cover["rented"] > 0]).size:
        where = "In some scenarios, part" if plan.scenarios else "Part"
        yield f"{where} of the demand is covered by renting, in {spans(rented['year'].tolist())}."
    if count := len(results.study.warnings):
        yield f"The input has {counted(count, 'warning')}, which you should read."
    yield from results.omissions


def comparison(results: Results) -> str:
    plan, rule, age = results.plan, results.rule, results.study.replacement_age

    def against(own: float, other: float, unit: str) -> str:
        if abs(own - other) < NO_MONEY:
            return "the same"
        share = f" ({percent(abs(own - other) / other)})" if other > 0 else ""
        return f"{money(abs(own - other), unit)}{share} {'more' if own > other else 'less'}"

    when = f"at age {age}" if age else "at the end of its life"
    parts = [f"costs {against(plan.total_cost, rule.total_cost, plan.problem.currency)}"]
    if plan.total_co2 or rule.total_co2:
        parts.append(f"emits {against(plan.total_co2, rule.total_co2, 't')}")
    text = f"Beside the usual rule of replacing each unit like for like {when}, this plan {listed(parts)}."
    if over := overruns(rule):
        return f"{text} That rule would exceed {'; '.join(over)}."
    return f"{text} That rule would not meet all your requirements." if rule.violations else text
