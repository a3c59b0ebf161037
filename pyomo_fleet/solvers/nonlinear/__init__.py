"""The stages of a program with nonlinear terms, in order."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.solvers.jit import load_kernels
from pyomo_fleet.solvers.methods.descent import descend, load_torch, worth_loading
from pyomo_fleet.solvers.methods.descent.rewrite import rewrite
from pyomo_fleet.solvers.nonlinear.bound import Bounder
from pyomo_fleet.solvers.nonlinear.continuous.basins import best_local_optimum
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from pyomo_fleet.solvers.nonlinear.continuous.relaxation import Relaxed
from pyomo_fleet.solvers.nonlinear.search import LinearSolver, LocalSearch
from pyomo_fleet.solvers.schedule.allowance import Budget
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState

__all__ = ["NonlinearStages", "is_nonlinear"]

# Shares of the time left. The relaxation decides most of a large plan's cost, and the search has the rest.
RELAX_SHARE, BOUND_SHARE, DESCENT_SHARE = 0.4, 0.2, 0.12
# Batches of the relaxation: at most, and at least however few `iterations` there are.
MOST_BATCHES, FEWEST_BATCHES = 1500, 100
SMALL_HASTE = 3  # a small program's search is done in a fraction of its time, so it can wait for torch
DESCENT_STEPS = 400  # one round


def is_nonlinear(program: Program) -> bool:
    """Whether the default method takes these stages."""
    return bool(program.terms)


class NonlinearStages:
    """`solve_linear` runs the whole solver on a program without terms."""

    def __init__(self, state: SolveState, solve_linear: LinearSolver) -> None:
        self._state, self._solve_linear = state, solve_linear
        self._relaxed: Relaxed | None = None
        self.central: Ints | None = None

    @property
    def relaxed(self) -> Floats | None:
        return None if self._relaxed is None else self._relaxed.point[: self._state.program.columns]

    def run(self, settings: Settings, start: Floats | None) -> Stop:
        """Raises `InfeasibleError` when it has proved that no point meets the rows."""
        state, self._settings = self._state, settings
        start = None if start is None or np.isnan(start).all() else start
        if not state.halted:
            state.excuse(load_kernels(state.interrupted))
        if not state.halted:
            with state.stage("presolve"):
                problem = Problem(state.program)
            if "relax" not in settings.skip and not state.halted:
                self._relax(problem, start)
            self._search(problem, start)
        return state.stop or (Stop.STALLED if settings.iterations is None else Stop.ITERATIONS)

    def _relax(self, problem: Problem, start: Floats | None) -> None:
        state, settings = self._state, self._settings
        batches = MOST_BATCHES if settings.iterations is None else max(settings.iterations, FEWEST_BATCHES)
        with state.stage("relax"):
            budget = Budget(state, min(batches, MOST_BATCHES), self._share(RELAX_SHARE))
            rng = np.random.default_rng(settings.seed % 2**63)
            self._relaxed = best_local_optimum(problem.relaxation(start, settings.device), budget, rng)

    def _search(self, problem: Problem, start: Floats | None) -> None:
        state, settings, search = self._state, self._settings, None
        points = [point for point in (start, self.relaxed) if point is not None]
        if "search" not in settings.skip and not state.halted:
            with state.stage("search"):
                search = LocalSearch(problem, self._relaxed, state, settings, self._solve_linear)
                search.first_plan(points)
        bounder = None
        if self._relaxed is not None and not state.halted:
            with state.stage("relax"):
                bounder = Bounder(problem, state, self._solve_linear)
                bounder.prove(self._relaxed.point, settings, self._share(BOUND_SHARE))
        if "descend" not in settings.skip:
            points = [*self._descend(search is None or search.by_models), *points]
        if search is not None:
            with state.stage("search"):
                search.improve(points)
        if bounder is not None and bounder.convex and state.point is not None and not state.stop:
            with state.stage("relax"):
                bounder.prove(problem.extend(state.point), settings, self._share(1.0))

    def _descend(self, large: bool) -> list[Floats]:
        """From the relaxation. On a small program, half of the restarts begin anywhere."""
        state, settings, program, relaxed = self._state, self._settings, self._state.program, self._relaxed
        if state.halted or not worth_loading(self._share(1.0) * (1 if large else SMALL_HASTE)):
            return []
        with state.stage("rewrite"):
            substitution = rewrite(program)
        self.central = substitution.central
        with state.stage("descend"):
            if state.stop or not load_torch(state):
                return []
            return descend(
                program,
                substitution,
                state,
                settings,
                steps=min(
                    DESCENT_STEPS, DESCENT_STEPS if settings.iterations is None else settings.iterations
                ),
                seconds=self._share(1.0 if "search" in settings.skip else DESCENT_SHARE),
                start=self.relaxed,
                duals=relaxed.duals[: program.rows] if large and relaxed is not None else None,
            ).points

    def _share(self, share: float) -> float:
        """Seconds for a stage. Under an iteration budget the clock shapes nothing, so that runs repeat."""
        return math.inf if self._settings.iterations is not None else share * self._state.remaining
