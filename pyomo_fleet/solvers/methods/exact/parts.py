"""Gives the search's sub-problems to the exact solver. Their bounds say nothing of the model."""

from __future__ import annotations

import time
from functools import partial

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.task import Task
from pyomo_fleet.solvers.methods.exact.forms import under_squares, with_squares
from pyomo_fleet.solvers.methods.exact.solver import Exact
from pyomo_fleet.solvers.methods.lns.subproblem import Answer, Subproblem, SubproblemSolver
from pyomo_fleet.solvers.search.allocator import WORK_PER_SECOND

PART_SECONDS = 0.5  # many quick sub-problems gain more than a few thorough ones
PART_GAP = 1e-5
# A sub-problem has a plan and little time, so it skips what pays only in a long solve.
BRIEF = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def subproblem_solver(exact: Exact) -> SubproblemSolver:
    return SubproblemSolver(
        exact.name, partial(_solve, exact), PART_SECONDS * WORK_PER_SECOND, exact.concurrent
    )


def _solve(exact: Exact, part: Subproblem) -> Answer:
    begun, program = time.perf_counter(), part.program
    task = Task(
        under_squares(program, [part.guide]),
        Deadline(min(part.work / WORK_PER_SECOND, part.seconds)),
        with_squares(program, part.guide) if part.guide_is_feasible else None,
        PART_GAP,
        0.0,
        seed=int(part.random.integers(2**31 - 1)),
        options=BRIEF,
    )
    answer = exact.solve(task)
    point = None if answer.point is None else answer.point[: program.columns]
    return Answer(point, answer.finished, (time.perf_counter() - begun) * WORK_PER_SECOND)
