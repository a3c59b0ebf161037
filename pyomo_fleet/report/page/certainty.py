"""How far a plan can be relied on: the solver's proof, the placeholders, and what is missing."""

from __future__ import annotations

import math

from pyomo_fleet.files.problem_file.placeholders import placeholder_summary
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.report.page.limits import binding
from pyomo_fleet.report.page.records import first_year_check
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import NO_MONEY, Measure, counted, money, percent, percent_up

_SOLVERS = {"highs": "HiGHS", "scip": "SCIP", "cplex": "CPLEX", "gurobi": "Gurobi"}


def certainty(results: Results) -> list[str]:
    plan, count = results.plan, len(results.study.warnings)
    sentences = [
        f"{quality(plan, results.placeholder_share)} {credit(plan)}".strip(),
        _penalties(results),
        str(results.upgrading or ""),
        binding(plan),
        *first_year_check(results),
        *placeholder_notes(results),
        f"The input has {counted(count, 'warning')}, which you should read." * bool(count),
        *results.omissions,
    ]
    return list(filter(None, sentences))


def _penalties(results: Results) -> str:
    if (penalties := results.plan.penalties) < NO_MONEY:
        return ""
    if results.plan.problem.backlog_weight:  # their amount means nothing
        return "Penalties put the units furthest past their life first. They are not part of the cash cost."
    return (
        f"Penalties of {money(penalties, results.plan.problem.currency)} {results.during} only steer the "
        "plan. Nobody is paid them, and they are no part of its cash cost."
    )


def placeholder_notes(results: Results) -> list[str]:
    if (share := results.placeholder_share) is None:
        return []
    rest = "Put in your own before you rely on it." if share else "They still shape the plan."
    figures = "cost and income" if results.measure.profit else "cost"
    return [
        f"{percent(share)} of this plan's {figures} rests on placeholders: "
        f"figures that you did not give. {rest}",
        placeholder_summary(results.study.placeholders),
    ]


def _room(plan: FleetPlan) -> float | None:
    """How much a better plan could save at most."""
    return None if plan.bound is None else max(0.0, plan.objective - plan.bound)


def quality(plan: FleetPlan, placeholder_share: float | None = None) -> str:
    room, currency = _room(plan), plan.problem.currency
    blend = bool(plan.scenarios and plan.problem.cvar_weight)
    terms = Measure(plan.problem.has_income)
    measure = f", by your blend of expected {terms.noun} and {terms.noun} in the worst futures" * blend
    if not blend and plan.whole.penalties >= NO_MONEY:
        measure = ", in cash and penalties together"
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
