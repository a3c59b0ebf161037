import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_fleet import NoPlanError, ProblemError, build_model, cases, like_for_like
from pyomo_fleet.uncertainty import assess, evaluate, on_averages, resample, sample
from tests.small_fleets import VAN, exact, heuristic, upgradable, vans


def demands(weights):
    return {
        f"need {demand}": {"weight": weight, "changes": [{"field": "demand", "value": demand}]}
        for demand, weight in weights.items()
    }


def newsvendor(**fields):
    """One period. A van costs 50, and renting instead 150."""
    return vans(**{"periods": 1, "rent_price": 150, "scenarios": demands({1: 5, 3: 3, 6: 2}), **fields})


def direct_costs(count):
    """One for each tenth of the probability."""
    return np.sort([50 * count + 150 * max(0, demand - count) for demand in [1] * 5 + [3] * 3 + [6] * 2])


@pytest.mark.parametrize("make", [cases.city_fleet, cases.battery_fleet])
def test_one_scenario_gives_the_deterministic_optimum(make):
    plan = exact(make().replace(scenarios={"only": {}}, shared_periods=2, cvar_weight=0.5))
    assert plan.objective == approx(exact(make()).total_cost)
    assert plan.tables()["costs"].to_numpy().sum() == approx(plan.total_cost)


@pytest.mark.parametrize(("weight", "level"), [(0, 0.9), (0.1, 0.7), (0.6, 0.7), (1, 0.9), (1, 0)])
def test_expected_cost_and_cvar_agree_with_a_direct_calculation(weight, level):
    def blend(costs):
        return (1 - weight) * costs.mean() + weight * costs[round(10 * level) :].mean()

    best = min(blend(direct_costs(count)) for count in range(8))
    model = build_model(newsvendor(cvar_weight=weight, cvar_level=level))
    plan = exact(model)
    assert (pyo.value(model.cost), plan.objective) == approx((best, best))
    assert plan.cvar == approx(direct_costs(plan.bought["count"].sum())[round(10 * level) :].mean())
    assert heuristic(model, iterations=30).objective == approx(best, rel=0.001)


@pytest.mark.parametrize("cvar_weight", [pytest.param(0, marks=pytest.mark.long), 0.5])
def test_ste_adam_is_close_to_the_proven_optimum(cvar_weight):
    problem = cases.uncertain_fleet(4).replace(cvar_weight=cvar_weight, cvar_level=0.6)
    assert heuristic(problem, iterations=300).objective == approx(
        exact(problem, mipgap=1e-5).objective, rel=0.001
    )


def test_later_periods_adapt_but_orders_with_a_lead_time_are_shared():
    fields = {"periods": 2, "scenarios": demands({(0, 1): 1, (0, 3): 1})}
    assert exact(newsvendor(**fields)).total_cost == approx((50 + 150) / 2)
    assert exact(newsvendor(**fields, shared_periods=2)).total_cost == approx(150)
    plan = exact(newsvendor(**fields, van={"lead_time": 1, "buy_periods": [0]}))
    assert [each.bought["count"].sum() for each in plan.scenarios.values()] == [3, 3]


def test_campaign_rules_reach_across_the_stages():
    rules = [{"kind": "needs_earlier", "campaigns": ["trailer", "box"]}]
    problem = upgradable({}, periods=2, campaign_rules=rules, scenarios=demands({(1, 3): 1, (1, 1): 1}))
    # A box in the first period, for 5, opens the way to a trailer in the second.
    assert exact(problem).total_cost == heuristic(problem).total_cost == approx(55 + (60 + 50) / 2)


def test_an_impossible_scenario_is_named():
    with pytest.raises(NoPlanError, match=r"budget is exceeded by 100.*'need 6'") as caught:
        exact(
            newsvendor(
                periods=2,
                rent_price=None,
                budget=[0, 500],
                scenarios=demands({(0, 1): 1})
                | {"need 6": {"changes": [{"field": "demand", "value": [0, 6]}]}},
            )
        )
    assert list(caught.value.shortfalls["scenario"]) == ["need 6"]


def test_tables_are_means_over_the_scenarios():
    plan = exact(newsvendor())
    assert list(plan.bought["count"]) == [3]
    assert list(plan.cover["rented"]) == approx([0.2 * 3])
    assert list(plan.outcomes["cost"]) == [150, 150, 600]
    assert plan.typical.total_cost == 150
    # The rule buys before it knows the demand, and so for the highest.
    assert like_for_like(plan.problem).total_cost == approx(50 * 6)


def test_changes_apply_in_order_and_average():
    changes = [{"field": "demand", "value": 4}, {"field": "demand", "factor": [1, 2]}]
    changes += [{"field": "running_cost", "of": "van", "factor": 3}, {"field": "budget", "factor": 0.5}]
    problem = vans(budget=[None, 800], scenarios={"plain": {"weight": 3}, "changed": {"changes": changes}})
    assert problem.in_scenario("changed").demand[:2] == (4, 8)
    mean = on_averages(problem)
    assert (mean.demand[:2], mean.budget.amount[:2], mean.scenarios) == ((2.5, 3.5), (None, 700), {})
    assert mean.types["van"].running_cost.at(1, 0) == approx(25 * 1.5)
    assert mean.replace() == mean


