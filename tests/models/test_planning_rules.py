"""What a real inventory needs. Each feature changes a small optimum, to a value worked out by hand."""

from dataclasses import replace

import pytest
from pytest import approx

from pyomo_fleet import FleetPlan, FleetProblem, NoPlanError, ProblemError
from tests.small_fleets import VAN, exact, heuristic, vans

ELECTRIC = VAN | {"running_cost": 0}  # 40 for one year, 70 for two
STEADY = {"running_cost": {"by_age": [10, 5, 5]}}  # one that is a year old serves two more for 10


def held(van=None, fields=None, **holding):
    """Two vans, a year old. As it stands, the best is to sell them for 120 and renew yearly."""
    fleet = [{"type": "van", "age": 1, "count": 2, **holding}]
    return vans(van, **{"demand": None, "starting_fleet": fleet, **(fields or {})})


def old(fields=None, **van):
    """Two vans of age 7, which would run for 5 a year."""
    return held({"running_cost": {"by_age": [10, 25, 5]}, **van}, fields, age=7)


def mixed(electric=None, **fields):
    return vans(types={"van": VAN, "electric": ELECTRIC | (electric or {})}, **fields)


def two_classes(electric=None, **fields):
    return mixed(electric, demand=None, classes={"post": {"demand": 1}, "parks": {"demand": 1}}, **fields)


def two_sites(**fields):
    return mixed(sites={"east": {"demand": 1}, "west": {"demand": 1}}, **fields)


def shared(among="stock", make=mixed, **rule):
    return make(share_rules={"rule": {"among": among, "types": ["van"], **rule}})


def budgeted(make, **budget):
    return make(budgets={"grant": {"amount": 0, **budget}})


FEW_OVERDUE = {"share_rules": {"state of repair": {"among": "stock", "overdue": True, "at_most": 0.5}}}
# name: the optimum without the feature, the optimum with it, and the two problems
FEATURES = {
    "classes": (140, 70 + 100, two_classes, lambda: two_classes({"classes": ["post"]})),
    "demand from the fleet": (80, 6 * 50 - 180, held, lambda: held(count=3)),
    "growth": (80, 80 + 50, held, lambda: held(fields={"demand_growth": 0.5})),
    "growth of a class": (80, 80 + 50, held, lambda: held(fields={"classes": {"post": {"growth": 0.5}}})),
    "wear": (80, 200 - 60, lambda: held(meter=250), lambda: held({"meter_life": 300}, meter=250)),
    "condition": (80, 200 - 60, held, lambda: held(condition=1)),
    "unknown age": (80, 200 - 60, held, lambda: held(fields={"unknown_age": 2}, age=None)),
    "kept": (80, 2 * (25 - 30 + 50), held, lambda: held(keep_until=0)),
    "kept past the horizon": (80, 2 * (25 + 70), held, lambda: held(keep_until=9)),
    "replaced at once": (20, 2 * (85 - 60), lambda: held(STEADY), lambda: held(STEADY, replace_in=0)),
    "replaced later": (80, 2 * (25 - 30 + 50), held, lambda: held(replace_in=1)),
    "backlog": (200, 4 * (5 + 10), old, lambda: old(max_age=9, overdue_cost=10)),
    "hard age": (20, 2 * (5 + 50), lambda: old(max_age=9), lambda: old(max_age=8)),
    "least age of sale": (200, 210, vans, lambda: vans({"min_sale_age": 2})),
    "unearned subsidy": (
        2 * (50 - 20),
        2 * (50 - 10),
        lambda: vans({"subsidy": 20}, periods=1),
        lambda: vans({"subsidy": 20, "min_sale_age": 2}, periods=1),
    ),
    "fund": (210, 200, lambda: vans(budget=[400, 0]), lambda: vans(budget=[400, 0], fund={})),
    "opening balance": (
        210,
        205,
        lambda: vans(budget=[200, 0], fund={}),
        lambda: vans(budget=[200, 0], fund={"opening_balance": 100}),
    ),
    "interest": (
        205,
        200,
        lambda: vans(budget=[300, 0], fund={}),
        lambda: vans(budget=[300, 0], fund={"interest": 1}),
    ),
    "overdrawn fund": (
        200,
        200 + 1 + 2,
        vans,
        lambda: vans(budget={"amount": 100, "overrun_price": 0.01}, fund={}),
    ),
    "budget of a type": (140, 200, mixed, lambda: budgeted(mixed, types=["electric"])),
    "budget of a site": (140, 170, two_sites, lambda: budgeted(two_sites, types="electric", sites="west")),
    "budget of a class": (
        140,
        170,
        two_classes,
        lambda: budgeted(two_classes, types="electric", classes="post"),
    ),
    "sales in a named budget": (
        210,
        205,
        lambda: budgeted(vans, amount=[200, 40], types="van"),
        lambda: budgeted(vans, amount=[200, 40], types="van", counts_sales=True),
    ),
    "named fund": (
        210,
        200,
        lambda: budgeted(vans, amount=[400, 0]),
        lambda: budgeted(vans, amount=[400, 0], fund={}),
    ),
    "share of the stock": (140, 170, mixed, lambda: shared(at_least=0.5)),
    "share in one year": (140, 70 + 40 + 50, mixed, lambda: shared(at_least=[None, 0.5])),
    "share of a class": (140, 170, two_classes, lambda: shared(make=two_classes, classes="post", at_least=1)),
    "greatest share": (140, 170, mixed, lambda: shared(types=["electric"], at_most=0.5)),
    "soft share": (140, 140 + 2 * 4, mixed, lambda: shared(at_least=0.5, overrun_price=4)),
    "window": (
        170,
        70 + 40 + 50,
        lambda: shared("purchases", at_least=0.3),
        lambda: shared("purchases", at_least=0.3, window=(0, 1)),
    ),
    "share past their life": (20, 10 + 100, lambda: old(max_age=9), lambda: old(FEW_OVERDUE, max_age=9)),
    "look-ahead": (
        100,
        210,
        lambda: vans({"buy_periods": [0, 5]}, periods=1),
        lambda: vans({"buy_periods": [0, 5]}, periods=1, look_ahead=1),
    ),
}


