"""docs/formulation.md and the model name the same components."""

import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from pyomo_fleet import FleetProblem, build_model, cases

PAGE = (Path(__file__).parents[2] / "docs" / "formulation.md").read_text(encoding="utf-8")
EQUATIONS = dict(re.findall(r"^`(\w+)(?:\[.*?\])?`: (.*)\n\n    \S", PAGE, re.MULTILINE))
ROWS = (pyo.Constraint, pyo.LogicalConstraint, pyo.Objective, Disjunction)


@pytest.fixture(scope="module")
def components():
    city = cases.city_fleet()
    pinned = {**dict(city.starting_fleet[2]), "keep_until": 0, "replace_in": 1}
    problem = city.replace(
        rent_price=50_000,
        fund={},
        budgets={"grant": {"amount": 90_000, "fund": {}}},
        share_rules={"clean": {"among": "stock", "types": "electric", "at_least": 0.1, "at_most": 0.9}},
        starting_fleet=[pinned],
        infrastructure={"charger": {"price": 9_000, "max_built": 3}},
        campaign_rules=[{"kind": "at_most", "count": 0}],
        scenarios={"only": {}},
        cvar_weight=0.5,
    )
    rental = cases.rental_fleet(4, 1, 2)
    rental = rental.replace(starting_fleet=[dict(rental.starting_fleet[0]) | {"keep_until": 0}])
    kept = FleetProblem(
        periods=1, types={"van": {"life": 99, "keep_count": True}}, starting_fleet=[{"type": "van", "age": 1}]
    )
    model = build_model(problem)
    return [
        each
        for block in (model.scenario["only"], model, build_model(rental), build_model(kept))
        for each in block.component_objects(descend_into=False)
    ]


def test_every_row_has_its_sentence_and_an_equation(components):
    assert {each.local_name: each.doc for each in components if each.ctype in ROWS} == EQUATIONS


def test_every_other_component_is_described(components):
    of_a_rule = {f"{name}_{part}" for name in EQUATIONS for part in ("periods", "amount", "overrun")}
    names = {each.local_name for each in components}
    assert {name for name in names - of_a_rule - set(EQUATIONS) if f"`{name}`" not in PAGE} == set()
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`[^|]*)\|", PAGE, re.MULTILINE)))
    assert set(listed) <= names
    assert all(each.doc for each in components)


def test_every_kind_of_cost_and_emission_has_a_line():
    model = build_model(cases.car_fleet(1))
    assert all(f"\n| {kind} | " in PAGE for kind in (*model.cost_kinds, *model.emission_kinds))
