"""Hard budgets with a backlog, inflation, sites that are planned as one, and oldest first."""

import itertools
import random
from contextlib import suppress

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fleet
from pyomo_fleet import FleetPlan, FleetProblem, ProblemError, build_model, oldest_first
from pyomo_fleet.plan import sites
from pyomo_fleet.plan.decisions import Decisions
from tests.models.random_fleets import all_fields, planning_fields, seeds, upgrade_fields, valid


def exact(problem, **options):
    return pyomo_fleet.solve(problem, "highs", mipgap=0, **options)


def random_problem(seed):
    return valid((all_fields, planning_fields, upgrade_fields)[seed % 3], seed)[1]


def behind(ages, prices, lives=None, **fields):
    """A class for each price, with a unit of each of its ages."""
    types = {
        name: {"life": (lives or {}).get(name, 10), "price": price, "max_age": "any", "classes": name}
        for name, price in prices.items()
    }
    held = [{"type": x, "class": x, "age": age, "id": f"{x}{age}"} for x in ages for age in ages[x]]
    usual = {"periods": 3, "backlog_weight": 0.2, "classes": {name: {} for name in prices}}
    return FleetProblem(types=types, starting_fleet=held, **usual | fields)


def first_sales(plan):
    return set(plan.units.query("sold_in == 0")["id"])


def test_the_optimum_is_that_of_brute_force():
    problem = behind(
        {"a": [9, 12], "b": [11, 14]},
        {"a": 10, "b": 25},
        budget=30,
        inflation=0.1,
        discount_rate=0.05,
        classes={"a": {"priority": 3}, "b": {}},
    )
    units, costs = [(10, 3, 9), (10, 3, 12), (25, 1, 11), (25, 1, 14)], []
    for years in itertools.product(range(4), repeat=4):
        spend = [
            sum(unit[0] * 1.1**t for unit, year in zip(units, years, strict=True) if year == t)
            for t in range(3)
        ]
        penalties = sum(
            0.2 * priority * price * 1.1**t * (age + t - 9) ** 2 / 1.05 ** (t + 1)
            for (price, priority, age), year in zip(units, years, strict=True)
            for t in range(year)
        )
        cash = sum(amount / 1.05**t for t, amount in enumerate(spend))
        costs += [(cash + penalties, cash, penalties)] * (max(spend) <= 30)
    plan = exact(problem)
    assert (plan.total_cost, plan.cash_cost, plan.penalties) == approx(min(costs))


@pytest.mark.parametrize("cheap", ["a", "b"])
def test_the_units_furthest_past_their_life_go_first_whatever_they_cost(cheap):
    prices = {"a": 100, "b": 100} | {cheap: 10}
    problem = behind({"a": [7, 12], "b": [16, 22]}, prices, {"a": 5, "b": 15}, budget=110, periods=6)
    assert first_sales(exact(problem)) == first_sales(oldest_first(problem)) == {"a12", "b22"}


def test_a_priority_moves_a_class_up():
    problem = behind({"a": [12], "b": [13]}, {"a": 10, "b": 10}, budget=10)
    urgent = problem.replace(classes={"a": {"priority": 4}, "b": {}})
    for plan in (exact, oldest_first):
        assert (first_sales(plan(problem)), first_sales(plan(urgent))) == ({"b13"}, {"a12"})


def test_prices_rise_with_inflation_and_budgets_and_agreed_prices_do_not():
    order = {"type": "a", "class": "a", "period": 1, "price": 7}
    problem = behind(
        {"a": [20, 21, 22, 23, 24, 25]}, {"a": 100}, budget=220, inflation=0.1, placed_orders=[order]
    )
    for plan in (exact(problem), oldest_first(problem)):
        assert plan.yearly["capital"].tolist() == approx([200, 117, 121, 0])
        assert plan.backlog["value"].tolist() == approx([400, 220, 121])


