import re

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_fleet import FleetPlan, NoPlanError, ProblemError, build_model, explain, like_for_like
from tests.planning.fleets import DEAR_AT_THREE, EVEN, VAN, exact, explained, fleet, rows

DIRTY = VAN | {"operating_emissions": 5}
CLEAN = VAN | {"price": 120}
KIT = {
    "types": {"van": DIRTY, "fitted": VAN | {"price": None, "components": ["kit"]}},
    "components": {"kit": {"price": 8}},
    "conversions": [{"source": "van", "target": "fitted"}],
    "periods": 3,
}
DEMAND_VARIES = {
    "shared_periods": 1,
    "scenarios": {"as is": {"weight": 2}, "more": {"changes": [{"field": "demand", "factor": [1, 1, 1, 2]}]}},
}


def reasons(problem):
    return {
        row[0]: row[1:] for row in rows(explained(problem).units, "id", "sold_in", "reason_kind", "reason")
    }


@pytest.mark.parametrize(
    ("problem", "year", "kind", "words"),
    [
        (fleet(2), 2032, "life", "Reached its life of 4 years."),
        (fleet(7), 2030, "life", "Past its life of 4 years."),
        (fleet({"age": 1, "condition": 1}), 2032, "life", "counting its condition"),
        (fleet(2, van={"max_age": 5}), 2033, "life", "Reached its greatest age of 5 years."),
        (fleet(2, van={"max_age": 5, "overdue_cost": 50}), 2032, "life", "Reached its life"),
        (fleet({"age": 1, "meter": 310}, van={"meter_life": 400}), 2031, "distance", "310 today, of 400"),
        (fleet({"age": 3, "meter": 310}, van={"meter_life": 400}), 2031, "life", "Reached its life"),
        (fleet(1, van=DEAR_AT_THREE), 2032, "cheaper", "Cheaper to replace than to keep."),
        (fleet(1, van=DEAR_AT_THREE, rent_price=15), 2032, "cheaper", "Cheaper to rent"),
        (fleet({"age": 1, "replace_in": 1}), 2031, "pinned", "Pinned to be replaced in 2031."),
        (fleet({"age": 2, "keep_until": 1}, van=DEAR_AT_THREE), 2032, "life", "pinned to serve through 2031"),
        (fleet(0, demand=[1, 1, 0, 0]), 2032, "not_needed", "No longer needed"),
        (fleet(0), None, "", ""),
        (fleet(2, periods=2, look_ahead=3), None, "", ""),
        (fleet(1, van=DEAR_AT_THREE, periods=3, look_ahead=3), 2032, "cheaper", "Cheaper"),
        (fleet(1, van=DEAR_AT_THREE, demand=1, **DEMAND_VARIES), 2032, "cheaper", "Cheaper"),
        (
            fleet(0, types={"van": VAN, "car": VAN}, sites={"yard": {"demand": 1, "types": ["car"]}}),
            2030,
            "not_allowed",
            "may not serve here",
        ),
        (fleet(0, **KIT, co2_price=2), None, "cheaper", "Cheaper to convert"),
        (fleet(0, **KIT, co2_cap=[5, 0, 0]), None, "limit", "because of the CO2 cap"),
        (
            fleet(0, **KIT, co2_price=2, workshop_hours=[0, 1, 1]),
            None,
            "put_off",
            "from 2030 by the workshop",
        ),
    ],
)
def test_the_reason_of_one_unit(problem, year, kind, words):
    sold_in, found, text = reasons(problem)["A"]
    assert (sold_in, found) == (year, kind)
    assert words in text


def test_a_tie_names_another_year_that_costs_the_same():
    even = {"van": EVEN | DEAR_AT_THREE, "discount_rate": 0}
    sold_in, kind, text = reasons(fleet(1, **even))["A"]
    year = int(re.fullmatch(r"A tie: limits aside, selling it in (\d+) costs the same\.", text)[1])
    pinned = exact(fleet({"age": 1, "replace_in": year - 2030}, **even))
    assert (sold_in, kind) == (2032, "tie") and year != sold_in
    assert pinned.total_cost == approx(exact(fleet(1, **even)).total_cost)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ({"budget": [0, 100, 100, 100]}, "the budget"),
        ({"budget": {"amount": [0, 100, 100, 100], "overrun_price": 9}}, "the budget"),
        ({"budget": [0, 100, 100, 100], "fund": {}}, "the budget"),
        (
            {"budgets": {"Vans": {"amount": [0, 100, 100, 100], "types": "van"}}, "max_sales": 9},
            "the budget 'Vans'",
        ),
        ({"max_purchases": [0, 1, 1, 1]}, "the limit on purchases"),
    ],
)
def test_the_less_worn_twin_is_put_off(limit, name):
    twins = ({"age": 2, "meter": meter} for meter in (10, 20))
    assert reasons(fleet(*twins, van=DEAR_AT_THREE, **limit)) == {
        "A": (2032, "put_off", f"Put off from 2031 by {name}."),
        "B": (2031, "cheaper", "Cheaper to replace than to keep."),
    }


