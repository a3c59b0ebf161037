"""A plan beside another one, such as the usual rule's: in cash, backlog and CO2, over the years shown."""

from __future__ import annotations

from collections.abc import Callable

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.report.page.limits import overruns
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import NO_MONEY, Measure, amount, headed, joined, money, percent, signed

# A smaller share than this is no difference to a budget meeting. The table has the amounts.
ABOUT_THE_SAME = 1e-3


def rule_cost(results: Results) -> float:
    """Over the whole horizon. The rule pays no heed to limits, and so is not charged for passing them."""
    if results.explanation and results.explanation.saving:
        return results.explanation.saving.rule_cost
    return results.rule.objective - results.rule.whole.costs.sum().get("overruns", 0.0)


def _against(own: float, theirs: float, unit: str) -> str:
    if abs(own - theirs) < NO_MONEY:
        return "the same"
    if abs(own - theirs) < ABOUT_THE_SAME * theirs:
        return "about the same"
    share = f" ({percent(abs(own - theirs) / theirs)})" if theirs > 0 else ""
    return f"{money(abs(own - theirs), unit)}{share} {'more' if own > theirs else 'less'}"


def _sold_early(plan: FleetPlan) -> float:
    sold = plan.sold[plan.sold["period"] < plan.problem.periods]
    lives = {name: kind.life for name, kind in plan.problem.configured.types.items()}
    return float(sold["count"][sold["age"] < sold["type"].map(lives)].sum())


def difference(plan: FleetPlan, other: FleetPlan) -> str:
    """Such as: costs 500 EUR (2%) less and emits the same."""
    measure, tonnes = Measure(plan.problem.has_income), (plan.total_co2, other.total_co2)
    cash = _against(measure.of(plan.cash_cost), measure.of(other.cash_cost), plan.problem.currency)
    parts = [f"{measure.verb} {cash}" + " in cash" * bool(plan.penalties or other.penalties)]
    own, theirs = (float(each.backlog["count"].mean()) for each in (plan, other))
    if own or theirs:
        parts.append(f"has {amount(own)} units past their life in an average year (against {amount(theirs)})")
    return joined([*parts, *[f"emits {_against(*tonnes, 't')}"] * any(tonnes)])


def baseline_sentence(results: Results) -> str:
    baseline, age = results.baseline, results.study.replacement_age
    if baseline is results.rule:
        rule = f"each unit like for like {f'at age {age}' if age else 'at the end of its life'}"
    else:
        rule = f"the oldest first within the same budget{'s' * bool(results.plan.problem.budgets)}"
    text = f"Beside replacing {rule}, {results.during} this plan {difference(results.plan, baseline)}."
    early, is_dearer = (
        _sold_early(results.plan),
        results.plan.cash_cost > baseline.cash_cost * (1 + ABOUT_THE_SAME),
    )
    if baseline is not results.rule and is_dearer and early and not _sold_early(baseline):
        is_limited = "brought_forward" in results.units["reason_kind"].tolist()
        why = ", some of them to keep within your limits" * is_limited
        text += f" Unlike that rule, it sells {amount(early)} of its units before the end of their life{why}."
    if over := overruns(baseline, ("exceed", "miss")):
        return f"{text} That rule would {over}."
    shown = any(miss.labels["period"] < len(results.years) for miss in baseline.misses)
    return f"{text} That rule would not meet all your requirements." if shown else text


def beside_baseline(results: Results) -> Listing:
    measure = results.measure
    figures: dict[str, Callable[[FleetPlan], float]] = {
        results.worth(f"Cash {measure.noun}"): lambda plan: measure.of(plan.cash_cost),
        results.cash("Capital spend"): lambda plan: plan.yearly["capital"].iloc[:-1].sum(),
        "Units past their life, in an average year": lambda plan: plan.backlog["count"].mean(),
        f"Units past their life in {results.last_year}": lambda plan: plan._final_backlog,
        results.cash("Price of replacing those"): lambda plan: plan.backlog["value"].iloc[-1],
        headed("CO2", "t"): lambda plan: plan.total_co2,
        results.worth("Penalties, which are not paid"): lambda plan: plan.penalties,
    }
    pairs = {name: (of(results.plan), of(results.baseline)) for name, of in figures.items()}
    rows = [[name, amount(a), amount(b), signed(a - b)] for name, (a, b) in pairs.items() if a or b]
    return Listing([results.span, "This plan", results.baseline_name, "Difference"], rows)
