"""Synthetic models with nonlinear costs or rows, written without pyomo_fleet as its users write their own."""

from __future__ import annotations

import math
import random
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

Count = pyo.NonNegativeIntegers
VAN_PRICES, VAN_FUEL = [48e3, 70e3], [6500, 2400]  # diesel and electric


def _ageing_fleet(
    start: list[list[int]], kinds: int, life: int, periods: int, most: int | None
) -> pyo.ConcreteModel:
    """Units that run and are sold, by site, kind, age and period. `start` has kind 0 by site, from age 1."""
    m = pyo.ConcreteModel()
    G, K, dates = range(len(start)), range(kinds), range(periods + 1)
    m.run = pyo.Var(G, K, range(life), range(periods), domain=Count, bounds=(0, most))
    m.sell = pyo.Var(G, K, range(1, life + 1), dates, domain=Count, bounds=(0, most))

    @m.Constraint(G, K, range(1, life + 1), dates)
    def balance(m, g, k, age, t):
        arriving = m.run[g, k, age - 1, t - 1] if t else start[g][age - 1] if k == 0 and age < life else 0
        staying = m.run[g, k, age, t] if age < life and t < periods else 0
        return staying + m.sell[g, k, age, t] == arriving

    return m


def _sites(
    rng: np.random.Generator, size: np.ndarray, spare: float, life: int, periods: int
) -> tuple[list, list]:
    """The load by site and period, and the units that each site starts with, by age."""
    load = (size[:, None] * np.cumprod(1 + rng.normal(0.02, 0.03, (len(size), periods)), axis=1)).tolist()
    return load, [rng.multinomial(int(n * spare), np.ones(life - 1) / (life - 1)).tolist() for n in size]


def _ownership(m: pyo.ConcreteModel, price: list[float], upkeep: list[float]):
    """Upkeep that grows with age, less what sales bring in."""
    for (_, k, age, t), x in m.run.items():
        yield 0.95**t * upkeep[k] * 1.12**age * x
    for (_, k, age, t), x in m.sell.items():
        yield -(0.95**t) * 0.75 * 0.86 ** (age - 1) * price[k] * x


def van_depots(
    sites: int, rng: np.random.Generator, most_cover: float | None = None
) -> tuple[Any, list, Any]:
    """Diesel and electric vans under a budget and a CO2 cap, with a life of 10 years and 12 periods.

    Returns the model without an objective, the load by site and period, and `capacity(site, period)`.
    """
    periods, life, price, tonnes = 12, 10, VAN_PRICES, [9.0, 1.5]
    load, start = _sites(rng, rng.integers(15, 70, sites), 1.3, life, periods)
    m = _ageing_fleet(start, 2, life, periods, most=150)
    G, K, ages, active = range(sites), range(2), range(life), range(periods)

    def capacity(g, t):
        return sum((1 - 0.08 * k - 0.015 * a) * m.run[g, k, a, t] for k in K for a in ages)

    @m.Constraint(G, active)
    def cover(m, g, t):
        return load[g][t], capacity(g, t), most_cover and most_cover * load[g][t]

    @m.Constraint(active)
    def budget(m, t):
        return pyo.quicksum(price[k] * m.run[g, k, 0, t] for g in G for k in K) <= 14e3 * sum(
            row[t] for row in load
        )

    @m.Constraint(active)
    def co2(m, t):
        emitted = pyo.quicksum(tonnes[k] * m.run[g, k, a, t] for g in G for k in K for a in ages)
        return emitted <= (11.5 - 0.55 * t) * sum(row[t] for row in load)

    return m, load, capacity


def curved_fleet(sites: int, seed: int = 0) -> pyo.ConcreteModel:
    """Depots with the nonlinear costs that planners add: strain, peak power and a volume discount.

    The rows are linear. The discount is concave.
    """
    price, fuel, rng = VAN_PRICES, VAN_FUEL, np.random.default_rng(seed)
    m, load, capacity = van_depots(sites, rng)
    grid = rng.uniform(20, 160, sites).tolist()
    G, K, ages, active = range(sites), range(2), range(10), range(12)

    def costs():
        for (_, k, age, t), x in m.run.items():
            yield 0.95**t * (fuel[k] + 900 * 1.22**age) * x
        for (_, k, age, t), x in m.sell.items():
            yield -(0.95**t) * 0.72 * 0.84 ** (age - 1) * price[k] * x
        for t in active:
            for k in K:
                yield 0.95**t * 1.15 * price[k] * ((1 + sum(m.run[g, k, 0, t] for g in G)) ** 0.96 - 1)
            for g in G:
                yield 0.95**t * 4000 * load[g][t] * pyo.exp(8 * (1 - capacity(g, t) / load[g][t]))
                yield 0.95**t * grid[g] * sum(m.run[g, 1, a, t] for a in ages) ** 2

    m.cost = pyo.Objective(expr=pyo.quicksum(costs()))
    return m


