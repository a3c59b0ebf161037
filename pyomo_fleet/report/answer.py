"""The answer in plain words: cost, CO2, how good the plan is, and how the usual rule compares."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from pyomo_fleet.files.findings import counted
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.wording import amount, listed, money, percent, percent_up, spans

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_fleet.plan import FleetPlan

# Less than this of any currency is the noise of arithmetic.
NO_MONEY = 0.005
# Whole vehicles rarely fill a limit exactly.
NEARLY_ALL = 0.98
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
    unit: str = ""


def _room(plan: FleetPlan) -> float | None:
    """How much a better plan could save at most."""
    return None if plan.bound is None else max(0.0, plan.objective - plan.bound)


def figures(results: Results) -> list[Figure]:
    plan, rule, problem = results.plan, results.rule, results.plan.problem
    span, room, currency = counted(problem.periods, "year"), _room(plan), problem.currency
    discounted = f", discounted at {100 * problem.discount_rate:g}%" if problem.discount_rate else ""
    mean = "Expected" if plan.scenarios else "Total"
    if room is None:
        distance = "Not known", "the solver gave no bound"
    elif room < NO_MONEY:
        distance = "0%", "no plan is better"
    elif plan.gap:
        distance = f"≤ {percent_up(plan.gap)}", f"at most {money(math.ceil(room), currency)}"
    else:
        distance = f"≤ {money(math.ceil(room), currency)}", "at most"
    more = plan.total_cost - rule.total_cost
    sources = listed([name for name, tonnes in plan.emissions.sum().items() if tonnes] or ["no source"])
    return [
        Figure(f"{mean} cost", amount(plan.total_cost), f"over {span}{discounted}", currency),
        Figure(f"{mean} CO2", amount(plan.total_co2), f"from {sources}", "t"),
        Figure("Above the best possible", *distance),
        Figure(
            "More than like for like" if more >= NO_MONEY else "Saving on like for like",
            amount(abs(more)),
            "the usual rule" + (", which would break your limits" if rule.violations else ""),
            currency,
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
        return f"For your figures, this is proved to be the best possible plan{measure}."
    share = f" ({percent_up(plan.gap)})" if plan.gap else ""
    most = f"{money(math.ceil(room), currency)}{share}"
    return f"For your figures, it is proved that no other plan could save more than {most}{measure}."


def _limits_in_years(limits: pd.DataFrame) -> list[str]:
    return [
        f"{_LIMITS.get(str(name), name)} in {spans(rows['year'].tolist())}"
        for name, rows in limits.groupby("limit", sort=False)
    ]


def binding(plan: FleetPlan) -> str:
    """The limits that shape the plan."""
    limits = plan.limits
    used = limits[(limits["used"] >= NEARLY_ALL * limits["amount"]) & (limits["used"] > 0)]
    tight = _limits_in_years(used[used["overrun"] <= 0])
    return f"This plan uses all or nearly all of {'; '.join(tight)}." if tight else ""


def overruns(plan: FleetPlan) -> list[str]:
    """Such as: the budget in 2027 and 2030."""
    return _limits_in_years(plan.limits[plan.limits["overrun"] > 0])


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


def difference(plan: FleetPlan, other: FleetPlan) -> str:
    """Such as: costs 500 EUR (2%) less and emits the same."""

    def against(own: float, theirs: float, unit: str) -> str:
        if abs(own - theirs) < NO_MONEY:
            return "the same"
        share = f" ({percent(abs(own - theirs) / theirs)})" if theirs > 0 else ""
        return f"{money(abs(own - theirs), unit)}{share} {'more' if own > theirs else 'less'}"

    parts = [f"costs {against(plan.total_cost, other.total_cost, plan.problem.currency)}"]
    if plan.total_co2 or other.total_co2:
        parts.append(f"emits {against(plan.total_co2, other.total_co2, 't')}")
    return listed(parts)


def comparison(results: Results) -> str:
    rule, age = results.rule, results.study.replacement_age
    when = f"at age {age}" if age else "at the end of its life"
    text = f"Beside replacing each unit like for like {when}, this plan {difference(results.plan, rule)}."
    if over := overruns(rule):
        return f"{text} That rule would exceed {'; '.join(over)}."
    return f"{text} That rule would not meet all your requirements." if rule.violations else text
