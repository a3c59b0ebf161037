import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction

from benchmarks import check
from benchmarks.models import depots
from pyomo_fleet.solvers.interface import observed
from tests.solvers.support import QUICK, condition, exact_optimum, knapsack, objective

NAME = "ste_adam_persistent"
NO_WORK = {"iterations": 0, "skip": "relax descend search"}


def told(model):
    return pyo.SolverFactory(NAME, model=model)


class Edited:
    """A small model with random edits. The older interface is told of each, as CPLEX's would be."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.m = m = pyo.ConcreteModel()
        m.x = pyo.VarList(domain=pyo.Integers, bounds=(0, 6))
        for _ in range(5):
            m.x.add()
        m.limit, m.rows = pyo.Param(initialize=14, mutable=True), pyo.ConstraintList()
        m.total = pyo.Expression(expr=sum(m.x.values()))
        m.budget = pyo.Constraint(expr=m.total <= m.limit)
        m.cost = pyo.Objective(expr=self.some_sum(), sense=rng.choice([1, -1]).item())
        self.solver = told(m)
        for _ in range(3):
            self.add_row()

    def some_sum(self):
        return sum(int(self.rng.choice([-3, -1, 1, 2, 5])) * x for x in self.m.x.values())

    def some(self, component):
        return self.rng.choice(np.array([each for each in component.values() if each.active] + [None])[:-1])

    def again(self, row):
        self.solver.remove_constraint(row)
        self.solver.add_constraint(row)

    def add_row(self):
        low = [None, -4.5][self.rng.integers(2)]
        self.solver.add_constraint(self.m.rows.add((low, self.some_sum(), self.rng.uniform(2, 20))))

    def remove_row(self):
        if sum(row.active for row in self.m.rows.values()) > 1:
            self.solver.remove_constraint(row := self.some(self.m.rows))
            row.deactivate()

    def change_row(self):
        row = self.some(self.m.rows)
        row.set_value(
            row.body + self.rng.choice([0, 1]).item() * self.m.x[1] <= row.ub + self.rng.uniform(-4, 4)
        )
        self.again(row)

    def change_limit(self):
        self.m.limit = self.rng.uniform(3, 20)
        self.again(self.m.budget)

    def change_expression(self):
        self.m.total.expr = self.some_sum()
        self.again(self.m.budget)

    def change_variable(self):
        x, kind = self.m.x[int(self.rng.integers(1, 6))], self.rng.integers(4)
        if kind == 0:
            x.setub(int(self.rng.integers(2, 9)))
        elif kind == 1:
            x.domain = pyo.Reals if x.is_integer() else pyo.Integers
        elif x.fixed or kind == 2:
            x.unfix()
        else:
            x.fix(int(self.rng.integers(3)))
        self.solver.update_var(x)

    def change_objective(self):
        cost, kind = self.m.cost, self.rng.integers(3)
        if kind:
            cost.expr += self.rng.uniform(-2, 2) * (self.m.x[2] if kind == 1 else 1)
        else:
            cost.sense = -cost.sense
        self.solver.set_objective(cost)

    def add_column(self):
        rows = [self.some(self.m.rows)]
        self.solver.add_column(
            self.m, self.m.x.add(), self.rng.uniform(-4, 4), rows, [self.rng.uniform(-2, 2)]
        )

    def edit(self):
        names = [name for name in dir(self) if name.startswith(("add_", "remove_", "change_"))]
        getattr(self, self.rng.choice(names))()


def by_highs(m):
    results = SolverFactory("highs").solve(
        m.clone(), load_solutions=False, raise_exception_on_nonoptimal_result=False, rel_gap=0
    )
    return results.incumbent_objective


@pytest.mark.parametrize("seed", range(8))
def test_random_edits_agree_with_a_fresh_solve_and_an_exact_solver(seed):
    edited, noticing = Edited(seed), SolverFactory(NAME)
    m = edited.m
    for _ in range(12):
        edited.edit()
        optimum, sense = by_highs(m), int(m.cost.sense)
        # Without any work, the bound and the plan can only be the kept ones.
        kept = noticing.solve(m, **NO_WORK)
        if optimum is None:
            assert kept.incumbent_objective is None
            assert condition(edited.solver.solve()) == condition(pyo.SolverFactory("ste_adam").solve(m))
            continue
        assert sense * kept.objective_bound <= sense * optimum + 1e-6
        for solver in (edited.solver, noticing, pyo.SolverFactory("ste_adam")):
            solver.solve(m, rel_gap=0)
            assert check.first_fault(m, check.unknowns(m)) is None
            assert objective(m) == pytest.approx(optimum, abs=1e-5)


def test_the_bound_is_kept_through_a_tightening_and_dropped_after_a_loosening():
    m = knapsack()
    solver, best = told(m), exact_optimum(m)
    solver.solve()
    results = solver.solve(**NO_WORK)
    assert (condition(results), results.problem.upper_bound) == ("optimal", pytest.approx(best))

    m.extra = pyo.Constraint(expr=sum(m.x.values()) <= 1)
    solver.add_constraint(m.extra)
    assert solver.solve(**NO_WORK).problem.upper_bound == pytest.approx(best)
    solver.solve()
    solver.remove_constraint(m.extra)
    results = solver.solve(**NO_WORK)
    assert results.problem.upper_bound == math.inf
    assert results.problem.lower_bound == pytest.approx(best)  # the plan of two solves ago


def test_a_kept_proof_still_names_the_exact_solver():
    m = knapsack()
    solver = told(m)
    first = solver.solve(finish_with="highs", skip="relax descend search").extra_info
    second = solver.solve(finish_with=None, **NO_WORK).extra_info
    assert (second.found_by, second.proved_by) == (first.found_by, first.proved_by)
    assert second.proved_by == second.helped_by == "highs"


def test_a_broken_plan_is_repaired_to_a_better_one_than_the_same_work_finds_cold():
    m, solver = depots(2), SolverFactory(NAME)
    solver.solve(m, iterations=300)
    most = max(pyo.value(row.body) for row in m.budget.values())
    for row in m.budget.values():
        row.set_value(row.body <= min(row.ub, 0.97 * most))
    assert check.first_fault(m, check.unknowns(m)) is not None
    cold = SolverFactory("ste_adam").solve(m, iterations=20).incumbent_objective
    assert solver.solve(m, iterations=20).incumbent_objective < (cold or math.inf)
    assert check.first_fault(m, check.unknowns(m)) is None


@pytest.mark.parametrize("make", [pyo.SolverFactory, SolverFactory])
def test_another_model_starts_afresh_unless_asked_to_keep(make):
    solver, first, second = make(NAME), knapsack(), knapsack()
    solver.set_instance(first)
    solver.solve(first)
    for keep in (True, False):
        second.x[:].value = 0
        solver.set_instance(second, keep=keep)
        solver.solve(second, **NO_WORK)
        assert objective(second) == pytest.approx(exact_optimum(second) if keep else 0)


def line():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.least = pyo.Param(initialize=3, mutable=True)
    m.need = pyo.Constraint(expr=m.x + m.y >= m.least)
    m.cost = pyo.Objective(expr=m.x + 2 * m.y)
    return m


def test_the_older_interface_solves_the_rows_as_it_was_told_them():
    m = line()
    solver = told(m)
    m.least, m.untold = 5, pyo.Constraint(expr=m.y >= 1)
    solver.solve()
    assert objective(m) == pytest.approx(3)
    solver.add_constraint(m.need)
    solver.solve()
    assert objective(m) == pytest.approx(5)


def test_a_check_can_be_switched_off_and_made_by_hand():
    m, solver = line(), SolverFactory(NAME)
    solver.config.auto_updates.update_parameters = False
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    solver.solve(m)
    m.least, m.more = 5, pyo.Constraint(expr=m.y >= 1)
    assert solver.solve(m).incumbent_objective == pytest.approx(3)
    solver.update_parameters()
    solver.add_constraints([m.more])
    assert solver.solve(m).incumbent_objective == pytest.approx(6)
    solver.remove_constraints([m.more])
    assert solver.solve(m).incumbent_objective == pytest.approx(5)


def test_changes_are_noticed_in_disjuncts_and_after_an_error():
    m, solver = line(), SolverFactory(NAME)
    m.top = pyo.Param(mutable=True)
    m.x.setub(m.top)
    m.either = Disjunction(expr=[[m.y <= 0.5], [m.y >= m.least]])
    with pytest.raises(ValueError, match="top"):
        solver.solve(m)
    m.top = 2
    assert solver.solve(m).incumbent_objective == pytest.approx(6)
    m.top, m.least = 4, 4.25
    assert solver.solve(m).incumbent_objective == pytest.approx(4.5)


def test_a_solve_that_ends_while_reading_loses_nothing(monkeypatch):
    monkeypatch.setattr(observed, "BATCH", 1)
    m, solver = line(), SolverFactory(NAME)
    m.more = pyo.Constraint(expr=m.y >= 1)
    assert solver.solve(m, time_limit=0).incumbent_objective is None
    assert solver.solve(m).incumbent_objective == pytest.approx(4)


def test_blocks_ordered_sets_and_nonlinear_rows_come_and_go():
    m = line()
    solver = told(m)
    m.part = pyo.Block()
    m.part.curve = pyo.Constraint(expr=m.x**2 <= 4)
    m.part.either = Disjunction(expr=[[m.y <= 0.5], [m.y >= 2]])
    solver.add_block(m.part)
    solver.solve(**QUICK)
    assert objective(m) == pytest.approx(5, abs=1e-4)
    solver.remove_block(m.part)
    m.z = pyo.Var([0, 1], bounds=(0, 2))
    m.other = pyo.Objective(expr=m.x + 2 * m.y - m.z[0] - m.z[1])
    m.one = pyo.SOSConstraint(var=m.z, sos=1)
    solver.set_objective(m.other)
    solver.add_sos_constraint(m.one)
    assert solver.solve().problem.upper_bound == pytest.approx(1)
    solver.remove_sos_constraint(m.one)
    assert solver.solve().problem.upper_bound == pytest.approx(-1)


def test_values_duals_and_slacks_are_loaded_on_request():
    m = line()
    solver = told(m)
    results = solver.solve(save_results=False, load_solutions=False)
    assert (len(results.solution), m.x.value) == (1, None)
    solver.load_vars([m.x])
    assert (m.x.value, m.y.value) == (pytest.approx(3), None)
    solver.load_duals()
    solver.load_rc([m.y])
    solver.load_slacks()
    assert (m.dual[m.need], m.rc[m.y], m.slack[m.need]) == pytest.approx((1, 1, 0))


def test_misuse_is_named_and_changes_nothing():
    m, solver = line(), pyo.SolverFactory(NAME)
    assert not solver.has_instance()
    with pytest.raises(RuntimeError, match="set_instance"):
        solver.solve()
    solver.set_instance(m, symbolic_solver_labels=True)
    m.unset = pyo.Param(mutable=True)
    m.bad = pyo.Constraint(expr=m.x + m.unset * m.y >= 9)
    for error, words, call in (
        (ValueError, "not the model", lambda: solver.solve(line())),
        (KeyError, "'bad'", lambda: solver.remove_constraint(m.bad)),
        (ValueError, "'bad'", lambda: solver.add_constraint(m.bad)),
        (ValueError, "still uses", lambda: solver.remove_var(m.x)),
        (RuntimeError, "not in the model", lambda: solver.add_var(line().x)),
    ):
        with pytest.raises(error, match=words):
            call()
    assert solver.solve().problem.upper_bound == pytest.approx(3)


@pytest.mark.parametrize("make", [pyo.SolverFactory, SolverFactory])
def test_a_pickled_solver_starts_afresh(make):
    solver, m = make(NAME), line()
    solver.set_instance(m)
    copy = pickle.loads(pickle.dumps(solver))
    copy.set_instance(m)
    copy.solve(m)
    assert objective(m) == pytest.approx(3)
