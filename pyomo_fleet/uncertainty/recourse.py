"""The best that can be done in one future, once a plan's first periods have been carried out."""

from __future__ import annotations

from typing import Any

from pyomo_fleet.components import own
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.planning.solving.diagnosis import NoPlanError, nearest_plan
from pyomo_fleet.planning.solving.runner import Runner


def continued(model: Any, runner: Runner) -> FleetPlan | None:
    """The best plan for a model whose first periods are fixed, if one is found."""
    run = runner.run(model)
    if run.interrupted:
        raise KeyboardInterrupt
    return FleetPlan._read(model, tidy=True)._checked() if run.found else None


def nearest(model: Any, runner: Runner) -> FleetPlan:
    """The cheapest of the plans that miss the hard rules by least."""
    elastic, run = nearest_plan(model, runner)
    if not run.found:
        raise NoPlanError("The plan's first periods cannot be continued in one of the scenarios.", run.proved)
    parts = own(elastic)
    for amount in parts.elastic.amount.values():
        amount.setub(max(amount.value or 0.0, 0.0) * (1 + TOLERANCE))
    parts.elastic.missed.deactivate()
    parts.cost.activate()
    runner.run(elastic, warm=True)  # if it finds nothing, the values of the first solve stand
    return FleetPlan._read(elastic)
