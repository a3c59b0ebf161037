"""Every limit among a problem's fields reaches the model, the audit, the planner's words and the files."""

from typing import get_args

import pytest
from pytest import approx

from pyomo_fleet import FleetProblem, build_model
from pyomo_fleet.files import layout
from pyomo_fleet.plan.limit_names import LIMITS
from pyomo_fleet.problem import Limit
from tests.small_fleets import VAN, exact, upgradable

FIELDS = [name for name, field in FleetProblem.model_fields.items() if Limit in get_args(field.annotation)]
every_limit = pytest.mark.parametrize("name", FIELDS)


def busy(**fields):
    """A fleet that buys, converts, emits and sells, and so uses some of every limit."""
    types = {
        "van": VAN | {"operating_emissions": 1},
        "big": VAN | {"price": None, "base": "van", "capacity": 2, "operating_emissions": 1},
    }
    conversions = [{"source": "van", "target": "big", "workshop_hours": 1}]
    return upgradable(periods=2, types=types, components={}, conversions=conversions, **fields)


def test_the_limits_are_found():
    assert {"budget", "max_sales"} <= set(FIELDS)


@every_limit
def test_a_limit_has_a_rule_in_the_model(name):
    assert build_model(busy(**{name: 1_000})).component(name), "add its rule to RULES in models/limits.py"


@every_limit
def test_a_limit_has_words_for_planners(name):
    assert name in LIMITS, "add it to LIMITS in plan/limit_names.py"
    assert "_" not in LIMITS[name].words


@every_limit
def test_a_limit_is_replayed_and_its_overrun_is_paid(name):
    plan = exact(busy(**{name: {"amount": 0, "overrun_price": 0.001}}))
    rows = plan.limits[plan.limits["limit"] == name]
    assert len(rows), "add it to `uses` in plan/limits.py"
    assert rows["overrun"].sum() > 0
    assert plan.objective == approx(exact(busy()).objective + 0.001 * rows["overrun"].sum())


@every_limit
def test_a_limit_can_be_set_in_a_problem_file(name):
    assert {name, f"{name}_overrun_price"} <= set(layout.SETTINGS), "add `_limit(...)` to files/layout.py"
