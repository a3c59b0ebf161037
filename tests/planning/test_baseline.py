import pytest

from pyomo_fleet import FleetPlan, like_for_like
from tests.models.random_fleets import all_fields, seeds, valid
from tests.planning.fleets import explained, fleet, rows, sales
from tests.small_fleets import VAN, vans


@pytest.mark.parametrize(("age", "cost"), [(None, 2 * (205 + 50)), (2, 4 * 105), ({"van": 1}, 8 * 50)])
def test_like_for_like(age, cost):
    plan = like_for_like(vans(periods=4), age)
    assert (plan.total_cost, plan.violations) == (cost, ())


def test_like_for_like_keeps_the_type_while_it_is_on_sale_and_reports_what_it_breaks():
    types = {"old": VAN | {"buy_periods": [0]}, "new": VAN | {"price": 90}}
    problem = vans(types=types, starting_fleet=[{"type": "old", "age": 1, "count": 2}], budget=190)
    plan = like_for_like(problem, 1)
    assert rows(plan.bought, "type", "period", "count") == [("old", 0, 2), ("new", 1, 2)]
    assert plan.violations == ("In period 0, the budget is exceeded by 10 (5.26%).",)


def test_each_class_keeps_its_own_type_and_grows_with_it():
    types = {"van": VAN, "bus": VAN | {"price": 900, "life": 2}}
    units = {"age": 1, "class": "post"}, {"age": 1, "type": "bus", "class": "line"}
    plan = like_for_like(fleet(*units, types=types, classes={"post": {}, "line": {"growth": 1}}, periods=3))
    assert sorted(rows(plan.bought, "class", "type", "year", "count")) == [
        ("line", "bus", 2031, 2),
        ("line", "bus", 2032, 2),
        ("post", "van", 2032, 1),
    ]


@pytest.mark.parametrize(
    ("problem", "age", "year"),
    [
        (fleet({"age": 0, "meter": 250}, van={"meter_life": 500}), None, 2032),
        (fleet({"age": None}, unknown_age=3), None, 2031),
        (fleet(2, van={"max_age": 9}), None, 2032),
        (fleet(2, van={"max_age": 9}), 5, 2033),
        (fleet({"age": 3, "keep_until": 2}, van={"max_age": 9}), None, 2033),
        (fleet({"age": 0, "replace_in": 1}), None, 2031),
        (fleet(0, van={"min_sale_age": 3}), 1, 2033),
        (fleet(1, periods=2, look_ahead=2), None, 2033),
    ],
)
def test_the_rule_counts_wear_and_keeps_pins_and_ages(problem, age, year):
    plan = like_for_like(problem, age)
    assert sales(plan.whole) == {"A": year} and plan.violations == ()


BOOM = {"flat": {"weight": 3}, "boom": {"changes": [{"field": "demand", "factor": [1, 1.5, 1.5, 1.5]}]}}


def test_the_rule_orders_and_builds_before_it_knows_the_scenario():
    van = {"lead_time": 1, "needs": {"bay": 1}}
    bays = {"bay": {"price": 5, "lead_time": 1, "existing": 10}}
    problem = fleet({"age": 0, "count": 10}, van=van, infrastructure=bays, scenarios=BOOM)
    rule = like_for_like(problem)
    for future in rule.scenarios.values():
        assert rows(future.bought, "period", "count") == [(1, 5)]
        assert future.decisions.built == {("", "bay", 0): 5}
    saving = explained(problem).saving
    assert not rule.violations and saving.net >= 0 and "the most demanding" in str(saving)


def test_decisions_that_know_the_scenario_are_a_violation():
    problem = fleet({"age": 0, "count": 10}, van={"lead_time": 1}, scenarios=BOOM)
    knowing = {name: like_for_like(problem.in_scenario(name)).decisions for name in BOOM}
    assert FleetPlan.from_decisions(problem, knowing).violations == (
        "In 2030, what is ordered differs between the scenarios 'flat' and 'boom', before either is known.",
    )
    assert not FleetPlan.from_decisions(problem.replace_type("van", lead_time=0), knowing).violations


def test_on_random_fleets_the_rule_never_knows_the_scenario():
    problems = (valid(all_fields, seed)[1] for seed in seeds(60))
    rules = [like_for_like(problem) for problem in problems if problem.scenarios]
    assert rules and not [miss for rule in rules for miss in rule.misses if miss.rule == "shared_periods"]
