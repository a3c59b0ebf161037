"""Values and slopes of nonlinear terms, against Pyomo's own evaluation."""

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from pyomo_fleet.mip import terms
from pyomo_fleet.mip.read import read
from pyomo_fleet.solvers.methods.descent.curves import TermTensors
from tests.solvers.nonlinear_models import allocation

NAMES = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh"
FORMS = {name: lambda x, y, name=name: getattr(pyo, name)(x * y) for name in NAMES.split()} | {
    "acosh": lambda x, y: pyo.acosh(1.5 + x * y),
    "abs": lambda x, y: abs(x - 2 * y),
    "divide": lambda x, y: x / (y + 2),
    "power": lambda x, y: (x + 1) ** y,
    "min": lambda x, y: MinExpression((x, y * y)),
    "max": lambda x, y: MaxExpression((x, y * y)),
    "if": lambda x, y: pyo.Expr_if(x <= y, x * x, -(y**3)),
    "like summands": lambda x, y: pyo.sqrt(x**2 + y**2 + (x * y) ** 2 + 1),
}


def model_of(expression):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=expression(m.x, m.y))
    return m, read(m)


def pyomo_value(model, reading, point):
    for variable, number in zip(reading.variables, point, strict=True):
        variable.value = float(number)
    return pyo.value(model.cost)


@pytest.mark.parametrize("name", FORMS)
def test_value_and_slope_in_numpy_and_torch(name):
    model, reading = model_of(FORMS[name])
    points = np.random.default_rng(0).uniform(0.1, 0.9, (2, 5))
    tensor = torch.tensor(points, requires_grad=True)
    values = TermTensors(reading.program, "cpu")(tensor)[-1]
    values.sum().backward()
    for k, point in enumerate(points.T):
        expected = pyomo_value(model, reading, point)
        ends = np.array([[pyomo_value(model, reading, point + h) for h in (d, -d)] for d in 1e-6 * np.eye(2)])
        slope = pytest.approx((ends[:, 0] - ends[:, 1]) / 2e-6, rel=1e-5, abs=1e-7)
        assert terms.evaluate_terms(reading.program, point)[0] == pytest.approx(expected)
        assert values[k].item() == pytest.approx(expected)
        assert terms.TermValues(reading.program, point[:, None]).jacobian().toarray()[-1] == slope
        assert tensor.grad[:, k].numpy() == slope


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from(sorted(FORMS)), min_size=3, max_size=3), st.integers(0, 1000))
def test_nested_forms_are_undefined_exactly_where_pyomo_says_so(names, seed):
    outer, left, right = (FORMS[name] for name in names)
    model, reading = model_of(lambda x, y: outer(left(x, y), right(y, x)))
    assume("if" not in names)  # Pyomo also evaluates the branch that is not taken
    point = np.random.default_rng(seed).uniform(-1.5, 1.5, 2)
    value = terms.evaluate_terms(reading.program, point)[0]
    try:
        expected = float(pyomo_value(model, reading, point))
    except (ValueError, TypeError, OverflowError):
        assert np.isnan(value)
    else:
        assert value == pytest.approx(expected)


def test_a_domain_error_stays_in_its_restart_and_leads_back():
    _, reading = model_of(lambda x, y: pyo.log(x) + pyo.sqrt(y))
    points = torch.tensor([[2.0, -1.0, 0.0], [4.0, 4.0, 0.0]], dtype=torch.float64, requires_grad=True)
    values = TermTensors(reading.program, "cpu")(points)[-1]
    values.sum().backward()
    assert values.isnan().tolist() == [False, True, True]
    assert points.grad[:, 0].tolist() == [0.5, 0.25]
    assert points.grad.isfinite().all()
    assert points.grad[0, 1] < 0


def test_the_number_of_operations_does_not_grow_with_the_terms(monkeypatch):
    calls, operate = [], terms._operate
    monkeypatch.setattr(terms, "_operate", lambda *args: calls.append(1) or operate(*args))
    counts = []
    for size in (3, 300):
        calls.clear()
        terms.evaluate_terms(read(allocation(size)).program, np.ones(size))
        counts.append(len(calls))
    assert counts[0] == counts[1] > 0
