"""A series of like models is solved by `ste_adam_persistent`, each from the one before."""

import pytest

from pyomo_fleet import sweep
from pyomo_fleet.planning import Planner
from pyomo_fleet.planning.exact import blocks
from pyomo_fleet.solvers import pipeline
from pyomo_fleet.uncertainty import evaluate
from tests.small_fleets import exact, vans


@pytest.fixture
def memories(monkeypatch):
    seen, run = [], pipeline.run

    def spy(state, settings, start=None, exact=None, memory=None):
        seen.append(memory)
        return run(state, settings, start, exact, memory)

    monkeypatch.setattr(pipeline, "run", spy)
    return seen


def test_a_sweep_keeps_its_plans(memories):
    sweep(vans({"production_emissions": 5}), co2_price=[0, 2], iterations=30)
    assert [len(memory.plans) for memory in memories] == [0, 1]


def test_each_future_starts_from_the_last_and_still_has_its_own_optimum(memories):
    plan = exact(vans())
    futures = {
        f"need {count}": {"changes": [{"field": "demand", "value": [2, count]}]} for count in (2, 5, 1)
    }
    ours = evaluate(plan, futures, iterations=30).outcomes["cost"]
    assert [bool(memory.plans) for memory in memories] == [False, True, True]
    assert list(ours) == pytest.approx(list(evaluate(plan, futures, solver="highs").outcomes["cost"]))


def test_the_cost_of_a_limit_starts_from_the_plans_relaxation(memories, monkeypatch):
    problem = vans(demand=5, periods=4, budget={"amount": 300, "overrun_price": 1})
    planner = Planner(problem, options={"iterations": 60})
    plan = planner.solve()
    (small,) = planner.explain(plan).limits["saving"]
    monkeypatch.setattr(blocks, "SMALL_COLUMNS", 0)
    (large,) = planner.explain(plan).limits.itertuples()
    assert any(memory and memory.relaxed and memory.relaxed.basis for memory in memories[1:])
    assert 0 < large.saving <= small + 1e-6 <= large.most + 2e-6
