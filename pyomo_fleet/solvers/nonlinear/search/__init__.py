"""The search stage for programs with nonlinear terms. It is local, so it never proves anything."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from pyomo_fleet.solvers.nonlinear.continuous.relaxation import Relaxed
from pyomo_fleet.solvers.nonlinear.search.models import ROUNDING, LinearSolver, ModelSearch, suits
from pyomo_fleet.solvers.nonlinear.search.search import DIVE_SOLVES, PROGRESS, Rated, Search
from pyomo_fleet.solvers.nonlinear.search.settle import settle
from pyomo_fleet.solvers.nonlinear.search.smooth import Layout
from pyomo_fleet.solvers.schedule.allowance import Budget
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState

__all__ = ["LinearSolver", "LocalSearch"]

# A budget of Adam steps allows as many trials, but never fewer than it takes to search a small model.
FEWEST_TRIALS = 150
# Ends a search that has no limit and keeps gaining, as on an unbounded model.
MOST_TRIALS = 3000
# Failed random trials that end one descent to a local optimum: a base, more for each integer, and a cap.
PATIENCE = (8, 2, 200)
# What a kick, with its solve and its walk, counts as.
KICK_TRIALS = 4
# Without continuous columns, this many trials count as one.
CHEAP_TRIALS = 4
# Progress has stalled after this many local optima without a gain.
IDLE_ROUNDS = 6
# Up to this size, moves that see the true terms can cover a program, and keep this share of the time.
SMALL_ENTRIES, KEPT_SHARE = 5_000, 0.25


class LocalSearch:
    """Offers the solve state local optima. With `settings.iterations`, that bounds the trials."""

    def __init__(
        self,
        problem: Problem,
        relaxed: Relaxed | None,
        state: SolveState,
        settings: Settings,
        solve_linear: LinearSolver,
    ) -> None:
        program, self._settings = problem.original, settings
        seconds = state.remaining if settings.iterations is None else math.inf
        most = None if math.isfinite(seconds) else MOST_TRIALS
        trials = most if settings.iterations is None else max(settings.iterations, FEWEST_TRIALS)
        self._small = program.matrix.nnz + sum(terms.columns.size for terms in program.terms) <= SMALL_ENTRIES
        budget = Budget(state, trials, seconds, exact=self._small and bool(program.integer.any()))
        with np.errstate(all="ignore"):
            self._search = search = Search(
                Layout(program), budget, np.random.default_rng(settings.seed % 2**63)
            )
        self._models = ModelSearch(search, problem, relaxed, solve_linear) if suits(search) else None

    @property
    def by_models(self) -> bool:
        """Whether the linear search does most of the work."""
        return self._models is not None

    @np.errstate(all="ignore")
    def first_plan(self, points: Sequence[Floats]) -> None:
        search = self._search
        self._rate(points)
        if self._models is not None:
            self._models.run(ROUNDING, self._settings)
        elif not search.budget.stop:
            search.rate(settle(search.layout, search.best.point, search.budget, finish=True))

    @np.errstate(all="ignore")
    def improve(self, points: Sequence[Floats]) -> None:
        """From these points, the incumbent and starts of its own, until progress stalls."""
        search, budget = self._search, self._search.budget
        points = self._rate(points)
        if self._models is not None:
            timed = math.isfinite(budget.seconds_left)
            self._models.improve(
                self._settings, KEPT_SHARE * budget.seconds_left if timed and self._small else 0.0
            )
            points = [search.best.point]
        if budget.stop:
            return
        starts = _starts(search, points, dive=self._small or self._models is None)
        base, each, cap = PATIENCE
        patience, idle = min(base + each * len(search.moves.integers), cap), 0
        if search.walker is not None and not search.continuous.any():
            # These trials need no continuous solve, and walks make most of the same moves faster.
            patience, budget.steps = min(patience, 3 * base), CHEAP_TRIALS * budget.steps
        while not search.over and idle < IDLE_ROUNDS * search.stamina:
            before = search.best
            search.improve(starts.pop(0) if starts else _kicked(search), patience)
            idle = 0 if search.best.beats(before, PROGRESS) else idle + 1
            if not idle:
                search.rate(settle(search.layout, search.best.point, budget, finish=True))

    def _rate(self, points: Sequence[Floats]) -> list[Floats]:
        search, incumbent = self._search, self._search.budget.state.point
        points = [*([] if incumbent is None else [incumbent]), *points]
        points = [np.where(np.isfinite(point), point, search.best.point) for point in points]
        for point in points or [search.best.point]:
            search.rate(point)
        return points


def _starts(search: Search, points: list[Floats], dive: bool) -> list[Rated]:
    """The given points, and one from the continuous relaxation. Best first, and each cost once."""
    starts = []
    for point in points[: None if search.small else 2]:
        if not search.budget.stop:
            starts.append(search.begin(point))
    if dive and not search.budget.stop:
        free = np.ones(search.program.columns, dtype=bool)
        starts.append(search.begin(search.dive(search.best.point, free, DIVE_SOLVES if search.small else 2)))
        search.rate(settle(search.layout, search.best.point, search.budget, finish=True))
    distinct = {f"{rated.missed:.6g} {rated.cost:.7g}": rated for rated in starts}
    return sorted(distinct.values(), key=lambda rated: rated[:2])[: None if search.small else 1]


def _kicked(search: Search) -> Rated:
    """The best point with some of its columns drawn anew: many in a small program, few in a large one."""
    count = search.program.columns
    chosen = search.rng.random(count) < min(search.rng.uniform(0.3, 1.2), 20 / count)
    search.budget.taken += KICK_TRIALS
    return search.begin(search.scattered(search.best.point, chosen))
