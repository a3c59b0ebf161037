"""Seeded random disjunctive programs, against enumeration of their points."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from tests.mip.read.test_gdp import assert_rows_hold
from tests.solvers.support import new_ste_adam

SIZE, TOP = 3, 4
POINTS = np.array(list(itertools.product(range(TOP + 1), repeat=SIZE)))


def add_disjunction(block, x, rng, depth):
    """Returns, for each point, the least that the chosen disjuncts charge, and that charge as a sum."""
    block.part = Disjunct(range(2))
    fees, charge = [], 0
    for part in block.part.values():
        factors, limit, fee = rng.integers(-3, 4, SIZE), int(rng.integers(-5, 5)), int(rng.integers(0, 6))
        factors[0] = factors[0] or 1
        body = sum(int(a) * x[j] for j, a in enumerate(factors))
        equal = rng.random() < 0.25
        part.row = pyo.Constraint(expr=body == limit if equal else body <= limit)
        least = np.where(POINTS @ factors == limit if equal else POINTS @ factors <= limit, fee, math.inf)
        charge += fee * part.binary_indicator_var
        if depth and rng.random() < 0.5:
            inner_least, inner_charge = add_disjunction(part, x, rng, depth - 1)
            least, charge = least + inner_least, charge + inner_charge
        if rng.random() < 0.1:
            part.deactivate()
            least = least + math.inf
        fees.append(least)
    block.choice = Disjunction(expr=list(block.part.values()), xor=bool(rng.random() < 0.7))
    return np.minimum(*fees), charge


@pytest.mark.parametrize("seed", range(25))
def test_no_claim_is_false_and_the_hybrid_is_exact(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x, m.rule = pyo.Var(range(SIZE), domain=pyo.Integers, bounds=(0, TOP)), pyo.Block(range(3))
    duals = rng.integers(-5, 6, SIZE)
    fees, charges = zip(*(add_disjunction(block, m.x, rng, 2) for block in m.rule.values()), strict=True)
    m.cost = pyo.Objective(expr=sum(int(a) * m.x[j] for j, a in enumerate(duals)) + sum(charges))
    best = (POINTS @ duals + sum(fees)).min()

    for options in ({}, {"finish_with": "highs"}):
        results = new_ste_adam(iterations=10, **options).solve(m)
        assert results.objective_bound <= best + 1e-6
        if results.incumbent_objective is not None:
            assert_rows_hold(m)
            assert pyo.value(m.cost) == pytest.approx(results.incumbent_objective)
    assert results.objective_bound == pytest.approx(best, abs=0.01)
    assert results.solution_status.name == ("optimal" if best < math.inf else "noSolution")
