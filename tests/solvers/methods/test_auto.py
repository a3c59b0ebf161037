"""The default, `finish_with="auto"`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from pyomo_fleet import build_model, cases
from pyomo_fleet.solvers.exact.trust import can_prove
from pyomo_fleet.solvers.interface import call
from tests.solvers.programs import program
from tests.solvers.support import condition, covering, exact_optimum, market_split, objective, tune


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """So that a busy machine cannot decide a test."""
    tune(monkeypatch, "exact", least_seconds=60.0)


def solve(model, **options):
    return pyo.SolverFactory("ste_adam").solve(model, **options)


@pytest.mark.parametrize("scenario", range(1, 10))
def test_the_published_cases_end_optimal(scenario):
    model = build_model(cases.car_fleet(scenario) if scenario < 9 else cases.battery_fleet())
    pyo.assert_optimal_termination(solve(model))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_prover_is_named(threads, capsys):
    model = covering(24)
    results = solve(model, threads=threads, tee=True)
    assert objective(model) == pytest.approx(exact_optimum(model))
    assert (results.extra_info.proved_by, results.extra_info.helped_by) == ("highs", "highs")
    assert "proved by highs" in capsys.readouterr().out


def test_infeasibility_is_proved_and_named():
    results = solve(market_split(3, 10))
    assert (condition(results), results.extra_info.proved_by) == ("infeasible", "highs")


OFF = [{"finish_with": None}, {"options": {"finish_with": None}}, {"options_string": "finish_with=None"}]
OFF += [{"iterations": 20}, {"skip": "descend"}, {"method": "ste"}, {"method": "published"}]


@pytest.mark.parametrize("options", OFF, ids=str)
def test_it_is_off(options, monkeypatch):
    monkeypatch.delattr(call, "ExactSolver")
    extra = solve(covering(24), mipgap=0.9, **options).extra_info
    assert extra.helped_by is None and "finish" not in extra.stage_seconds


def test_off_survives_the_factory_and_a_pickle(monkeypatch):
    monkeypatch.delattr(call, "ExactSolver")
    for factory in (pyo.SolverFactory, NewFactory):
        solver = pickle.loads(pickle.dumps(factory("ste_adam", finish_with=None, mipgap=0.9)))
        assert solver.solve(covering(24)).extra_info.proved_by == "relax"


@pytest.mark.parametrize("ours_first", [True, False])
def test_a_users_own_highs_keeps_its_threads(ours_first):
    def theirs():
        return condition(pyo.SolverFactory("highs").solve(covering(24), options={"threads": 3}))

    def both():
        steps = [lambda: condition(solve(covering(24), threads=1)), theirs]
        return [step() for step in (steps if ours_first else steps[::-1])]

    with ThreadPoolExecutor(1) as pool:  # a thread in which HiGHS has not yet run
        assert pool.submit(both).result() == ["optimal", "optimal"]


@pytest.mark.parametrize(("entry", "upper", "trusted"), [(50, 50, True), (1e8, 50, False), (50, 1e11, False)])
def test_a_proof_needs_numbers_within_the_solvers_reach(entry, upper, trusted):
    assert can_prove(program([[1, -entry]], 0, 0.5, 0, [upper, 1], True, 1)) == trusted
