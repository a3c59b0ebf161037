import os
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pyomo_fleet import explain
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Program
from pyomo_fleet.planning import Planner
from pyomo_fleet.planning.exact import blocks
from pyomo_fleet.planning.exact.optimum import minimise
from pyomo_fleet.planning.explaining import limit_costs
from tests.planning.fleets import DEAR_AT_THREE, VAN, exact, explained, fleet, rows

TWO = {"age": 2, "count": 2}
BEHIND = {"van": {"life": 10, "max_age": 20, "overdue_cost": 50}, "budget": 100, "periods": 5}


@pytest.mark.parametrize(
    ("tight", "loose", "by"),
    [
        ({"budget": 100}, {"budget": 200}, "100 a year"),
        ({"max_purchases": 1}, {"max_purchases": 2}, "1 unit a year"),
        ({"budget": 100, "periods": 2, "look_ahead": 2}, {"budget": 200}, "100 a year"),
        ({"budget": {"amount": 100, "overrun_price": 0.01}}, {"budget": 200}, "100 a year"),
    ],
)
def test_a_limit_costs_what_a_solve_with_more_of_it_saves(tight, loose, by):
    saving = exact(fleet(TWO, **tight)).objective - exact(fleet(TWO, **loose)).objective
    (row,) = explained(fleet(TWO, **tight, max_sales=9)).limits.itertuples()
    assert saving > 0 and (row.loosened_by, row.within_noise) == (by, False)
    assert (row.least, row.saving, row.most) == approx([saving] * 3, abs=1e-3)


def test_more_for_a_fund_adds_up_with_interest():
    def problem(amount):
        van = {"max_age": 9, "overdue_cost": 200}
        return fleet({"age": 4, "count": 9}, van=van, budget=amount, fund={"interest": 0.5}, periods=3)

    (row,) = explained(problem(50)).limits.itertuples()
    more = float(row.loosened_by.split()[0])
    assert row.saving == approx(exact(problem(50)).objective - exact(problem(50 + more)).objective)


def test_a_saving_within_the_plans_gap_is_called_noise():
    plan = exact(fleet(TWO, budget=100))
    plan.bound -= 50
    (row,) = explain(plan, time_limit=600).limits.itertuples()
    assert row.within_noise and row.least == 0 and "within the solver's noise" in row.sentence


def test_limits_that_do_not_bind_are_not_listed():
    assert explained(fleet(TWO, budget=200, max_sales=2)).limits.empty


def test_a_large_fleet_is_loosened_where_its_relaxation_is_fractional(monkeypatch):
    units = [{"age": 2, "count": 3, "site": site} for site in "abc"]
    problem = fleet(*units, sites={site: {} for site in "abc"}, budget=450)
    (whole,) = explained(problem).limits.itertuples()
    monkeypatch.setattr(blocks, "SMALL_COLUMNS", 0)
    (part,) = explained(problem).limits.itertuples()
    assert 0 < part.least <= whole.saving + 1e-6 and whole.saving <= part.most + 1e-6


def test_the_budget_that_clears_the_backlog():
    """Six overdue vans at 100 each: all at once, or two a year. Five years need two a year as well."""
    why = explained(fleet({"age": 11, "count": 6}, **BEHIND))
    assert rows(why.backlog, "year", "budget") == [(2030, 600), (2032, 200)]
    assert "200 a year clears the backlog by 2032" in str(why)


def test_a_pinned_unit_is_no_part_of_the_backlog_to_clear_and_other_limits_hold():
    problem = fleet({"age": 11, "count": 3}, {"age": 11, "keep_until": 4}, **BEHIND, max_purchases=1)
    table = explained(problem).backlog
    assert rows(table, "year", "budget") == [(2030, None), (2032, 100)]
    assert (
        table["sentence"][0]
        == "No budget clears the backlog by 2030: the limit on purchases does not allow it."
    )


OLD = VAN | BEHIND["van"] | {"overdue_cost": 1}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"types": {"van": OLD | {"price": None}, "hired": {"life": 9, "lease_cost": 90}}}, "more is leased"),
        ({"types": {"van": OLD | {"price": None}}, "rent_price": 90}, "more is rented"),
        ({"types": {"van": OLD | {"lead_time": 1}}, "max_sales": 1}, "cannot be replaced by then"),
        ({"types": {"van": OLD}, "max_sales": 1, "max_purchases": 9}, ": the limit on sales does not allow"),
    ],
)
def test_what_keeps_any_budget_from_clearing_the_backlog(fields, cause):
    text = explained(fleet({"age": 11, "count": 2}, **fields)).backlog["sentence"][0]
    assert text.startswith("No budget clears") and cause in text


