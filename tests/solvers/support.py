"""Small models and solvers that the plugin's tests share."""

import itertools
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from pyomo_fleet.solvers.interface import call

QUICK = {"iterations": 60, "seed": 0, "threads": 1}
WEIGHTS, WORTHS, ROOM = [12, 7, 11, 8, 9], [24, 13, 23, 15, 16], 26
BEST = max(
    np.dot(WORTHS, taken) for taken in itertools.product((0, 1), repeat=5) if np.dot(WEIGHTS, taken) <= ROOM
)


def ste_adam(**options):
    return pyo.SolverFactory("ste_adam", options=QUICK | options)


def new_ste_adam(**options):
    return NewFactory("ste_adam", **QUICK | options)


def knapsack(m=None):
    m = pyo.ConcreteModel() if m is None else m
    m.x = pyo.Var(range(5), domain=pyo.Binary)
    m.room = pyo.Param(initialize=ROOM, mutable=True)
    m.fits = pyo.Constraint(expr=sum(w * m.x[i] for i, w in enumerate(WEIGHTS)) <= m.room)
    m.worth = pyo.Objective(expr=sum(w * m.x[i] for i, w in enumerate(WORTHS)), sense=pyo.maximize)
    return m


def covering(size=40, seed=0):
    """Easy to satisfy, with a relaxation too weak to prove any plan."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.NonNegativeIntegers, bounds=(0, 9))
    m.cover = pyo.ConstraintList()
    for _ in range(size // 2):
        terms = zip(
            rng.choice(size, 6, replace=False).tolist(), rng.integers(11, 40, 6).tolist(), strict=True
        )
        m.cover.add(sum(a * m.x[j] for j, a in terms) >= int(rng.integers(40, 90)))
    m.cost = pyo.Objective(expr=sum(float(rng.uniform(10, 20)) * x for x in m.x.values()))
    return m


def market_split(rows=4, size=24):
    """The relaxation is feasible, but equal shares of so few items do not exist."""
    rng = np.random.default_rng(0)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Binary, initialize=0)
    shares = rng.integers(1, 1000, (rows, size)).tolist()
    m.split = pyo.Constraint(
        range(rows), rule=lambda m, i: sum(a * m.x[j] for j, a in enumerate(shares[i])) == sum(shares[i]) // 2
    )
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m


def objective(model):
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def condition(results):
    return results.solver.termination_condition.name


def values(model):
    return [x.value for x in model.component_data_objects(pyo.Var)]


def exact_optimum(model, solver="highs"):
    """Solves a copy."""
    copy = model.clone()
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(copy))
    return objective(copy)


def tune(monkeypatch, group, **changes):
    """Changes one group of the solver's parameters, for every solve through Pyomo."""
    usual = call.settings_of

    def settings_of(config):
        settings = usual(config)
        changed = replace(getattr(settings.parameters, group), **changes)
        return replace(settings, parameters=replace(settings.parameters, **{group: changed}))

    monkeypatch.setattr(call, "settings_of", settings_of)
