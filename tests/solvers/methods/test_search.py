import math
from dataclasses import replace

import numba
import numpy as np
import pytest

from benchmarks.models import depots, disguise, horizon, vintages
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.layout import KernelLayout
from pyomo_fleet.solvers.methods.annealing.state import BALANCE, NONE
from pyomo_fleet.solvers.methods.annealing.structure import find_structure
from pyomo_fleet.solvers.methods.annealing.walker import Walker
from pyomo_fleet.solvers.methods.lns.dive import dive_from
from pyomo_fleet.solvers.methods.lns.tableau import exchange, new_tableau
from pyomo_fleet.solvers.presolve.linear_forms import linear_forms
from pyomo_fleet.solvers.relax.continuous import solve_linear
from pyomo_fleet.solvers.schedule.outcome import Stop
from pyomo_fleet.solvers.schedule.parameters import Parameters, RelaxParameters, StopParameters, Work
from tests.solvers.programs import by_highs, cost_of, from_model, holds, program, random_program, solve

INF = math.inf
DEPOT_RELAXATION = 3_266_221  # by HiGHS, whose best plan in a minute is 4.03% above it


def presolved(model):
    return linear_forms(from_model(model), lambda: False).searched.program


def walker_at_relaxation(p, seed=1):
    relaxed, duals, _ = solve_linear(p, INF)
    layout = KernelLayout(p)
    layout.set_duals(duals, relaxed)
    walker = Walker(layout, seed)
    walker.load(np.where(p.integer, np.rint(relaxed), relaxed))
    return walker


@pytest.mark.parametrize("build", [lambda: depots(2), lambda: vintages(1), lambda: horizon(12, True)])
def test_the_running_sums_of_annealing_equal_plain_ones(build):
    p = presolved(build())
    walker = walker_at_relaxation(p)
    columns, rows = walker.state.columns, walker.state.rows
    before = columns["value"].copy()
    walker.cool(0.1, (0.0, 1.0), 1e7, lambda: 0.0)
    activity = walker.layout.matrix @ columns["value"]
    missed = np.maximum(activity - rows["upper"], rows["lower"] - activity)
    assert (columns["value"] != before).any()
    assert rows["activity"] == pytest.approx(activity, abs=1e-8)
    assert walker.walk["cost"] == pytest.approx(columns["cost"] @ (columns["value"] - before), abs=1e-3)
    assert walker.walk["violated"] == np.count_nonzero(missed > rows["tolerance"])
    assert holds(p, walker.best)[0]


def test_mending_ends_with_the_last_violated_row():
    p = presolved(depots(3))
    walker = walker_at_relaxation(p)
    assert walker.violated
    walker.repair(tuning.FIRST_TEMPERATURE, 1e9, lambda: False)
    assert walker.work < 1e8
    assert holds(p, walker.best)[0]


def test_a_plan_that_is_repaired_at_once_gets_its_bound_later():
    huge = Parameters(relax=RelaxParameters(huge_nonzeros=0), stop=StopParameters(patience=Work(1e7)))
    p = from_model(depots(5))
    outcome, relaxed = (
        solve(p, iterations=None, threads=2, parameters=huge),
        cost_of(p, solve_linear(p, INF).point),
    )
    assert holds(p, outcome.point)[0]
    assert 0.98 * relaxed < outcome.bound < outcome.objective < 1.1 * relaxed


def test_combining_takes_the_better_of_each_independent_part():
    """Two covers that share nothing. Each plan has one of them right."""
    p = program([[2, 3, 0, 0], [0, 0, 2, 3]], 6, INF, 0, 9, True, [3, 4, 3, 5])
    combined = walker_at_relaxation(p).combine(np.array([3.0, 0, 3, 0]), [np.array([0.0, 2, 0, 2])])
    assert combined.tolist() == [0, 2, 3, 0]


@pytest.mark.parametrize(("entry", "limit", "fee"), [(-9, 0, 5), (9, 9, -5)])
def test_a_switch_is_found_whether_one_means_on_or_off(entry, limit, fee):
    p = program([[1, 1, entry], [2, 3, 0]], [-INF, 4], [limit, INF], 0, [9, 9, 1], True, [1, 1, fee])
    assert find_structure(p).follower.tolist() == [2, NONE]


def test_ageing_written_as_an_inequality_is_followed_like_a_balance():
    p = presolved(vintages(1))
    ageing = np.diff(p.matrix.indptr) == 2
    assert ageing.sum() > 200
    assert (find_structure(p).kind[ageing] == BALANCE).mean() > 0.95


def test_an_exchange_equals_solving_for_the_new_basis():
    rng = np.random.default_rng(0)
    p = program(rng.normal(size=(3, 4)), -1, 1, 0, 1, False, rng.normal(size=4))
    tableau, point = new_tableau(p, p.cost, p.lower), rng.normal(size=4)
    numba.njit(lambda given: exchange(given, 1, 2))(tableau)
    values = np.concatenate([point, p.matrix @ point])
    assert tableau.table @ values[tableau.idle] == pytest.approx([*values[tableau.basic], p.cost @ point])


@pytest.mark.parametrize("continuous", [1.0, 0.5])
def test_dives_reach_the_optimum_of_highs(continuous):
    reached = 0
    for seed in range(0, 50, 2):
        p = random_program(seed, columns=14, rows=8, continuous=continuous)
        p = replace(p, cost=p.cost / np.abs(p.cost).max())
        tableau = new_tableau(p, p.cost, p.lower)
        tableau.dive["cutoff"], tableau.dive["gain"] = INF, 1e-6
        dive_from(tableau, 10**6, 500)
        found = np.where(p.integer, np.rint(tableau.best), tableau.best)
        cost = cost_of(p, found) if tableau.dive["found"] else INF
        assert cost == INF or holds(p, found)[0]
        reached += cost == pytest.approx(by_highs(p), abs=1e-5)
    assert reached == 25


@pytest.mark.parametrize("disguised", [False, True])
def test_a_depot_comes_close_to_its_relaxation(disguised):
    model = disguise(depots(1)) if disguised else depots(1)
    p = from_model(model)
    outcome = solve(p, iterations=500)
    assert holds(p, outcome.point)[0]
    assert outcome.objective / (abs(model.worth) if disguised else 1) <= 1.045 * DEPOT_RELAXATION


def test_a_fleet_by_vintage_comes_close_to_its_relaxation():
    p = from_model(vintages(1))
    outcome = solve(p, iterations=500)
    assert outcome.objective <= 1.03 * by_highs(p, relaxed=True)


def test_a_seed_repeats_its_answer_on_any_number_of_threads():
    p = from_model(horizon(30, True))
    one, other, reseeded = (
        solve(p, seed=seed, threads=threads) for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert one.stop is Stop.ITERATIONS
    assert (one.point == other.point).all()
    assert (one.point != reseeded.point).any()


def test_without_a_limit_it_stops_by_itself():
    p = from_model(horizon(4, True))
    outcome = solve(p, iterations=None, threads=2)
    assert outcome.stop is Stop.STALLED
    assert outcome.objective == pytest.approx(by_highs(p))
