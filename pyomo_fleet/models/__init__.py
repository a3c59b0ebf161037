"""`FleetProblem` to `ConcreteModel`: the equations, one concern a file. docs/formulation.md lists them."""

from __future__ import annotations

import gc
from typing import Any

from pyomo.core import ConcreteModel, Expression, Objective

from pyomo_fleet.components import FleetModel, ScenarioBlocks, finish, own_stages
from pyomo_fleet.models import (
    accounts,
    assets,
    budgets,
    downtime,
    infrastructure,
    leases,
    limits,
    logic,
    pins,
    pools,
    scenarios,
    service,
    shares,
    transfers,
    upgrades,
)
from pyomo_fleet.models.bounds import HEADROOM, Sizes, sizes_of
from pyomo_fleet.models.data import Data
from pyomo_fleet.models.origin import Origin
from pyomo_fleet.problem import FleetProblem

__all__ = ["build_model"]


def build_model(problem: FleetProblem, headroom: float = HEADROOM) -> ConcreteModel:
    """An ordinary Pyomo model of a problem, to solve, extend, clone or write to a file.

    With order costs or campaigns the model has disjunctions, which CPLEX and HiGHS ignore unless they are
    transformed. `pyomo_fleet.solve` does that for you.

    Parameters
    ----------
    problem
        The fleet, its demand and its rules.
    headroom
        The variables' bounds hold the best plan for up to this many times the problem's demand. Raise it if
        rows that you add need a larger fleet.

    Returns
    -------
    ConcreteModel
        It minimises its objective `cost`.
    """
    if not isinstance(problem, FleetProblem):
        raise TypeError(f"build_model takes a FleetProblem, not {type(problem).__name__}.")
    return build(problem, sizes_of(problem, headroom))


def build(problem: FleetProblem, sizes: Sizes, only: str | None = None) -> ConcreteModel:
    """`only` builds one scenario as if it were certain."""
    model = FleetModel(name=problem.name or "fleet")
    # Millions of new objects would set off the collector again and again, and none of them is garbage.
    collecting = gc.isenabled()
    gc.disable()
    try:
        data = Data.of(problem.expanded, sizes)
        model.origin = Origin(problem, (only,) if only else tuple(problem.scenarios), data)
        _add_equations(model, data)
        if problem.scenarios:
            model.scenario = ScenarioBlocks(
                model.origin.scenarios, doc="What is decided once the scenario is known."
            )
            for name, block in model.scenario.items():
                _add_equations(block, data.in_future(problem.extended.in_scenario(name).configured))
                block.cost = Expression(expr=accounts.cost(block), doc="Discounted cost in this scenario.")
        cost = scenarios.add(model) if problem.scenarios else accounts.cost(model)
        model.cost = Objective(expr=cost, doc="Discounted cost, less what is sold.")
        for block in own_stages(model).values():
            finish(block, unused=accounts.unused(block))
    finally:
        if collecting:
            gc.enable()
    return model


def _add_equations(block: Any, data: Data) -> None:
    block.data, block.overrun_prices = data, {}
    for concern in (assets, upgrades, transfers, leases):
        concern.add_variables(block)
    for concern in (assets, upgrades, transfers, pools, downtime, infrastructure, pins, logic):
        concern.add(block)
    # What rests on prices, demand or emissions can differ between scenarios, even in a shared period.
    for concern in (service, accounts, budgets, shares) if data.knows_future else ():
        concern.add(block)
    limits.add(block)
    if data.knows_future:
        budgets.add_balances(block)
