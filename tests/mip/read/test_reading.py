"""The program is compared with the model itself, point by point."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr.numeric_expr import MaxExpression
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.mpec import Complementarity, complements
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from benchmarks.models import depots
from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import Halted, read
from tests.solvers.support import knapsack


def test_rows_agree_with_pyomos_own_compiler():
    model = depots(1)
    reading, form = read(model), LinearStandardFormCompiler().write(model, mixed_form=True)
    program, rng = reading.program, np.random.default_rng(0)
    point = rng.random(program.columns)
    theirs = np.array([reading.value_of(x, point) for x in form.columns])
    assert program.cost @ point == pytest.approx((form.c @ theirs)[0])
    activity = program.matrix @ point
    slack = np.minimum(activity - program.row_lower, program.row_upper - activity)
    ours = dict(zip(reading.sources, slack, strict=True))
    for (row, side), excess in zip(form.rows, form.A @ theirs - form.rhs, strict=True):
        assert ours[row] == pytest.approx(-side * excess if side else -abs(excess))


EXPRESSIONS = [
    lambda x, y, p: x * y / (1 + p * y),
    lambda x, y, p: x**y + 2**x - y**p,
    lambda x, y, p: pyo.exp(-x) * pyo.log(y) + pyo.sqrt(x + y) - pyo.log10(x),
    lambda x, y, p: abs(x - y) + pyo.sin(x) * pyo.cos(y) + pyo.tan(x) + pyo.atan(y) + pyo.tanh(x),
    lambda x, y, p: pyo.Expr_if(x >= y, x**2, pyo.Expr_if(pyo.inequality(0, y, p), y, 3)),
    lambda x, y, p: (x - p) ** 2 - (y + 1) * (2 * y - p) + (x + y) ** 2,
    lambda x, y, p: -(x + 2 * y) / p + p * (x - 1) + MaxExpression((x, y, 1)),
]


@pytest.mark.parametrize("build", EXPRESSIONS)
@pytest.mark.parametrize("fixed", [False, True])
def test_nonlinear_values(build, fixed):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(initialize=0.7)
    m.y.fixed = fixed
    m.p = pyo.Param(initialize=1.5, mutable=True)
    m.e = pyo.Expression(expr=build(m.x, m.y, m.p))
    m.row = pyo.Constraint(expr=m.e <= -100)
    m.worth = pyo.Objective(expr=m.e + 4, sense=pyo.maximize)
    reading = read(m)
    for point in np.random.default_rng(0).uniform(0.1, 1.4, (4, reading.program.columns)):
        reading.load(point)
        assert -verify.objective(reading.program, point) == pytest.approx(m.worth())
        assert verify.violations(reading.program, point) == pytest.approx([m.e() + 100])


def test_proximal_terms_are_square_costs():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2))
    m.on, m.rho, m.mean = (pyo.Param(initialize=value, mutable=True) for value in (1, 4.0, 3.0))
    expanded, closed = m.x[0] ** 2 - 2 * m.mean * m.x[0] + m.mean**2, (m.x[1] - m.mean) ** 2
    m.worth = pyo.Objective(expr=-m.on * (m.rho / 2 * expanded + m.rho / 2 * closed), sense=pyo.maximize)
    program = read(m).program
    assert not program.terms
    assert (program.square_cost.tolist(), program.cost.tolist(), program.offset) == ([2, 2], [-12, -12], 36)
    m.on = 0
    assert not read(m).program.square_cost.any()


def combine(parts):
    pair, several = st.tuples(parts, parts), st.lists(parts, min_size=1, max_size=3)
    return st.one_of(
        st.tuples(st.just(pyo.lnot), st.tuples(parts)),
        st.tuples(st.sampled_from([pyo.land, pyo.lor, pyo.xor, pyo.implies, pyo.equivalent]), pair),
        st.tuples(st.sampled_from([pyo.atleast, pyo.atmost, pyo.exactly]), several, st.integers(0, 3)),
    )


@settings(max_examples=80, deadline=None, derandomize=True)
@given(combine(st.recursive(st.integers(0, 2), combine, max_leaves=3)), st.booleans())
def test_a_proposition_admits_exactly_its_true_assignments(tree, fix_one):
    m = pyo.ConcreteModel()
    m.b = pyo.BooleanVar(range(3))

    def build(node):
        return m.b[node] if isinstance(node, int) else node[0](*node[2:], *map(build, node[1]))

    m.rule = pyo.LogicalConstraint(expr=build(tree))
    if fix_one:
        m.b[0].fix(True)
    reading = read(m)
    program = reading.program
    points = np.array(list(itertools.product((0.0, 1.0), repeat=program.columns)))
    activity = points @ program.matrix.toarray().T
    feasible = points[((activity >= program.row_lower) & (activity <= program.row_upper)).all(axis=1)]
    admitted = {tuple(reading.value_of(b, point) for b in m.b.values()) for point in feasible}
    true = set()
    for truths in itertools.product((True,) if fix_one else (False, True), (False, True), (False, True)):
        m.b.set_values(dict(enumerate(truths)))
        if pyo.value(m.rule.expr):
            true.add(truths)
    assert admitted == true


def external(m):
    m.f = pyo.ExternalFunction(library="compiled.so", function="f")
    m.culprit = pyo.Constraint(expr=m.f(m.x[0]) <= 1)


def gappy_domain(m):
    m.culprit = pyo.Var(domain=pyo.Set(initialize=[1, 2, 7]))
    m.row = pyo.Constraint(expr=m.culprit >= 0)


def second_objective(m):
    m.culprit = pyo.Objective(expr=m.x[0])


def complementarity(m):
    m.culprit = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0))


def derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t)
    m.culprit = DerivativeVar(m.y)


@pytest.mark.parametrize("spoil", [external, gappy_domain, second_objective, complementarity, derivative])
def test_refusals_name_the_component(spoil):
    model = knapsack()
    spoil(model)
    with pytest.raises(IncompatibleModelError, match="'culprit'"):
        read(model)


def test_unusable_data_names_the_variable():
    model = knapsack()
    model.x[2].fixed = True
    with pytest.raises(ValueError, match=r"x\[2\]"):
        read(model)
    model = knapsack()
    model.x[3].setub(math.nan)
    with pytest.raises(ValueError, match=r"x\[3\]"):
        read(model)


def test_reading_can_be_halted():
    with pytest.raises(Halted):
        read(knapsack(), lambda: True)
