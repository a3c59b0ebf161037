"""Families of nonlinear models, each of a kind that users write."""

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.parameters import NonlinearParameters, Parameters


def allocation(size, seed=0):
    """Whole units shared out among uses with falling returns. Handing them out greedily is optimal."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.worth, m.rate = rng.uniform(10, 100, size).tolist(), rng.uniform(0.05, 0.6, size).tolist()
    m.x = pyo.Var(range(size), domain=pyo.NonNegativeIntegers)
    m.total = pyo.Constraint(expr=sum(m.x.values()) == 4 * size)
    m.cost = pyo.Objective(expr=sum(m.worth[j] * pyo.exp(-m.rate[j] * x) for j, x in m.x.items()))
    return m


def dispatch(size, seed=0, disjunctive=True):
    """Plants that are off, or run between two levels at a fixed and a convex cost."""
    rng = np.random.default_rng(seed)
    top, fixed, rate = (rng.uniform(*span, size).tolist() for span in ((50, 200), (100, 600), (0.5, 2)))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=lambda m, j: (0, top[j]))
    if disjunctive:
        m.state = Disjunction(range(size), rule=lambda m, j: [[m.x[j] >= 0.3 * top[j]], [m.x[j] == 0]])
        on = [m.state[j].disjuncts[0].binary_indicator_var for j in range(size)]
    else:
        on = m.on = pyo.Var(range(size), domain=pyo.Binary)
        m.most = pyo.Constraint(range(size), rule=lambda m, j: m.x[j] <= top[j] * on[j])
        m.least = pyo.Constraint(range(size), rule=lambda m, j: m.x[j] >= 0.3 * top[j] * on[j])
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 0.4 * sum(top))
    m.cost = pyo.Objective(expr=sum(fixed[j] * on[j] + rate[j] * x**1.5 for j, x in m.x.items()))
    return m


def quadratic_knapsack(size, seed=0):
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, 50, size).tolist()
    pairs = [(i, j, int(rng.integers(1, 100))) for i in range(size) for j in range(i) if rng.random() < 0.3]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=sum(weight[j] * x for j, x in m.x.items()) <= sum(weight) // 3)
    m.cost = pyo.Objective(expr=-sum(gain * m.x[i] * m.x[j] for i, j, gain in pairs))
    return m


def congested_sites(sites, seed=0):
    """Which sites to open and whom they serve, when a site's cost grows with the square of its load."""
    rng = np.random.default_rng(seed)
    S, C = range(sites), range(2 * sites)
    distance, fixed = rng.uniform(1, 30, (sites, 2 * sites)).tolist(), rng.uniform(20, 60, sites).tolist()
    m = pyo.ConcreteModel()
    m.open = pyo.Var(S, domain=pyo.Binary)
    m.share = pyo.Var(S, C, bounds=(0, 1))
    m.served = pyo.Constraint(C, rule=lambda m, c: sum(m.share[:, c]) == 1)
    m.only_open = pyo.Constraint(S, C, rule=lambda m, s, c: m.share[s, c] <= m.open[s])
    travel = sum(distance[s][c] * x for (s, c), x in m.share.items())
    m.cost = pyo.Objective(expr=travel + sum(fixed[s] * m.open[s] + sum(m.share[s, :]) ** 2 for s in S))
    return m


def pressure_vessel():
    """Sandgren's design problem, with plates in sixteenths of an inch. The optimum is 6,059.714."""
    m = pyo.ConcreteModel()
    m.plates = pyo.Var(range(2), domain=pyo.Integers, bounds=(1, 99))
    m.radius, m.length = pyo.Var(bounds=(10, 200)), pyo.Var(bounds=(10, 200))
    shell, head, r, length = m.plates[0] / 16, m.plates[1] / 16, m.radius, m.length
    m.shell = pyo.Constraint(expr=shell >= 0.0193 * r)
    m.head = pyo.Constraint(expr=head >= 0.00954 * r)
    m.volume = pyo.Constraint(expr=np.pi * r**2 * length + 4 / 3 * np.pi * r**3 >= 1_296_000)
    m.cost = pyo.Objective(
        expr=0.6224 * shell * r * length + 1.7781 * head * r**2 + (3.1661 * length + 19.84 * r) * shell**2
    )
    return m


def pooling():
    """Haverly's first problem. The optimum is -400, and there are local ones at -100 and 0."""
    m = pyo.ConcreteModel()
    m.a, m.b, m.px, m.py, m.cx, m.cy, m.quality = (pyo.Var(bounds=(0, None)) for _ in range(7))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.a + m.b == m.px + m.py)
    m.rows.add(3 * m.a + m.b == m.quality * (m.px + m.py))
    for pooled, direct, sulphur, demand in ((m.px, m.cx, 2.5, 100), (m.py, m.cy, 1.5, 200)):
        m.rows.add(m.quality * pooled + 2 * direct <= sulphur * (pooled + direct))
        m.rows.add(pooled + direct <= demand)
    sales = 9 * (m.px + m.cx) + 15 * (m.py + m.cy)
    m.cost = pyo.Objective(expr=6 * m.a + 16 * m.b + 10 * (m.cx + m.cy) - sales)
    return m


def entropy(size):
    """Undefined at its bounds. The optimum is -log of the sum of exp(-energy)."""
    m = pyo.ConcreteModel()
    m.energy = np.linspace(0, 3, size).tolist()
    m.p = pyo.Var(range(size), bounds=(0, 1))
    m.total = pyo.Constraint(expr=sum(m.p.values()) == 1)
    m.cost = pyo.Objective(expr=sum(p * pyo.log(p) + m.energy[j] * p for j, p in m.p.items()))
    return m


def brief(iterations, **settings):
    """Settings in which the local search makes only `iterations` trials, and not its usual minimum."""
    nonlinear = NonlinearParameters(trials=(1, NonlinearParameters.trials[1]))
    return Settings(iterations=iterations, parameters=Parameters(nonlinear=nonlinear), **settings)
