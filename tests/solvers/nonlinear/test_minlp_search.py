"""The search on nonlinear programs, against known optima and brute force."""

import heapq
import itertools
import math
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunction
from pyomo.gdp.tests import models as gdp

from benchmarks.models import horizon
from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import read
from pyomo_fleet.mip.terms import evaluate_terms
from pyomo_fleet.solvers import pipeline
from pyomo_fleet.solvers.nonlinear.search.settle import settle
from pyomo_fleet.solvers.nonlinear.search.smooth import SmoothProgram
from pyomo_fleet.solvers.nonlinear.search.tabu import TabuSearch
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.state import SolveState
from tests.solvers import nonlinear_models as models


def polished(model, iterations=40, seed=0):
    """The best objective, in the model's own sense."""
    reading = read(model)
    state = SolveState(reading.program)
    pipeline.run(state, models.brief(iterations, seed=seed, skip=frozenset({"relax", "descend"})))
    assert state.bound == -math.inf
    if state.point is not None:
        reading.load(state.point)
    return reading.sign * state.objective


# SCIP proves each of these.
@pytest.mark.parametrize(
    ("build", "optimum"),
    [
        (gdp.fourCircles, 9),
        (gdp.twoDisj_twoCircles_easy, 9),
        (gdp.makeBetweenStepsPaperExample, 2**0.5),
        (gdp.makeBetweenStepsPaperExample_DeclareVarOnDisjunct, 2**0.5),
        (gdp.makeBetweenStepsPaperExample_Nested, 2**0.5),
        (gdp.makeNestedNonlinearModel, 2**0.5),
        (gdp.makeNonQuadraticNonlinearGDP, 2**0.75),
        (gdp.makeLogicalConstraintsOnDisjuncts_NonlinearConvex, 4),
        (gdp.make_infeasible_gdp_model, math.inf),
        (models.pressure_vessel, 6059.714),
        (models.pooling, -400),
        (lambda: models.dispatch(20), 12390.63),
        (lambda: models.quadratic_knapsack(60), -9386),
    ],
)
def test_known_optima(build, optimum):
    assert polished(build(), iterations=100) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("size", [10, 150], ids=["dense", "sequential"])
def test_an_objective_that_is_undefined_at_its_bounds(size):
    model = models.entropy(size)
    program = read(model).program
    point = settle(SmoothProgram(program), np.zeros(size), Allowance(SolveState(program)))
    assert verify.is_feasible(program, point)
    optimum = -math.log(np.exp(-np.array(model.energy)).sum())
    assert verify.objective(program, point) == pytest.approx(optimum, rel=1e-5)


@pytest.mark.long
def test_a_large_separable_model_matches_the_greedy_optimum():
    model = models.allocation(300)
    cost = sum(model.worth)
    gains = [(-worth * -math.expm1(-rate), rate) for worth, rate in zip(model.worth, model.rate, strict=True)]
    heapq.heapify(gains)
    for _ in range(4 * 300):
        gain, rate = heapq.heappop(gains)
        cost += gain
        heapq.heappush(gains, (gain * math.exp(-rate), rate))
    assert polished(model) == pytest.approx(cost)


def test_kinks_and_steps():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-10, 10)), pyo.Var(bounds=(-10, 10))
    m.row = pyo.Constraint(expr=abs(m.x) + abs(m.y) <= 4)
    m.cost = pyo.Objective(expr=2 * abs(m.x - 3) + abs(m.y - 5) + pyo.Expr_if(m.y <= 0.5, 6, 0))
    assert polished(m) == pytest.approx(4, abs=1e-5)


def test_an_unbounded_model_ends():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.Integers), pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=m.x * m.y)
    assert polished(m, iterations=None) < -1000


@settings(max_examples=12, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.integers(0, 10_000))
def test_small_integer_models_against_brute_force(seed):
    a, b, c = np.random.default_rng(seed).uniform(-2, 2, (3, 4)).tolist()

    def parts(x, f):
        cost = sum(a[j] * x[j] * x[(j + 1) % 4] + b[j] * f.sin(x[j]) for j in range(4))
        return cost, sum(c[j] * x[j] for j in range(4)), x[0] ** 2 + x[1] * x[2], f.exp(x[3] / 2) - x[0]

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Integers, bounds=(-3, 3))
    cost, row, first, second = parts(m.x, pyo)
    m.cost, m.row = pyo.Objective(expr=cost), pyo.Constraint(expr=(0.5, row, 3))
    m.either = Disjunction(expr=[[first <= 2], [second <= 0.7]])
    cost, row, first, second = parts(np.array(list(itertools.product(range(-3, 4), repeat=4))).T, np)
    allowed = (row >= 0.5) & (row <= 3) & ((first <= 2) | (second <= 0.7))
    assert polished(m, seed=seed) == pytest.approx(cost[allowed].min(initial=math.inf))


def curved_fleet(periods):
    model = horizon(periods, frictions=True)
    model.cost.expr += sum(3000 * sum(model.buy[:, t]) ** 2 for t in range(periods))
    return model


def test_a_fleet_with_a_nonlinear_cost_gets_a_good_plan():
    assert polished(curved_fleet(3)) == pytest.approx(-4_682_300, rel=0.005)  # proved by SCIP


def test_steps_agree_with_plain_evaluation():
    program = read(models.pressure_vessel()).program
    point = np.array([13.0, 7.0, 42.0, 170.0])

    def everything(program, point):
        activity = program.matrix @ point + evaluate_terms(program, point)[1]
        limits = np.where(np.isfinite(program.row_lower), program.row_lower, program.row_upper)
        return np.append(activity - limits, verify.objective(program, point))

    walk = TabuSearch(SmoothProgram(program), np.random.default_rng(0))
    change = np.zeros((2, program.rows + 1, program.columns))
    walk.effects(point + np.eye(4)[0])  # results cached for another point must not be reused
    change[:, walk._rows, walk._columns] = walk.effects(point)[1]
    for column, step in enumerate(np.eye(4)):
        for way, moved in enumerate((point + step, point - step)):
            assert change[way, :, column] == pytest.approx(
                everything(program, moved) - everything(program, point)
            )


def test_with_iterations_the_clock_decides_nothing(monkeypatch):
    first, second = models.dispatch(40), models.dispatch(40)
    polished(first)
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: 1000.0 * next(ticks))
    polished(second)
    assert first.x.extract_values() == second.x.extract_values()