def ships(routes: int, seed: int = 0) -> pyo.ConcreteModel:
    """Ships that sail each route at one speed a year, with fuel cubic in it, under a CO2 cap and a budget.

    Oil and methanol, a life of 10 periods, 12 periods, 6 to 25 ships a route. 512 variables a route.
    """
    periods, life = 12, 10
    price, upkeep, fuel_price, co2_per_tonne = [60e6, 72e6], [2.0e6, 2.3e6], [550, 900], [3.1, 0.7]
    rng = np.random.default_rng(seed)
    load, start = _sites(rng, rng.integers(6, 25, routes), 1.15, life, periods)
    drag = rng.uniform(1.3, 2.4, routes).tolist()
    m = _ageing_fleet(start, 2, life, periods, most=60)
    G, K, ages, active = range(routes), range(2), range(life), range(periods)
    m.knots = pyo.Var(G, active, bounds=(11, 22))

    def burnt(g, k, t):
        return sum(drag[g] * (1 + 0.02 * a) * m.run[g, k, a, t] * m.knots[g, t] ** 3 for a in ages)

    @m.Constraint(G, active)
    def cover(m, g, t):
        holds = sum((1 - 0.05 * k - 0.005 * a) * m.run[g, k, a, t] for k in K for a in ages)
        return holds * m.knots[g, t] >= 17 * load[g][t]

    @m.Constraint(active)
    def co2(m, t):
        usual = sum(3.1 * drag[g] * 17**3 * load[g][t] for g in G)
        return (
            pyo.quicksum(co2_per_tonne[k] * burnt(g, k, t) for g in G for k in K) <= (1 - 0.055 * t) * usual
        )

    @m.Constraint(active)
    def budget(m, t):
        return pyo.quicksum(price[k] * m.run[g, k, 0, t] for g in G for k in K) <= 13e6 * sum(
            row[t] for row in load
        )

    yearly = (
        0.95**t * (price[k] * m.run[g, k, 0, t] + fuel_price[k] * burnt(g, k, t))
        for g in G
        for k in K
        for t in active
    )
    m.cost = pyo.Objective(expr=pyo.quicksum(_ownership(m, price, upkeep)) + pyo.quicksum(yearly))
    return m


def trucks(depots: int, seed: int = 0) -> pyo.ConcreteModel:
    """Trucks with a yearly mileage for each depot and kind, wear that grows faster, and a grid charge.

    Diesel, gas and electric, a life of 8 years, 10 periods, under a CO2 cap. 534 variables a depot.
    """
    periods, life = 10, 8
    price, upkeep, longest = [110e3, 135e3, 230e3], [9e3, 10e3, 7e3], [160e3, 150e3, 110e3]
    per_km, kg_per_km = [0.48, 0.44, 0.26], [0.9, 0.7, 0.12]
    rng = np.random.default_rng(seed)
    load, start = _sites(rng, rng.integers(8, 40, depots), 1.1, life, periods)
    grid = rng.uniform(200, 900, depots).tolist()
    m = _ageing_fleet(start, 3, life, periods, most=None)
    G, K, ages, active = range(depots), range(3), range(life), range(periods)
    m.km = pyo.Var(G, K, active, bounds=lambda m, g, k, t: (0, longest[k]))

    def driven(g, k, t):
        return sum((1 - 0.02 * a) * m.run[g, k, a, t] * m.km[g, k, t] for a in ages)

    @m.Constraint(G, active)
    def cover(m, g, t):
        return sum(driven(g, k, t) for k in K) == 100e3 * load[g][t]

    @m.Constraint(active)
    def co2(m, t):
        allowed = (0.92 - 0.055 * t) * 100e3 * sum(row[t] for row in load)
        return pyo.quicksum(kg_per_km[k] * driven(g, k, t) for g in G for k in K) <= allowed

    def costs():
        yield from _ownership(m, price, upkeep)
        for (g, k, t), km in m.km.items():
            wear = 9e3 * (km / 100e3) ** 3 * sum(1.1**a * m.run[g, k, a, t] for a in ages)
            yield 0.95**t * (price[k] * m.run[g, k, 0, t] + per_km[k] * driven(g, k, t) + wear)
            if k == 2:
                yield 0.95**t * grid[g] * (driven(g, k, t) / 100e3) ** 2

    m.cost = pyo.Objective(expr=pyo.quicksum(costs()))
    return m


