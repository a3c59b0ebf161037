"""Gives the search's sub-problems to the exact solver. Their bounds say nothing of the model."""

from __future__ import annotations

import time
from functools import partial

from pyomo_fleet.solvers.methods.exact.forms import under_squares, with_squares
from pyomo_fleet.solvers.methods.exact.highs import BRIEF
from pyomo_fleet.solvers.methods.exact.solver import Exact
from pyomo_fleet.solvers.methods.exact.task import Task
from pyomo_fleet.solvers.methods.lns.subproblem import Answer, Subproblem, SubproblemSolver
from pyomo_fleet.solvers.search.allocator import WORK_PER_SECOND

PART_SECONDS = 0.5  # many quick sub-problems gain more than a few thorough ones
PART_GAP = 1e-5


def subproblem_solver(exact: Exact) -> SubproblemSolver:
    return SubproblemSolver(
        exact.name, partial(_solve, exact), PART_SECONDS * WORK_PER_SECOND, exact.concurrent
    )


def _solve(exact: Exact, part: Subproblem) -> Answer:
    begun, program = time.perf_counter(), part.program
    task = Task(
        under_squares(program, [part.guide]),
        with_squares(program, part.guide) if part.guide_is_feasible else None,
        min(part.work / WORK_PER_SECOND, part.seconds),
        PART_GAP,
        0.0,
        seed=int(part.random.integers(2**31 - 1)),
        options=BRIEF,
    )
    answer = exact.solve(task)
    point = None if answer.point is None else answer.point[: program.columns]
    return Answer(point, answer.finished, (time.perf_counter() - begun) * WORK_PER_SECOND)
