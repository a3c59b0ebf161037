"""Models with torch modules and Python callbacks, against brute force and values worked by hand."""

import copy
import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from pyomo.gdp import Disjunction

from benchmarks import learned_models, nonlinear_models
from benchmarks.check import first_fault, unknowns
from pyomo_fleet.mip.functions import callbacks
from pyomo_fleet.mip.read import read
from tests.mip.networks import minimising, network, precisely, with_function
from tests.solvers.support import exact_optimum, new_ste_adam, tune, values


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    tune(monkeypatch, "nonlinear", trials=(10, 3_000), batches=(20, 1_500))


def solve(model, **options):
    return new_ste_adam(**{"iterations": 10, "restarts": 16} | options).solve(model)


@pytest.mark.parametrize("seed", [0, *(pytest.param(x, marks=pytest.mark.long) for x in range(1, 30))])
def test_a_network_in_the_objective_a_row_and_a_disjunct_against_brute_force(seed):
    module = network(3, 3, [torch.nn.ReLU, torch.nn.Tanh][seed % 2], seed=seed)
    grid = np.array(list(itertools.product(range(-3, 4), repeat=3)), float)
    cost, load, noise = precisely(module, grid @ [[1, 0, 0], [0.5, 1, 0], [0, 0, -1]]).T
    most_load, most_noise = np.quantile(load, 0.61) + 1e-4, np.quantile(noise, 0.31) + 1e-4
    allowed = (load <= most_load) & (np.abs(grid[:, 0] + 0.5 * grid[:, 1]) <= 3)
    best = (cost + 0.1 * (noise > most_noise))[allowed].min()

    m = with_function(module, 3, ranges=[(-3, 3), None, None])
    cost, load, noise = m.learned(m.x[0] + m.x[1] / 2, m.x[1], -m.x[2])
    m.limit = pyo.Constraint(expr=load <= most_load)
    m.quiet = Disjunction(expr=[[noise <= most_noise], [m.x[0] >= -3]])
    m.cost = pyo.Objective(expr=cost + 0.1 * m.quiet.disjuncts[1].binary_indicator_var)
    results = solve(m, iterations=30)
    assert results.incumbent_objective == pytest.approx(best, abs=1e-12)
    assert pyo.value(m.cost) == pytest.approx(best, abs=1e-12)
    assert (results.solution_status.name, results.objective_bound) == ("feasible", -math.inf)


@pytest.mark.parametrize("options", [{"method": "ste", "iterations": 60}, {"skip": "descend"}])
def test_the_descent_and_the_other_stages_each_follow_its_slopes(options):
    target = torch.arange(6.0) * 7
    m = minimising(lambda x: (x - target).square().sum(1), size=6, bounds=(-50, 50))
    solve(m, **options)
    assert values(m) == target.tolist()


def test_the_module_and_torch_are_left_as_they_were():
    module = network(between=[torch.nn.BatchNorm1d(12).eval()])
    module(torch.ones(2, 2)).sum().backward()
    module[0].bias.requires_grad_(False).grad = None

    def state():
        weights = [(x.tolist(), x.dtype) for x in module.state_dict().values()]
        grads = [(x.requires_grad, x.grad is None or x.grad.tolist()) for x in module.parameters()]
        modes = [part.training for part in module.modules()]
        return weights, grads, modes, torch.get_num_threads(), torch.get_rng_state().tolist()

    before = copy.deepcopy(state())
    # A tensor made without a device would land on "meta", and fail when it met the others.
    with torch.device("meta"), torch.inference_mode():
        results = solve(m := minimising(module), device="cpu:0")
    assert state() == before
    assert results.incumbent_objective == pytest.approx(precisely(module, [values(m)])[0, 0], rel=1e-13)


def test_ranges_keep_the_plan_and_say_where_they_bind(caplog):
    m = with_function(lambda x: -x.sum(1), 4, (0, 9), ranges=[(0, 7.5), (0, 9), (None, 4), (-1, 20)])
    m.x[2].domain = pyo.Reals
    m.cost = pyo.Objective(expr=m.learned(m.x))
    results = solve(m)
    assert values(m) == pytest.approx([7, 9, 4, 9])
    assert results.extra_info.binding_ranges == [
        ("the range of input 0 of 'learned', on x[0] in 'cost'", 7.5),
        ("the range of input 2 of 'learned', on x[2] in 'cost'", 4),
    ]
    assert "input 0 of 'learned' at 7.5, in 1 use" in caplog.text
    assert "range of a function's input binds" in results.solver_log


def test_a_range_in_a_disjunct_binds_only_with_it():
    m = with_function(lambda x: x.sum(1), 1, (0, 9), ranges=[(0, 3)])
    m.either = Disjunction(expr=[[m.learned(m.x[0]) >= 0], [m.x[0] == 6]])
    m.cost = pyo.Objective(expr=m.x[0], sense=pyo.maximize)
    results = solve(m)
    assert (m.x[0].value, results.extra_info.binding_ranges) == (6, [])


def test_a_number_outside_its_range_leaves_no_plan():
    m = with_function(network(), ranges=[None, (0, 1)])
    m.cost = pyo.Objective(expr=m.learned(m.x[0], 2))
    results = solve(m)
    assert results.termination_condition.name == "provenInfeasible"
    assert results.extra_info.violated_rows == [("the range of input 1 of 'learned', on 2 in 'cost'", 1)]


