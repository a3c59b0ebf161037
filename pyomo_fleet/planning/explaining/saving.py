"""A fair saving: the usual rule ignores limits, so it is set against the best plan that does too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning.exact.ties import SAME
from pyomo_fleet.planning.explaining.baseline import like_for_like
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.problem import FleetProblem, Limit
from pyomo_fleet.problem.values import FrozenDict
from pyomo_fleet.wording import Measure, money


@dataclass(frozen=True, repr=False)
class Saving:
    """A plan beside the usual rule. Costs are discounted, and cover the whole horizon.

    Attributes
    ----------
    rule
        The plan of the usual rule, which ignores limits.
    rule_cost
        Its cost.
    best_age_cost
        The same, with the best fixed age for each type.
    unlimited_cost
        The cost of the best plan without limits.
    plan_cost
        The cost of the plan itself, with its limits.
    ages
        The best fixed age of each type.
    sentences
        All this in words.
    """

    rule: FleetPlan
    rule_cost: float
    best_age_cost: float | None
    unlimited_cost: float | None
    plan_cost: float
    ages: pd.DataFrame
    sentences: tuple[str, ...] = ()

    @property
    def saving(self) -> float | None:
        """What planning saves on the rule, limits aside."""
        return _less(self.rule_cost, self.unlimited_cost)

    @property
    def saving_on_best_age(self) -> float | None:
        return _less(self.best_age_cost, self.unlimited_cost)

    @property
    def cost_of_limits(self) -> float | None:
        return _less(self.plan_cost, self.unlimited_cost)

    @property
    def net(self) -> float:
        return _less(self.rule_cost, self.plan_cost) or 0.0

    def __str__(self) -> str:
        return "\n".join(self.sentences)


def _less(first: float | None, second: float | None) -> float | None:
    if first is None or second is None:
        return None
    return first - second if abs(first - second) > SAME * abs(first) else 0.0


def without_limits(problem: FleetProblem) -> FleetProblem:
    def each(parts: Mapping, **fields: object) -> FrozenDict:
        return FrozenDict({name: part.model_copy(update=fields) for name, part in parts.items()})

    scenarios = {
        name: scenario.model_copy(
            update={
                "changes": tuple(one for one in scenario.changes if one.field not in ("budget", "co2_cap"))
            }
        )
        for name, scenario in problem.scenarios.items()
    }
    # Their classes decide which classes share a stock, and so what a plan's decisions are about.
    budgets, rules = (problem.budgets, problem.share_rules) if problem.transfers else ({}, {})
    never = (None,) * problem.horizon
    return problem.unchecked(
        **{name: None for name, each in problem if isinstance(each, Limit)},
        fund=None,
        budgets=each(budgets, amount=never, overrun_price=None, fund=None),
        share_rules=each(rules, at_least=never, at_most=None, overrun_price=None),
        types=each(problem.types, max_purchases=None),
        infrastructure=each(problem.infrastructure, max_built=None),
        scenarios=FrozenDict(scenarios),
    )


def _replayed(plan: FleetPlan, problem: FleetProblem) -> FleetPlan:
    futures = {name: each.decisions for name, each in plan.scenarios.items()}
    return FleetPlan.from_decisions(problem, futures or plan.decisions)


def fair_saving(
    plan: FleetPlan, free: Unlimited | None, ages: dict[str, int], best: dict[str, int] | None
) -> Saving:
    problem = plan.problem
    unlimited, rule = without_limits(problem), like_for_like(problem, ages)
    bare = _replayed(rule, unlimited)
    lives = {name: kind.life for name, kind in problem.types.items()}
    best_cost = None
    if best is not None:
        # The search leaves set-ups and infrastructure out, so its ages have to prove themselves.
        fixed = bare if ages == lives | best else like_for_like(unlimited, best)
        if fixed.objective > bare.objective or len(fixed.violations) > len(bare.violations):
            fixed, best = bare, {name: ages[name] for name in best}
        best_cost = fixed.objective
    free_cost = None
    if free is not None and free.proved.all():
        checked = free.matrix.plan_of(free.best, unlimited)
        free_cost = None if checked.violations else checked.objective
    rows = [
        (name, lives[name], ages[name], (best or {}).get(name)) for name in (lives if best is None else best)
    ]
    table = pd.DataFrame(rows, columns=["type", "life", "rule_age", "best_age"]).astype({"best_age": "Int64"})
    saving = Saving(rule, bare.objective, best_cost, free_cost, plan.objective, table)
    # A plan can overrun a soft limit as far as the plan without limits would, and still pays for that.
    overruns = _less(plan.objective, _replayed(plan, unlimited).objective) or 0.0
    limited = bool(overruns or (free is not None and free.in_the_way()))
    return replace(saving, sentences=tuple(_sentences(saving, plan, bare, ages == lives, limited, overruns)))


def _sentences(
    saving: Saving, plan: FleetPlan, bare: FleetPlan, at_life: bool, limited: bool, overruns: float
) -> Iterator[str]:
    problem, currency = plan.problem, plan.problem.currency

    def beside(gain: float) -> str:
        return Measure(problem.has_income).beside(-gain, currency)

    years = f" over {problem.horizon} years, with the look-ahead" if problem.look_ahead else ""
    years += ", counting penalties" * bool(plan.whole.penalties and not overruns)
    rule = f"replacing each unit like for like at {'the end of its life' if at_life else 'the stated age'}"
    if limited and saving.saving is not None and saving.cost_of_limits:
        yield f"Beside {rule}, the best plan without limits {beside(saving.saving)}{years}."
        kept = " and the earlier advice" if plan.revision and plan.revision.extra_cost else ""
        adds = "costs" if problem.has_income else "adds"
        noise = None if plan.bound is None else plan.objective - plan.bound
        doubt = (
            f" (up to {money(noise, currency)} of it may be the solver's gap)"
            if noise and not kept and noise > saving.cost_of_limits / 100
            else ""
        )
        yield (
            f"Keeping your limits{kept} {adds} {money(saving.cost_of_limits, currency)}{doubt}, so this plan "
            f"{beside(saving.net)} {'than' if saving.net else 'as'} that rule, which ignores them."
        )
        subject, gain = "the best plan without limits", saving.saving_on_best_age
    else:
        yield f"Beside {rule}, this plan {beside(saving.net)}{years}."
        if overruns:
            yield f"That includes {money(overruns, currency)} for overruns, which the rule is not charged."
        elif len(saving.rule.violations) > len(bare.violations):
            yield "This plan keeps your limits, and that rule breaks them."
        subject, gain = "this plan", _less(saving.best_age_cost, saving.plan_cost)
    if gain is not None and _less(saving.rule_cost, saving.best_age_cost):
        yield f"Beside the best fixed age for each type, {subject} {beside(gain)}."
    elif gain is not None:
        yield "No other fixed age for a type was found to cost less than the rule's."
    changes = (change.field for scenario in problem.scenarios.values() for change in scenario.changes)
    if not {"demand", "capacity"}.isdisjoint(changes):
        yield "Until the scenario is known, that rule orders enough for the most demanding one."
    if bare.violations:
        yield f"The rule is not a full plan, and so looks cheaper than it is. {bare.violations[0]}"
