"""The nonlinear stages together, against brute force, SCIP and the plans that other methods have found."""

import itertools
import math
import subprocess
import sys
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from benchmarks import nonlinear_models as fleets
from pyomo_fleet.mip.read import read
from pyomo_fleet.solvers import pipeline
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState
from tests.solvers import nonlinear_models as models


def solved(model, iterations=30):
    return pipeline.run(SolveState(read(model).program), models.brief(iterations))


@pytest.mark.parametrize("device", ["cpu", "cpu:0"], ids=["compiled", "torch"])
def test_the_relaxation_finds_the_speed_and_the_price_of_the_hand_calculation(device):
    # With n v = 100, the cost 2000 n + n v^3 is 200,000 / v + 100 v^2, which is least at v = 10.
    m = pyo.ConcreteModel()
    m.n, m.v = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(5, 20))
    m.cover, m.cost = pyo.Constraint(expr=m.n * m.v >= 100), pyo.Objective(expr=2000 * m.n + m.n * m.v**3)
    program = read(m).program
    relaxed = Problem(program).relaxation(None, device).solve(Allowance(SolveState(program), 300))
    assert relaxed.point == pytest.approx([10, 10], rel=0.01)
    assert relaxed.duals == pytest.approx([300], rel=0.01)
    assert relaxed.objective == pytest.approx(30_000, rel=1e-4)


def test_a_curved_fleet_gets_a_plan_and_a_bound():
    outcome = solved(fleets.curved_fleet(1))
    # SCIP proves that no plan is below 10,656,922. The descent alone reaches 10,692,849.
    assert 10_656_922 <= outcome.objective <= 1.001 * 10_692_849
    assert 0.99 * 10_692_849 <= outcome.bound <= 10_692_849


@pytest.mark.parametrize(
    "build", [fleets.ships, *(pytest.param(x, marks=pytest.mark.long) for x in (fleets.trucks, fleets.buses))]
)
def test_nonlinear_rows_are_met_near_the_relaxed_cost(build):
    model = build(2)
    reading = read(model)
    outcome = pipeline.run(SolveState(reading.program), models.brief(30, skip=frozenset({"descend"})))
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(reading.value_of(variable, outcome.relaxed), skip_validation=True)
    relaxed_cost = pyo.value(model.cost)
    reading.load(outcome.point)
    assert pyo.value(model.cost) == pytest.approx(relaxed_cost, rel=0.025)
    assert all(row.slack() > -1e-5 for row in model.component_data_objects(pyo.Constraint))


def test_coupled_choices():
    outcome, known = solved(fleets.parallel_units(4, 4), 60), 507_387  # a plan that SCIP found
    assert outcome.objective <= 1.005 * known
    assert 0.7 * known < outcome.bound <= outcome.objective


def test_convex_programs_are_proved_optimal():
    model = models.entropy(10)
    outcome, optimum = solved(model), -math.log(np.exp(-np.array(model.energy)).sum())
    assert outcome.stop is Stop.GAP
    assert outcome.bound <= optimum == pytest.approx(outcome.objective)
    assert solved(models.allocation(20)).stop is Stop.GAP


def test_convex_rows_are_proved_infeasible():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
    m.disc, m.far = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1), pyo.Constraint(expr=m.x + m.y >= 1.6)
    m.cost = pyo.Objective(expr=m.x)
    assert solved(m).stop is Stop.INFEASIBLE


def check_bound(seed):
    """Rows are exactly tight at a planted point. Returns the gap that the bound leaves to brute force."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.uniform(0.2, 2, (3, 4)).round(2).tolist()
    scale, planted = float(rng.choice([1, 178_739.10])), rng.integers(0, 6, 4).tolist()

    def parts(x, f):
        spent = sum(c[j] * x[j] for j in range(4))
        cost = a[0] * (1 + x[0] + x[1]) ** 0.8 + a[1] * f.exp(1 - b[0] * x[2] - b[1] * x[0]) - a[2] * x[1]
        cost = cost + a[3] * (x[3] - b[2] * x[1]) ** 2 + b[3] / (1 + x[3])
        return (
            scale * cost,
            scale * spent,
            x[0] ** 2 + b[0] * x[2] ** 1.5,
            f.sqrt(x[0] + x[3]) + x[1] * x[2] / 9,
        )

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, 5))
    cost, spent, load, cover = parts(m.x, pyo)
    limits = [float(value) for value in parts(planted, np)[1:]]
    m.cost, m.budget = pyo.Objective(expr=cost), pyo.Constraint(expr=spent <= limits[0])
    m.cover = pyo.Constraint(expr=cover >= limits[2])
    m.either = Disjunction(expr=[[load <= limits[1]], [m.x[1] >= 5]])
    points = np.array(list(itertools.product(range(6), repeat=4))).T
    cost, spent, load, cover = parts(points, np)
    allowed = (
        (spent <= limits[0] + 1e-7)
        & (cover >= limits[2] - 1e-9)
        & ((load <= limits[1] + 1e-9) | (points[1] >= 5))
    )
    state = SolveState(read(m).program)
    outcome = pipeline.run(state, Settings(iterations=1, skip=frozenset({"descend", "search"})))
    assert outcome.stop is not Stop.INFEASIBLE
    assert -math.inf < state.bound <= cost[allowed].min() + 1e-12 * scale, seed
    return (cost[allowed].min() - state.bound) / scale


def test_no_bound_passes_the_optimum():
    assert np.median([check_bound(seed) for seed in range(12)]) < 1.5


MORE_EQUALITIES_THAN_COLUMNS = """
import pyomo.environ as pyo
import pyomo_fleet.solvers

m = pyo.ConcreteModel()
m.x = pyo.Var(range(4), bounds=(0.5, 4))
product = lambda k: m.x[k % 4] * m.x[(k + 1) % 4] ** (1 + k // 4)
m.link = pyo.Constraint(range(20), rule=lambda m, k: product(k) == 2 ** (2 + k // 4))
m.cap = pyo.Constraint(range(20), rule=lambda m, k: product(k) <= 3 ** (2 + k // 4))
m.cost = pyo.Objective(expr=sum(m.x.values()))
pyo.SolverFactory("ste_adam").solve(m, options={"iterations": 20, "finish_with": None})
print(m.cost())
"""


def test_more_equalities_than_columns():
    """In a process of its own, since SLSQP aborts Python when it is handed these."""
    run = subprocess.run(
        [sys.executable, "-c", MORE_EQUALITIES_THAN_COLUMNS], capture_output=True, check=True
    )
    assert float(run.stdout) == pytest.approx(8)


def test_a_run_repeats_and_leaves_the_warning_filters_alone():
    before = list(warnings.filters)
    first, second = (solved(fleets.ships(1), 5) for _ in range(2))
    assert np.array_equal(first.relaxed, second.relaxed)
    assert first.objective == second.objective
    assert warnings.filters == before
