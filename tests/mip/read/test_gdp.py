"""Disjunctions, logic, SOS sets and piecewise functions, solved untransformed."""

import inspect

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct, Disjunction
from pyomo.gdp.tests import models as gdp_models
from pyomo.network import Arc, Port

from tests.solvers.support import condition, exact_optimum, objective, ste_adam

BOX = 1e3  # for the reference, which needs bounds


def builders_with_an_objective():
    for name, build in inspect.getmembers(gdp_models, inspect.isfunction):
        if build.__module__ == gdp_models.__name__ and "m" not in inspect.signature(build).parameters:
            model = build()
            if model is not None and any(True for _ in model.component_data_objects(pyo.Objective)):
                yield name


def reference(name):
    """By big-M and SCIP. None if there is no finite optimum."""
    if name == "makeNonQuadraticNonlinearGDP":  # SCIP cannot close the gap
        return 2**0.75  # the largest y - x with x**4 + y**4 <= 1
    model = getattr(gdp_models, name)()
    if name == "makeNetworkDisjunction":
        pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    opened = []
    for x in model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct)):
        if x.lb is None or x.ub is None:
            x.bounds = (-BOX if x.lb is None else x.lb, BOX if x.ub is None else x.ub)
            opened.append(x)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    results = pyo.SolverFactory("scip_direct").solve(model, load_solutions=False, timelimit=20)
    if condition(results) != "optimal":
        assert condition(results) == "infeasible"
        return None
    model.solutions.load_from(results)
    priced = {id(x) for x in identify_variables(next(model.component_data_objects(pyo.Objective)))}
    return None if any(id(x) in priced and abs(x.value) > BOX - 1 for x in opened) else objective(model)


def assert_rows_hold(block):
    for row in block.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) >= -1e-5, row.name
    for rule in block.component_data_objects(pyo.LogicalConstraint, active=True):
        assert pyo.value(rule.expr), rule.name
    for choice in block.component_data_objects(Disjunction, active=True):
        chosen = [disjunct for disjunct in choice.disjuncts if disjunct.indicator_var.value]
        assert len(chosen) == 1 if choice.xor else chosen
        for disjunct in chosen:
            assert_rows_hold(disjunct)


@pytest.mark.parametrize("name", list(builders_with_an_objective()))
def test_pyomos_own_models(name):
    expected, model = reference(name), getattr(gdp_models, name)()
    results = ste_adam(iterations=100).solve(model)
    if expected is None:
        assert condition(results) != "optimal"
    else:
        assert objective(model) == pytest.approx(expected, rel=1e-4, abs=1e-4)
        assert_rows_hold(model)


def nested():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 20))
    m.outer, m.other = Disjunct(), Disjunct()
    m.outer.inner = Disjunction(expr=[[m.x >= 10], [m.x >= 12]])
    m.other.row = pyo.Constraint(expr=m.x >= 3)
    m.choice = Disjunction(expr=[m.outer, m.other])
    m.cost = pyo.Objective(expr=m.x)
    return m


def test_a_nested_disjunct_binds_only_under_its_ancestors():  # Pyomo's 3213
    m = nested()
    m.outer.inner.disjuncts[1].indicator_var.fix(True)
    ste_adam().solve(m)
    assert (m.x.value, m.outer.indicator_var.value) == (pytest.approx(3), False)
    m.outer.indicator_var.fix(True)
    ste_adam().solve(m)
    assert m.x.value == pytest.approx(12)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda m: m.choice.deactivate(), 0),
        (lambda m: m.other.deactivate(), 10),
        (lambda m: m.other.row.deactivate(), 0),
        (lambda m: m.other.indicator_var.fix(False), 10),
    ],
)
def test_deactivated_and_fixed_parts(change, expected):  # Pyomo's 489 and 2850
    m = nested()
    change(m)
    ste_adam().solve(m)
    assert m.x.value == pytest.approx(expected)


@pytest.mark.parametrize("later", [False, True])
def test_every_boolean_is_set_and_nothing_is_transformed(later):
    m = nested()
    m.wanted, m.echo, m.idle = pyo.BooleanVar(), pyo.BooleanVar(), pyo.BooleanVar()
    m.wanted.fix(True)
    m.rule = pyo.LogicalConstraint(expr=m.wanted.implies(m.outer.indicator_var & ~m.echo))
    results = ste_adam().solve(m, load_solutions=not later)
    if later:
        m.solutions.load_from(results)
    assert (m.x.value, m.echo.value) == (pytest.approx(10), False)
    assert m.idle.value is not None and m.echo.get_associated_binary() is None
    assert [d.indicator_var.value for d in m.outer.inner.disjuncts] == [True, False]
    assert m.choice.active and m.rule.active and m.outer.transformation_block is None


def test_several_disjuncts_may_hold_without_xor():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.choice = Disjunction(expr=[[m.x >= 2], [m.x >= 5]], xor=False)
    m.cost = pyo.Objective(expr=m.x - 9 * sum(d.binary_indicator_var for d in m.choice.disjuncts))
    ste_adam().solve(m)
    assert objective(m) == pytest.approx(5 - 18)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_transformed_models(transformation):
    m = nested()
    m.rule = pyo.LogicalConstraint(expr=~m.other.indicator_var)
    pyo.TransformationFactory(transformation).apply_to(m)
    ste_adam().solve(m)
    assert (m.x.value, m.outer.indicator_var.value) == (pytest.approx(10), True)


@pytest.mark.parametrize(("level", "expected"), [(1, 5), (2, 7)])
def test_ordered_sets(solver, level, expected):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.few = pyo.SOSConstraint(var=m.x, sos=level)
    m.worth = pyo.Objective(expr=5 * m.x[0] + m.x[1] + 3 * m.x[2] + 4 * m.x[3], sense=pyo.maximize)
    solver.solve(m)
    assert objective(m) == pytest.approx(expected)


@pytest.mark.parametrize("form", ["SOS2", "INC", "DCC", "LOG"])
def test_piecewise(form):
    def build(form):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var()
        points = {"pw_pts": [0, 1, 2, 3, 4], "f_rule": [0, 6, 2, 7, 1]}
        m.curve = pyo.Piecewise(m.y, m.x, pw_constr_type="EQ", pw_repn=form, **points)
        m.middle = pyo.Constraint(expr=(0.5, m.x, 3.5))
        m.cost = pyo.Objective(expr=m.y)
        return m

    m = build(form)
    ste_adam().solve(m)
    assert objective(m) == pytest.approx(exact_optimum(build("INC")))


def test_arcs_are_equalities_and_extensive_ones_are_refused():
    m = pyo.ConcreteModel()
    m.sent, m.received = pyo.Var([1, 2], bounds=(2, 9)), pyo.Var([1, 2])
    m.outlet, m.inlet = Port(initialize={"flow": m.sent}), Port(initialize={"flow": m.received})
    m.pipe = Arc(source=m.outlet, destination=m.inlet)
    m.cost = pyo.Objective(expr=m.received[1] - m.received[2])
    ste_adam().solve(m)
    assert objective(m) == pytest.approx(2 - 9)
    m.outlet.add(m.sent[1], "mass", rule=Port.Extensive)
    with pytest.raises(IncompatibleModelError, match=r"'pipe'.*'mass'.*expand_arcs"):
        ste_adam().solve(m)
