import pickle

import pytest
from pytest import approx

from pyomo_fleet import FleetPlan
from pyomo_fleet.plan import Decisions
from tests.small_fleets import VAN, exact, upgradable, vans


def rows(table, *columns):
    return list(table[list(columns)].itertuples(index=False, name=None))


def test_the_tables_of_a_plan():
    van = {"production_emissions": 5, "operating_emissions": 1}
    plan = exact(vans(van, first_year=2030, discount_rate=0.25, co2_price=2))
    assert rows(plan.bought, "type", "age", "year", "count") == [("van", 0, 2030, 2)]
    assert rows(plan.in_service, "age", "year", "count") == [(0, 2030, 2), (1, 2031, 2)]
    assert rows(plan.sold, "age", "year", "count") == [(2, 2032, 2)]
    assert plan.cash_flow.to_dict("list") == {
        "purchases": [200, 0, 0],
        "sales": [0, 0, -60],
        "running": [20, 50, 0],
        "co2": [24, 4, 0],
    }
    assert list(plan.costs["running"]) == approx([16, 32, 0])
    assert list(plan.costs["co2"]) == approx([20 + 3.2, 2.56, 0])
    assert plan.total_co2 == 14
    assert (plan.gap, plan.solver) == (approx(0), "highs")
    assert (plan.total_cost, plan.cash_cost, plan.penalties) == approx((235.36, 209.6, 25.76))
    assert "cash cost: 209.60" in str(plan) and "not paid: 25.76" in str(plan)
    assert pickle.loads(pickle.dumps(plan)).yearly.equals(plan.yearly)


def test_upgrades_and_the_store():
    plan = exact(upgradable(components={"box": {"price": 5, "starting_stock": 1}, "trailer": {}}, demand=4))
    assert rows(plan.upgrades, "source", "target", "count") == [("van", "big", 2)]
    assert rows(plan.component_stock, "bought", "fitted", "stock")[0] == (1, 2, 0)


def test_leases_count_as_in_service():
    plan = exact(vans({"lease_cost": [30, 60], "lease_term": 2}))
    assert rows(plan.in_service, "age", "period", "count", "leased") == [(0, 0, 2, 2), (1, 1, 2, 2)]
    assert plan.bought.empty and not plan.yearly["capital"].any()


def test_overruns_and_overdue_assets_are_reported():
    budget = {"amount": [200, 100], "overrun_price": 0.02}
    plan = exact(vans(budget=budget, starting_fleet=[{"type": "van", "age": 12, "count": 3}]))
    assert rows(plan.limits, "limit", "used", "overrun", "hard") == [
        ("budget", 200, 0, False),
        ("budget", 200, 100, False),
    ]
    assert rows(plan.overdue, "type", "age", "count") == [("van", 12, 3)]
    assert "3 starting assets" in plan.notes[0]
    assert "In period 1, the budget is exceeded by 100 (100%)" in plan.notes[1]


def test_classes_have_their_own_cover_and_spend():
    fleet = [
        {"type": "van", "age": 3, "class": "post", "count": 2},
        {"type": "van", "age": 3, "class": "parks"},
    ]
    classes = {"post": {}, "parks": {"growth": 1}}
    plan = exact(vans(demand=None, classes=classes, starting_fleet=fleet, order_cost=[1, 0]))
    assert rows(plan.cover, "class", "demand") == [("post", 2), ("post", 2), ("parks", 1), ("parks", 2)]
    spent = [("post", 0, 200), ("parks", 0, 100), ("", 0, 1), ("post", 1, 200), ("parks", 1, 200)]
    assert rows(plan.spend, "class", "period", "capital") == spent
    assert rows(plan.overdue, "class", "count") == [("parks", 1), ("post", 2)]
    assert "class" in plan.sold and "class" not in exact(vans()).sold


def test_the_backlog_is_counted_and_valued():
    types = {"van": VAN, "old": VAN | {"price": None, "max_age": 6, "overdue_cost": 7}}
    plan = exact(vans(types=types, starting_fleet=[{"type": "old", "age": 4, "count": 2}], budget=[100, 200]))
    assert rows(plan.backlog, "count", "value") == [(1, 100), (0, 0)]
    assert list(plan.cash_flow["overdue"]) == [7, 0, 0]
    assert "The backlog shows" in plan.notes[0]


def test_a_fund_carries_money_over_with_interest():
    plan = exact(vans(demand=[1, 3], budget=[50, 100], fund={"opening_balance": 150, "interest": 0.1}))
    figures = plan.fund[["opening", "interest", "paid_in", "spent", "balance"]].to_numpy().ravel()
    assert list(figures) == approx([150, 0, 50, 100, 100, 100, 10, 100, 200, 10])
    assert list(plan.limits["amount"]) == approx([200, 210])


