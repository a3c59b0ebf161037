"""The whole solver under a time limit, on a clock that moves only when it is read."""

import pytest
import torch  # noqa: F401 - or the solver would watch the clock while this loads
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.models import depots, integer_quadratic
from tests.solvers.nonlinear_models import dispatch
from tests.solvers.support import covering, market_split, objective

TICK = 0.004
# Ending the run and writing the answer read the clock too.
OVERRUN = 100 * TICK
MODELS = {
    "linear": lambda: depots(1),
    "quadratic": lambda: integer_quadratic(30, 0),
    "nonlinear": lambda: dispatch(40),
}


def solve(model, clock, limit, **options):
    clock.tick = TICK
    return SolverFactory("ste_adam", finish_with=None, threads=1).solve(model, time_limit=limit, **options)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("kind", MODELS)
def test_the_limit_is_kept_and_a_plan_is_found(kind, threads, clock):
    model = MODELS[kind]()
    results = solve(model, clock, 5, threads=threads, mipgap=0)
    assert clock.now <= 5 + OVERRUN
    assert results.incumbent_objective == pytest.approx(objective(model))


@pytest.mark.parametrize("method", ["full", "ste", "published"])
def test_a_search_without_a_plan_uses_its_time_and_no_more(method, clock):
    results = solve(market_split(), clock, 2, method=method)
    assert 1.5 <= clock.now <= 2 + OVERRUN
    assert (results.termination_condition.name, results.incumbent_objective) == ("maxTimeLimit", None)


@pytest.mark.parametrize("limit", [0, 0.05, 0.2, 0.5])
def test_a_limit_that_falls_in_any_stage_is_kept(limit, clock):
    solve(covering(), clock, limit)
    assert clock.now <= limit + OVERRUN
