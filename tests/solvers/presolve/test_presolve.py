import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from pyomo_fleet.solvers.presolve.linear_forms import linear_forms
from pyomo_fleet.solvers.presolve.postsolve import without_round_trips
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError, implied_bounds
from pyomo_fleet.solvers.presolve.strengthen import common_units
from tests.solvers.programs import (
    by_brute_force,
    by_highs,
    cost_of,
    feasible_points,
    holds,
    program,
    random_program,
    solve,
)

seeded = settings(max_examples=60, deadline=None, derandomize=True, database=None)
INF = math.inf


def reduced(p):
    return linear_forms(p, lambda: False).bounding


@seeded
@given(st.integers(0, 10**6))
def test_implied_bounds_keep_every_feasible_point(seed):
    p = random_program(seed)
    points = feasible_points(p)
    try:
        lower, upper = implied_bounds(p)
    except InfeasibleError:
        assert not len(points)
    else:
        assert ((points >= lower) & (points <= upper)).all()


def test_implied_bounds_equal_the_plain_sum():
    nonzeros, lower, limit = np.array([2.0, 3, 5]), np.array([1.0, 0, 2]), 30
    _, upper = implied_bounds(program([nonzeros], -INF, limit, lower, INF, False, 0))
    assert upper == pytest.approx(lower + (limit - nonzeros @ lower) / nonzeros)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([{}, {"curved": 0.5}, {"conditional": 0.6}]))
def test_presolve_keeps_the_optimum_and_adds_no_point(seed, shape):
    p = random_program(seed, **shape)
    try:
        reduction = reduced(p)
    except InfeasibleError:
        assert by_brute_force(p) == INF
        return
    assert by_brute_force(reduction.program) == pytest.approx(by_brute_force(p), abs=1e-6)
    for point in feasible_points(reduction.program)[:20]:
        assert holds(p, reduction.expand(point))[0]
        assert cost_of(p, reduction.expand(point)) == pytest.approx(
            cost_of(reduction.program, point), abs=1e-6
        )


@seeded
@given(st.lists(st.integers(-400, 400).filter(bool), min_size=1, max_size=6), st.floats(1e-3, 1e3))
def test_the_common_unit_is_the_greatest_common_divisor(nonzeros, scale):
    unit = common_units(sparse.csr_array(np.array([nonzeros]) * scale))[0]
    assert unit == pytest.approx(math.gcd(*nonzeros) * scale)


@pytest.mark.parametrize("scale", [1, 0.013, -70])
def test_both_sides_of_a_disjunction_join_into_its_hull(scale):
    """Columns: on, off, x, z. With the switch on, x + z <= 4 for a fee of 10. With it off, x + z <= 0."""
    sides = sorted([-INF * scale, 4 * scale]), sorted([-INF * scale, 0])
    p = program(
        [[1, 1, 0, 0], [0, 0, scale, scale], [0, 0, scale, scale], [0, 0, 1, 2]],
        [1, sides[0][0], sides[1][0], 1],
        [1, sides[0][1], sides[1][1], INF],
        0,
        [1, 1, 50, 50],
        [True, True, False, False],
        [10, 0, 1, 3],
        condition=[-1, 0, 1, -1],
    )
    assert by_highs(reduced(p).program, relaxed=True) >= 0.5 * (3 + 10 / 4) - 1e-9
    assert solve(p).objective == pytest.approx(11)


def test_counts_that_cap_amounts_get_a_least_sum():
    """Two kinds of truck, each good for 10, must cover 25: three are needed, not two and a half."""
    p = program(
        [[1, 0, -10, 0], [0, 1, 0, -10], [1, 1, 0, 0]],
        [-INF, -INF, 25],
        [0, 0, INF],
        0,
        INF,
        [False, False, True, True],
        [0.01, 0.02, 1, 1],
    )
    assert by_highs(reduced(p).program, relaxed=True) == pytest.approx(3.25)


def test_a_round_trip_at_no_cost_is_taken_out():
    """Columns: bought, sold, kept."""
    p = program([[1, -1, -1]], 0, 0, 0, 50, True, [7, -7, 1])
    assert without_round_trips(p, np.array([50.0, 47, 3])).tolist() == [3, 0, 3]
    assert without_round_trips(p, np.array([3.0, 0, 3])) is None


def test_a_round_trip_that_a_row_demands_stays():
    p = program([[1, -1, -1], [1, 0, 0], [0, 0, 1]], [0, 10, 3], [0, INF, INF], 0, 50, True, [7, -7, 1])
    outcome = solve(p)
    assert holds(p, outcome.point)[0]
    assert outcome.objective == 24


def test_a_total_passes_its_cost_to_its_terms_and_its_limit_to_the_row():
    # The last column names the worth of three items out of eight.
    worths = [3, 5, 8, 9, 11, 13, 17, 20]
    rows = [[*worths, -1], [*[1] * 8, 0]]
    p = program(rows, [0, 3], [0, 3], 0, [*[1] * 8, 26.5], [*[True] * 8, False], [*[0] * 8, -1])
    smaller = reduced(p).program
    assert smaller.integer.all() and (smaller.cost < 0).all()
    outcome = solve(p)
    assert outcome.objective == pytest.approx(by_highs(p)) == -26
    assert outcome.point[-1] == 26
