"""The answer in plain words, as the page, the workbook and the terminal all open with it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from pyomo_fleet.files.problem_file.placeholders import placeholder_summary
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.report.page.limits import binding, overruns
from pyomo_fleet.report.page.template import Headline
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import (
    NO_MONEY,
    NOT_DISCOUNTED,
    Measure,
    amount,
    counted,
    joined,
    money,
    more_or_less,
    percent,
    percent_up,
    spans,
)

_SOLVERS = {"highs": "HiGHS", "scip": "SCIP", "cplex": "CPLEX", "gurobi": "Gurobi"}


class PageAnswer(NamedTuple):
    """In the order in which they are shown."""

    placeholders: list[str]
    warnings: list[str]
    figures: list[Headline]
    sentences: list[str]
    alerts: list[str]


def answer(results: Results) -> PageAnswer:
    plan, share = results.plan, results.placeholder_share
    sentences = [
        f"{quality(plan, share)} {credit(plan)}".strip(),
        *(plan.revision.sentences if plan.revision else ()),
        str(results.upgrading or ""),
        saving_sentence(results),
        binding(plan),
        _backlog(results),
    ]
    return PageAnswer(
        list(_placeholders(results)),
        [*plan.warnings, *map(str, results.study.unused_columns)],
        _figures(results),
        list(filter(None, sentences)),
        list(_alerts(results)),
    )


def _placeholders(results: Results) -> Iterator[str]:
    if (share := results.placeholder_share) is not None:
        rest = "Put in your own before you rely on it." if share else "They still shape the plan."
        what = "placeholders: figures that you did not give"
        figures = "cost and income" if results.measure.profit else "cost"
        yield f"{percent(share)} of this plan's {figures} rests on {what}. {rest}"
        yield placeholder_summary(results.study.placeholders)


def _room(plan: FleetPlan) -> float | None:
    """How much a better plan could save at most."""
    return None if plan.bound is None else max(0.0, plan.objective - plan.bound)


def rule_cost(results: Results) -> float:
    """Over the whole horizon. The rule pays no heed to limits, and so is not charged for passing them."""
    if results.explanation and results.explanation.saving:
        return results.explanation.saving.rule_cost
    return results.rule.objective - results.rule.whole.costs.sum().get("overruns", 0.0)


def _figures(results: Results) -> list[Headline]:
    plan, problem = results.plan, results.plan.problem
    span, currency = counted(problem.periods, "year"), problem.currency
    discounted = (
        f"discounted at {100 * problem.discount_rate:g}%" if problem.discount_rate else NOT_DISCOUNTED
    )
    mean = "Expected" if plan.scenarios else "Total"
    sources = joined([name for name, tonnes in plan.emissions.sum().items() if tonnes] or ["no source"])
    more = plan.objective - rule_cost(results)
    saving = results.explanation.saving if results.explanation else None
    note = f"over {counted(problem.horizon, 'year')}, {discounted.partition(' at ')[0]}"
    if results.rule.violations or overruns(results.rule):
        limits = saving.cost_of_limits if saving else None
        note += (
            f", after {money(limits, currency)} to keep your limits" if limits else "; the rule breaks limits"
        )
    measure, total = results.measure, amount(results.measure.of(plan.total_cost))
    worse, better = ("Less than", "Gain on") if measure.profit else ("More than", "Saving on")
    return [
        Headline(f"{mean} {measure.noun}", total, f"over {span}, {discounted}", currency),
        Headline(f"{mean} CO2", amount(plan.total_co2), f"from {sources}", "t"),
        Headline(
            f"{measure.worse.capitalize()} the best possible",
            *_distance(plan, results.placeholder_share is not None),
        ),
        *_upgrading(results),
        Headline(f"{worse if more >= NO_MONEY else better} like for like", amount(abs(more)), note, currency),
    ]


def _upgrading(results: Results) -> Iterator[Headline]:
    name, problem = "What upgrading saves", results.plan.problem
    if (found := results.upgrading) is None:
        return
    if found.saving is None or found.co2_saving is None:
        yield Headline(name, "–", "there is no plan without it")
    elif found.without is results.plan or found.saving < 0:
        yield Headline(name, "0", "no upgrade was found to pay", problem.currency)
    else:
        tonnes = found.co2_saving
        co2 = f", and CO2 is {more_or_less(-tonnes, 't')}" if abs(tonnes) >= NO_MONEY else ""
        note = f"over {counted(problem.horizon, 'year')}{co2}"
        if not found.proved:
            least = math.floor(found.least or 0)
            note += f"; at least {amount(least)} is proved" if least > 0 else "; none of it is proved"
        yield Headline(name, amount(found.saving), note, problem.currency)


def _distance(plan: FleetPlan, placeholders: bool) -> tuple[str, str]:
    room, proviso = _room(plan), ", if the placeholders hold" * placeholders
    if room is None:
        return "Not known", "there is no proved bound"
    if room < NO_MONEY:
        return "0%", f"no plan is better{proviso}"
    most = money(math.ceil(room), plan.problem.currency)
    return (
        (f"≤ {percent_up(plan.gap)}", f"at most {most}{proviso}")
        if plan.gap
        else (f"≤ {most}", f"at most{proviso}")
    )


def quality(plan: FleetPlan, placeholder_share: float | None = None) -> str:
    room, currency = _room(plan), plan.problem.currency
    blend = bool(plan.scenarios and plan.problem.cvar_weight)
    terms = Measure(plan.problem.has_income)
    measure = f", by your blend of expected {terms.noun} and {terms.noun} in the worst futures" * blend
    given = "For your figures"
    if placeholder_share is not None:
        given = f"For these figures, with {percent(placeholder_share)} of the cost on placeholders"
    if room is None and plan.status == "optimal":
        return (
            f"{given}, the solver calls this plan optimal within its tolerance, but gave no bound to show it."
        )
    if room is None:
        better = "better" if terms.profit else "cheaper"
        return f"There is no proved bound, so it is not known how much {better} the best possible plan is."
    if room < NO_MONEY:
        return f"{given}, this is proved to be the best possible plan{measure}."
    share = f" ({percent_up(plan.gap)})" if plan.gap else ""
    most = f"{money(math.ceil(room), currency)}{share}"
    return f"{given}, it is proved that no other plan could {terms.gain} more than {most}{measure}."


def solver_name(name: str | None) -> str:
    return _SOLVERS.get(name or "", name or "")


def credit(plan: FleetPlan) -> str:
    """Who found and who proved the plan, if that is not just the solver that was asked."""
    if {plan.found_by, plan.proved_by} <= {plan.solver, None}:
        return ""
    found, proved = solver_name(plan.found_by or plan.solver), solver_name(plan.proved_by)
    if plan.revision and plan.found_by == "the earlier plan":
        return f"It is the earlier plan{f', and the proof is by {proved}' * bool(proved)}."
    if found == proved:
        return f"{found} found the plan and gave the proof."
    return f"{found} found the plan{f', and {proved} gave the proof' * bool(proved)}."


def _backlog(results: Results) -> str:
    backlog, today = results.plan.backlog, sum(held.count for held in results.plan.problem.overdue)
    if not backlog["count"].any():
        return ""
    start = "1 unit is at or past its" if today == 1 else f"{today:,} units are at or past their"
    start += " life today."
    if left := backlog["count"].iloc[-1]:
        return f"{start} In {results.years[-1]} the backlog is {amount(left)}."
    return f"{start} From {backlog['year'][backlog['count'] > 0].max() + 1} there is no backlog."


def _alerts(results: Results) -> Iterator[str]:
    plan = results.plan
    if over := overruns(plan):
        where = "In some scenarios the" if plan.scenarios else "The"
        yield f"{where} plan {over}, and pays your overrun price for it."
    if (rented := plan.cover[plan.cover["rented"] > 0]).size:
        where = "In some scenarios, part" if plan.scenarios else "Part"
        yield f"{where} of the demand is covered by renting, in {spans(rented['year'].tolist())}."
    if count := len(results.study.warnings):
        yield f"The input has {counted(count, 'warning')}, which you should read."
    yield from results.omissions


def _against(own: float, theirs: float, unit: str) -> str:
    if abs(own - theirs) < NO_MONEY:
        return "the same"
    share = f" ({percent(abs(own - theirs) / theirs)})" if theirs > 0 else ""
    return f"{money(abs(own - theirs), unit)}{share} {'more' if own > theirs else 'less'}"


def difference(plan: FleetPlan, other: FleetPlan, other_cost: float | None = None) -> str:
    """Over the whole horizon. Such as: costs 500 EUR (2%) less and emits the same."""
    problem, tonnes = plan.problem, (plan.whole.total_co2, other.whole.total_co2)
    cost = other.objective if other_cost is None else other_cost
    measure = Measure(problem.has_income)
    parts = [f"{measure.verb} {_against(measure.of(plan.objective), measure.of(cost), problem.currency)}"]
    parts += [f"emits {_against(*tonnes, 't')}"] if any(tonnes) else []
    ahead = f", counting the look-ahead to {problem.when(problem.horizon - 1)}" if problem.look_ahead else ""
    return joined(parts) + ahead


def saving_sentence(results: Results) -> str:
    rule, age = results.rule, results.study.replacement_age
    when = f"at age {age}" if age else "at the end of its life"
    text = f"Beside replacing each unit like for like {when}, this plan "
    text += f"{difference(results.plan, rule, rule_cost(results))}."
    if over := overruns(rule, ("exceed", "miss")):
        return f"{text} That rule would {over}."
    return f"{text} That rule would not meet all your requirements." if rule.violations else text
