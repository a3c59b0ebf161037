"""A user's components may have any name, also one that the model uses."""

import pickle

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fleet
from pyomo_fleet import FleetPlan, FleetProblem, NoPlanError, PlanRecord, build_model

VAN = {"life": 3, "price": 100, "running_cost": {"by_age": [1, 5, 30]}}
EMITTING = {"van": VAN | {"operating_emissions": 2}}
# Three vans bought twice, 36 of running cost over four years and 24 tonnes at a price of 1.
PRICED = FleetProblem(periods=4, demand=3, budget=400, co2_price=1, types=EMITTING)
BEST = 660
RICH = PRICED.replace(
    order_cost=7,
    rent_price=500,
    budget={"amount": 250, "overrun_price": 0.5},
    co2_cap=50,
    scenarios={"flat": {}, "boom": {"changes": [{"field": "demand", "factor": [1, 2, 2, 2]}]}},
    cvar_weight=0.5,
)
THEIRS = {
    "scalar": lambda: pyo.Param(initialize=80, mutable=True),
    "indexed": lambda: pyo.Param(range(5), initialize=80, mutable=True),
    "variable": lambda: pyo.Var(range(2), bounds=(1, 1), initialize=1),
}
#: Names that are no components of these models, but which the package uses or looks for.
OTHERS = (
    *("origin", "data", "overrun_prices", "used_accounts", "elastic", "advice_changed", "advice_objective"),
    *("budget_overrun", "co2_cap_amount", "converted", "leased", "stock", "rented", "scenario", "max_sales"),
)


def exact(model, **more):
    return pyomo_fleet.solve(model, "highs", mipgap=0, **more)


def names(block):
    return {each.local_name for each in block.component_objects(descend_into=False)}


def take_every_name(model, make, add=setattr):
    for block in [*model.component_data_objects(pyo.Block), model]:
        for name in sorted(names(block) | set(OTHERS)):
            if (block, name) != (model, "cost"):
                add(block, name, theirs := make())
                assert block.component(name) is theirs
    return model


@pytest.mark.parametrize("add", [setattr, lambda block, *named: block.add_component(*named)])
@pytest.mark.parametrize("kind", THEIRS)
def test_the_plan_is_the_same_whatever_names_are_taken(kind, add, caplog):
    plan = exact(take_every_name(build_model(PRICED), THEIRS[kind], add))
    assert (plan.status, plan.total_cost, plan.bound) == ("optimal", approx(BEST), approx(BEST))
    assert not plan.warnings and not caplog.records


@pytest.mark.parametrize(
    "copy", [lambda model: model.clone(), lambda model: pickle.loads(pickle.dumps(model))]
)
def test_with_scenarios_and_disjunctions_and_in_a_copy(copy):
    before = exact(RICH)
    model = copy(take_every_name(build_model(RICH), THEIRS["variable"]))
    assert exact(model, start=before).objective == approx(before.objective)
    assert exact(model, start=PlanRecord.of(before)).objective == approx(before.objective)
    assert FleetPlan.from_model(model).objective == approx(before.objective)


def test_explanations_and_the_diagnosis_use_the_models_own_components():
    tight = PRICED.replace(budget=[300, 100, 100, 100])
    planner = pyomo_fleet.planning.Planner(take_every_name(build_model(tight), THEIRS["variable"]), "highs")
    limits, usual = planner.explain(planner.solve()).limits, pyomo_fleet.explain(exact(tight)).limits
    assert list(limits["limit"]) == ["budget"] and list(limits["saving"]) == approx(list(usual["saving"]))
    with pytest.raises(NoPlanError) as impossible:
        exact(take_every_name(build_model(PRICED.replace(budget=299)), THEIRS["variable"]))
    assert impossible.value.proved and set(impossible.value.shortfalls["limit"]) == {"budget"}


def test_a_users_rows_under_the_name_of_a_limit_are_their_own():
    model = build_model(PRICED)
    model.max_sales = pyo.Constraint(expr=model.bought["van", 0, 0] >= 4)
    planner = pyomo_fleet.planning.Planner(model, "highs")
    assert "your constraint 'max_sales'" in set(planner.explain(planner.solve()).limits["name"])


def test_plain_values_and_entries_that_are_made_late():
    model = build_model(PRICED)
    spend, model.capital, model.co2_price, model.data, model.bought = model.spend, 5, 80, "ours", None
    assert exact(model).total_cost == approx(BEST) and model.capital == 5
    assert pyo.value(spend["subsidies", 0]) == 0 and pyo.value(spend["co2", 0]) == approx(6)
    assert pyo.value(model.fleet_capital[0]) == approx(300)


def test_no_bound_on_the_cost_is_claimed_from_another_objective():
    model = build_model(PRICED)
    bought = sum(model.bought.values())
    model.del_component(model.cost)
    model.cost = pyo.Objective(expr=bought)
    assert exact(model).bound is None


def test_what_a_problem_does_not_use_adds_no_component():
    carbon = {"co2_price", "emission_kinds", "emitted", "emissions"}
    assert names(build_model(PRICED)) >= carbon
    assert names(build_model(PRICED.replace(co2_price=0))) & carbon == carbon - {"co2_price"}
    model = build_model(FleetProblem(periods=4, demand=3, types={"van": VAN}))
    assert not names(model) & carbon
    assert pyo.value(model.emissions[0]) == pyo.value(model.emitted["operation", 0]) == 0


@pytest.mark.parametrize("solver", ["highs", "ste_adam"])
def test_a_price_can_be_set_on_a_problem_without_one(solver, tmp_path):
    model = build_model(PRICED.replace(co2_price=0))
    for suffix in ("lp", "nl", "mps"):
        model.write(str(tmp_path / f"fleet.{suffix}"))
    priced = model.clone()
    for period in priced.all_periods:
        priced.co2_price[period] = 1
    assert pyomo_fleet.solve(priced, solver).total_cost == approx(BEST)
    assert pyomo_fleet.solve(model, solver).total_cost == approx(BEST - 24)


def test_a_fleet_as_a_block_of_a_larger_model():
    model = pyo.ConcreteModel()
    model.fleet = pyo.Block([0], rule=lambda *_: build_model(PRICED))
    pyo.SolverFactory("highs").solve(model)
    assert FleetPlan.from_model(model.fleet[0]).total_cost == approx(BEST)
    assert pyo.value(model.fleet[0].spend["subsidies", 0]) == 0
