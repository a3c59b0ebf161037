import math

import pyomo.environ as pyo
import pytest

from pyomo_fleet.solvers import pipeline
from pyomo_fleet.solvers.interface.options import usable_cores
from pyomo_fleet.solvers.schedule.outcome import Settings, SolveOutcome, Stop
from tests.solvers.support import covering, knapsack, new_ste_adam, ste_adam, values


@pytest.fixture
def calls(monkeypatch):
    """What reaches the pipeline."""
    seen = []

    def run(state, settings, start=None, exact=None, memory=None):
        seen.append((state, settings))
        return SolveOutcome(Stop.STALLED, None, math.inf, -math.inf)

    monkeypatch.setattr(pipeline, "run", run)
    return seen


def test_defaults(calls):
    pyo.SolverFactory("ste_adam").solve(knapsack())
    state, settings = calls[0]
    assert settings == Settings(threads=min(usable_cores(), 4))
    assert (state.relative_gap, state.deadline.seconds) == (1e-4, math.inf)


@pytest.mark.parametrize("make", [ste_adam, new_ste_adam])
def test_every_option_reaches_the_pipeline(make, calls):
    options = {"method": "ste", "seed": "7", "iterations": 1e3, "learning_rate": 0.5, "restarts": 3}
    options |= {"threads": 2, "skip": "relax,search", "mip tolerances mipgap": 0.25, "TimeLimit": 500}
    make().solve(knapsack(), solver_options=options)
    state, settings = calls[0]
    assert settings == Settings("ste", 7, 1000, 0.5, 3, 2, "cpu", frozenset({"relax", "search"}))
    assert state.relative_gap == 0.25
    assert 499 < state.deadline.seconds < 500  # less the time for writing back


def test_a_call_prevails_over_the_solver_under_any_name(calls):
    legacy, new = ste_adam(mipgap=0.5), new_ste_adam()
    new.config.solver_options["mipgap"] = 0.5
    for solver in (legacy, new):
        solver.solve(knapsack(), rel_gap=0.1)
        solver.solve(knapsack())
    assert [state.relative_gap for state, _ in calls] == [0.1, 0.5, 0.1, 0.5]


@pytest.mark.parametrize("make", [ste_adam, new_ste_adam])
@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("learnig_rate", "learning_rate"),
        ("restart", "restarts"),
        ("mip_gap", "mipgap"),
        ("mip_tolerances_mipgp", "mip_tolerances_mipgap"),
        ("finishwith", "finish_with"),
    ],
)
def test_a_misspelt_option_gets_a_suggestion(make, wrong, right):
    with pytest.raises(ValueError, match=f"no option '{wrong}'. Did you mean '{right}'"):
        make(**{wrong: 1}).solve(knapsack())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "adam"),
        ("seed", -1),
        ("iterations", 2.5),
        ("learning_rate", 0),
        ("restarts", 0),
        ("mipgap", math.nan),
        ("timelimit", "soon"),
        ("skip", ["verify"]),
        ("callback", 3),
        ("device", "cuda:99"),
        ("finish_with", "ste_adam"),
        ("finish_with", "no_such_solver"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, value, calls):
    with pytest.raises(ValueError, match=name):
        ste_adam().solve(knapsack(), options={name: value})
    assert not calls


def test_a_seed_and_a_budget_repeat():
    first, second = covering(), covering()
    for model in (first, second):
        ste_adam(seed=5, threads=2).solve(model)
    assert values(first) == values(second)