def test_sampling_is_seeded_and_keeps_to_its_ranges():
    ranges = [{"field": "demand", "low": 0.8, "high": 1.4, "mode": 1.1}]
    ranges += [{"field": "co2_price", "kind": "growth", "low": 0.1, "high": 0.1}]
    drawn = sample(ranges, 300, seed=3, periods=3)
    assert drawn == sample(ranges, 300, seed=3, periods=3) != sample(ranges, 300, seed=4, periods=3)
    factors = [each.changes[0].factor for each in drawn.values()]
    assert 0.8 <= min(factors) < max(factors) <= 1.4
    assert np.mean(factors) == approx(1.1, abs=0.02)
    assert drawn["sample 1"].changes[1].factor == approx((1, 1.1, 1.21))
    with pytest.raises(ProblemError, match=r"ranges\[0\]: should have low <= high"):
        sample([{"field": "demand", "low": 2, "high": 1}], 3)


def test_resampling_replays_the_changes_of_a_history():
    def paths(**options):
        drawn = resample([10, 20, 10], "demand", 40, periods=3, **options)
        return {each.changes[0].factor for each in drawn.values()}

    assert paths() == {(1, 2, 4), (1, 2, 1), (1, 0.5, 1), (1, 0.5, 0.25)}
    assert paths(block=2) == {(1, 2, 1), (1, 0.5, 1)}
    with pytest.raises(ValueError, match="above zero"):
        resample([1, 0, 2], "demand", 3, periods=2)


@pytest.mark.parametrize("options", [{"solver": "highs"}, {"iterations": 10}])
def test_a_plan_is_tested_on_fresh_scenarios(options):
    problem = newsvendor(scenarios=demands({0: 1, 4: 1}), budget={"amount": 300, "overrun_price": 0})
    result = assess(exact(problem), demands({1: 1, 3: 1, 5: 1, 40: 1}), **options)
    costs = np.array([200, 200, 350, 200 + 36 * 150])  # four vans
    gains = np.array([100, 250, 550, 100 + 38 * 150]) - costs  # against two
    assert list(result.outcomes["cost"]) == approx(costs)
    assert (result.mean_cost, result.cost_error) == approx((costs.mean(), costs.std(ddof=1) / 2))
    assert (result.gain, result.gain_error) == approx((gains.mean(), gains.std(ddof=1) / 2))
    assert (result.chance_over_budget, result.chance_over_cap, result.chance_short) == (1, 0, 0.5)
    assert result.quantiles[0.5] == 200


def test_a_hard_limit_that_a_fresh_scenario_breaks_is_counted():
    plan = exact(vans(budget=[200, 100]))
    result = evaluate(plan, demands({(2, 2): 2, (2, 4): 1, (3, 2): 1}), solver="highs")
    assert list(result.outcomes["feasible"]) == [True, False, False]
    assert list(result.outcomes["budget_overrun"]) == [0, 100, 0]
    assert list(result.outcomes["unmet"]) == [0, 0, 1]
    assert list(result.outcomes["cost"]) == approx([205, 310, 205])
    assert (result.chance_over_budget, result.gain) == (0.25, None)
    assert "in 2 of them" in str(result)


def with_classes(**fields):
    """The post needs the van that it has, which is pinned. The parks' demand is uncertain."""
    pinned = {"type": "van", "age": 1, "class": "post", "id": "P1", "keep_until": 1}
    classes = {"post": {}, "parks": {"demand": 1}}
    return vans(demand=None, classes=classes, starting_fleet=[pinned], periods=1, look_ahead=1, **fields)


def parks(*demand):
    return {"changes": [{"field": "demand", "of": "parks", "value": demand}]}


def test_a_test_covers_classes_pins_a_fund_and_the_look_ahead():
    plan = exact(with_classes(budget=100, fund={"opening_balance": 100}))
    result = evaluate(plan, {"same": {}, "more": parks(1, 3), "too many": parks(1, 4)}, solver="highs")
    assert list(result.outcomes["cost"]) == approx([95 + 100, 95 + 105 + 100, 95 + 105 + 150])
    assert list(result.outcomes["budget_overrun"]) == [0, 0, 100]
    assert "with the look-ahead" in str(result)
    with pytest.raises(ValueError, match="same periods"):
        evaluate(plan, {"same": {}}, against=exact(plan.problem.replace(look_ahead=2, starting_fleet=[])))


def test_a_share_rule_that_a_future_breaks_is_counted():
    rule = {"among": "stock", "types": "clean", "at_least": 0.5}
    types = {"van": VAN, "clean": VAN | {"price": 120, "buy_periods": [0]}}
    plan = exact(vans(types=types, share_rules={"half": rule}))
    result = evaluate(plan, demands({(2, 2): 1, (2, 4): 1}), solver="highs")
    assert (list(result.outcomes["feasible"]), list(result.outcomes["unmet"])) == ([True, False], [0, 0])


def test_averages_of_classes_and_named_budgets():
    tight = {"changes": [{"field": "budget", "of": "own", "factor": 0.5}]}
    problem = with_classes(budgets={"own": 800}, scenarios={"tight": tight, "busy": parks(1, 3)})
    mean = on_averages(problem)
    assert (mean.demand_of("", "parks")[:2], mean.budgets["own"].amount[:2]) == ((1, 2), (600, 600))
    assert assess(exact(problem), problem.scenarios, solver="highs").gain == approx(0)
