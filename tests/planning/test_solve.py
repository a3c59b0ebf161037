import pytest
from pytest import approx

import pyomo_fleet
from pyomo_fleet import cases, like_for_like, sweep
from pyomo_fleet.planning.solving.runner import Run, Runner
from tests.planning.fleets import rows
from tests.small_fleets import exact, heuristic, vans


@pytest.mark.parametrize("options", [{"solver": "no_such_solver"}, {"time_limit": -1}, {"mipgap": "small"}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        pyomo_fleet.solve(vans(), **options)


@pytest.mark.parametrize("solver", ["cplex_direct", "scip_direct"])
def test_other_solvers_get_the_logic_the_limit_and_the_start(solver):
    problem = vans(order_cost=15)
    plan = pyomo_fleet.solve(problem, solver, time_limit=60, mipgap=1e-6, start=like_for_like(problem, 1))
    assert (plan.total_cost, plan.status) == (225, "optimal")


def test_the_answer_is_never_worse_than_its_start():
    best = exact(cases.city_fleet())
    assert heuristic(best.problem, iterations=0, start=best).total_cost == approx(best.total_cost)


def test_a_sweep_trades_cost_for_emissions(monkeypatch):
    problem, warm, run = vans({"production_emissions": 5}), [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *given, **named: warm.append(named) or run(*given, **named))
    by_price = sweep(problem, co2_price=[0, 2], iterations=30)
    assert rows(by_price, "cost", "total_cost", "co2") == [(200, 200, 20), (210, 230, 10)]
    assert warm == [{"warm": False}, {"warm": True}]
    by_cap = sweep(problem, co2_cap=[10, [10, 5], 5], solver="highs")
    assert list(by_cap["status"]) == ["optimal", "optimal", "impossible"]
    assert list(by_cap["cost"][:2]) == [200, 205]


def test_the_plan_says_who_found_and_proved_it():
    plan = exact(vans())
    assert (plan.found_by, plan.proved_by) == ("highs", "highs")
    plan = heuristic(vans(), finish_with=None)
    assert (plan.found_by, plan.proved_by, plan.ties_settled) == ("ste_adam", "ste_adam", False)


def test_ctrl_c_while_ties_are_settled_leaves_the_plan(monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("pyomo_fleet.planning.exact.ties.settle", stop)
    plan = exact(vans())
    assert (plan.total_cost, plan.ties_settled) == (200, False)


def test_where_the_solver_stops_short_highs_is_named_for_the_better_plan_and_the_proof(monkeypatch):
    monkeypatch.setattr(Runner, "run", lambda *_, **__: Run(True, False, found_by="ste_adam"))
    plan = pyomo_fleet.solve(vans(), start=like_for_like(vans()))
    assert (plan.total_cost, plan.status, plan.found_by, plan.proved_by) == (200, "optimal", "highs", "highs")
    assert 200 - 1e-3 < plan.bound <= 200
