"""Models on which rounding error, or an alias, invites a false claim."""

import copy
import warnings
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from tests.solvers import numerical_models as models
from tests.solvers.support import BEST, condition, covering, knapsack, new_ste_adam, objective, ste_adam

OPTIMA = {
    models.exact_budget: 2,
    models.far_bounds: 0.3,
    models.far_bounds_in_a_disjunct: 15.5,
    models.one_equality: 7.7,
    models.wide_integers_in_a_disjunct: 2,
    models.references: 3,
}


@pytest.mark.parametrize("options", [{"iterations": 60}, {}], ids=str)
@pytest.mark.parametrize("build", OPTIMA)
def test_the_right_value(build, options):
    model = build()
    results = pyo.SolverFactory("ste_adam").solve(model, **options)
    assert objective(model) == pytest.approx(OPTIMA[build], rel=1e-7)
    assert results.problem.lower_bound - 1e-9 <= OPTIMA[build] <= results.problem.upper_bound + 1e-9


@pytest.mark.parametrize("count", range(2, 40, 3))
def test_a_budget_of_a_whole_number_of_prices_is_spent(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.NonNegativeIntegers, bounds=(0, count // 2 + 1))
    m.budget = pyo.Constraint(expr=178_739.10 * sum(m.x.values()) <= round(count * 178_739.10, 2))
    m.worth = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    assert (condition(ste_adam().solve(m)), objective(m)) == ("optimal", count)


def test_nonzeros_that_cancel_leave_no_row():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.row = pyo.Constraint(expr=0.1 * m.x + 0.2 * m.x <= 0.3 * m.x)
    m.worth = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert (condition(ste_adam().solve(m)), objective(m)) == ("optimal", 5)


def test_a_large_fixed_term_does_not_cost_the_limit_its_digits():
    m = pyo.ConcreteModel()
    m.spent, m.x = pyo.Var(initialize=3), pyo.Var(domain=pyo.Binary)
    m.spent.fix()
    m.budget = pyo.Constraint(expr=110_000_000_000.10 * m.spent + 0.7 * m.x == 330_000_000_001)
    m.cost = pyo.Objective(expr=m.x)
    assert (condition(ste_adam().solve(m)), objective(m)) == ("optimal", 1)


def test_a_guessed_big_m_for_one_row_does_not_shorten_that_of_another():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, None))
    m.chain = pyo.Constraint(range(2), rule=lambda m, k: m.x[k] <= 90 * m.x[k + 1])
    m.end = pyo.Constraint(expr=m.x[2] <= 90)
    m.choice = Disjunction(expr=[[m.x[0] <= 1, m.x[3] <= 1], [m.x[3] >= 2]])
    m.cost = pyo.Objective(expr=-m.x[0])
    assert ste_adam().solve(m).problem.lower_bound <= -(90**3)


def test_a_reference_to_the_objective_or_a_block_is_read_once():
    m = pyo.ConcreteModel()
    m.part = pyo.Block()
    knapsack(m.part)
    m.goal, m.again = pyo.Reference(m.part.worth), pyo.Reference(m.part)
    assert ste_adam().solve(m).problem.number_of_constraints == 1
    assert pyo.value(m.part.worth) == BEST


def test_a_reference_brings_in_rows_from_elsewhere():
    source, m = knapsack(), pyo.ConcreteModel()
    m.fits, m.twice, m.worth = (pyo.Reference(each) for each in (source.fits, source.fits, source.worth))
    assert ste_adam().solve(m).problem.number_of_constraints == 1
    assert objective(source) == BEST


def test_a_reference_does_not_revive_a_disjunct_that_is_switched_off():
    m = models.references()
    m.d[6].deactivate()
    ste_adam().solve(m)
    assert objective(m) == 3


def test_crossed_bounds_of_an_unused_variable_are_named(caplog):
    ste_adam().solve(models.unused_crossed_bounds())
    assert "'spare'" in caplog.text


@pytest.mark.parametrize("make", [ste_adam, new_ste_adam])
def test_a_copy_of_the_solver_has_its_own_options(make):
    solver, model = make(seed=3), knapsack()
    twin = copy.deepcopy(solver)
    twin.solve(model)
    assert objective(model) == BEST
    twin.config.seed = 4
    assert solver.config.seed != 4


def test_solves_in_threads_leave_the_warnings_as_they_were():
    ste_adam().solve(covering())  # a library may add filters when it is first imported
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: ste_adam(iterations=2).solve(covering(seed=seed)), range(8)))
    assert warnings.filters == before
