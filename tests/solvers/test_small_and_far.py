"""Claims where the last digits matter: tiny costs and rows, steps, and values far from zero."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import read
from tests.solvers.support import condition, ste_adam


def counts(number, top):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(number), domain=pyo.NonNegativeIntegers, bounds=(0, top))
    return m


@pytest.mark.parametrize("unit", [1e-7, 1e-12, 1e15])
@pytest.mark.parametrize("beside", [0, 1000], ids=["alone", "beside a far larger cost"])
def test_costs_in_any_unit(unit, beside):
    m = counts(5, 5)
    a, b, c, d, spare = m.x.values()
    a.setub(1), b.setub(3)
    m.c = pyo.Constraint(expr=(228.75, -99 * a + 77 * b + 25 * c + 50 * d + 231 * spare, 235.25))
    m.o = pyo.Objective(expr=unit * (12 * a + 36 * b + 59 * c - 25 * d + (200 + 1e4 * beside) * spare))
    results = ste_adam(finish_with="highs").solve(m)
    assert condition(results) == "optimal" and pyo.value(m.o) / unit == approx(68)
    assert results.problem.lower_bound / unit <= 68.0001


@pytest.mark.parametrize("most", [400, 7])
def test_a_division_inside_ceil(most):
    m = counts(3, 400)
    m.x[2].setub(most)
    m.freight = pyo.Constraint(expr=m.x[0] + m.x[1] >= 525)
    m.trucks = pyo.Constraint(expr=m.x[2] >= pyo.ceil((m.x[0] + m.x[1]) / 75))
    m.o = pyo.Objective(expr=m.x[2])
    assert condition(ste_adam().solve(m)) == "optimal" and pyo.value(m.o) == 7


EDGES = {
    "ceil": lambda x, y, z: pyo.ceil((75 * x + 75 * y) / 75),
    "floor": lambda x, y, z: pyo.floor((49 * x + z) / 49),
    "test": lambda x, y, z: pyo.Expr_if((x + y) / 10 <= 0.3, 1, z),
    "equal": lambda x, y, z: pyo.Expr_if(0.1 * x + 0.3 + 0.2 * y == 0.6 + 0.1 * z, 1, 5),
    "order of a sum": lambda x, y, z: pyo.floor(0.1 * x + 0.7 + 0.01 * z * z + 0.2 * y + 0.1),
    "long sum": lambda x, y, z: pyo.ceil(sum(0.1 * each for each in 4 * [x, y, z])),
    "logarithm": lambda x, y, z: pyo.floor(pyo.log(10**x * 10**y) / math.log(10)),
    "root": lambda x, y, z: pyo.sqrt(7 - (75 * x + 75 * y) / 75),
    "pole": lambda x, y, z: pyo.log(49 * x / 49 - y),
}


@pytest.mark.parametrize("name", EDGES)
def test_the_check_computes_what_pyomo_does_at_every_step_and_edge(name):
    m = counts(3, 7)
    m.all = pyo.Constraint(expr=sum(m.x.values()) >= 0)
    m.o = pyo.Objective(expr=EDGES[name](*m.x.values()))
    reading = read(m)
    for point in map(np.array, itertools.product(np.arange(8.0), repeat=3)):
        reading.load(point)
        try:
            theirs = m.o.expr(exception=True)
        except ValueError:
            theirs = math.nan
        assert verify.objective(reading.program, point) == approx(theirs, abs=1e-12, nan_ok=True), point


@pytest.mark.parametrize("curve", [lambda n: pyo.log(1 + n), lambda n: pyo.log(1e18 + n), pyo.sqrt])
def test_a_slowly_rising_objective_without_a_limit_has_no_bound(curve):
    m = counts(1, None)
    m.o = pyo.Objective(expr=curve(m.x[0]), sense=pyo.maximize)
    results = ste_adam(iterations=5).solve(m)
    assert condition(results) != "optimal" and results.problem.upper_bound == math.inf


@pytest.mark.parametrize("row", [lambda x, y: 1e-8 * x * y >= 36e-8, lambda x, y: 1e-8 * x * y - 36e-8 >= 0])
def test_a_small_nonlinear_row_holds(row):
    m = counts(2, 20)
    m.c = pyo.Constraint(expr=row(*m.x.values()))
    m.o = pyo.Objective(expr=m.x[0] + m.x[1])
    ste_adam().solve(m)
    assert pyo.value(m.o) == 12


def test_a_small_quotient_holds():
    m = counts(1, 10**6)
    m.c = pyo.Constraint(expr=1 / m.x[0] <= 1e-5)
    m.o = pyo.Objective(expr=m.x[0])
    ste_adam().solve(m)
    assert m.x[0].value == 100_000


@pytest.mark.parametrize("due", [1e3, 1e6, 1.7e9])
def test_squares_far_from_zero_keep_their_digits(due):
    m = pyo.ConcreteModel()
    m.t = pyo.Var(range(2), bounds=(due - 1000, due + 1000))
    m.c = pyo.Constraint(expr=m.t[1] >= m.t[0] + 10)
    m.o = pyo.Objective(expr=(m.t[0] - due - 3) ** 2 + (m.t[1] - due - 5) ** 2)
    results = ste_adam().solve(m)
    assert results.problem.upper_bound == approx(pyo.value(m.o), abs=1e-6)
    assert results.problem.lower_bound <= 32 + 1e-6 and pyo.value(m.o) == approx(32, rel=1e-3)