def buses(depots: int, seed: int = 0) -> pyo.ConcreteModel:
    """Buses with spares by the square-root rule, under a limit on the grid's losses. All are integers.

    Diesel and electric, a life of 10 years, 12 periods. 500 variables a depot.
    """
    periods, life = 12, 10
    price, upkeep = [300e3, 480e3], [52e3, 18e3]
    rng = np.random.default_rng(seed)
    load, start = _sites(rng, rng.integers(15, 60, depots), 1.3, life, periods)
    resistance = rng.uniform(0.5, 2, depots).tolist()
    m = _ageing_fleet(start, 2, life, periods, most=150)
    G, K, ages, active = range(depots), range(2), range(life), range(periods)

    @m.Constraint(G, active)
    def cover(m, g, t):
        failing = sum((0.03 + 0.012 * a) * m.run[g, k, a, t] for k in K for a in ages)
        held = sum(m.run[g, k, a, t] for k in K for a in ages)
        return held - failing - 1.6 * pyo.sqrt(failing) >= load[g][t]

    @m.Constraint(active)
    def losses(m, t):
        lost = sum(resistance[g] * sum(m.run[g, 1, a, t] for a in ages) ** 2 for g in G)
        return lost <= (0.1 + 0.04 * t) * sum(row[t] ** 2 for row in load)

    bought = (0.95**t * price[k] * m.run[g, k, 0, t] for g in G for k in K for t in active)
    m.cost = pyo.Objective(expr=pyo.quicksum(_ownership(m, price, upkeep)) + pyo.quicksum(bought))
    return m


def parallel_units(products: int = 10, stages: int = 10, seed: int = 0) -> pyo.ConcreteModel:
    """Convex sizing with coupled one-of-six choices. As it stands, it has a plan of 1,084,389."""
    rng = random.Random(seed)
    P, S, N = range(products), range(stages), range(1, 7)
    m = pyo.ConcreteModel()  # every continuous variable is a logarithm
    m.size = pyo.Var(S, bounds=(math.log(300), math.log(3500)))
    m.batch, m.pace = pyo.Var(P, S, bounds=(0, 10)), pyo.Var(P, bounds=(-12, 2))
    m.tank = pyo.Var(S[:-1], bounds=(math.log(100), math.log(15000)))
    m.beside, m.staggered = pyo.Var(S, N, domain=pyo.Binary), pyo.Var(S, N, domain=pyo.Binary)
    beside = [sum(math.log(n) * m.beside[s, n] for n in N) for s in S]
    staggered = [sum(math.log(n) * m.staggered[s, n] for n in N) for s in S]
    m.rows = pyo.ConstraintList()
    for s in S:
        m.rows.add(sum(m.beside[s, :]) == 1)
        m.rows.add(sum(m.staggered[s, :]) == 1)
        for p in P:
            m.rows.add(m.size[s] + beside[s] >= math.log(rng.uniform(0.7, 5)) + m.batch[p, s])
            m.rows.add(m.pace[p] + staggered[s] >= math.log(rng.uniform(1, 9)) - m.batch[p, s])
    m.rows.add(sum(rng.uniform(1e6, 3e6) / products * pyo.exp(m.pace[p]) for p in P) <= 6000)
    m.buffer = Disjunction(
        S[:-1],
        rule=lambda m, s: [
            [m.batch[p, s] == m.batch[p, s + 1] for p in P],
            [m.tank[s] >= math.log(10) + m.batch[p, s + k] for p in P for k in (0, 1)]
            + [pyo.inequality(-1.1, m.batch[p, s] - m.batch[p, s + 1], 1.1) for p in P],
        ],
    )
    m.cost = pyo.Objective(
        expr=250 * sum(pyo.exp(beside[s] + staggered[s] + 0.6 * m.size[s]) for s in S)
        + 150 * sum(pyo.exp(0.5 * m.tank[s]) for s in S[:-1])
    )
    return m
