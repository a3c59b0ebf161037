"""The audit has to notice each error that is put into a model, and each rule that decisions break."""

import warnings

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

from pyomo_fleet import FleetPlan, FleetProblem, NoPlanError, PlanError, build_model, cases, solve
from pyomo_fleet.models import accounts
from pyomo_fleet.plan import Decisions
from pyomo_fleet.plan.starts import start_from
from tests.models.random_fleets import all_fields, seeds, valid
from tests.models.test_upgrades import AT_ONCE, BOTH_FITTED, bus, depots, hire, machine
from tests.small_fleets import VAN, exact, upgradable, vans

PIT = {"van": {"needs": {"pit": 1}}}
CLEAN = {"van": VAN, "clean": VAN | {"price": 120}}
RISK = {"calm": {}, "busy": {"changes": [{"field": "demand", "factor": 2}]}}


def relay(north, south, *fleet):
    """A van can get from North to East only by way of South."""
    legs = [{"from_site": a, "to_site": b, "cost": 7} for a, b in (("North", "South"), ("South", "East"))]
    sites = {"North": {"demand": north}, "South": {"demand": south}, "East": {"demand": [0, 1]}}
    vans = [{"type": "van", "age": 1, "site": "North"} | each for each in ({}, *fleet)]
    return FleetProblem(**depots(*legs, sites=sites, starting_fleet=vans))


def held(age, **more):
    return [{"type": "van", "age": age, "id": "V7", **more}]


def share(**fields):
    return {"rule": {"among": "stock", **fields}}


#: By family of rows: a problem in which it binds, and what the audit says without it.
FAMILIES = {
    "balance": (vans(), "the count of 'van' at age . is off by"),
    "cover": (vans(), "demand is missed by 2"),
    "hand_over": (
        vans(periods=1, end_of_horizon="hand_over", starting_fleet=held(2), van={"price": 900}),
        "handed over",
    ),
    "stock_balance": (upgradable(), "the stock of 'box' is off by"),
    "building": (vans(**PIT, infrastructure={"pit": {"price": 5}}), "the count of 'pit' is off by"),
    "infrastructure_first": (vans(**PIT, infrastructure={"pit": {"price": 5}}), "2 more of 'pit'"),
    "budget": (vans(budget=[200, 100]), "the budget is exceeded by 100"),
    "budgets": (
        vans(budgets={"own": {"amount": 150, "fund": {"opening_balance": 50}}}),
        "'own' is exceeded by 50",
    ),
    "co2_cap": (vans({"production_emissions": 1}, co2_cap=[2, 1]), "the CO2 cap is exceeded by 1 t"),
    "max_purchases": (vans(max_purchases=[2, 1]), "the limit on purchases is exceeded by 1"),
    "max_purchases_of": (vans({"max_purchases": [2, 1]}), "purchases of 'van' is exceeded by 1"),
    "max_sales": (vans(max_sales=1), "the limit on sales is exceeded by 1"),
    "max_built": (
        vans(**PIT, infrastructure={"pit": {"price": 5, "max_built": 1}}, rent_price=99),
        "building 'pit'",
    ),
    "workshop_hours": (upgradable(workshop_hours=0), "the workshop's capacity is exceeded by 1 hours"),
    "share_at_least": (
        vans(types=CLEAN, share_rules=share(types="clean", at_least=0.5)),
        "'rule' is short by 1",
    ),
    "share_at_most": (
        vans(types=CLEAN, share_rules=share(types="van", at_most=0.5)),
        "'rule' is exceeded by 1",
    ),
    "keep_until": (vans(starting_fleet=held(2, keep_until=0)), "keeps unit 'V7' in service"),
    "replace_in": (vans({"price": 200}, starting_fleet=held(1, replace_in=0)), "replaces unit 'V7'"),
    "order": (vans(order_cost=15), "the order has 2 units, but its set-up is not paid"),
    "campaign": (upgradable({"setup_cost": 3}), "'box' has 1 units, but its set-up is not paid"),
    "campaign_rule": (
        upgradable({}, demand=3, campaign_rules=[{"kind": "excludes", "campaigns": ["box", "trailer"]}]),
        r"campaign_rules\[0\] \(excludes\) is broken",
    ),
    "hub": (FleetProblem(**depots({"cost": 7})), "differs from what is received by 1"),
    "move_first": (relay([1, 0], 0), "cannot be sent"),
    "stay_put": (relay([1, 0], 0, {"site": "South", "id": "V7", "keep_until": 1}), "in its place is broken"),
    "one_class": (FleetProblem(**machine(classes=AT_ONCE, starting_fleet=BOTH_FITTED)), "are assigned"),
    "downtime": (FleetProblem(**bus(rebuild={"downtime": 0.25}, rent_price=40)), "at 20.00, but .* 30.00"),
    "own_downtime": (FleetProblem(**machine({"downtime": 0.5}, rent_price=40)), "falls on no class"),
    "earning": (FleetProblem(**hire(120)), "The model puts the cost at -300.00"),
    "tail": (vans(scenarios=RISK, rent_price=150, cvar_weight=0.5), "The model puts the cost at"),
}
#: The same for the rows inside a disjunct, and for other kinds of one family.
VARIANTS = [
    ("least", vans(min_order=3), "2 units, below its minimum of 3"),
    ("most", upgradable({"max_size": 1}, demand=6), "2 units, above its maximum of 1"),
    ("nothing", vans(order_cost=15), "its set-up is not paid"),
    (
        "budget",
        vans(budget={"amount": 100, "overrun_price": 1}),
        "The model puts the cost at 200.00, but .* 400.00",
    ),
    ("cover", vans(rent_price=99), "The model puts the cost at 0.00, but .* 396.00"),
    ("campaign_rule", upgradable({}, demand=3, campaign_rules=[{"kind": "at_most"}]), "at_most"),
    (
        "campaign_rule",
        upgradable({}, campaign_rules=[{"kind": "needs_earlier", "campaigns": ["box", "trailer"]}]),
        "needs_earlier",
    ),
]


