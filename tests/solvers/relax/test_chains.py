from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.elimination import eliminate
from pyomo_fleet.solvers.presolve.margins import Margins
from pyomo_fleet.solvers.relax import relaxation
from pyomo_fleet.solvers.relax.bound import proved_bound
from pyomo_fleet.solvers.relax.chains import ChainSimplex
from pyomo_fleet.solvers.relax.continuous import solve_linear
from pyomo_fleet.solvers.relax.cuts import rounding_cuts
from tests.solvers.programs import by_highs, cost_of, feasible_points, from_model, program, random_program
from tests.solvers.support import QUICK, exact_optimum

seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)
INF = np.inf


def yards(seed, sites=2, periods=5, life=4, most=None):
    """Diesel and electric vans, which cannot be sold in their first year. A charger serves four."""
    rng = np.random.default_rng(seed)
    m, count = pyo.ConcreteModel(), pyo.NonNegativeIntegers
    G, K, T = range(sites), range(2), range(periods)
    m.run = pyo.Var(G, K, range(life), T, domain=count, bounds=(0, most))
    m.sell = pyo.Var(G, K, range(2, life), range(1, periods), domain=count)
    m.chargers, m.rows = pyo.Var(G, domain=count), pyo.ConstraintList()
    for (g, k, age, t), x in m.run.items():
        if age and t:
            m.rows.add(m.run[g, k, age - 1, t - 1] == x + (m.sell[g, k, age, t] if age > 1 else 0))
        elif age:
            x.fix(0)
    for g in G:
        for t in T:
            m.rows.add(sum(m.run[g, :, :, t]) >= int(rng.integers(1, 4)))
            m.rows.add(0.25 * sum(m.run[g, 1, :, t]) <= m.chargers[g])
    running = sum((rng.uniform(4, 6) - 2 * k + 9 * (age == 0)) * x for (_, k, age, _), x in m.run.items())
    m.cost = pyo.Objective(expr=running + 14 * sum(m.chargers[:]) - 2 * sum(m.sell[...]))
    return m


@seeded
@given(st.integers(0, 10**6), st.sampled_from([None, 1]))
def test_the_chains_give_the_relaxations_optimum_and_its_duals(seed, most):
    p = from_model(yards(seed, periods=7, most=most)).relaxed()
    elimination = eliminate(p)
    assert elimination.program.rows < p.rows / 2
    chains, optimum = ChainSimplex(elimination), by_highs(p)
    assert chains.solve(Deadline(), lambda: False) == (optimum < INF)
    if optimum < INF:
        assert np.abs(p.excess(p.matrix @ chains.point)).max() < 1e-7
        assert cost_of(p, chains.point) == pytest.approx(optimum)
        assert proved_bound(*chains.with_added_rows(Margins.of(p))).value == pytest.approx(optimum)


def test_a_basis_of_the_same_program_needs_no_pivot():
    elimination = eliminate(from_model(yards(0, periods=7)).relaxed())
    first = ChainSimplex(elimination)
    first.solve(Deadline(), lambda: False)
    second = ChainSimplex(elimination, first.basis)
    assert second.solve(Deadline(), lambda: False)
    assert second._simplex._highs.getInfo().simplex_iteration_count == 0
    assert second.objective == pytest.approx(first.objective)


def test_definitions_in_a_circle_keep_their_rows():
    circle = [[1, -1, 0, -1], [0, 1, -1, -1], [-1, 0, 1, -1]]
    assert eliminate(program(circle, 0, 0, 0, INF, False, [1, 1, 1, 1])) is None


def test_a_column_that_could_go_negative_is_not_eliminated():
    assert eliminate(program([[1, -1, -1]], -2, -2, 0, INF, False, [1, 1, 1])) is None


def capacity_program(seed):
    """Two classes with two types each, of which the second needs a share of a whole capacity."""
    rng = np.random.default_rng(seed)
    share, demand = rng.choice([0.25, 0.34, 0.6], 2), rng.integers(1, 4, 2)
    rows = [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, share[0], 0, share[1], -1]]
    cost = [3, rng.uniform(1, 2), 3, rng.uniform(1, 2), rng.uniform(1, 4)]
    return program(rows, [*demand, -INF], [INF, INF, rng.choice([0, 0.1])], 0, 4, True, cost)


@pytest.mark.parametrize("make", [capacity_program, random_program])
def test_cuts_remove_the_relaxations_point_and_no_whole_one(make):
    cut = 0
    for seed in range(150):
        p = make(seed)
        if (point := solve_linear(p, INF).point) is None:
            continue
        matrix, limits = rounding_cuts(p, Margins.of(p), point)
        assert (matrix @ point > limits).all()
        if len(limits):
            assert (matrix @ feasible_points(p).T <= limits[:, None] + 1e-9).all()
            cut += 1
    assert cut >= 10


@seeded
@given(st.integers(0, 10**6))
def test_cuts_keep_the_optimum_of_a_mixed_program(seed):
    p = replace(capacity_program(seed), integer=np.array([False, False, True, False, True]))
    matrix, limits = rounding_cuts(p, Margins.of(p), solve_linear(p, INF).point)
    assert by_highs(p.with_rows(matrix, -INF, limits)) == pytest.approx(by_highs(p))


@pytest.mark.parametrize("seed", range(3))
def test_cuts_close_most_of_the_gap_that_whole_chargers_leave(seed, monkeypatch):
    monkeypatch.setattr(relaxation, "SIMPLEX_NONZEROS", 0)
    m = yards(seed, sites=6, periods=9, life=6)
    relaxed, optimum = by_highs(from_model(m), relaxed=True), exact_optimum(m)
    solver = pyo.SolverFactory("ste_adam_persistent", model=m)
    results = solver.solve(**QUICK)
    assert (relaxed + optimum) / 2 < results.problem.lower_bound <= optimum + 1e-9

    m.chargers[0].setlb(2)
    results = solver.solve(**QUICK)
    assert results.problem.lower_bound - 1e-9 <= exact_optimum(m) <= results.problem.upper_bound + 1e-9
