"""The plan of the usual rule, to compare a plan with, and the ages at which that rule costs least."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.planning.explaining.rule import Counts, Rule, follow, rules
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.changes import on_averages
from pyomo_fleet.problem.configurations import stated_type
from pyomo_fleet.problem.downtime import Work, works_of
from pyomo_fleet.problem.errors import suggestion
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.parts import OLDEST_AGE
from pyomo_fleet.problem.unit_costs import UnitCosts, conversion_cost, discount_factors, unit_costs

Ages = int | Mapping[str, int] | None
#: From the rules of each job in each future, and the ages of replacement, to what each job does in each.
FollowRules = Callable[[Sequence[Sequence[Rule]], Mapping[str, int]], list[list[Counts]]]
# Another age is better only if it saves more than rounding can.
ROUNDING = 1e-9
# Without a greatest age, ages are tried outwards from the life until so many in a row are no better.
PATIENCE = 2


def like_for_like(problem: FleetProblem, age: Ages = None) -> FleetPlan:
    """The plan of the usual rule: sell each asset at a fixed age, and buy the same type as demand needs.

    A type that is not on sale is replaced by the eligible one with the lowest price for its capacity and
    life. Growth is met with the most common type of the site and class. With scenarios, the rule does not
    know the future either: in the shared periods it orders and builds what the most demanding one needs.

    Parameters
    ----------
    problem
        The fleet, its demand and its rules.
    age
        The age at which the usual rule sells an asset: one number, or one for each type. By default, each
        type's life.

    Returns
    -------
    FleetPlan
        It keeps pins and ignores limits, so see its `limits` and `violations`.
    """

    def each_by_itself(jobs: Sequence[Sequence[Rule]], ages: Mapping[str, int]) -> list[list[Counts]]:
        return [follow(job, ages, problem.shared_periods) for job in jobs]

    return plan_by_rule(problem, age, each_by_itself)


def plan_by_rule(problem: FleetProblem, age: Ages, follow_rules: FollowRules) -> FleetPlan:
    futures = [problem.in_scenario(name) for name in problem.scenarios] or [problem]
    found = _decisions(futures, rule_ages(problem, age), problem.shared_periods, follow_rules)
    plan = FleetPlan.from_decisions(problem, dict(zip(problem.scenarios, found, strict=False)) or found[0])
    for each in (*plan.scenarios.values(), plan):
        each.status = "infeasible" if each.violations else "feasible"
    return plan


def rule_ages(problem: FleetProblem, age: Ages) -> dict[str, int]:
    ages = {name: kind.life for name, kind in problem.types.items()}
    given = age if isinstance(age, Mapping) else dict.fromkeys(ages if age is not None else (), age)
    for name, years in given.items():
        if name not in ages:
            raise ValueError(f"There is no type {name!r}. {suggestion(name, ages)}")
        if not (isinstance(years, int | np.integer) and years >= 1):
            raise ValueError(f"The age of replacement should be a whole number of at least 1, not {years!r}.")
        ages[name] = min(problem.types[name].hard_age, int(years))
    return ages


def _of_configurations(problem: FleetProblem, ages: Mapping[str, int]) -> dict[str, int]:
    return {name: ages[stated_type(problem, name)] for name in problem.types}


def _decisions(
    futures: list[FleetProblem], ages: Mapping[str, int], shared_periods: int, follow_rules: FollowRules
) -> list[Decisions]:
    found: list[dict[str, Counter]] = [defaultdict(Counter) for _ in futures]
    works = {id(problem.expanded): works_of(problem.expanded) for problem in futures}
    ages = _of_configurations(futures[0].expanded, ages)
    jobs = list(zip(*(rules(problem.expanded) for problem in futures), strict=True))
    for together, followed in zip(jobs, follow_rules(jobs, ages), strict=True):
        for rule, tables, counts in zip(together, found, followed, strict=True):
            group = rule.problem.network.group[rule.job]
            for name in ("bought", "sold", "converted"):
                tables[name].update({(*group, *key): count for key, count in counts[name].items()})
            for name, key, count in (
                _in_pool(rule, counts, works[id(rule.problem)]) if group != rule.job else ()
            ):
                tables[name][*rule.job, *key] += count
    decisions = [Decisions(**{name: dict(each) for name, each in tables.items()}) for tables in found]
    if not (futures[0].components or futures[0].infrastructure):
        return decisions
    bare = [FleetPlan.from_decisions(*each).whole for each in zip(futures, decisions, strict=True)]
    parts = zip(decisions, _building(bare, shared_periods), map(_parts, bare), strict=True)
    return [replace(each, built=built, **components) for each, built, components in parts]


def _in_pool(rule: Rule, counts: Counts, works: list[Work]) -> Iterator[tuple[str, tuple, int]]:
    """Each asset is assigned to the job that it was bought for, which bears its downtime too."""
    problem, allowed = rule.problem, rule.problem.types_for(*rule.job)
    for (name, age, period), count in counts["in_service"].items():
        kind, closes = (
            problem.types[name],
            period + 1 == problem.periods and problem.end_of_horizon == "hand_over",
        )
        for later in range(1 + (closes and age + 1 < kind.hard_age)) if name in allowed else ():
            yield "assigned", (name, (age + later) * kind.capacity.varies_by_age, period + later), count
    for (source, target, age, period), count in counts["converted"].items():
        if (row := problem.conversion_at(source, target, age)) and row.downtime:
            number, work = next(
                each for each in enumerate(works) if any(row is x for x in each[1].conversions)
            )
            if any(counts["in_service"][name, age, period] for name in work.outcomes):
                yield "in_workshop", (number, work.age_key(age), period), count


def _parts(bare: FleetPlan) -> dict[str, dict]:
    """The components that the assets need, bought as late as possible. What is left is sold at the end."""
    bought, sold, problem = {}, {}, bare.problem
    for name, rows in bare.component_stock.groupby("component"):
        stock = problem.components[name].starting_stock
        for period, used in zip(rows["period"], rows["fitted"] - rows["removed"], strict=True):
            stock -= used
            if stock < 0 and problem.components[name].price is not None:
                bought[name, period] = -stock
            stock = max(stock, 0)
        if stock:
            sold[name, problem.horizon] = stock
    return {"components_bought": bought, "components_sold": sold}


def _building(futures: list[FleetPlan], shared_periods: int) -> list[dict[tuple, int]]:
    """The infrastructure that the assets need, started as late as possible, and alike in shared periods."""
    missing = defaultdict(list)
    for bare in futures:
        for key, rows in bare.infrastructure.groupby(["site", "infrastructure"]):
            short = np.ceil(np.maximum.accumulate(rows["needed"].to_numpy()) - TOLERANCE) - rows["installed"]
            missing[key].append(
                np.maximum(short.to_numpy(), 0)[bare.problem.infrastructure[key[1]].lead_time :]
            )
    built: list[dict[tuple, int]] = [{} for _ in futures]
    for key, each in missing.items():
        added = np.array(each)
        added[:, :shared_periods] = added[:, :shared_periods].max(axis=0)
        starts = np.diff(np.maximum.accumulate(added, axis=1), prepend=0).astype(int)
        for future, period in np.argwhere(starts).tolist():
            built[future][*key, period] = int(starts[future, period])
    return built


def best_ages(problem: FleetProblem, deadline: Deadline) -> dict[str, int] | None:
    """For each type that the rule runs, in turn, the age that costs least. None if time runs out.

    It counts buying, converting, running and selling, with uncertain figures at their mean.
    """
    ages = rule_ages(problem, None)
    problem = (on_averages(problem) if problem.scenarios else problem).expanded
    worth = discount_factors(problem)

    @cache
    def converting(source: str, target: str, age: int) -> np.ndarray:
        row = problem.conversion_at(source, target, age)
        assert row is not None
        return conversion_cost(problem, row)

    @cache
    def costs(name: str, job: Group, oldest: int) -> UnitCosts:
        group = problem.network.group[job]
        return unit_costs(problem, problem.types[name], problem.all_sites[job[0]].usage, oldest, group)

    def cost(rule: Rule, ages: Mapping[str, int]) -> float:
        counts = follow([rule], _of_configurations(problem, ages))[0]
        tables = {name: costs(name, rule.job, len(each.serving)) for name, each in rule.cohorts.items()}
        total = sum(
            count * converting(*key[:3])[key[-1]] * worth[key[-1]]
            for key, count in counts["converted"].items()
        )
        for place, variable in enumerate(("bought", "in_service", "sold")):
            total += sum(count * tables[key[0]][place][key[1:]] for key, count in counts[variable].items())
        return total

    users = defaultdict(list)
    for rule in rules(problem):
        running = follow([rule], _of_configurations(problem, ages))[0]["in_service"]
        for name in {stated_type(problem, key[0]) for key in running}:
            users[name].append(rule)
    for name in (name for name, kind in problem.types.items() if name in users and kind.life < OLDEST_AGE):
        kind, least = problem.types[name], sum(cost(rule, ages) for rule in users[name])
        youngest = max(kind.min_sale_age, 1)
        runs, patience = [range(kind.hard_age, youngest - 1, -1)], math.inf
        if kind.hard_age == OLDEST_AGE:
            runs = [range(kind.life + 1, problem.age_limit(name)), range(kind.life - 1, youngest - 1, -1)]
            patience = PATIENCE
        for run in runs:
            failures = 0
            for age in run:
                if not deadline.left:
                    return None
                tried, failures = ages | {name: age}, failures + 1
                if (total := sum(cost(rule, tried) for rule in users[name])) < least - ROUNDING * abs(least):
                    ages, least, failures = tried, total, 0
                if failures >= patience:
                    break
    return {name: age for name, age in ages.items() if name in users and age < OLDEST_AGE}
