"""No claim contradicts a point that is known to be feasible."""

import numpy as np
import pytest

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import read
from pyomo_fleet.solvers.presolve import Reduction, columns, narrow_bounds, strengthen, switched, totals
from pyomo_fleet.solvers.presolve.conditions import linearise
from pyomo_fleet.solvers.presolve.linear_forms import linear_forms
from tests.solvers.planted import planted, seeds
from tests.solvers.support import new_ste_adam

STEPS = [
    narrow_bounds,
    strengthen.drop_idle_rows,
    columns.remove_fixed_columns,
    columns.merge_tied_columns,
    switched.join_switched_rows,
    columns.match_units,
    strengthen.normalise_rows,
    strengthen.add_counting_rows,
]


def false_claim(seed, **options):
    model, cost, size = planted(seed)
    results = new_ste_adam(**options).solve(model)
    if results.termination_condition.name == "provenInfeasible":
        return "infeasible"
    return "bound" if results.objective_bound > cost + 1e-7 * size else None


# Branch-and-bound never ends on a few of these. The limit decides no assertion.
@pytest.mark.parametrize("options", [{}, {"finish_with": "highs", "time_limit": 0.5}], ids=str)
def test_no_false_claim(options):
    assert {seed: claim for seed in seeds(120) if (claim := false_claim(seed, iterations=0, **options))} == {}


def accepted_points(seed):
    """The planted point, and others that use up the tolerance."""
    reading = read(planted(seed).model)
    program, point, rng = reading.program, reading.start(), np.random.default_rng(seed)
    assert verify.is_feasible(program, point)
    nudges = rng.normal(size=(12, len(point))) * 10 ** rng.uniform(-12, -6, (12, 1))
    nearby = [verify.snap(program, point + nudge) for nudge in nudges]
    return program, [point, *(each for each in nearby if verify.is_feasible(program, each))]


def kept(reduction, point):
    program, margins = reduction.program, reduction.margins
    point = point.copy()
    for total in reduction.definitions:  # it follows from its terms, and its own column is held anywhere
        point[total.columns] = np.nan
    values, matrix = point[reduction.kept] / reduction.factor[reduction.kept], program.matrix.toarray()
    values = np.where(np.isnan(values), program.lower, values)
    margin = margins.rows + 1.01e-12 * np.abs(matrix) @ np.abs(values)
    inside = (values >= program.lower - margins.below) & (values <= program.upper + margins.above)
    met = (matrix @ values >= program.row_lower - margin) & (matrix @ values <= program.row_upper + margin)
    return inside.all() and met.all()


def test_each_presolve_step_keeps_every_accepted_point():
    lost = set()
    for seed in seeds(150):
        program, points = accepted_points(seed)
        plain, exact, margins = linearise(program)
        start = Reduction.identity(plain, margins).keep_rows(exact)
        results = {"linearise": start} | {step.__name__: step(start) for step in STEPS}
        chained = results["remove_totals"] = totals.remove_totals(start)
        for step in 2 * STEPS:
            chained = results[f"up to {step.__name__}"] = step(chained)
        lost |= {(seed, name) for name, each in results.items() if not all(kept(each, x) for x in points)}
    assert lost == set()


def test_fixing_one_way_columns_keeps_a_point_that_is_as_good():
    for seed in seeds(150):
        program, (point, *_) = accepted_points(seed)
        plain, exact, margins = linearise(program)
        fixed = columns.fix_one_way_columns(Reduction.identity(plain, margins).keep_rows(exact))
        moved = np.clip(point, fixed.program.lower, fixed.program.upper)
        assert kept(fixed, moved) and plain.cost @ (moved - point) <= 0
        linear_forms(program, lambda: False)  # raises on a contradiction


def test_a_second_try_of_the_exact_solver_cannot_overrule_a_first_that_was_exact():
    assert false_claim(4945, iterations=0, finish_with="highs") is None