def test_an_exact_solver_gets_only_what_is_linear(caplog):
    m = minimising(lambda x: (x - 1).square().sum(1))
    exact = pyo.SolverFactory("highs")
    exact.name = "scip"  # which is given other nonlinear models whole
    results = solve(m, finish_with=exact)
    assert (results.incumbent_objective, results.objective_bound) == (0, -math.inf)
    assert "failed" not in caplog.text


def test_a_step_on_an_answer_is_checked_as_pyomo_computes_it():
    m = with_function(lambda x: x.sum(1) / 3, bounds=(0, 3))
    m.cost = pyo.Objective(expr=pyo.ceil(m.learned(m.x)) - 0.4 * m.x[0] - 0.3 * m.x[1])
    assert (solve(m).incumbent_objective, values(m)) == (pytest.approx(-0.2), [3, 0])


def running_cost(count, speed, route, kind):
    return count * speed**2 * {"short": [1, 2]}[route][kind] + 3200 / count - 64 * math.log(speed)


def running_slopes(arguments, fixed):
    count, speed, *_ = arguments
    return [2 * speed**2 - 3200 / count**2, 4 * count * speed - 64 / speed, 0, 0]


@pytest.mark.parametrize(
    "callbacks_given",
    [
        {"function": running_cost},
        {"function": running_cost, "gradient": running_slopes},
        {
            "fgh": lambda at, order, fixed: (
                running_cost(*at),
                running_slopes(at, fixed) if order else None,
                None,
            )
        },
    ],
    ids=["differences", "gradient", "fgh"],
)
def test_python_callbacks(callbacks_given):
    m = pyo.ConcreteModel()
    m.count, m.speed = pyo.Var(domain=pyo.Integers, bounds=(0, 200)), pyo.Var(bounds=(0, 5))
    m.running = pyo.ExternalFunction(**callbacks_given)
    m.cost = pyo.Objective(expr=m.running(m.count, m.speed, "short", 1))
    # The best speed is 4 / sqrt(count). The cost is then least at a count of 100.
    results = solve(m.clone(), restarts=4)
    assert results.incumbent_objective == pytest.approx(running_cost(100, 0.4, "short", 1))
    assert results.objective_bound == -math.inf


@pytest.mark.parametrize(
    ("callback", "cause"),
    [
        (lambda x: [x, x], "has to return one number"),
        (lambda x, y: x, "fails at .*TypeError"),
        (lambda x: math.sqrt(-1), "NaN or undefined"),
        (lambda x, draws=itertools.count(): next(draws), "differ between calls"),  # noqa: B008
    ],
)
def test_a_bad_callback_is_refused_by_name(callback, cause):
    m = pyo.ConcreteModel()
    m.x, m.mine = pyo.Var(bounds=(0, 1)), pyo.ExternalFunction(callback)
    m.cost = pyo.Objective(expr=m.mine(m.x))
    with pytest.raises(ValueError, match=f"ExternalFunction 'mine' .*{cause}"):
        read(m)


def test_a_batch_of_callbacks_is_given_up_after_the_time_limit(monkeypatch):
    m, calls = pyo.ConcreteModel(), []
    m.x, m.mine = pyo.Var(), pyo.ExternalFunction(lambda x: calls.append(x) or x)
    m.cost = pyo.Objective(expr=m.mine(m.x))
    late = []
    function = read(m, lambda: bool(late) and len(calls) >= 3).program.terms[0].shape.function
    monkeypatch.setattr(callbacks, "GRACE_SECONDS", 0.0)
    calls.clear(), late.append(True)
    found = function(np.arange(5.0)[:, None], np.zeros(5))[0]
    assert found.tolist() == pytest.approx([0, 1, 2, math.nan, math.nan], nan_ok=True)


@pytest.mark.long
@pytest.mark.parametrize("activation", ["relu", "tanh"])
def test_a_depot_with_a_learned_cost_reaches_the_reference(activation):
    m = learned_models.learned_fleet(1, activation)
    solve(m, skip="descend")
    assert pyo.value(m.cost) <= 1.002 * learned_models.REFERENCES[1, activation]
    assert first_fault(m, unknowns(m)) is None


@pytest.mark.long
@pytest.mark.parametrize(("build", "known"), [("ships", 28_667e6), ("trucks", 222_948_754)])
def test_the_descent_alone_meets_nonlinear_rows(build, known):
    m = getattr(nonlinear_models, build)(14)
    new_ste_adam(method="ste", iterations=400).solve(m)
    assert first_fault(m, unknowns(m)) is None
    assert pyo.value(m.cost) <= 1.03 * known


@pytest.mark.long
def test_the_benchmarks_rows_give_a_plan_the_same_cost_as_the_network():
    m, rows = learned_models.learned_fleet(1, "relu"), learned_models.network_as_rows(1, "relu")
    solve(m, skip="descend")
    for x in unknowns(m):
        rows.find_component(x).fix(x.value)
    assert exact_optimum(rows) == pytest.approx(pyo.value(m.cost), rel=1e-6)
