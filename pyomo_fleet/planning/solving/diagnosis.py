"""Why there is no plan: the plan that misses the hard limits by least tells which, when, and by how much."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from pyomo_fleet.components import own
from pyomo_fleet.models.elastic import DEMANDS, PINS, make_elastic
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.audit import TOLERANCE, Miss
from pyomo_fleet.plan.limit_names import limit_of_row
from pyomo_fleet.plan.tables import LIMIT_COLUMNS
from pyomo_fleet.plan.variables import WIDEN
from pyomo_fleet.planning.solving.runner import Run, Runner
from pyomo_fleet.problem import FleetProblem, Holding
from pyomo_fleet.wording import counted, joined, listed

# "By about how much" needs no more.
ROUGH_GAP = 0.02
# Enough units and years to see the pattern by.
LISTED = 4
_NAMES = {"cover": "demand", "infrastructure_first": "infrastructure"}
#: Rows that ask for at least their amount.
_FLOORS = (*DEMANDS, *PINS, "share_at_least")
#: Those that a wave of replacements can break.
_STRAINED = (*DEMANDS, "budget", "budgets", "max_purchases", "max_purchases_of", "max_sales")


class NoPlanError(RuntimeError):
    """There is no plan to give.

    Attributes
    ----------
    proved
        True if none exists, and False if none was found.
    shortfalls
        A row for each hard limit, pin or demand that the nearest plan misses in a period.
    """

    def __init__(self, message: str, proved: bool = False, shortfalls: pd.DataFrame | None = None) -> None:
        super().__init__(message)
        self.proved = proved
        self.shortfalls = pd.DataFrame(columns=LIMIT_COLUMNS) if shortfalls is None else shortfalls


def nearest_plan(model: Any, runner: Runner) -> tuple[Any, Run]:
    """An elastic copy of the model, solved for the least shortfall."""
    elastic = model.clone()
    make_elastic(elastic)
    mipgap = ROUGH_GAP if runner.name in ("ste_adam", "highs") else runner.mipgap
    return elastic, replace(runner.quiet(), mipgap=mipgap).run(elastic)


def plan_or_diagnosis(model: Any, first: Run, runner: Runner, extended: bool) -> FleetPlan:
    """For a model on which `first` found nothing. `extended` says that it may have rows of the user's own."""
    if first.unbounded:
        raise NoPlanError(
            "The objective is unbounded, so no plan is the best. Bound the variables that you added."
        )
    elastic, second = nearest_plan(model, runner)
    nearest = FleetPlan._read(elastic) if second.found else None
    if nearest is not None and not nearest.violations:
        return nearest
    caveat = own(model).origin.caveat(model)
    proved = first.proved or (second.proved and not second.found) or (second.bound or 0) > TOLERANCE
    if proved and caveat:
        message = f"No plan was found, but one may exist. {caveat}"
    elif proved:
        message = "No plan can meet every hard limit: that is proved."
    else:
        message = "No plan was found, but one may exist: try a longer time limit, or another solver."
    if nearest is not None:
        message += f" The nearest plan {'' if second.proved else 'found '}misses these:"
        message += "\n".join([listed(nearest.violations), *_remedies(nearest)])
    elif second.proved and not caveat:
        message += " No change of a limit or of demand would help."
    if extended:
        message += f"\n{WIDEN}"
    raise NoPlanError(message, proved and not caveat, None if nearest is None else _shortfalls(nearest))


def _remedies(nearest: FleetPlan) -> Iterator[str]:
    rules, problem = {miss.rule for miss in nearest.misses}, nearest.problem
    if rules & set(PINS):
        yield "Move or remove such a pin (keep_until, replace_in), or loosen the limit that it runs into."
    yield from _backlog(problem, [miss for miss in nearest.misses if miss.rule in _STRAINED])
    if any(miss.labels["period"] >= problem.periods + (miss.rule == "hand_over") for miss in nearest.misses):
        last = problem.when(problem.periods - 1)
        yield f"Limits hold on through the look_ahead after {last}, each at its last amount."
    if rules - set(PINS):
        yield "Raise a limit, or make it soft with an overrun price. Renting can cover demand."


def _backlog(problem: FleetProblem, misses: list[Miss]) -> Iterator[str]:
    """The starting units whose age forces them out when, and where, something is missed."""
    by_period: dict[int, list[Miss]] = defaultdict(list)
    for miss in misses:
        by_period[miss.labels["period"]].append(miss)
    forced: dict[int, list[Holding]] = defaultdict(list)
    for held in problem.starting_fleet:
        period = max(problem.types[held.type].hard_age - problem.age_of(held), problem.grace_periods)
        if held.count and any(_bears_on(problem, held, miss) for miss in by_period.get(period, ())):
            forced[period].append(held)
    if not forced:
        return
    for period, holdings in sorted(forced.items())[:LISTED]:
        names = Counter[str]()
        for held in sorted(holdings, key=problem.age_of, reverse=True):
            names |= dict.fromkeys(map(repr, held.ids), 1 if len(held.ids) > 1 else held.count)
            if not held.ids:
                names[f"{held.count:,} × {held.type!r} of age {problem.age_of(held)}"] += held.count
        total, shown = sum(held.count for held in holdings), list(names)[:LISTED]
        rest = total - sum(names[name] for name in shown)
        overdue = all(problem.age_of(held) >= problem.types[held.type].life for held in holdings)
        yield (
            f"In {problem.when(period)}, {counted(total, 'overdue unit' if overdue else 'unit')} must go "
            f"because of age: {joined([*shown, *[f'{rest:,} more'] * (rest > 0)])}."
        )
    yield (
        "To let units serve past their life, give their type a higher max_age, and an overdue_cost for each "
        "such year. grace_periods (grace_years in a file) lets them all serve for the first years."
    )


def _bears_on(problem: FleetProblem, held: Holding, miss: Miss) -> bool:
    group = problem.job_of(held)
    if miss.rule in DEMANDS:
        return group == (miss.labels["site"], miss.labels["class"])
    if miss.rule == "budgets":
        return problem.budgets[miss.labels["of"]].covers(*group, held.type)
    return miss.rule != "max_purchases_of" or miss.labels["of"] in problem.types_for(*group)


def _shortfalls(plan: FleetPlan) -> pd.DataFrame:
    def row(miss: Miss, scenario: str) -> tuple:
        labels, limit = miss.labels, limit_of_row(miss.rule, ("",))
        place = " / ".join(filter(None, (labels.get("site"), labels.get("class"))))
        return (
            limit.limit if limit else _NAMES.get(miss.rule, miss.rule),
            labels.get("of") or labels.get("infrastructure") or place,
            *(labels["period"], labels["period"] + plan.problem.first_year),
            miss.limit + (-miss.amount if miss.rule in _FLOORS else miss.amount),
            *(miss.limit, miss.amount, True, scenario),
        )

    rows = [
        row(miss, name) for name, future in (plan.scenarios or {"": plan}).items() for miss in future.misses
    ]
    table = pd.DataFrame(rows, columns=[*LIMIT_COLUMNS, "scenario"])
    return table if plan.scenarios else table.drop(columns="scenario")
