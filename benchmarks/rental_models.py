"""A rental fleet in plain Pyomo, written without `pyomo_fleet`."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

Count = pyo.NonNegativeIntegers


def rental_fleet(modules: int, branches: int, seed: int = 0) -> pyo.ConcreteModel:
    """Machines with optional modules, rented out for jobs that require some of them. It maximises profit.

    Synthetic: about 400 machines a branch, a life of 8 years, 10 periods. A configuration is a bit mask.
    """
    periods, life, price = 10, 8, 90e3
    rng = np.random.default_rng(seed)
    part_price = rng.uniform(4e3, 16e3, modules).round().tolist()
    jobs = sorted({0, *(1 << k for k in range(modules)), *rng.integers(1, 2**modules, modules).tolist()})
    trend = rng.normal(0.04, 0.1, (branches, len(jobs), 1)) + rng.normal(
        0, 0.08, (branches, len(jobs), periods)
    )
    demand = rng.uniform(10, 30, (branches, len(jobs), 1)) * np.exp(trend.cumsum(axis=2))
    demand[:, 0] = 200 * 0.92 ** np.arange(periods)
    demand = demand.round().astype(int)
    start = {
        (g, job, age + 1): int(n)
        for g in range(branches)
        for j, job in enumerate(jobs)
        for age, n in enumerate(rng.multinomial(demand[g, j, 0], np.ones(life - 1) / (life - 1)))
    }

    def parts(mask):
        return sum(p for k, p in enumerate(part_price) if mask >> k & 1)

    m = pyo.ConcreteModel()
    G, C, K, T = range(branches), range(2**modules), range(modules), range(periods)
    used = range(1, life)
    m.run = pyo.Var(G, C, range(life), T, domain=Count)
    m.sell = pyo.Var(G, C, range(1, life + 1), range(periods + 1), domain=Count)
    m.swap = pyo.Var(G, C, K, used, T, domain=Count)  # fits module k if it is absent, and else removes it
    m.send, m.receive = pyo.Var(G, C, used, T, domain=Count), pyo.Var(G, C, used, T, domain=Count)
    able = {c: [j for j, job in enumerate(jobs) if c & job == job] for c in C}
    m.serve = pyo.Var([(g, c, j, t) for g in G for c in C for j in able[c] for t in T], domain=Count)
    m.buy_part, m.stock = pyo.Var(K, T, domain=Count), pyo.Var(K, T, domain=Count)
    m.campaign = pyo.Var(G, K, T, domain=pyo.Binary)

    def fitted(g, k, t, removed=0):
        return pyo.quicksum(m.swap[g, c, k, a, t] for c in C if c >> k & 1 == removed for a in used)

    @m.Constraint(G, C, range(1, life + 1), range(periods + 1))
    def balance(m, g, c, a, t):
        arriving = m.run[g, c, a - 1, t - 1] if t else start.get((g, c, a), 0)
        if a == life or t == periods:
            return m.sell[g, c, a, t] == arriving
        swapped = sum(m.swap[g, c ^ 1 << k, k, a, t] - m.swap[g, c, k, a, t] for k in K)
        return (
            arriving + swapped + m.receive[g, c, a, t]
            == m.run[g, c, a, t] + m.sell[g, c, a, t] + m.send[g, c, a, t]
        )

    @m.Constraint(C, used, T)
    def transfers(m, c, a, t):
        return sum(m.send[g, c, a, t] - m.receive[g, c, a, t] for g in G) == 0

    @m.Constraint(G, C, T)
    def available(m, g, c, t):
        return sum(m.serve[g, c, j, t] for j in able[c]) <= sum(m.run[g, c, a, t] for a in range(life))

    @m.Constraint(G, range(len(jobs)), T)
    def market(m, g, j, t):
        return sum(m.serve[g, c, j, t] for c in C if j in able[c]) <= int(demand[g, j, t])

    @m.Constraint(K, T)
    def store(m, k, t):
        returned = sum(fitted(g, k, t, 1) - fitted(g, k, t) for g in G)
        return m.stock[k, t] == (m.stock[k, t - 1] if t else 0) + m.buy_part[k, t] + returned

    @m.Constraint(G, K, T)
    def set_up(m, g, k, t):
        return fitted(g, k, t) <= 80 * m.campaign[g, k, t]

    def capital(t):
        new = pyo.quicksum((price + 0.8 * parts(c)) * m.run[g, c, 0, t] for g in G for c in C)
        return new + sum(part_price[k] * m.buy_part[k, t] for k in K)

    @m.Constraint(T)
    def budget(m, t):
        return capital(t) <= 15e3 * int(demand[:, :, t].sum())

    def gains():
        for t in T:
            yield -(0.94**t) * capital(t)
        for (_, _, j, t), x in m.serve.items():
            yield 0.94**t * (24e3 + 0.45 * parts(jobs[j])) * x
        for (_, c, a, t), x in m.run.items():
            yield -(0.94**t) * (3e3 * 1.2**a + 0.05 * parts(c)) * x
        for (_, c, a, t), x in m.sell.items():
            yield 0.94**t * 0.7 * 0.82 ** (a - 1) * (price + 0.3 * parts(c)) * x
        for var, fee in ((m.swap, 900), (m.send, 2500), (m.campaign, 12e3)):
            for index, x in var.items():
                yield -(0.94 ** index[-1]) * fee * x

    m.profit = pyo.Objective(expr=pyo.quicksum(gains()), sense=pyo.maximize)
    m.worth = -1.0  # the tables have costs
    return m