def families(model):
    kinds = (pyo.Constraint, Disjunction, pyo.LogicalConstraint)
    return list(model.component_objects(kinds, descend_into=(pyo.Block, Disjunct)))


def audited(model):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The model puts the cost")
        return FleetPlan.from_model(model)


@pytest.mark.parametrize(
    ("name", "problem", "words"), [*((key, *each) for key, each in FAMILIES.items()), *VARIANTS]
)
def test_a_family_of_rows_that_is_left_out_is_noticed(name, problem, words):
    assert not exact(problem, settle_ties=False).violations
    model = build_model(problem)
    for family in families(model):
        if family.local_name == name:
            family.deactivate()
    for disjunct in model.component_data_objects(Disjunct):
        disjunct.del_component("BigM")  # it would stand in for the row `most`
    if name not in ("order", "campaign"):
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    for variable in model.component_data_objects(pyo.Var):
        variable.value = variable.value or 0
    with pytest.raises((PlanError, UserWarning), match=words):
        audited(model)


def every_cost():
    """A problem whose best plan has something in each account."""
    van = {
        "subsidy": 1,
        "energy": "fuel",
        "energy_use": 1,
        "max_age": 5,
        "overdue_cost": 1,
        "needs": {"pit": 1},
    }
    van |= {"production_emissions": 1, "operating_emissions": 1, "disposal_emissions": 1}
    types = {name: dict(kind) | van for name, kind in upgradable().types.items()}
    return upgradable(
        types=types | {"hire": {"life": 1, "lease_cost": 5}},
        sites={"own": {"demand": 7, "types": list(types)}, "hired": {"demand": 1.5, "rent_price": 6}},
        starting_fleet=held(3, site="own", keep_until=0),
        components={
            name: {
                "price": 5,
                "resale_value": 1,
                "fitting_cost": 1,
                "starting_stock": stock,
                "campaign": {"setup_cost": 1},
            }
            for name, stock in (("box", 0), ("trailer", 9))
        },
        infrastructure={"pit": {"price": 1}},
        energy_prices={"fuel": 1},
        budget={"amount": 1, "overrun_price": 0.1},
        order_cost=1,
        co2_price=1,
        discount_rate=0.1,
    )


def test_every_family_of_rows_is_among_those_broken():
    problems = [every_cost(), *(valid(all_fields, seed)[1] for seed in range(20))]
    names = {family.local_name for problem in problems for family in families(build_model(problem))}
    assert names <= {*FAMILIES, *(name for name, _, _ in VARIANTS)}


@pytest.fixture(scope="module")
def best():
    return exact(every_cost(), settle_ties=False)


@pytest.fixture(scope="module")
def earning():
    paid = {"a": {"demand": [1, 1, 0], "income": 50}, "b": {"demand": [0, 0, 1]}}
    fields = machine(moving=7, classes=paid, starting_fleet=[{"type": "machine", "age": 1, "class": "a"}])
    return exact(FleetProblem(**fields, discount_rate=0.1), settle_ties=False)