@pytest.mark.parametrize("seed", seeds(6))
def test_inflation_raises_every_kind_of_cost(seed):
    problem = random_problem(seed).unchecked(budget=None, fund=None, budgets={}, placed_orders=())
    plain = pyomo_fleet.like_for_like(problem)
    decisions = {name: each.decisions for name, each in plain.scenarios.items()} or plain.decisions
    risen = FleetPlan.from_decisions(problem.unchecked(inflation=0.25), decisions)
    shown = slice(None, problem.periods)
    expected = plain.cash_flow[shown].mul(1.25 ** plain.cash_flow.index[shown].to_numpy(), axis=0)
    # A lease keeps the rate of the period in which it starts.
    kinds = [name for name in expected if name != "leases"]
    assert risen.cash_flow[shown][kinds].to_numpy() == approx(expected[kinds].to_numpy())


def test_a_co2_price_is_inflated_once_also_when_its_param_is_changed():
    types = {"a": {"life": 9, "operating_emissions": 1}}
    problem = FleetProblem(
        periods=2, types=types, starting_fleet=[{"type": "a", "age": 1}], co2_price=10, inflation=0.1
    )
    assert exact(problem).penalties == approx(10 + 11)
    model = build_model(problem)
    model.co2_price[1] = 30
    assert exact(model).penalties == approx(10 + 30)


def test_a_type_can_keep_its_count():
    problem = behind({"a": [12], "b": [12]}, {"a": 10, "b": 30}).replace(classes={"a": {}, "b": {}})
    types = {name: dict(kind) | {"classes": None} for name, kind in problem.types.items()}
    held = [{"type": name, "age": 12} for name in "ab"]
    free = problem.replace(types=types, classes={}, starting_fleet=held)
    kept = free.replace_type("b", keep_count=True)
    assert (exact(free).total_cost, exact(kept).total_cost) == approx((20, 40))
    broken = FleetPlan.from_decisions(kept, exact(free).decisions)
    assert broken.violations[0] == "In period 0, the count of 'b' differs from today's by 1."
    with pytest.raises(ProblemError, match="keep_count"):
        kept.replace(conversions=[{"source": "b", "target": "a"}])


def departments(seed):
    r = random.Random(seed)
    value = {"by_age": [1, 0.6, 0.3, 0.1, 0.05]}
    types = {
        f"{job}{n}": {
            **{
                "life": r.randint(2, 4),
                "price": (price := r.randint(8, 30)),
                "max_age": "any",
                "classes": job,
            },
            **{"resale_value": value | {"value": price}, "running_cost": r.randint(1, 6)},
            **{"keep_count": n == 1 and r.random() < 0.5, "min_sale_age": r.randint(0, 2)},
            "buy_ages": r.choice([(0,), (0, 1)]),
        }
        for job in "ab"
        for n in range(2)
    }
    held = [
        {"type": (name := r.choice([*types, "a0", "b0"])), "class": name[0], "age": r.randint(0, 6)}
        | {"site": r.choice("NSE"), "count": r.randint(1, 2), "id": f"U{n}"}
        | r.choice([{}, {}, {"keep_until": 1}])
        for n in range(7)
    ]
    return FleetProblem(
        **{"periods": 3, "look_ahead": r.randint(0, 1), "first_year": 2030, "backlog_weight": 0.3},
        **{
            "types": types,
            "starting_fleet": held,
            "budget": r.randint(20, 70),
            "inflation": r.choice([0, 0.05]),
        },
        sites={name: {} for name in "NSE"},
        classes={"a": {"priority": 2}, "b": {}},
        discount_rate=0.06,
        end_of_horizon=r.choice(["sell", "hand_over", "write_off"]),
    )


@pytest.mark.parametrize("seed", seeds(10))
def test_sites_that_are_planned_as_one_have_the_optimum_of_the_whole_model(seed):
    problem = departments(seed)
    model = build_model(problem)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    plan, baseline = exact(problem, settle_ties=False), oldest_first(problem)
    assert sites.without_sites(problem) and plan.problem is problem
    assert plan.objective == approx(pyo.value(model.cost))
    assert not baseline.violations and plan.objective <= baseline.objective + 1e-6


def test_a_unit_that_is_bought_before_any_is_sold_goes_to_the_site_that_then_sells():
    held = [{"type": "a", "age": age, "site": site} for site, age in (("N", 1), ("S", 5))]
    types = {"a": {"life": 9, "price": 1}}
    problem = FleetProblem(periods=3, types=types, sites={"N": {}, "S": {}}, starting_fleet=held)
    sold = {("", "", "a", age, period): 1 for age, period in ((7, 2), (4, 3), (3, 3))}
    one = FleetPlan.from_decisions(sites.without_sites(problem), Decisions({("", "", "a", 0, 0): 1}, sold))
    shared = sites.shared_out(one, problem)
    assert (shared.bought["site"].tolist(), shared.violations) == (["S"], ())


