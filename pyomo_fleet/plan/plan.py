"""`FleetPlan`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fleet.components import minimises_cost, own
from pyomo_fleet.plan import audit, plausibility, reading, summary, tables, units, variables
from pyomo_fleet.plan.assignment import Advice
from pyomo_fleet.plan.decisions import Decisions, check_keys
from pyomo_fleet.plan.errors import PlanError
from pyomo_fleet.plan.outcome import Outcome
from pyomo_fleet.plan.sharing import unshared
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.unit_costs import PENALTIES
from pyomo_fleet.wording import listed

#: What `solve` says of a plan, which holds for its whole horizon too.
_VERDICT = (
    *("status", "bound", "solver", "seconds"),
    *("found_by", "proved_by", "helped_by", "ties_settled", "revision"),
)


def _table(name: str, doc: str) -> Any:
    def make(plan: FleetPlan) -> pd.DataFrame:
        if plan.scenarios:
            each = [getattr(future, name) for future in plan.scenarios.values()]
            return tables.averaged(each, list(plan.problem.probabilities.values()))
        return tables.TABLES[name](plan._shown)

    make.__doc__ = doc
    return cached_property(make)


def tail_mean(costs: np.ndarray, chances: np.ndarray, level: float) -> float:
    """CVaR: the mean cost over the worst `1 - level` of the probability."""
    order = np.argsort(-costs)
    within = np.diff(np.minimum(np.cumsum(chances[order]), 1 - level), prepend=0.0)
    return float(costs[order] @ within / within.sum())


class FleetPlan:
    """What to buy, run, convert and sell, and what that costs. Get one from `solve` or `from_model`.

    With scenarios, tables and totals are means over them, and `scenarios` holds the plan for each. With a
    look-ahead they cover the periods that are shown, and `whole` covers all that were planned.

    Attributes
    ----------
    status
        `"optimal"` if that is proved, and otherwise `"feasible"`.
    bound
        No plan has a lower `objective`. None if the solver gave no bound.
    solver
        The solver that was asked.
    seconds
        What the solve took.
    found_by
        The solver that found the plan.
    proved_by
        The solver that proved it optimal.
    helped_by
        An exact solver that took part.
    ties_settled
        Whether the rule for ties picked this plan among those that cost the same.
    revision
        How it differs from the advice that it started from, if there was any.
    """

    #: "optimal" if the solver proved that, within its gap; otherwise "feasible".
    status: str = "feasible"
    #: No plan has a lower `objective` than this. None if that is not known.
    bound: float | None = None
    solver: str | None = None
    seconds: float | None = None
    found_by: str | None = None
    proved_by: str | None = None
    #: An exact solver that took part beside `solver`, if only in the search or the bound.
    helped_by: str | None = None
    #: Whether equally good plans were told apart by the rule for ties, so that every run gives this one.
    ties_settled: bool = False
    #: How the advice differs from an earlier one, if `solve` started from that.
    revision: Any = None

    def __init__(
        self, problem: FleetProblem, outcome: Outcome, scenarios: Mapping[str, FleetPlan] | None = None
    ) -> None:
        self.problem, self._outcome, self.scenarios = problem, outcome, dict(scenarios or {})
        self._fault: str | None = None
        self._alerts: list[str] = []  # raised as Python warnings too
        self._caveats: list[str] = []
        self._sizes: Any = None  # the bounds of the model that it came from
        self._advised: Advice = {}  # which `units` follows where it can

    @classmethod
    def from_model(cls, model: Any) -> FleetPlan:
        """The plan that a solved model holds.

        Parameters
        ----------
        model
            From `build_model`, with values.

        Returns
        -------
        FleetPlan
            Replayed from the problem, and checked against its rules.

        Raises
        ------
        PlanError
            If the values break a rule of the problem.
        """
        return cls._read(model)._checked()

    @classmethod
    def from_decisions(
        cls, problem: FleetProblem, decisions: Decisions | Mapping[str, Decisions]
    ) -> FleetPlan:
        """Replay decisions, whether or not they keep the rules.

        Parameters
        ----------
        problem
            The fleet, its demand and its rules.
        decisions
            One set, or one for each scenario.

        Returns
        -------
        FleetPlan
            The rules that the decisions break are its `violations`.

        Raises
        ------
        PlanError
            For an entry that means nothing in this problem.
        """
        if not problem.scenarios and isinstance(decisions, Decisions):
            check_keys(problem.expanded, decisions)
            return cls(problem, Outcome.of(problem, decisions))
        each = dict.fromkeys(problem.scenarios, decisions) if isinstance(decisions, Decisions) else decisions
        if not each or set(each) != set(problem.scenarios):
            raise ValueError("Give one Decisions, or one for each of the problem's scenarios.")
        plans = {
            name: cls.from_decisions(problem.in_scenario(name), each[name]) for name in problem.scenarios
        }
        return cls._of_scenarios(problem, plans)

    def _checked(self) -> FleetPlan:
        if self.violations:
            raise PlanError(f"The plan breaks its problem:{listed(self.violations)}")
        if self._fault:
            raise PlanError(self._fault)
        for alert in self._alerts:
            warnings.warn(alert, stacklevel=3)
        return self

    @classmethod
    def _read(cls, model: Any, tidy: bool = False) -> FleetPlan:
        """`tidy` says that no user has changed the model: its cost must be right, and trades may cancel."""
        problem = variables.problem_of(model)
        readings = [reading.ModelReading(future) for future in variables.Future.all_of(model, problem)]

        def assembled(outcomes: list[Outcome]) -> FleetPlan:
            pairs = zip(readings, outcomes, strict=True)
            plans = {each.future.name: cls(each.future.problem, outcome) for each, outcome in pairs}
            whole = len(plans) == len(problem.scenarios)
            return cls._of_scenarios(problem, plans) if whole else next(iter(plans.values()))

        outcomes = [each.outcome for each in readings]
        plan, fewer = assembled(outcomes), [each.without_round_trips() for each in outcomes]
        mismatch = reading.cost_mismatch(readings, plan.objective) if minimises_cost(model) else None
        if fewer != outcomes:
            other = assembled(fewer)
            if not other.violations and other.objective <= plan.objective + 1e-12 * abs(plan.objective):
                plan, outcomes = other if tidy else plan, fewer
        pairs = zip(readings, outcomes, strict=True)
        if name := next((name for each, own in pairs for name in each.at_derived_bounds(own)), None):
            plan._alerts.append(
                f"{name} is at a bound that was derived from the problem, "
                f"so a better plan may have been cut off. {variables.WIDEN}"
            )
        if mismatch:
            text = "The model puts the cost at {:,.2f}, but the problem's data give {:,.2f}.".format(
                *mismatch
            )
            if tidy:
                plan._fault = f"{text} That is a fault in pyomo_fleet."
            else:
                plan._alerts.append(f"{text} The plan shows the latter, without your changes to the model.")
        plan._sizes = own(model).origin.sizes
        if caveat := own(model).origin.caveat(model):
            plan._caveats.append(caveat)
        return plan

    @classmethod
    def _of_scenarios(cls, problem: FleetProblem, plans: Mapping) -> FleetPlan:
        first = next(iter(plans.values()))  # its shared periods stand for all
        return cls(problem, first._outcome, plans)

    @cached_property
    def _shown(self) -> Outcome:
        return self._outcome.first(self.problem.periods)

    @cached_property
    def _whole(self) -> FleetPlan:
        plans = {name: plan.whole for name, plan in self.scenarios.items()}
        return type(self)(self.problem.extended, self._outcome, plans)

    @property
    def whole(self) -> FleetPlan:
        """The plan with its look-ahead shown too. Without one, it is this plan."""
        if not self.problem.look_ahead:
            return self
        self._whole._adopt_verdict(self)
        self._whole._sizes, self._whole._advised = self._sizes, self._advised
        return self._whole

    def _adopt_verdict(self, other: FleetPlan) -> None:
        for name in (*_VERDICT, "_alerts", "_caveats"):
            setattr(self, name, getattr(other, name))

    @property
    def decisions(self) -> Decisions:
        """Over the whole horizon. With scenarios, those of the `typical` one."""
        return self.typical._outcome.replay.decisions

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
    overdue = _table("overdue", "The starting assets that were already at or past their life.")
    backlog = _table("backlog", "Assets that serve at or past their life, and the price of as many new ones.")
    fund = _table("fund", "Each fund's money in and out, and its balance after the period.")
    shares = _table(
        "shares", "Each share rule: its `count` of units, `among` how many, against its `amount`."
    )
    spend = _table("spend", "Capital by site and class, not discounted.")
    transfers = _table("transfers", "Assets that move from one site or class to another.")
    assigned = _table("assigned", "The assets of pools, by the class that they serve. The others are spare.")
    workshop = _table("workshop", "The conversions of each period, and the hours that they take.")

    @cached_property
    def units(self) -> pd.DataFrame:
        """What becomes of each starting unit. With scenarios, in the `typical` one."""
        typical = self.typical
        if typical is not self and not self._advised:
            return typical.units
        return units.table(typical._outcome.replay, self.problem.periods, self._advised)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its attribute."""
        return {name: getattr(self, name) for name in self._table_names}

    @property
    def _table_names(self) -> list[str]:
        return [*tables.TABLES, "units", *(["outcomes"] if self.scenarios else [])]

    @property
    def _final_backlog(self) -> float:
        """The units at or past their life in the last period shown."""
        return float(self.backlog["count"].iloc[-1])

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
        """Discounted, and less what is sold. It is `cash_cost` and `penalties` together."""
        return self._mean("total_cost") if self.scenarios else self._shown.cost

    @cached_property
    def penalties(self) -> float:
        """Discounted: for serving past a life, for passing a soft limit, and the price put on CO2."""
        return float(self.costs.filter(PENALTIES).to_numpy().sum())

    @property
    def cash_cost(self) -> float:
        """What is really paid: discounted, and less income, sales and the value of the fleet at the end."""
        return self.total_cost - self.penalties

    @cached_property
    def total_co2(self) -> float:
        """Tonnes from production, operation and disposal."""
        return self._mean("total_co2") if self.scenarios else float(self.emissions.to_numpy().sum())

    @cached_property
    def cvar(self) -> float:
        """The mean cost of the worst scenarios: those beyond the problem's `cvar_level`."""
        if not self.scenarios:
            return self.total_cost
        costs = np.array([plan.total_cost for plan in self.scenarios.values()])
        return tail_mean(costs, np.array(list(self.problem.probabilities.values())), self.problem.cvar_level)

    @property
    def objective(self) -> float:
        """What was minimised: the `whole` plan's cost, blended with its `cvar` if the problem says so."""
        whole = self.whole
        return whole.total_cost + self.problem.cvar_weight * (whole.cvar - whole.total_cost)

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
        for name, plan in sorted(self.scenarios.items(), key=lambda item: item[1].objective):
            below += chances[name]
            if below >= 0.5:
                return plan
        return self

    @property
    def misses(self) -> list[audit.Miss]:
        """The `violations` as records. With scenarios, each plan in `scenarios` has its own."""
        each = [miss for plan in self.scenarios.values() or [self] for miss in plan._outcome.misses]
        return each + self._unshared

    @cached_property
    def _unshared(self) -> list[audit.Miss]:
        futures = {name: plan.decisions for name, plan in self.scenarios.items()}
        return list(unshared(self.problem, futures)) if futures else []

    @cached_property
    def violations(self) -> tuple[str, ...]:
        """The rules that the plan breaks. A plan from `solve` or `from_model` breaks none."""
        if self.scenarios:
            futures = self.scenarios.items()
            each = (f"{text[:-1]} (scenario {name!r})." for name, plan in futures for text in plan.violations)
            return (*(audit.sentence(self.problem, miss) for miss in self._unshared), *each)
        return tuple(audit.sentence(self.problem, miss) for miss in self.misses)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the problem does not say what was meant. With scenarios, in the `typical` one."""
        return plausibility.plan_warnings(self.problem, self.typical._outcome.replay)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know beside the tables."""
        return (*self._alerts, *self._caveats, *summary.notes(self))

    def __str__(self) -> str:
        return summary.text(self)

    def __repr__(self) -> str:
        return f"<FleetPlan {self.problem.name!r}: {self.status}, cost {self.total_cost:,.2f}>"