@pytest.mark.parametrize("error", ["amount", "date"])
@pytest.mark.parametrize("kind", [*accounts.COSTS, *accounts.EMISSIONS])
def test_an_account_that_is_wrong_is_noticed(best, earning, monkeypatch, kind, error):
    best = earning if kind in ("transfers", "income") else best
    home = accounts.COSTS if kind in accounts.COSTS else accounts.EMISSIONS
    right = home[kind]
    doubled, misdated = right._replace(parts=right.parts * 2), right._replace(due=1 - right.due)
    monkeypatch.setitem(home, kind, doubled if error == "amount" else misdated)
    model = build_model(best.problem)
    start_from(model, best)
    with pytest.raises(UserWarning, match=f"the problem's data give {best.total_cost:,.2f}"):
        audited(model)


def test_solve_gives_no_plan_from_a_model_whose_cost_is_wrong(monkeypatch):
    monkeypatch.setitem(accounts.COSTS, "running", accounts.COSTS["running"]._replace(parts=()))
    with pytest.raises(PlanError, match="a fault in pyomo_fleet"):
        exact(vans())


def test_a_users_own_objective_is_no_error():
    model = build_model(vans())
    model.cost.expr += 1000 * model.bought["van", 0, 1]
    with pytest.warns(UserWarning, match="without your changes"):
        model.bought["van", 0, 1].setlb(1)
        assert exact(model).total_cost == 205
    model.cost.deactivate()
    model.other = pyo.Objective(expr=model.capital[0] + model.capital[1])
    exact(model)
    assert not audited(model).violations


def test_a_solvers_rounding_and_slack_raise_no_alarm_and_stay_in_the_model():
    model = build_model(vans({"price": 1e6}, budget={"amount": 1e6, "overrun_price": 50}, periods=1))
    cost = exact(model).total_cost
    model.bought["van", 0, 0].set_value(1.99999, skip_validation=True)
    for overrun in (1e6 - 10, 1e6 + 5000):
        model.budget_overrun[0].set_value(overrun, skip_validation=True)
        assert audited(model).total_cost == cost
        assert (model.bought["van", 0, 0].value, model.budget_overrun[0].value) == (1.99999, overrun)


@pytest.mark.parametrize("seed", seeds(15))
def test_the_model_and_the_replay_agree_on_random_problems(seed):
    _, problem = valid(all_fields, seed)
    try:
        plan = exact_or_capped(problem)
    except NoPlanError as error:
        assert len(error.shortfalls) or "would help" in str(error)
        return
    model = build_model(problem)
    start_from(model, plan)
    assert all(
        min(row.lslack(), row.uslack()) > -1e-6 for row in model.component_data_objects(pyo.Constraint)
    )
    assert pyo.value(model.cost) == approx(plan.objective)
    for name, future in (plan.whole.scenarios or {None: plan.whole}).items():
        block = model if name is None else model.scenario[name]
        for (kind, period), spent in block.spend.items():
            assert pyo.value(spent) == approx(future.cash_flow.loc[period].get(kind, 0), abs=1e-6), kind
        assert [pyo.value(each) for each in block.capital.values()] == approx(
            list(future.yearly["capital"][:-1])
        )
        assert [pyo.value(each) for each in block.emissions.values()] == approx(
            list(future.emissions.sum(axis=1))
        )
    shown = plan.yearly[: problem.periods].to_numpy()
    assert shown == approx(plan.whole.yearly[: problem.periods].to_numpy())


def exact_or_capped(problem):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* at a bound that was derived")
        return solve(problem, "highs", mipgap=0, settle_ties=False)


def trade(kind="van", age=0, period=0, years=1, sold_as=None):
    """One asset is bought, and sold some years later."""
    return {
        "bought": {("", "", kind, age, period): 1},
        "sold": {("", "", sold_as or kind, age + years, period + years): 1},
    }


def converted(source, target, period):
    return {"converted": {("", "", source, target, period, period): 1}}


BACK = [
    {"source": a, "target": b} for a, b in (("van", "big"), ("big", "huge"), ("huge", "big"), ("big", "van"))
]
BOX = {"components_bought": {("box", 0): 1}}


