"""A bound on a nonlinear program, or a proof that it is infeasible, from its outer approximation."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.nonlinear.continuous.outer import OuterApproximation
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from pyomo_fleet.solvers.nonlinear.continuous.units import inside
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.state import LinearSolver, SolveState

# Kelley's rounds, each with new tangents at the last solution. Only a small program can afford them.
MOST_ROUNDS, CUTTING_PLANE_NONZEROS = 8, 5_000
SMALL_GAIN = 1e-5  # as a share of the bound, which ends the rounds


class Bounder:
    def __init__(self, problem: Problem, state: SolveState, solve_linear: LinearSolver) -> None:
        self._problem, self._state, self._solve_linear = problem, state, solve_linear
        self._outer = OuterApproximation(problem.program)

    @property
    def convex(self) -> bool:
        return self._outer.convex

    def prove(self, near: Floats, settings: Settings, deadline: Deadline) -> None:
        """`near` is a point of the lifted program. Raises `InfeasibleError` if no point meets the rows."""
        problem, state, outer = self._problem, self._state, self._outer
        if not outer.covers_objective and state.point is not None:
            return
        program, bound = problem.program, -math.inf
        unit = problem.unit_at(near)
        outer.touch(inside(program, near, unit), unit)
        if state.point is not None and not program.integer.any():
            outer.touch(problem.extend(state.point))
        for _ in range(MOST_ROUNDS if program.matrix.nnz <= CUTTING_PLANE_NONZEROS else 1):
            if state.halted or deadline.passed:
                return
            inner = SolveState(outer.program, state.deadline.within(deadline.left))
            outcome = self._solve_linear(
                inner, replace(settings, skip=frozenset({"descend", "search"})), None
            )
            if outcome.stop is Stop.INFEASIBLE:
                raise InfeasibleError(outcome.violated[0][0] if outcome.violated else None)
            if outer.covers_objective:  # or else the bound is valid, but too weak to tell anything
                state.prove(inner.bound, "relax")
            gained = inner.bound - bound > SMALL_GAIN * abs(inner.bound)
            if outcome.relaxed is None or state.gap_closed or not (gained or state.point is None):
                return
            bound = inner.bound
            outer.touch(inside(program, np.nan_to_num(outcome.relaxed[: program.columns]), unit))