@pytest.mark.parametrize(("price", "named"), [(40_000.2, "80,001"), (40_000, "80,000"), (6.171, "12.4")])
def test_the_budget_that_is_named_is_enough(price, named):
    problem = fleet({"age": 11, "count": 2}, van=OLD | {"price": price}, periods=1)
    assert explained(problem).backlog["sentence"][0].startswith(f"A budget of {named} a year")


def test_the_price_of_an_overrun_is_a_cost_of_the_limits():
    """Both vans have to go at once, in the plan as by the rule. That is 100 over the budget, at a tenth."""
    problem = fleet({"age": 4, "count": 2}, budget={"amount": 100, "overrun_price": 0.1})
    saving = explained(problem).saving
    assert (saving.saving, saving.cost_of_limits) == (0, approx(10))
    assert saving.sentences[1].startswith("Keeping your limits adds 10,")
    assert "includes 10 for overruns" in str(explain(exact(problem), time_limit=0).saving)


def test_no_backlog_no_budget():
    assert explained(fleet(1)).backlog.empty


def test_the_saving_is_kept_apart_from_the_cost_of_limits():
    """Undiscounted, a van of age 2 costs 340 if kept to its life and 140 if replaced at 3."""
    fields = {
        "van": DEAR_AT_THREE,
        "discount_rate": 0,
        "budget": {"amount": [0, 100, 100, 0], "overrun_price": 9},
    }
    saving = explained(fleet(TWO, **fields)).saving
    assert (saving.rule_cost, saving.best_age_cost, saving.unlimited_cost) == (2 * 330, 2 * 140, 2 * 140)
    assert (saving.saving, saving.cost_of_limits, saving.net, saving.saving_on_best_age) == (380, 190, 190, 0)
    assert rows(saving.ages, "type", "life", "rule_age", "best_age") == [("van", 4, 4, 3)]
    assert saving.rule.total_cost == 660 + 900


def test_each_type_has_its_own_best_age():
    types = {
        "van": VAN | DEAR_AT_THREE | {"classes": ["a"]},
        "bus": VAN | {"classes": ["b"]},
        "unused": VAN | {"price": 999},
    }
    units = {"age": 1, "class": "a"}, {"age": 1, "class": "b", "type": "bus"}
    saving = explained(fleet(*units, types=types, classes={"a": {}, "b": {}}, periods=9)).saving
    assert rows(saving.ages, "type", "best_age") == [("van", 3), ("bus", 4)]


def test_scenarios_with_risk_and_a_look_ahead():
    cut = {"field": "budget", "factor": [1, 1, 0.5, 1]}
    fields = {"scenarios": {"full": {}, "cut": {"changes": [cut]}}, "cvar_weight": 0.5, "shared_periods": 2}
    problem = fleet(TWO, budget=200, periods=3, look_ahead=1, **fields)
    why = explained(problem)
    assert why.saving.unlimited_cost == approx(exact(fleet(TWO)).objective)
    assert why.saving.plan_cost == approx(exact(fleet(TWO, budget=100)).objective)
    assert sorted(why.units["reason_kind"]) == ["brought_forward", "life"]
    assert list(why.limits["name"]) == ["the budget"]


@pytest.mark.parametrize(("error", "stopped"), [(KeyboardInterrupt, True), (MemoryError, False)])
def test_a_further_solve_that_fails_leaves_the_rest(monkeypatch, error, stopped):
    def fail(*_):
        raise error

    monkeypatch.setattr(limit_costs, "cost_of", fail)
    planner, lines = Planner(fleet(TWO, budget=100), "highs"), []
    plan = planner.solve()
    cost, why = plan.total_cost, planner.explain(plan, progress=lines.append)
    assert why.stopped == stopped and why.limits.empty and plan.total_cost == cost
    assert len(why.omissions) == 1 and "hat the budget costs" in why.omissions[0]
    assert "brought_forward" in set(why.units["reason_kind"]) and why.saving.cost_of_limits > 0
    assert "Working out the reason for each unit" in lines


def test_without_time_only_the_data_gives_reasons():
    why = explain(exact(fleet(TWO, budget=100)), time_limit=0)
    assert sorted(why.units["reason_kind"]) == ["life", "unknown"]
    assert "time ran out" in why.omissions[0] and why.saving.unlimited_cost is None


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_stops_highs(ctrl_c_works):
    """A market split problem, which no solver finishes."""
    terms = np.random.default_rng(0).integers(0, 100, (8, 70)).astype(float)
    half, ones = terms.sum(axis=1) // 2, np.ones(70)
    program = replace(Program.of_rows(terms, half, half, ones), upper=ones, integer=ones > 0)
    threading.Timer(0.2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        minimise(program, Deadline(60))