@pytest.mark.parametrize(
    ("problem", "decisions", "rules"),
    [
        (vans(), trade(), set()),
        (vans(), {"sold": trade()["sold"]}, {"balance"}),
        (vans(), {"bought": trade()["bought"]}, {"balance"}),
        (vans({"price": None}), trade(), {"not_on_sale"}),
        (vans(), trade(age=1), {"not_on_sale"}),
        (vans({"lead_time": 1}), trade(), {"not_on_sale"}),
        (vans({"buy_periods": [1]}), trade(), {"not_on_sale"}),
        (vans(), {"leased": {("", "", "van", 0): 1}}, {"not_on_lease"}),
        (vans(), trade(years=0), {"min_sale_age"}),
        (vans({"min_sale_age": 2}), trade(), {"min_sale_age"}),
        (vans({"min_sale_age": 2}), trade(period=1), set()),
        (vans(periods=4), trade(years=4), {"max_age"}),
        (vans({"max_age": 4}, periods=4), trade(years=4), set()),
        (vans(periods=4, grace_periods=4), trade(years=4), set()),
        (vans(types=CLEAN), trade(sold_as="clean") | converted("van", "clean", 0), {"not_convertible"}),
        (upgradable(), trade(sold_as="big") | converted("van", "big", 0) | BOX, set()),
        (upgradable(), trade(sold_as="big") | converted("van", "big", 1) | BOX, {"not_convertible"}),
        (upgradable(), trade(sold_as="big") | converted("van", "big", 0), {"stock_balance"}),
        (upgradable(), BOX, {"stock_balance"}),
        (
            upgradable(components={"box": {}, "trailer": {}}),
            trade(sold_as="big") | converted("van", "big", 0) | BOX,
            {"no_supply"},
        ),
        (
            upgradable(conversions=BACK, trade_base_only="all"),
            trade(sold_as="big") | converted("van", "big", 0) | BOX,
            {"not_saleable"},
        ),
    ],
)
def test_rules_for_which_a_model_has_no_variable(problem, decisions, rules):
    plan = FleetPlan.from_decisions(problem.replace(demand=0), Decisions(**decisions))
    assert {miss.rule for miss in plan.misses} == rules
    assert bool(plan.violations) == bool(rules) == ("It breaks these rules" in str(plan))


def test_a_type_serves_only_its_classes():
    problem = vans(
        types=CLEAN | {"van": VAN | {"classes": "post"}},
        demand=None,
        classes={"post": {}, "parks": {"demand": [1, 0]}},
    )
    decisions = Decisions({("", "parks", "van", 0, 0): 1}, {("", "parks", "van", 1, 1): 1})
    assert FleetPlan.from_decisions(problem, decisions).violations == (
        "In period 0, 1 of 'van' at age 0 in the class 'parks' cannot serve there.",
    )


@pytest.mark.parametrize(
    "decisions",
    [
        trade("lorry"),
        trade(period=5),
        {"bought": {("", "", "van", 0, 0): -1}},
        {"bought": {("", "", "van", 0, 0): 0.5}},
        {"bought": {("van", 0, 0): 1}},
        {"built": {("", "pit", 0): 1}},
        {"components_sold": {("box", 0): 1}},
        {"rented": {("", "", -1): 1}},
    ],
)
def test_decisions_that_mean_nothing_are_refused(decisions):
    with pytest.raises(PlanError, match=next(iter(decisions))):
        FleetPlan.from_decisions(vans(), Decisions(**decisions))


@pytest.mark.parametrize(
    ("value", "message"),
    [(None, "has no value"), (1.5, "no count"), (-1, "no count"), (3, "'van' at age 0 is off by 1")],
)
def test_a_model_that_holds_no_plan_is_refused(value, message):
    model = build_model(vans())
    exact(model)
    model.bought["van", 0, 0].set_value(value, skip_validation=True)
    with pytest.raises(PlanError, match=message):
        FleetPlan.from_model(model)


def test_the_plan_is_checked_against_the_problem_and_not_the_model():
    model = build_model(vans(demand=[2, 2_000_000]))
    model.cover[1].set_value(model.cover[1].body >= 1_999_999)
    pyo.SolverFactory("highs").solve(model)
    with pytest.raises(PlanError, match="In period 1, demand is missed by 1 "):
        FleetPlan.from_model(model)


def test_trades_that_cancel_out_raise_no_alarm():
    model = build_model(cases.car_fleet(1))
    cost = exact(model).total_cost
    bought, sold = model.bought["car", 4, 1], model.sold["car", 4, 1]
    sold.value, bought.value = sold.value + bought.ub - bought.value, bought.ub
    plan = FleetPlan.from_model(model)
    assert plan.total_cost == approx(cost)
    assert "headroom" not in str(plan)