def test_a_named_budget_counts_what_it_covers():
    sites = {"east": {"demand": 1}, "west": {"demand": 2}}
    budgets = {"west's": {"amount": 150, "sites": "west", "overrun_price": 0.01}}
    plan = exact(vans(sites=sites, budgets=budgets, periods=1, order_cost=9))
    assert rows(plan.limits, "limit", "of", "used", "overrun") == [("budget", "west's", 200, 50)]
    assert 'the budget "west\'s" is exceeded by 50' in plan.notes[0]


def test_shares_by_year_and_over_a_window():
    rules = {
        "yearly": {"among": "stock", "types": "clean", "at_least": [None, 0.5]},
        "window": {
            "among": "purchases",
            "types": "clean",
            "at_least": 0.5,
            "window": (0, 1),
            "overrun_price": 1,
        },
    }
    plan = exact(vans(types={"van": VAN, "clean": VAN | {"price": 120}}, share_rules=rules, first_year=2030))
    assert rows(plan.shares, "rule", "since", "year", "among", "count", "share", "overrun", "hard") == [
        ("yearly", 2031, 2031, 2, 1, 0.5, 0, True),
        ("window", 2030, 2031, 4, 1, 0.25, 1, False),
    ]
    assert "the share rule 'window' is short by 1 unit, at its overrun price" in plan.notes[0]


@pytest.mark.parametrize(("ending", "value"), [("sell", 60), ("hand_over", 60), ("write_off", 0)])
def test_a_look_ahead_is_planned_but_not_shown(ending, value):
    plan = exact(vans(periods=1, look_ahead=2, end_of_horizon=ending))
    assert plan.cash_flow.sum(axis=1).tolist() == [220, -2 * value]
    assert (plan.total_cost, len(plan.cover), len(plan.whole.cover)) == (220 - 2 * value, 1, 3)
    assert plan.objective == plan.whole.total_cost == exact(vans(periods=3, end_of_horizon=ending)).total_cost
    assert (plan.whole.status, plan.whole.gap, plan.whole.whole) == ("optimal", approx(0), plan.whole)


def test_the_shown_years_close_through_the_base_type_and_pay_for_orders_that_arrive_later():
    conversions = [{"source": "van", "target": "big"}, {"source": "big", "target": "van", "cost": 1}]
    types = {name: upgradable().types[name] for name in ("van", "big")}
    parts = {"box": {"price": 5, "resale_value": 2}}
    plan = exact(
        upgradable(
            types=types, conversions=conversions, components=parts, trade_base_only="all", look_ahead=1
        )
    )
    assert rows(plan.sold, "type", "period", "count") == [("van", 1, 1)]
    assert plan.total_cost == 100 + 5 + 10 + 1 - 2 - 60
    later = exact(vans({"lead_time": 1}, periods=1, look_ahead=1, demand=[0, 1], order_cost=9))
    assert (later.total_cost, later.bought.empty, len(later.whole.bought)) == (9, True, 1)


def test_closing_takes_back_a_subsidy_that_is_not_earned_yet():
    plan = exact(vans({"subsidy": 30, "min_sale_age": 3}, demand=1, periods=1, look_ahead=2))
    assert list(plan.cash_flow["subsidies"]) == approx([-30, 20])
    assert list(plan.whole.cash_flow["subsidies"]) == [-30, 0, 0, 0]


def test_the_new_tables_are_means_over_scenarios():
    scenarios = {"calm": {}, "busy": {"changes": [{"field": "demand", "factor": [1, 2]}]}}
    rules = {"all": {"among": "stock", "types": "van", "at_least": 0.5}}
    plan = exact(vans(scenarios=scenarios, budget=500, fund={}, share_rules=rules, look_ahead=1))
    assert list(plan.fund["balance"]) == [300, 500]
    assert rows(plan.shares, "among", "share", "required") == [(2, 1, 0.5), (3, 1, 0.5)]
    assert (plan.total_cost, plan.objective) == (250, 400)


def test_a_long_horizon_is_replayed():
    periods = 20_000
    bought = {("", "", "van", 0, period): 2 for period in range(0, periods, 2)}
    sold = {("", "", "van", 2, period + 2): 2 for *_, period in bought}
    plan = FleetPlan.from_decisions(vans(periods=periods), Decisions(bought, sold))
    assert (plan.total_cost, plan.violations, len(plan.in_service)) == (105 * periods, (), periods)
