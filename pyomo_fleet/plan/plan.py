"""`FleetPlan`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fleet.books import Books
from pyomo_fleet.books.books import EMISSIONS
from pyomo_fleet.books.sizes import site_of
from pyomo_fleet.plan import audit, summary, tables, values
from pyomo_fleet.plan.audit import PlanError
from pyomo_fleet.problem import FleetProblem


def _table(name: str, doc: str) -> Any:
    def make(plan: FleetPlan) -> pd.DataFrame:
        if plan.scenarios:
            each = [getattr(future, name) for future in plan.scenarios.values()]
            return tables.averaged(each, list(plan.problem.probabilities.values()))
        return tables.TABLES[name](plan._books, plan._counts)

    make.__doc__ = doc
    return cached_property(make)


def tail_mean(costs: np.ndarray, chances: np.ndarray, level: float) -> float:
    """CVaR: the mean cost over the worst `1 - level` of the probability."""
    order = np.argsort(-costs)
    within = np.diff(np.minimum(np.cumsum(chances[order]), 1 - level), prepend=0.0)
    return float(costs[order] @ within / within.sum())


class FleetPlan:
    """What to buy, run, convert and sell, and what that costs. Get one from `solve` or `from_model`.

    With scenarios, tables and totals are means over them, and `scenarios` holds the plan for each.
    """

    #: "optimal" if the solver proved that, within its gap; otherwise "feasible".
    status: str = "feasible"
    #: No plan has a lower `objective` than this. None if that is not known.
    bound: float | None = None
    solver: str | None = None
    seconds: float | None = None

    def __init__(
        self,
        problem: FleetProblem,
        books: Books,
        counts: np.ndarray,
        scenarios: Mapping[str, FleetPlan] | None = None,
    ) -> None:
        self.problem, self._books, self._counts = problem, books, counts
        self.scenarios = dict(scenarios or {})
        self._warning: str | None = None

    @classmethod
    def from_model(cls, model: Any) -> FleetPlan:
        """The plan that a solved model holds. Raises `PlanError` if it breaks a rule of the problem."""
        return cls._read(model)._checked()

    def _checked(self) -> FleetPlan:
        if self.violations:
            raise PlanError(f"The plan breaks its problem:{audit.listed(self.violations)}")
        if self._warning:
            warnings.warn(self._warning, stacklevel=3)
        return self

    @classmethod
    def _read(cls, model: Any, tidy: bool = False) -> FleetPlan:
        """`tidy` drops trades that cancel out, which is safe only if the user has added no rows."""
        futures = list(values.futures(model))

        def assembled(counts: list[np.ndarray]) -> FleetPlan:
            pairs = zip(futures, counts, strict=True)
            plans = {future.name: cls(future.books.problem, future.books, each) for future, each in pairs}
            whole = len(plans) == len(model.origin.problem.scenarios)
            return cls._of_scenarios(model.origin.problem, plans) if whole else next(iter(plans.values()))

        counts = [values.read_counts(future) for future in futures]
        plan = assembled(counts)
        fewer = [
            audit.without_round_trips(future.books, each)
            for future, each in zip(futures, counts, strict=True)
        ]
        if any(before is not after for before, after in zip(counts, fewer, strict=True)):
            other = assembled(fewer)
            if not other.violations and other.objective <= plan.objective + 1e-12 * abs(plan.objective):
                plan, counts = other if tidy else plan, fewer
        reached = (
            name for pair in zip(futures, counts, strict=True) for name in values.at_derived_bounds(*pair)
        )
        if name := next(reached, None):
            plan._warning = (
                f"{name} is at a bound that was derived from the problem, "
                f"so a better plan may have been cut off. {values.WIDEN}"
            )
        return plan

    @classmethod
    def _of_scenarios(cls, problem: FleetProblem, plans: Mapping) -> FleetPlan:
        first = next(iter(plans.values()))  # its shared periods stand for all
        return cls(problem, first._books, first._counts, plans)

    yearly = _table("yearly", "One row a period: counts, capital spending, capped CO2 and discounted cost.")
    in_service = _table("in_service", "Assets in service. `leased` of the `count` are leased.")
    bought = _table("bought", "Assets delivered. `placed` of the `count` were ordered before the plan.")
    sold = _table("sold", "Assets sold, with those that are valued when the plan closes.")
    leased = _table("leased", "Leases that start.")
    upgrades = _table("upgrades", "Conversions from one configuration to another.")
    component_stock = _table("component_stock", "The store's movements, and its stock after them.")
    infrastructure = _table("infrastructure", "What is started, what stands and what is needed.")
    cover = _table("cover", "Demand, and the capacity that is held or rented for it.")
    limits = _table("limits", "Each limit in each period: its use, its amount and the overrun.")
    costs = _table("costs", "Discounted cost by period and kind. Income is negative.")
    cash_flow = _table("cash_flow", "The same as `costs`, but not discounted.")
    emissions = _table("emissions", "Tonnes of CO2 by period and source.")

    @cached_property
    def overdue(self) -> pd.DataFrame:
        """The starting assets that were already at or past their life."""
        rows = [
            (site_of(self.problem, held.site), held.type, held.age, held.count)
            for held in self.problem.overdue
        ]
        table = pd.DataFrame(rows, columns=["site", "type", "age", "count"])
        return table.groupby(["site", "type", "age"], as_index=False).sum()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its attribute."""
        names = [*tables.TABLES, "overdue", *(["outcomes"] if self.scenarios else [])]
        return {name: getattr(self, name) for name in names}

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """One row for each scenario. A plan without scenarios has the one row ""."""
        chances = self.problem.probabilities if self.scenarios else {"": 1.0}
        rows = [
            {
                "scenario": name,
                "probability": chances[name],
                "cost": plan.total_cost,
                "co2": plan.total_co2,
                "rented": plan.cover["rented"].sum(),
                "budget_overrun": float(plan.limits["overrun"][plan.limits["limit"] == "budget"].sum()),
                "co2_overrun": float(plan.limits["overrun"][plan.limits["limit"] == "co2_cap"].sum()),
            }
            for name, plan in (self.scenarios or {"": self}).items()
        ]
        return pd.DataFrame(rows)

    def _mean(self, figure: str) -> float:
        chances = self.problem.probabilities
        return math.fsum(chances[name] * getattr(plan, figure) for name, plan in self.scenarios.items())

    @cached_property
    def total_cost(self) -> float:
        """Discounted, and less what is sold."""
        return self._mean("total_cost") if self.scenarios else float(self._books.unit_costs() @ self._counts)

    @cached_property
    def total_co2(self) -> float:
        """Tonnes from production, operation and disposal."""
        if self.scenarios:
            return self._mean("total_co2")
        return float(self._books.total(self._counts, *EMISSIONS).sum())

    @cached_property
    def cvar(self) -> float:
        """The mean cost of the worst scenarios: those beyond the problem's `cvar_level`."""
        if not self.scenarios:
            return self.total_cost
        costs = np.array([plan.total_cost for plan in self.scenarios.values()])
        return tail_mean(costs, np.array(list(self.problem.probabilities.values())), self.problem.cvar_level)

    @property
    def objective(self) -> float:
        """What was minimised: `total_cost`, blended with `cvar` if the problem says so."""
        return self.total_cost + self.problem.cvar_weight * (self.cvar - self.total_cost)

    @property
    def gap(self) -> float | None:
        """The share of `objective` that the best plan could save at most."""
        if self.bound is None:
            return None
        saving = max(0.0, self.objective - self.bound)
        return saving / abs(self.objective) if self.objective else (None if saving else 0.0)

    @property
    def typical(self) -> FleetPlan:
        """The plan of the scenario with the median cost, or this plan if it has no scenarios."""
        chances, below = self.problem.probabilities, 0.0
        for name, plan in sorted(self.scenarios.items(), key=lambda item: item[1].total_cost):
            below += chances[name]
            if below >= 0.5:
                return plan
        return self

    @cached_property
    def _misses(self) -> list[audit.Miss]:
        return audit.misses(self._books, self._counts)

    @cached_property
    def violations(self) -> tuple[str, ...]:
        """The rules that the plan breaks. A plan from `solve` or `from_model` breaks none."""
        if self.scenarios:
            futures = self.scenarios.items()
            return tuple(
                f"{text[:-1]} (scenario {name!r})." for name, plan in futures for text in plan.violations
            )
        sentences = [audit.sentence(self._books, miss) for miss in self._misses]
        return (*sentences, *audit.broken_logic(self._books, self._counts))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know beside the tables."""
        return (*filter(None, [self._warning]), *summary.notes(self))

    def __str__(self) -> str:
        return summary.text(self)

    def __repr__(self) -> str:
        return f"<FleetPlan {self.problem.name!r}: {self.status}, cost {self.total_cost:,.2f}>"
