"""What upgrading saves, and upgrades in the reasons, the diagnosis, scenarios and next year's plan."""

import pytest
from pytest import approx

from pyomo_fleet import FleetProblem, NoPlanError, PlanRecord, explain, solve, uncertainty
from pyomo_fleet.planning.explaining import CROWDED, unlimited
from tests.models.test_upgrades import OVERHAUL, bus, depots, hire, machine

ONE_BUS = [{"type": "bus", "age": 2, "id": "B1"}]
ONE_MACHINE = [{"type": "machine", "age": 1, "class": "plain", "id": "M1"}]


def best(fields, **options):
    return solve(FleetProblem(**fields), "highs", mipgap=0, **options)


def test_the_saving_is_against_the_best_plan_without_conversions():
    types = {"bus": {"life": 4, "price": 100, "production_emissions": 30}, "rebuilt": {"life": 6}}
    found = explain(best(bus(types=types))).upgrading
    assert (found.saving, found.least, found.co2_saving, found.proved) == (80, approx(80), 30, True)
    assert found.without.upgrades.empty and "costs 80 less and emits 30 t less" in str(found)


def test_without_upgrading_new_units_still_get_modules():
    assert explain(best(machine())).upgrading.saving == approx((100 + 11 + 22) - (11 + 22))


def test_where_nothing_pays_or_nothing_else_works_it_says_so():
    assert "no upgrade pays" in str(explain(best(bus(rebuild={"cost": 200}))).upgrading)
    found = explain(best(bus(max_purchases=0))).upgrading
    assert found.without is None and "Without upgrading, no plan" in str(found)
    assert explain(best(depots({"cost": 7}))).upgrading is None


def test_a_fleet_beyond_exact_solves_gets_the_saving_from_the_search(monkeypatch):
    problem = FleetProblem(**machine())
    monkeypatch.setattr(unlimited, "SMALL_COLUMNS", 0)
    why = explain(solve(problem))
    assert CROWDED in why.omissions
    assert (why.upgrading.saving, why.upgrading.least) == approx((100, 100), abs=1)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (bus(starting_fleet=ONE_BUS), "adds 2 years to its life"),
        (bus(starting_fleet=ONE_BUS, conversions=[OVERHAUL]), "adds 3 years to its life"),
        (machine(starting_fleet=ONE_MACHINE), "gets b in period 2 to serve both"),
        (depots({"cost": 7}), "where the demand needs it"),
    ],
)
def test_each_unit_is_told_what_is_done_and_why(fields, reason):
    units = explain(best(fields)).units
    assert any(reason in each for each in units["reason"]), list(units["reason"])


@pytest.mark.parametrize(
    "rule",
    [
        {"budgets": {"own": {"amount": 500, "classes": ["one"]}}},
        {"share_rules": {"own": {"among": "stock", "classes": ["one"], "types": ["machine"], "at_least": 1}}},
    ],
)
def test_a_limit_on_one_class_of_a_shared_stock_leaves_the_explanation_whole(rule):
    why = explain(best(machine(**rule)))
    assert why.omissions == () and why.saving.unlimited_cost == 33


def test_the_diagnosis_names_the_workshop():
    with pytest.raises(NoPlanError, match="workshop") as error:
        best(machine(workshop_hours=0.5, types={"machine": {"life": 9, "modules": ["a", "b"]}}))
    assert error.value.proved


def test_advice_to_fit_and_move_is_kept_unless_a_change_saves_enough():
    vans = [{"type": "van", "age": 1, "ids": ["V1", "V2"], "site": "North"}]
    record = PlanRecord.of(best(depots({"cost": 7}, starting_fleet=vans)))
    dearer = depots({"cost": 110}, starting_fleet=vans)
    kept, changed = (best(dearer, start=record, min_saving=least) for least in (20, 5))
    assert (kept.total_cost, len(kept.revision.changes)) == (110, 0)
    assert (changed.total_cost, len(changed.revision.changes)) == (100, 1)


def test_income_can_differ_by_scenario():
    futures = {"good": {"changes": [{"field": "income", "factor": 2}]}, "same": {}}
    # At a mean of 75 a period, two more machines pay: 240 less 3 x 2 x 75.
    plan = best(hire(120, scenarios=futures))
    assert plan.total_cost == approx(-210)
    tested = uncertainty.evaluate(plan, plan.problem.scenarios, solver="highs")
    assert list(tested.outcomes["cost"]) == approx([-360, -60])
