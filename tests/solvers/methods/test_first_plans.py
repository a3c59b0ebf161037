import math

import numpy as np
import pytest
from scipy import sparse

from benchmarks.hard_models import covering
from pyomo_fleet.solvers import pipeline, registry
from pyomo_fleet.solvers.methods.annealing.runs import FirstPlan
from pyomo_fleet.solvers.methods.feasibility.slope_scaling import Slopes
from pyomo_fleet.solvers.methods.feasibility.tight_moves import TightRounding
from pyomo_fleet.solvers.methods.feasibility.tight_walk import TightWalk
from pyomo_fleet.solvers.methods.feasibility.trivial import offer_trivial_points
from pyomo_fleet.solvers.methods.feasibility.without_cost import WithoutCost
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.methods.relaxation import RoughRelaxation
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState
from tests.solvers.programs import (
    by_brute_force,
    by_highs,
    cost_of,
    from_model,
    holds,
    program,
    random_program,
)

INF = math.inf


@pytest.mark.parametrize(
    ("coefficients", "least", "most", "point"),
    [([1, 1], -INF, 1, [0, 0]), ([1, 1], 3, INF, [2, 2]), ([1, -1], 2, INF, [2, 0]), ([1, 1], 1, 1, None)],
)
def test_trivial_points(coefficients, least, most, point):
    state = SolveState(program([coefficients], least, most, 0, 2, True, 1))
    offer_trivial_points(state)
    assert (None if state.point is None else state.point.tolist()) == point


def test_tight_moves_find_a_plan_where_brute_force_does():
    missed = 0
    for seed in range(0, 100, 2):
        p = random_program(seed)
        point = TightWalk(p, seed).run(2e5, lambda: False)
        assert point is None or holds(p, point)[0]
        missed += point is None and by_brute_force(p) < INF
    assert missed <= 1


def test_tight_moves_cover_a_large_set():
    p = from_model(covering())
    assert (p.matrix @ TightWalk(p, 0).run(2e7, lambda: False) >= 1).all()


def test_slope_scaling_finds_the_source_that_is_cheapest_with_its_fixed_charge():
    # 10 units come for 1 each and a charge of 100, or for 2 each and 20. The relaxation pays a
    # hundredth of the charge, and so takes the first.
    rows = [[1, 1, 0, 0], [1, 0, -1000, 0], [0, 1, 0, -1000]]
    whole = [False, False, True, True]
    p = program(rows, [10, -INF, -INF], [10, 0, 0], 0, [INF, INF, 1, 1], whole, [1, 2, 100, 20])
    point = Slopes(p, 0).run(Allowance(SolveState(p), 1e6))
    assert holds(p, point)[0]
    assert cost_of(p, point) == pytest.approx(by_highs(p)) == 40


def test_without_the_objective_a_plan_is_found_where_nothing_else_searches(monkeypatch):
    class Stalled(LinearMethod):
        def run(self, turn):
            self.context.points.idle_work = INF
            return turn.work

    class Unrepaired(FirstPlan):
        def run(self, turn):
            return super().run(Allowance(self.state, 0))

    def registered(state, settings, start=None, exact=None):
        monkeypatch.setattr(registry, "LINEAR", usual)
        return run(state, settings, start, exact)

    p = program([[3, 5, 7], [1, -1, 0]], [31, 0], [31, 1], 0, 9, True, [1, 2, 9])
    usual, run = registry.LINEAR, pipeline.run
    monkeypatch.setattr(registry, "LINEAR", (Unrepaired, Stalled))
    assert run(SolveState(p), Settings(iterations=300)).point is None
    monkeypatch.setattr(registry, "LINEAR", (Unrepaired, Stalled, WithoutCost))
    monkeypatch.setattr(pipeline, "run", registered)  # the inner solve has all methods
    outcome = run(SolveState(p), Settings(iterations=300))
    assert holds(p, outcome.point)[0] and outcome.objective == cost_of(p, outcome.point)
    assert outcome.bound <= by_brute_force(p)


def chains_under_a_limit(chains=400, length=8):
    """Each chain is opened from its start. Rounding the relaxation breaks only the one long row."""
    count = chains * length
    steps = sparse.eye(length - 1, length, 1) - sparse.eye(length - 1, length)
    order = sparse.kron(sparse.eye(chains), steps)
    worth = np.repeat(np.linspace(2, 1, chains), length) * np.tile(np.arange(1, length + 1), chains)
    rows = np.vstack([order.toarray(), np.ones(count)])
    return program(rows, -INF, [0] * order.shape[0] + [100 * length + 5], 0, 1, True, -worth)


def test_tight_moves_repair_a_rounded_relaxation_and_keep_the_rest_of_it(monkeypatch):
    p = chains_under_a_limit()
    monkeypatch.setattr(registry, "LINEAR", (RoughRelaxation,))
    assert pipeline.run(SolveState(p), Settings(iterations=50)).point is None
    monkeypatch.setattr(registry, "LINEAR", (RoughRelaxation, TightRounding))
    outcome = pipeline.run(SolveState(p), Settings(iterations=50))
    assert holds(p, outcome.point)[0]
    # The relaxation takes the 100 best chains whole, and five eighths of the next.
    assert outcome.objective == pytest.approx(p.cost[:800].sum() + 5 / 8 * p.cost[800:808].sum(), rel=0.02)
