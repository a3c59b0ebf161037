import math
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.hard_models import facility_location, four_jobs, truck_hours
from pyomo_fleet.solvers.methods.lns.large import BOXES, SparseDives
from pyomo_fleet.solvers.methods.lns.rounding import Rounding
from pyomo_fleet.solvers.methods.lns.sparse_dive import sparse_dive
from pyomo_fleet.solvers.methods.lns.subproblem import Subproblem
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.shares import Shares
from pyomo_fleet.solvers.schedule.state import SolveState
from tests.solvers.programs import (
    by_highs,
    cost_of,
    feasible_points,
    from_model,
    holds,
    program,
    random_program,
    solve,
)

INF = math.inf


def test_rounding_keeps_every_point_that_agrees_with_it():
    narrowed = 0
    for seed in range(0, 120, 2):
        p, column = random_program(seed), seed % 6
        points, value = feasible_points(p), p.lower[column] + 0.5
        before = np.column_stack([p.lower, p.upper])
        after = Rounding(p).apply(before, np.array([column]), np.array([value]), np.array([True]))
        agreeing = points[points[:, column] > value]
        agreeing = agreeing if len(agreeing) or after is None or after[column, 0] > value else points
        assert after is not None or not len(points)
        assert after is None or ((agreeing >= after[:, 0]) & (agreeing <= after[:, 1])).all()
        narrowed += after is not None and (after != before).sum() > 1
    assert narrowed >= 10


def test_rounding_goes_the_other_way_where_it_must():
    p = program([[1, 1, 1], [3, 1, 0]], [1, -INF], [1, 2], 0, 1, True, 0)
    after = Rounding(p).apply(
        np.column_stack([p.lower, p.upper]), np.arange(3), np.full(3, 0.3), np.ones(3, bool)
    )
    assert after.tolist() == [[0, 0], [1, 1], [0, 0]]


def test_dives_reach_the_optimum_of_highs():
    reached = 0
    for seed in range(0, 40, 2):
        p = random_program(seed, columns=14, rows=8, continuous=0.4)
        task = Subproblem(
            p, p.lower, False, INF, 1e7, Allowance(SolveState(p)), np.random.default_rng(seed), 40
        )
        point = sparse_dive(task).point
        assert point is None or holds(p, np.where(p.integer, np.rint(point), point))[0]
        reached += (INF if point is None else cost_of(p, point)) == pytest.approx(
            by_highs(p), rel=1e-6, abs=1e-6
        )
    assert reached >= 19


def test_boxes_grow_from_the_roundings_of_the_relaxation_to_the_whole_program():
    p = program([[1, 1, 1, 1]], [0], [20], 0, 9, [True, True, True, False], [1, 1, 1, 1])
    search = SparseDives.__new__(SparseDives)
    guide = np.zeros(1), np.array([2.5, 4.0, 0.0, 3.3])
    search.context = SimpleNamespace(points=SimpleNamespace(program=p), guide=guide)
    boxes = [search._box(np.random.default_rng(0), *size) for size in BOXES]
    assert [(box.lower.tolist(), box.upper.tolist()) for box in boxes] == [
        ([2, 4, 0, 0], [3, 4, 0, 9]),
        ([1, 3, 0, 0], [4, 5, 1, 9]),
        ([0, 0, 0, 0], [9, 9, 9, 9]),
    ]


def test_switches_over_a_continuous_network():
    p = from_model(facility_location(15, 120))
    assert solve(p, iterations=600).objective <= 1.015 * by_highs(p)


@pytest.mark.parametrize("big", [1e7, 1e9])
@pytest.mark.parametrize("seed", range(3))
def test_large_big_ms(seed, big):
    model = four_jobs(seed, big)
    assert solve(from_model(model), iterations=100).objective == pytest.approx(model.best, rel=1e-4)


def test_wide_integers():
    p = from_model(truck_hours(3, 3, 6))
    assert solve(p, iterations=500).objective <= 1.01 * by_highs(p)


def test_effort_goes_to_what_gains_most_for_it():
    shares = Shares([0, 0, 0], memory=1.0, floor=0.1, least_effort=1e-9)
    assert shares.shares == pytest.approx([1 / 3] * 3)
    shares.record(0, 6.0, 2.0)
    shares.record(1, 6.0, 6.0)
    assert shares.shares == pytest.approx(np.array([0.75, 0.25, 0.1]) / 1.1)