@pytest.mark.parametrize(
    "difference",
    [
        {"sites": {"N": {"usage": 2}, "S": {}, "E": {}}},
        {"budgets": {"north": {"amount": 5, "sites": ["N"]}}},
        {"demand_growth": 0.1},
        {"classes": {"a": {"demand": {"N": 9}}, "b": {}}},
        {"transfers": [{"to_class": "same"}]},
    ],
)
def test_sites_that_differ_in_more_than_their_units_stay_apart(difference):
    assert sites.without_sites(departments(0).replace(**difference)) is None


def test_reasons_and_earlier_advice_keep_their_sites():
    problem = departments(1)
    plan = exact(problem)
    why = pyomo_fleet.explain(plan)
    columns = ["id", "site", "sold_in"]
    assert (
        why.units[columns].drop_duplicates().to_numpy().tolist()
        == plan.units[columns].drop_duplicates().to_numpy().tolist()
    )
    assert why.saving.rule.problem is problem and why.omissions == ()
    again = exact(problem, start=pyomo_fleet.PlanRecord.of(plan))
    assert again.revision.same_input and again.units.equals(plan.units)
    changes = exact(problem.replace(budget=0), start=pyomo_fleet.PlanRecord.of(plan)).revision.changes
    homes = {held.ids[0]: held.site for held in problem.starting_fleet}
    assert len(changes) and changes["site"].tolist() == changes["id"].map(homes).tolist()


@pytest.mark.parametrize(
    ("fields", "bought"),
    [
        ({"budget": 25}, [2, 2, 2]),
        ({"budget": 25, "fund": {"opening_balance": 0}}, [2, 3, 1]),
        ({"budget": 25, "order_cost": 6}, [1, 1, 1]),
        ({"budgets": {"own": {"amount": [10, None, 0], "classes": ["a"]}}}, [1, 5, 0]),
        ({}, [6, 0, 0]),
    ],
)
def test_oldest_first_keeps_to_every_kind_of_budget(fields, bought):
    plan = oldest_first(behind({"a": range(10, 16)}, {"a": 10}, **fields))
    assert (plan.yearly["bought"].tolist()[:3], plan.violations) == (bought, ())
    assert plan.units.sort_values("age", ascending=False)["sold_in"].dropna().is_monotonic_increasing


def test_oldest_first_does_not_know_the_scenario():
    dear = {"changes": [{"field": "price", "factor": 2}]}
    problem = behind({"a": range(10, 16)}, {"a": 10}, budget=20, scenarios={"calm": {}, "dear": dear})
    plan = oldest_first(problem)
    bought = [each.yearly["bought"].tolist()[:3] for each in plan.scenarios.values()]
    assert (bought, plan.violations) == ([[1, 2, 2], [1, 1, 1]], ())


@pytest.mark.parametrize("seed", seeds(6))
def test_without_a_budget_oldest_first_is_like_for_like(seed):
    problem = random_problem(seed).replace(budget=None, fund=None, budgets={})
    plan, rule = oldest_first(problem), pyomo_fleet.like_for_like(problem)
    assert plan.units["sold_in"].equals(rule.units["sold_in"])


def test_the_model_and_the_audit_agree_on_penalties_and_inflation():
    """`solve` refuses a plan whose cost in the model is not that of its replay."""
    pairs = []
    for problem in map(random_problem, seeds(9)):
        types = {name: dict(kind) | {"max_age": "any"} for name, kind in problem.types.items()}
        classes = {
            name: dict(x) | {"priority": 2 + n // 2} for n, (name, x) in enumerate(problem.classes.items())
        }
        with suppress(ProblemError, pyomo_fleet.NoPlanError):  # a money pump, or limits that no plan keeps
            problem = problem.replace(types=types, classes=classes, backlog_weight=0.1, inflation=-0.03)
            pairs.append((exact(problem, settle_ties=False), oldest_first(problem)))
    assert len(pairs) > len(seeds(9)) / 2
    assert all(rule.violations or plan.objective <= rule.objective + 1e-6 for plan, rule in pairs)
