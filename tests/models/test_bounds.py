"""The derived bounds keep the optimum, or the model says that they may not."""

import math
from itertools import product

import pytest
from pytest import approx

import pyomo_fleet
from pyomo_fleet import FleetProblem, NoPlanError, build_model, cases
from pyomo_fleet.models import build, sizes_of
from tests.models.random_fleets import all_fields, optimum, seeds, upgrade_fields, valid
from tests.small_fleets import VAN, exact, vans

PIGGY_BANK = {
    "periods": 2,
    "demand": 1,
    "budget": [200_000, 0],
    "budget_counts_sales": True,
    "types": {
        "van": {"life": 1, "price": 10_000, "resale_value": 9_000, "buy_periods": [0]},
        "truck": {"life": 1, "price": 100_000, "buy_periods": [1]},
    },
}
ONE_YEAR = {"life": 1, "price": 100}
# name: the optimum, and a problem whose best plan has many more assets than its demand explains
BEYOND_DEMAND = {
    "hand-over": (
        10 * 50,
        {"periods": 2, "demand": [1, 1, 10], "end_of_horizon": "hand_over"}
        | {"types": {"van": {"life": 5, "price": 100, "resale_value": 50}}},
    ),
    "sales pay for a purchase": (12 * 1_000 + 100_000, PIGGY_BANK),
    "sales spare the rent": (12 * 1_000 + 100_000, PIGGY_BANK | {"rent_price": 500_000}),
    "cheap units make up a share": (
        100 + 19,
        {
            "periods": 1,
            "classes": {"heavy": {"demand": 1}, "light": {"demand": 0}},
            "types": {
                "truck": ONE_YEAR | {"classes": "heavy"},
                "bike": {"life": 1, "price": 1, "classes": "light"},
            },
            "share_rules": {"clean": {"among": "purchases", "types": "bike", "at_least": 0.95}},
        },
    ),
    "the surplus of every order is kept": (
        6 * (100 + 9),
        {
            "periods": 6,
            "min_order": 10,
            "sites": {"works": {"demand": 1, "types": "truck"}, "yard": {"demand": 0, "types": "bike"}},
            "types": {"truck": ONE_YEAR, "bike": {"life": 6, "min_sale_age": 6, "price": 1}},
        },
    ),
    "assets are bought at one site for another": (
        9 * (1 + 1),
        {
            "periods": 2,
            "sites": {"port": {"demand": [1, 0]}, "mine": {"demand": [0, 9]}},
            "types": {"truck": {"life": 2, "price": 1, "buy_periods": [0]}},
            "budgets": {"mine": {"amount": 0, "sites": "mine"}},
            "transfers": [{"from_site": "port", "cost": 1}],
        },
    ),
    "assets are in the workshop for most of the year": (
        10 * (1 + 1),
        {
            "periods": 1,
            "classes": {"lifting": {"demand": 1, "requires": "crane"}},
            "types": {"truck": {"life": 1, "price": 1, "modules": "crane"}},
            "components": {"crane": {"price": 1, "downtime": 0.9}},
        },
    ),
    "assets are bought for their parts": (
        20 * 2,
        {
            "periods": 1,
            "sites": {"works": {"demand": 20, "types": "tipper"}, "yard": {"demand": 0, "types": "wreck"}},
            "starting_fleet": [{"site": "works", "type": "truck", "age": 0, "count": 20}],
            "types": {
                "truck": {"life": 1},
                "tipper": {"life": 1, "components": "ram"},
                "wreck": {"life": 1, "price": 2, "components": "ram"},
                "shell": {"life": 1},
            },
            "components": {"ram": {"price": 50}},
            "conversions": [{"source": "truck", "target": "tipper"}, {"source": "wreck", "target": "shell"}],
        },
    ),
}


@pytest.mark.parametrize("name", BEYOND_DEMAND)
def test_a_plan_that_buys_beyond_demand_is_found_and_proved(name):
    best, fields = BEYOND_DEMAND[name]
    assert exact(build_model(FleetProblem(**fields), headroom=1)).total_cost == approx(best)


def test_no_proof_is_claimed_where_the_argument_fails():
    problem = FleetProblem(**PIGGY_BANK | {"budget": [None, 0]})
    with pytest.raises(NoPlanError, match="a period without a budget") as caught:
        pyomo_fleet.solve(problem, "highs")
    assert not caught.value.proved
    plan = pyomo_fleet.solve(problem.replace(rent_price=500_000), "highs")
    assert (plan.status, plan.bound) == ("feasible", None)


def test_a_changed_param_can_outgrow_the_bounds():
    model = build_model(FleetProblem(**PIGGY_BANK))
    model.budget_amount[0] = 300_000
    assert model.origin.caveat(model) is None
    model.budget_amount[0] = 900_000
    assert "Build it anew" in model.origin.caveat(model)


CLEAN = {"among": "purchases", "types": "electric", "at_least": [0.25, 0.5, 1]}
REPAIRED = {"among": "stock", "overdue": True, "at_most": 0.1}


@pytest.mark.parametrize(
    "fields",
    [
        {"budget": 300},
        {"budget": 300, "budget_counts_sales": True},
        {"budget": 300, "budget_counts_sales": True, "fund": {"interest": 0.02}},
        {"budget": {"amount": 300, "overrun_price": 0.1}, "budget_counts_sales": True},
        {"budget": 300, "fund": {}, "share_rules": {"clean": CLEAN, "repaired": REPAIRED}},
        {"budget": 300, "budget_counts_sales": True, "share_rules": {"repaired": REPAIRED}},
    ],
)
def test_ordinary_problems_are_covered(fields):
    kind = VAN | {"max_age": 60, "overdue_cost": 20}
    fleet = [{"type": "van", "age": 40, "count": 9}]
    problem = vans(
        types={"van": kind, "electric": kind}, periods=3, look_ahead=9, starting_fleet=fleet, **fields
    )
    assert sizes_of(problem).caveat is None


@pytest.mark.parametrize(
    "make",
    [
        *(cases.battery_fleet, cases.upgrade_fleet, cases.city_fleet, cases.uncertain_fleet),
        *(cases.rental_fleet, cases.bus_rebuilds),
    ],
)
def test_the_cases_are_covered(make):
    assert sizes_of(make()).caveat is None


@pytest.mark.parametrize(
    ("seed", "make"), [*product(seeds(40), [all_fields]), *product(seeds(16), [upgrade_fields])]
)
def test_far_looser_bounds_give_the_same_optimum(seed, make):
    _, problem = valid(make, seed)
    tight = sizes_of(problem, headroom=1)
    loose = tight._replace(
        purchases={group: 5 * most + 300 for group, most in tight.purchases.items()},
        fleet={group: 5 * most + 1500 for group, most in tight.fleet.items()},
        parts=5 * tight.parts + 1000,
        headroom=5,
    )
    found, best = optimum(build(problem, tight)), optimum(build(problem, loose))
    assert found >= best - 1e-3 if tight.caveat else found == approx(best, abs=1e-3)
    if best < math.inf and not tight.caveat:
        assert exact(problem).objective == approx(best, abs=1e-3)  # which the audit has then recomputed
