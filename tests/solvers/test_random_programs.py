"""Every answer is feasible, every bound is valid, and no claim is false."""

import math

import numpy as np
import pytest
from scipy import optimize

from pyomo_fleet.solvers.schedule.outcome import Stop
from tests.solvers.programs import by_brute_force, by_highs, cost_of, holds, random_program, solve

KINDS = {
    "integer": (by_brute_force, {}),
    "curved": (by_brute_force, {"curved": 0.6}),
    "conditional": (by_brute_force, {"conditional": 0.6}),
    "mixed": (by_highs, {"columns": 10, "rows": 7, "continuous": 0.4}),
    "open": (by_highs, {"continuous": 0.3, "open_ends": 0.5}),
    "open conditional": (by_highs, {"continuous": 0.5, "open_ends": 0.4, "conditional": 0.4}),
    "linear": (by_highs, {"columns": 8, "continuous": 1.0, "open_ends": 0.4}),
}


def reaches_optimum(p, optimum, **settings):
    """Asserts what must always hold, and says whether the answer is also the best one."""
    outcome = solve(p, **settings)
    slack = 1e-5 * (abs(optimum) + np.abs(p.cost).max()) if math.isfinite(optimum) else 0.0
    assert outcome.bound <= optimum + slack
    if outcome.point is not None:
        assert holds(p, outcome.point)[0]
        assert outcome.objective == pytest.approx(cost_of(p, outcome.point), rel=1e-9, abs=1e-9)
        assert outcome.objective >= optimum - slack
    if outcome.stop is Stop.GAP:
        assert outcome.objective <= optimum + slack + 1e-4 * abs(outcome.objective)
    if outcome.stop is Stop.UNBOUNDED:
        assert optimum == -math.inf
        return True
    return outcome.objective <= optimum + slack


@pytest.mark.parametrize("kind", KINDS)
def test_claims_hold_and_nearly_every_optimum_is_found(kind):
    answer, shape = KINDS[kind]
    programs = [random_program(seed, **shape) for seed in range(30)]
    optima = [answer(p) for p in programs]
    assert np.isfinite(optima).sum() >= 10
    assert sum(reaches_optimum(p, optimum) for p, optimum in zip(programs, optima, strict=True)) >= 27


@pytest.mark.parametrize("skipped", ["relax", "descend", "search"])
def test_claims_hold_without_a_stage(skipped):
    programs = [random_program(seed) for seed in range(100, 110)]
    assert sum(reaches_optimum(p, by_brute_force(p), skip=frozenset([skipped])) for p in programs) >= 5


@pytest.mark.parametrize("seed", range(8))
def test_a_convex_continuous_program_is_proved_optimal(seed):
    p = random_program(2 * seed, rows=3, continuous=1.0, curved=0.7)
    outcome = solve(p)
    if by_highs(p) == math.inf:
        assert outcome.stop is Stop.INFEASIBLE
        return
    size = np.abs(p.cost).max()
    filled = np.diff(p.matrix.indptr) > 0
    reference = optimize.minimize(
        lambda x: cost_of(p, x) / size,
        (p.lower + p.upper) / 2,
        bounds=optimize.Bounds(p.lower, p.upper),
        constraints=[
            optimize.LinearConstraint(p.matrix[[i]].toarray(), p.row_lower[i], p.row_upper[i])
            for i in np.flatnonzero(filled)
        ],
        tol=1e-12,
    )
    assert outcome.stop is Stop.GAP
    assert outcome.objective == pytest.approx(reference.fun * size, abs=1e-5 * size)
