"""Writes a plan into a model: as a start, or as periods that have been carried out."""

from __future__ import annotations

from typing import Any

from pyomo.core import value

from pyomo_fleet.components import own
from pyomo_fleet.plan.plan import FleetPlan
from pyomo_fleet.plan.variables import Future, set_count, values_of


def start_from(model: Any, plan: FleetPlan) -> None:
    """Sets the model's variables to the plan, matched by name and calendar year."""
    if not isinstance(plan, FleetPlan):
        raise TypeError(f"start should be a FleetPlan, not {type(plan).__name__}.")
    for future in Future.all_of(model):
        future.write((plan.scenarios.get(future.name or "") or plan.typical)._outcome)
    if own(model).origin.scenarios and own(model).origin.problem.cvar_weight:
        _set_tail(own(model))


def _set_tail(model: Any) -> None:
    problem, below = model.origin.problem, 0.0
    costs = {name: value(own(model.scenario[name]).cost, exception=False) for name in model.origin.scenarios}
    if None in costs.values():
        return
    for name in sorted(costs, key=costs.__getitem__):
        model.value_at_risk.set_value(costs[name], skip_validation=True)
        if (below := below + problem.probabilities[name]) >= problem.cvar_level:
            break
    for name, cost in costs.items():
        own(model.scenario[name]).excess.set_value(
            max(cost - model.value_at_risk.value, 0), skip_validation=True
        )


def fix_first_periods(model: Any, plan: FleetPlan, periods: int) -> None:
    """Fixes what a plan for the same years decides in its first `periods`."""
    values = values_of(plan._outcome)
    for future in Future.all_of(model):
        for name, key, variable in future.first_stage(periods):
            if not variable.fixed:
                set_count(name, variable, values[name].get(key, 0))
                variable.fix()
