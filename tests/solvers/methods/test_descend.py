"""The descent alone, against published optima and exact solvers."""

import math
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from pyomo.gdp import Disjunction

from benchmarks.models import depots, disguise, horizon, integer_quadratic, vintages
from pyomo_fleet import build_model, cases
from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import read
from pyomo_fleet.solvers.methods.descent.loading import check_device
from pyomo_fleet.solvers.methods.descent.optimiser import Optimiser
from pyomo_fleet.solvers.methods.descent.rewrite import rewrite
from pyomo_fleet.solvers.relax.continuous import solve_linear
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState
from tests.solvers.nonlinear_models import dispatch

CAR_OPTIMA = [-5274136, -6029618, -4486399, -5565468, -6285552, -7023553, -5668737, -6234137]


def run(model, steps, method="ste", start=None, duals=None, listener=None, **settings):
    program = read(model).program
    state = SolveState(program, listener=listener and (lambda event: listener(state)))
    optimiser = Optimiser(rewrite(program), state, Settings(method=method, **settings), start, duals)
    allowance = Allowance(state, math.inf if steps is None else steps)
    points = optimiser.run(allowance)
    stop = allowance.stop or Stop.STALLED
    return state, SimpleNamespace(points=points, duals=optimiser.duals, steps=allowance.done, stop=stop)


def within(value, optimum, share):
    return optimum - 1 <= value <= optimum + share * abs(optimum)


@pytest.mark.parametrize(
    "scenario", [1, 2, 3, *(pytest.param(x, marks=pytest.mark.long) for x in range(4, 9))]
)
def test_no_car_scenario_is_worse_than_the_published_worst(scenario):
    steps = 200 if scenario % 2 else None  # the even ones need an exact cover, and run until they stall
    state, _ = run(build_model(cases.car_fleet(scenario)), steps, seed=scenario)
    assert within(state.objective, CAR_OPTIMA[scenario - 1], 0.0106)


def test_the_battery_case():
    assert within(run(build_model(cases.battery_fleet()), 800)[0].objective, 262_446.09, 0.01)


def test_a_long_horizon():
    assert within(run(horizon(1000), 400)[0].objective, 1_269_000 * 1000 - 10_350_000, 0.001)


def test_units_and_order_do_not_matter():
    model = disguise(horizon(20))
    assert within(run(model, 400)[0].objective / -model.worth, 1_269_000 * 20 - 10_350_000, 0.001)


@pytest.mark.long
def test_integer_quadratic_programs():
    assert np.mean([run(integer_quadratic(100, seed), 800)[0].objective for seed in range(5)]) <= -21.0


def test_the_published_loop_finds_a_plan_with_one_start():
    state, descent = run(build_model(cases.car_fleet(7)), 1000, "published", restarts=8)
    assert within(state.objective, CAR_OPTIMA[6], 0.05)
    assert len(descent.points) == 1
    assert not descent.duals.any()


@pytest.mark.parametrize(("model", "share"), [(depots(2), 0.2), (horizon(50, True), 0.1), (vintages(3), 0.1)])
def test_a_few_steps_from_the_relaxation_mend_most_of_what_rounding_breaks(model, share):
    program = read(model).program
    relaxed = solve_linear(program, math.inf)
    _, descent = run(model, 40, "full", relaxed.point, relaxed.duals)
    rounded = verify.violations(program, verify.snap(program, relaxed.point))
    best = descent.points[0]
    assert np.count_nonzero(verify.violations(program, best)) <= np.count_nonzero(rounded) / 4
    assert verify.objective(program, best) <= (1 + share) * verify.objective(program, relaxed.point)
    assert (descent.steps, descent.stop) == (40, Stop.ITERATIONS)


def test_multipliers_approach_the_duals_of_a_continuous_model():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.first, m.second = pyo.Constraint(expr=m.x + 2 * m.y >= 7), pyo.Constraint(expr=2 * m.x + m.y >= 8)
    m.cost = pyo.Objective(expr=4 * m.x + 5 * m.y)
    state, descent = run(m, 400, restarts=1)
    assert state.objective == pytest.approx(22)
    assert descent.duals == pytest.approx([2, 1], abs=0.3)


def test_restarts_outside_a_domain_spoil_nothing():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(-50, 50))
    m.side = Disjunction(expr=[[pyo.sqrt(m.x - 30) >= 2], [pyo.log(-m.x) >= 9]])
    m.cost = pyo.Objective(expr=m.x - 20 * pyo.log(m.x - 20))
    assert run(m, 200)[0].objective == pytest.approx(40 - 20 * math.log(20))


@pytest.mark.parametrize("method", ["ste", "published"])
@pytest.mark.parametrize("model", [depots(1), vintages(1), dispatch(5)], ids=range(3))
def test_a_run_repeats_keeps_to_its_device_and_leaves_no_trace(model, method):
    def state():
        numpy_state = np.random.get_state()[1].tobytes()  # noqa: NPY002
        return torch.get_rng_state().tolist(), numpy_state, torch.get_num_threads(), torch.get_default_dtype()

    before = state()
    _, first = run(model, 20, method, seed=3, restarts=8)
    # A tensor made without a device would land on "meta", and fail when it met the others.
    with torch.device("meta"), torch.no_grad():
        _, second = run(model, 20, method, seed=3, restarts=8)
    assert state() == before
    assert np.array_equal(first.points, second.points)
    assert not np.array_equal(first.points, run(model, 20, method, seed=4, restarts=8)[1].points)


def test_an_interrupt_ends_it_with_the_plan_so_far():
    state, descent = run(horizon(3), 10**6, listener=lambda state: state.deadline.stop.set())
    assert descent.stop is Stop.INTERRUPTED
    assert descent.steps < 400
    assert verify.is_feasible(state.program, state.point)


@pytest.mark.parametrize("name", ["cuda:99", "abacus", "meta"])
def test_a_missing_device_is_refused_by_name(name):
    with pytest.raises(ValueError, match=name):
        check_device(name)