def test_a_count_is_split_by_reason():
    units = explained(fleet({"age": 2, "count": 5}, budget=300)).units
    assert sorted(rows(units, "sold_in", "count", "reason_kind", "limit", "year_without_limits")) == [
        (2031, 2, "brought_forward", "the budget", 2032),
        (2032, 3, "life", "", 2032),
    ]


def test_a_share_rule_is_named():
    rule = {"among": "stock", "types": "ev", "at_least": [None, 1, 1, 1]}
    problem = fleet(1, types={"van": VAN, "ev": CLEAN}, share_rules={"Clean": rule})
    assert reasons(problem)["A"][2] == "Brought forward from 2033 by the share rule 'Clean'."


def test_of_two_limits_only_the_one_that_moves_a_unit_is_named():
    """The cap brings A forward. The budget, which the plan without limits breaks too, only moves B."""
    problem = fleet(
        {"age": 0, "type": "old"},
        {"age": 1, "count": 2},
        types={"old": DIRTY | {"price": None}, "van": VAN},
        co2_cap=[5, 0, 0, 0],
        budget=100,
    )
    units = explained(problem).units
    assert sorted(rows(units, "id", "sold_in", "limit")) == [
        ("A", 2031, "the CO2 cap"),
        ("B", 2032, "the budget"),
        ("B", 2033, ""),
    ]


def test_a_limit_that_a_class_does_not_press_on_is_not_named_for_it():
    types = {
        "van": VAN | {"classes": ["post"]},
        "bus": DIRTY | {"classes": ["line"]},
        "ebus": CLEAN | {"classes": ["line"]},
    }
    problem = fleet(
        {"age": 2, "count": 2, "class": "post"},
        {"age": 0, "type": "bus", "class": "line"},
        types=types,
        classes={"post": {}, "line": {}},
        budgets={"Post": {"amount": 100, "classes": "post"}},
        co2_cap=[5, 5, 5, 0],
    )
    named = {row for row in rows(explained(problem).units, "id", "limit") if row[1]}
    assert named == {("A", "the budget 'Post'"), ("B", "the CO2 cap")}


def test_a_row_of_the_users_is_named_if_the_model_is_given_and_nothing_is_guessed_if_not():
    model = build_model(fleet(1, order_cost=1))
    model.young = pyo.Constraint(expr=model.in_service["van", 3, 2] <= 0)
    plan = exact(model)
    assert list(explain(plan, model=model).units["reason"]) == [
        "Brought forward from 2033 by your constraint 'young'."
    ]
    assert list(explain(plan).units["reason_kind"]) == ["unknown"]


def test_a_poor_plan_gets_no_made_up_reason():
    plan = like_for_like(fleet(1, budget=1000), 2)
    assert isinstance(plan, FleetPlan)
    assert list(explain(plan).units["reason_kind"]) == ["unknown"]


@pytest.mark.parametrize("seed", range(6))
def test_reasons_against_pinning_each_unit_to_each_other_year(seed):
    random = np.random.default_rng(seed)
    van = EVEN | {"running_cost": {"by_age": (10 * np.cumsum(random.integers(0, 2, 4))).tolist()}}
    ages = random.choice(4, 2, replace=False).tolist()
    free = {"van": van, "discount_rate": 0, "demand": random.integers(1, 4, 4).tolist()}
    best = exact(fleet(*ages, **free)).total_cost

    def is_best(unit, period):
        pin = {"keep_until": 3} if period == 4 else {"replace_in": period}
        units = [{"age": age} | (pin if number == unit else {}) for number, age in enumerate(ages)]
        try:
            return exact(fleet(*units, **free)).total_cost == approx(best)
        except (ProblemError, NoPlanError):
            return False

    found = reasons(fleet(*ages, **free, budget={"amount": 100, "overrun_price": 1}))
    for unit, (year, kind, _) in enumerate(found[name] for name in "AB"):
        years = [2030 + period for period in range(5) if is_best(unit, period)]
        if kind in ("cheaper", "not_needed"):
            assert years == [year]
        elif kind == "tie":
            assert year in years and len(years) > 1
        elif kind in ("put_off", "brought_forward"):
            assert any(other < year if kind == "put_off" else other > year for other in years)
        else:
            assert (kind, year) in (("life", 2034 - ages[unit]), ("", None))


def test_a_unit_that_a_limit_holds_back_past_the_years_shown():
    van = {"max_age": 20, "overdue_cost": 500}
    units = explained(fleet(7, 6, 5, 0, van=van, budget=100, periods=2, look_ahead=2)).units
    assert rows(units, "id", "sold_in", "reason_kind", "year_without_limits")[2:] == [
        ("C", None, "put_off", 2030),
        ("D", None, "", None),
    ]
    assert units["reason"][2] == "Put off from 2030 to 2032 or later by the budget."
