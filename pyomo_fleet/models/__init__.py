"""`FleetProblem` to `ConcreteModel`."""

from __future__ import annotations

import gc

from pyomo.core import ConcreteModel, Objective

from pyomo_fleet.books import Sizes, open_books, sizes_of
from pyomo_fleet.books.sizes import HEADROOM
from pyomo_fleet.models import scenarios
from pyomo_fleet.models.stage import Origin, Stage
from pyomo_fleet.problem import FleetProblem

__all__ = ["build_model"]


def build_model(problem: FleetProblem, headroom: float = HEADROOM) -> ConcreteModel:
    """An ordinary Pyomo model of the problem, to solve, extend, clone or write to a file.

    Its bounds hold the best plan for up to `headroom` times the problem's demand. Raise it if rows that
    you add need a larger fleet. With order costs or campaigns the model has disjunctions, which CPLEX
    and HiGHS ignore unless they are transformed: `pyomo_fleet.solve` does that for you.
    """
    if not isinstance(problem, FleetProblem):
        raise TypeError(f"build_model takes a FleetProblem, not {type(problem).__name__}.")
    return build(problem, sizes_of(problem, headroom))


def build(problem: FleetProblem, sizes: Sizes, only: str | None = None) -> ConcreteModel:
    """`only` builds one scenario as if it were certain."""
    model = ConcreteModel(name=problem.name or "fleet")
    model.origin = Origin(problem, sizes, (only,) if only else tuple(problem.scenarios))
    # Millions of new objects would set off the collector again and again, and none of them is garbage.
    collecting = gc.isenabled()
    gc.disable()
    try:
        if problem.scenarios:
            cost = scenarios.add(model)
        else:
            stage = Stage(model, open_books(problem, sizes))
            stage.build()
            cost = stage.cost()
        model.cost = Objective(expr=cost, doc="Discounted cost, less what is sold.")
    finally:
        if collecting:
            gc.enable()
    return model
