import pyomo.environ as pyo
import pytest

import pyomo_fleet
from pyomo_fleet import FleetProblem, NoPlanError, build_model
from pyomo_fleet.planning.solving.runner import Run, Runner
from tests.planning.fleets import fleet, rows
from tests.small_fleets import VAN, exact, heuristic, vans


@pytest.mark.parametrize("solve", [exact, heuristic])
@pytest.mark.parametrize(
    ("problem", "shortfall"),
    [
        (vans(budget=[150, 900], first_year=2030), ("budget", 2030, 50)),
        (vans({"operating_emissions": 3}, co2_cap=[9, 4]), ("co2_cap", 1, 2)),
        (vans({"max_purchases": 1}, order_cost=1), ("max_purchases", 0, 1)),
        (vans(max_sales=1, starting_fleet=[{"type": "van", "age": 3, "count": 4}]), ("max_sales", 0, 3)),
        (vans({"lead_time": 1}), ("demand", 0, 2)),
        (
            vans({"needs": {"pit": 1}}, infrastructure={"pit": {"price": 1, "lead_time": 1}}),
            ("infrastructure", 0, 2),
        ),
        (vans({"price": None}, periods=1), ("demand", 0, 2)),
        (
            vans(
                {"price": None},
                periods=1,
                demand=1,
                budget=9,
                placed_orders=[{"type": "van", "period": 0, "price": 10}],
            ),
            ("budget", 0, 1),
        ),
    ],
)
def test_an_impossible_limit_is_named_with_its_year_and_amount(solve, problem, shortfall):
    with pytest.raises(NoPlanError, match="that is proved") as caught:
        solve(problem)
    assert caught.value.proved
    assert rows(caught.value.shortfalls, "limit", "year", "overrun") == [shortfall]


def test_none_found_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(Runner, "run", lambda *_, **__: Run(found=False, proved=False))
    with pytest.raises(NoPlanError, match="one may exist") as caught:
        exact(vans())
    assert not caught.value.proved


def test_a_plan_that_turns_up_during_the_diagnosis_is_returned(monkeypatch):
    run = Runner.run

    def only_elastic(runner, model, warm=False):
        return run(runner, model) if hasattr(model, "elastic") else Run(found=False, proved=False)

    monkeypatch.setattr(Runner, "run", only_elastic)
    plan = pyomo_fleet.solve(vans(budget=[200, 0], max_purchases=2), "highs")
    assert (plan.total_cost, plan.status) == (210, "feasible")


def failure(problem):
    with pytest.raises(NoPlanError) as caught:
        exact(problem)
    return caught.value


@pytest.mark.parametrize(
    ("problem", "shortfall", "words"),
    [
        (fleet(4, budgets={"Parks": 60}), ("budget", "Parks", 2030, 40), "the budget 'Parks' is exceeded"),
        (
            fleet(3, budget=30, fund={"opening_balance": 10}, periods=2),
            ("budget", "", 2031, 30),
            "the budget",
        ),
        (
            fleet(4, van={"max_purchases": 0}, classes={"post": {}}, periods=1),
            ("max_purchases", "van", 2030, 1),
            "purchases of 'van'",
        ),
        (
            fleet(4, van={"price": None}, classes={"post": {}}, periods=1),
            ("demand", "post", 2030, 1),
            "class 'post'",
        ),
        (
            fleet(
                4,
                types={"van": VAN, "ev": VAN | {"price": None}},
                share_rules={"Clean": {"among": "stock", "types": "ev", "at_least": 1}},
                periods=1,
            ),
            ("share_rule", "Clean", 2030, 1),
            "the share rule 'Clean'",
        ),
        (
            fleet(0, {"age": 0, "replace_in": 1}, budget=0),
            ("replace_in", "unit 'B'", 2031, 1),
            "Move or remove such a pin",
        ),
        (
            fleet(
                {"age": 0, "keep_until": 2}, van={"operating_emissions": 1}, demand=0, co2_cap=[1, 1, 0, 0]
            ),
            ("keep_until", "unit 'A'", 2032, 1),
            "keeps unit 'A' in service",
        ),
        (
            fleet(2, van={"min_sale_age": 4}, budget=0, periods=2, look_ahead=1),
            ("budget", "", 2032, 100),
            "look_ahead after 2031",
        ),
    ],
)
def test_each_kind_of_rule_is_named(problem, shortfall, words):
    error = failure(problem)
    assert error.proved and words in str(error)
    assert rows(error.shortfalls, "limit", "of", "year", "overrun") == [shortfall]


def test_a_backlog_names_the_overdue_units_and_the_setting_that_lets_them_serve():
    van = {"life": 10, "price": 30_000, "running_cost": 2_000}
    held = [{"type": "van", "age": 12, "count": 3}, {"type": "van", "age": 9, "ids": list("ABCDEFG")}]
    problem = FleetProblem(first_year=2027, periods=8, budget=60_000, types={"van": van}, starting_fleet=held)
    message = str(failure(problem))
    assert "In 2027, 3 overdue units must go because of age: 3 × 'van' of age 12." in message
    assert "In 2028, 7 units must go because of age: 'A', 'B', 'C', 'D' and 3 more." in message
    assert "max_age" in message and "grace_years" in message
    assert exact(problem.replace_type("van", max_age=15)).backlog["count"][0] > 0


@pytest.mark.parametrize("solver", ["highs", "cplex_direct"])
def test_infeasible_or_unbounded_is_passed_on_as_neither(solver):
    def with_a_free_variable(problem):
        model = build_model(problem)
        model.gain = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.earned = pyo.Constraint(expr=model.gain >= model.bought["van", 0, 0])
        model.cost.expr -= model.gain
        with pytest.raises(NoPlanError) as caught:
            pyomo_fleet.solve(model, solver)
        return caught.value

    error = with_a_free_variable(vans())
    assert not error.proved and "unbounded" in str(error)
    error = with_a_free_variable(vans(budget=150))
    assert error.proved and "the budget is exceeded" in str(error)


def test_nothing_is_claimed_where_the_bounds_may_cut_off_a_plan(monkeypatch):
    monkeypatch.setattr("pyomo_fleet.models.Origin.caveat", lambda *_: "The bounds may be too tight.")
    plan = pyomo_fleet.solve(vans(), "highs")
    assert (plan.status, plan.bound, plan.proved_by) == ("feasible", None, None)
    assert "The bounds may be too tight." in plan.notes
    error = failure(vans(budget=150))
    assert not error.proved and "too tight" in str(error) and "proved" not in str(error)