@pytest.mark.parametrize("name", FEATURES)
def test_a_feature_changes_the_optimum(name):
    before, after, without, with_feature = FEATURES[name]
    assert before != after
    assert exact(without()).objective == approx(before)
    problem = with_feature()
    assert exact(problem).objective == approx(after)
    assert heuristic(problem, iterations=30).objective == approx(after, rel=0.005)
    alike = {"one": {}, "other": {"changes": [{"field": "demand", "factor": 1}]}}
    assert exact(problem.replace(scenarios=alike)).objective == approx(after)


@pytest.mark.parametrize(
    ("problem", "named"),
    [
        (lambda: budgeted(vans, types="van"), "'grant'"),
        (lambda: vans(budget=[100, 900], fund={}), "budget"),
        (
            lambda: vans(share_rules={"clean air": {"among": "stock", "types": "van", "at_most": 0.5}}),
            "'clean air'",
        ),
        (lambda: held(fields={"budget": 0}, ids=["V1", "V2"], replace_in=1), "V1"),
    ],
)
def test_an_impossible_problem_names_what_is_in_the_way(problem, named):
    with pytest.raises(NoPlanError, match=named) as caught:
        exact(problem())
    assert caught.value.proved


def granted(subsidy, **bus):
    left = [1, 0.76, 0.64, 0.54, 0.45, 0.38, 0.32, 0.26, 0.21, 0.17, 0.13]
    wear = [1, 1, 1.1, 1.2, 1.35, 1.5, 1.7, 1.95, 2.25, 2.6]
    figures = {"resale_value": {"value": 500, "by_age": left}, "running_cost": {"value": 30, "by_age": wear}}
    return FleetProblem(
        periods=6, demand=1, types={"bus": {"life": 10, "price": 500, "subsidy": subsidy, **figures, **bus}}
    )


def test_a_least_age_of_sale_ends_buying_for_the_grant():
    assert exact(granted(110)).bought["count"].sum() == 6
    with pytest.raises(ProblemError, match=r"money pump.*set min_sale_age"):
        granted(400)
    for subsidy in (110, 400):
        plan = exact(granted(subsidy, min_sale_age=8))
        assert plan.bought["count"].sum() == 1
        assert plan.total_cost == approx(500 - subsidy * 6 / 8 + 30 * 7.15 - 160)


def test_a_conversion_is_no_way_round_the_least_age_of_sale():
    """Converted to a flatbed, which the class cannot use, a van could be sold each year for a new grant."""
    resale = {"value": 32_000, "by_age": [1, 1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]}
    both = {"life": 8, "min_sale_age": 5, "resale_value": resale}
    running = {"by_age": [1000, 9000, 12000, 14000, 15000, 16000, 17000, 18000]}
    van = both | {"price": 40_000, "subsidy": 7000, "classes": ["post"], "running_cost": running}
    problem = FleetProblem(
        periods=6,
        classes={"post": {}, "yard": {"demand": 0}},
        types={"van": van, "flatbed": both | {"classes": ["yard"]}},
        conversions=[{"source": "van", "target": "flatbed", "cost": 200}],
        starting_fleet=[{"type": "van", "class": "post", "age": 1}],
    )
    assert exact(problem).objective == approx(58_800) == exact(problem.replace(conversions=[])).objective
    free = {name: dict(kind) | {"min_sale_age": 0, "subsidy": 0} for name, kind in problem.types.items()}
    evading = exact(problem.replace(types=free))
    decisions = replace(
        evading.decisions,
        converted={("", "post", "van", "flatbed", *key[3:]): n for key, n in evading.decisions.sold.items()},
        sold={("", "post", "flatbed", *key[3:]): n for key, n in evading.decisions.sold.items()},
    )
    assert "min_sale_age" in {miss.rule for miss in FleetPlan.from_decisions(problem, decisions).misses}
