"""Other units give the same answer or no claim, and what is reported is what Pyomo computes."""

import pyomo.environ as pyo
import pytest

from tests.solvers.planted import seeds
from tests.solvers.rescaled import Case
from tests.solvers.support import new_ste_adam

POWERS = (-12, -9, -8, -7, -6, -3, 0, 3, 6, 9)
# Of costs and rows in the tens and hundreds.
NEGLIGIBLE = 1e-3


def faults(seed, nonlinear, **options):
    case = Case(seed, nonlinear)
    model, unit, row_units = case.model(POWERS)
    results = new_ste_adam(load_solutions=False, rel_gap=0, **options).solve(model)
    if results.objective_bound / unit > case.optimum + NEGLIGIBLE:
        yield f"the bound is {results.objective_bound / unit}, and the optimum {case.optimum}"
    if results.incumbent_objective is None:
        return
    results.solution_loader.load_vars()
    cost = pyo.value(model.cost) / unit
    if results.incumbent_objective / unit != pytest.approx(cost, abs=1e-9):
        yield f"{results.incumbent_objective / unit} is reported, and Pyomo computes {cost}"
    if results.solution_status.name == "optimal" and abs(cost - case.optimum) > NEGLIGIBLE:
        yield f"optimal at {cost}, not {case.optimum}"
    for row, row_unit in zip(model.rows.values(), row_units, strict=True):
        if row.slack() / row_unit < -NEGLIGIBLE:
            yield f"{row.name} is missed by {-row.slack() / row_unit}"


@pytest.mark.parametrize(
    ("nonlinear", "count", "options"),
    [(False, 40, {}), (False, 80, {"finish_with": "highs"}), (True, 12, {})],
    ids=["linear", "linear with highs", "nonlinear"],
)
def test_other_units_give_the_same_answer_or_no_claim(nonlinear, count, options):
    found = {seed: list(faults(seed, nonlinear, iterations=2, **options)) for seed in seeds(count)}
    assert {seed: each for seed, each in found.items() if each} == {}


@pytest.mark.parametrize(("seed", "nonlinear"), [(349, False), (419, False), (171, True), (584, True)])
def test_a_column_in_small_units_does_not_hide_its_row(seed, nonlinear):
    assert list(faults(seed, nonlinear, iterations=2)) == []
