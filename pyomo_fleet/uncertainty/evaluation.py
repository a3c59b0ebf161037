"""Tests the first periods of a plan against scenarios that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fleet.models import build, sizes_of
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.audit import DEMANDS
from pyomo_fleet.plan.starts import fix_first_periods
from pyomo_fleet.planning import solve
from pyomo_fleet.planning.solving.runner import Runner
from pyomo_fleet.problem import FleetProblem, Scenario
from pyomo_fleet.problem.changes import on_averages
from pyomo_fleet.uncertainty.recourse import continued, nearest
from pyomo_fleet.wording import figure, money

_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]


def _mean_and_error(values: pd.Series, weights: pd.Series) -> tuple[float, float]:
    """A weighted mean and its standard error, which takes at least two values."""
    count, shares = len(values), weights / weights.sum()
    mean = float(shares @ values) if count else math.nan
    if count < 2:
        return mean, math.nan
    return mean, math.sqrt(count / (count - 1) * (shares**2 @ (values - mean) ** 2))


@dataclass(frozen=True)
class Evaluation:
    """How a plan fares in many scenarios. Errors are standard errors, from the sampling alone.

    Attributes
    ----------
    outcomes
        A row for each scenario. Where a hard limit or demand is missed, `feasible` is False and the cost
        leaves the miss unpriced.
    currency
        That of its amounts.
    look_ahead
        All figures cover the whole horizon, with this many periods that are not shown.
    """

    outcomes: pd.DataFrame
    currency: str = ""
    look_ahead: int = 0

    def _chance(self, happens: pd.Series) -> float:
        return min(1.0, float(self.outcomes["probability"][happens].sum()))

    @property
    def mean_cost(self) -> float:
        return _mean_and_error(self.outcomes["cost"], self.outcomes["probability"])[0]

    @property
    def cost_error(self) -> float:
        return _mean_and_error(self.outcomes["cost"], self.outcomes["probability"])[1]

    @property
    def quantiles(self) -> pd.Series:
        costs, chances = (self.outcomes[name].to_numpy() for name in ("cost", "probability"))
        return pd.Series(np.quantile(costs, _QUANTILES, weights=chances, method="inverted_cdf"), _QUANTILES)

    @property
    def chance_over_budget(self) -> float:
        """That a budget is exceeded in any period."""
        return self._chance(self.outcomes["budget_overrun"] > 0)

    @property
    def chance_over_cap(self) -> float:
        return self._chance(self.outcomes["co2_overrun"] > 0)

    @property
    def chance_short(self) -> float:
        """That the fleet falls short of demand in any period, whether or not renting covers that."""
        return self._chance((self.outcomes["rented"] > 0) | (self.outcomes["unmet"] > 0))

    def _gain(self) -> tuple[float | None, float | None]:
        if "cost_against" not in self.outcomes:
            return None, None
        both = self.outcomes[self.outcomes["feasible"] & self.outcomes["feasible_against"]]
        return _mean_and_error(both["cost_against"] - both["cost"], both["probability"])

    @property
    def gain(self) -> float | None:
        """The mean saving over the other plan, in the scenarios where both keep every hard rule."""
        return self._gain()[0]

    @property
    def gain_error(self) -> float | None:
        return self._gain()[1]

    def __str__(self) -> str:
        def with_error(amount: float, error: float = math.nan) -> str:
            text = money(amount, self.currency)
            return text if math.isnan(error) else f"{text} (standard error {figure(error)})"

        outcomes = self.outcomes
        lines = [
            f"Tested on {len(outcomes):,} scenarios" + ", with the look-ahead" * bool(self.look_ahead),
            f"Mean cost: {with_error(self.mean_cost, self.cost_error)}",
            f"Nine in ten cost from {with_error(self.quantiles[0.05])} to {with_error(self.quantiles[0.95])}",
            f"Chance of exceeding the budget: {self.chance_over_budget:.0%}",
            f"Chance of exceeding the CO2 cap: {self.chance_over_cap:.0%}",
            f"Chance that the fleet falls short of demand: {self.chance_short:.0%}",
        ]
        if self.gain is not None and self.gain_error is not None and not math.isnan(self.gain):
            lines.append(f"Gain over the other plan: {with_error(self.gain, self.gain_error)}")
        for column, whose in (("feasible", "The plan"), ("feasible_against", "The other plan")):
            if column in outcomes and (count := int((~outcomes[column]).sum())):
                lines.append(f"{whose} misses demand or a hard limit in {count:,} of them, at no price.")
        return "\n".join(lines)


def _outcomes(plan: FleetPlan, problem: FleetProblem, runner: Runner) -> pd.DataFrame:
    rows, sizes, series = [], plan._sizes or sizes_of(plan.problem), runner.keeping()
    for name, chance in problem.probabilities.items():
        future = problem.in_scenario(name)
        model = build(future, sizes_of(future).widest(sizes))
        fix_first_periods(model, plan, problem.shared_periods)
        result = (continued(model, series) or nearest(model, runner)).whole
        unmet = math.fsum(miss.amount for miss in result.misses if miss.rule in DEMANDS)
        details = {"scenario": name, "probability": chance, "unmet": unmet, "feasible": not result.violations}
        rows.append(result.outcomes.assign(**details))
    return pd.concat(rows, ignore_index=True)


def evaluate(
    plan: FleetPlan,
    scenarios: Mapping[str, Scenario | Mapping],
    *,
    against: FleetPlan | None = None,
    periods: int | None = None,
    solver: str | Any = "ste_adam",
    time_limit: float | None = None,
    mipgap: float | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Evaluation:
    """Carry out a plan's first periods in each scenario, and solve for the rest.

    Parameters
    ----------
    plan
        The plan to test.
    scenarios
        They change the data of `plan.problem`.
    against
        A second plan, to compare with in the same scenarios.
    periods
        How many are carried out. By default, the problem's `shared_periods`.
    solver
        Any Pyomo solver, or its name.
    time_limit
        Seconds for each solve.
    mipgap
        For each solve.
    options
        For the solver.
    **more_options
        The same, as keywords.

    Returns
    -------
    Evaluation
        The outcome in each scenario, and their statistics.
    """
    if not scenarios:
        raise ValueError("evaluate needs at least one scenario.")
    periods = plan.problem.shared_periods if periods is None else periods
    problem = plan.problem.replace(scenarios=scenarios, shared_periods=periods)
    for each in filter(None, (plan, against)):
        if each.scenarios and periods > each.problem.shared_periods:
            raise ValueError(
                f"Only {each.problem.shared_periods} periods of the plan hold in all its scenarios."
            )
        if _frame(each.problem) != _frame(problem):
            raise ValueError("The two plans should have the same periods, sites, classes and types.")
    runner = Runner(solver, time_limit, mipgap, options={**(options or {}), **more_options})
    outcomes = _outcomes(plan, problem, runner)
    if against is not None:
        other = _outcomes(against, problem, runner)
        outcomes = outcomes.assign(cost_against=other["cost"], feasible_against=other["feasible"])
    return Evaluation(outcomes, problem.currency, problem.look_ahead)


def _frame(problem: FleetProblem) -> tuple:
    return problem.first_year, problem.periods, problem.look_ahead, set(problem.groups), set(problem.types)


def assess(plan: FleetPlan, scenarios: Mapping[str, Scenario | Mapping], **options: Any) -> Evaluation:
    """`evaluate`, against the plan that one would make on the averages of the plan's own scenarios.

    Parameters
    ----------
    plan
        The plan to test.
    scenarios
        They change the data of `plan.problem`.
    **options
        For `evaluate`.

    Returns
    -------
    Evaluation
        Its `gain` is what planning for scenarios saves.
    """
    periods = options.pop("periods", None)
    against = solve(on_averages(plan.problem), settle_ties=False, **options)
    return evaluate(plan, scenarios, against=against, periods=periods, **options)
