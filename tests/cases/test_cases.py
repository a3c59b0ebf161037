import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx

import pyomo_fleet
from pyomo_fleet import FleetPlan, build_model, cases
from tests.small_fleets import exact, heuristic

PUBLISHED = [-5_274_136, -6_029_618, -4_486_399, -5_565_468, -6_285_552, -7_023_553, -5_668_737, -6_234_137]
CARS = list(enumerate(PUBLISHED, 1))
BATTERIES = 262_446.09


@pytest.mark.parametrize(("scenario", "optimum"), CARS)
@pytest.mark.parametrize("solver", ["highs", "cplex_direct"])
def test_exact_solvers_give_the_published_optima(solver, scenario, optimum):
    model = build_model(cases.car_fleet(scenario))
    pyo.SolverFactory(solver).solve(model)
    assert pyo.value(model.cost) == approx(optimum, abs=1)
    assert FleetPlan.from_model(model).total_cost == approx(optimum, abs=1)


@pytest.mark.parametrize(("scenario", "optimum"), CARS)
def test_ste_adam_gives_the_published_optima(scenario, optimum):
    for seed in (scenario, 100 + scenario):
        assert heuristic(cases.car_fleet(scenario), seed=seed).total_cost == approx(optimum, abs=1)


def test_the_scaling_study_follows_its_formula():
    assert exact(cases.car_fleet(7, 100, 0)).total_cost == approx(1_269_000 * 100 - 10_350_000)


def test_the_battery_case():
    problem = cases.battery_fleet()
    assert exact(problem).total_cost == approx(BATTERIES, abs=0.01)
    assert heuristic(problem).total_cost == approx(BATTERIES, abs=0.01)
    assert heuristic(problem, iterations=600, method="ste").total_cost == approx(BATTERIES, rel=0.01)


@pytest.mark.parametrize("problem", [cases.car_fleet(4), cases.battery_fleet()], ids=["cars", "batteries"])
def test_only_the_counts_in_service_are_central(problem):
    model = build_model(problem)
    result = pyo.SolverFactory("ste_adam").solve(model, options={"method": "ste", "iterations": 5})
    assert set(result.extra_info.central_variables) == {each.name for each in model.in_service.values()}


def test_upgrading_pays_and_ste_adam_finds_out_how():
    problem = cases.upgrade_fleet()
    optimum = 1_417_297.10  # CPLEX proves it, but takes half a minute
    # Which campaigns one run ends with depends on the seed, and on the version of the simplex method.
    plans = (heuristic(problem, iterations=2000, seed=seed) for seed in range(4))
    best = next(plan for plan in plans if plan.total_cost <= 1.005 * optimum)
    assert best.bound <= optimum <= best.total_cost + 0.01
    renewal = pyomo_fleet.solve(problem.replace(conversions=[]), "highs", mipgap=0.01)
    assert best.total_cost < renewal.bound
    assert best.total_co2 < renewal.total_co2


def test_the_upgrade_case_grows_in_its_disjunctions():
    models = [build_model(cases.upgrade_fleet(scale)) for scale in (1, 10)]
    assert [len(list(model.component_data_objects(Disjunction))) for model in models] == [12, 120]


@pytest.mark.parametrize("make", [lambda: cases.car_fleet(9), lambda: cases.upgrade_fleet(0)])
def test_a_case_that_does_not_exist(make):
    with pytest.raises(ValueError, match=r"not \d"):
        make()
