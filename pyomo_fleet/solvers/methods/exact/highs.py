"""HiGHS's branch-and-cut on arrays. Unlike its Pyomo interface, this can be watched and runs in threads."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyomo_fleet.mip import highs
from pyomo_fleet.mip.threads import in_own_thread
from pyomo_fleet.solvers.methods.exact.task import Answer, Task, Watcher

# A sub-problem has a plan and little time, so it skips what pays only in a long solve.
BRIEF = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def solve_with_highs(task: Task) -> Answer:
    return in_own_thread(lambda: _solve(task))


def _solve(task: Task) -> Answer:
    program, mixed = task.program, bool(task.program.integer.any())
    options = {"time_limit": float(task.seconds), "random_seed": task.seed, **task.options}
    options |= {"mip_rel_gap": task.relative_gap, "mip_abs_gap": task.absolute_gap}
    solver = highs.loaded(program, True, **options)
    if task.start is not None:
        solver.setSolution(program.columns, np.arange(program.columns, dtype=np.int32), task.start)
    if task.watcher is not None and mixed:
        _watch(solver, task.watcher)
    solver.run()

    status, info = solver.getModelStatus().name, solver.getInfo()
    if status == "kInfeasible":
        return Answer(bound=math.inf, finished=True)
    if status in ("kUnbounded", "kUnboundedOrInfeasible"):
        return Answer(finished=True, unbounded=True)
    if status not in ("kOptimal", "kTimeLimit", "kInterrupt"):
        raise ValueError(solver.modelStatusToString(solver.getModelStatus()))
    finished, found = (
        status == "kOptimal",
        info.primal_solution_status == highs.highspy.kSolutionStatusFeasible,
    )
    bound = info.mip_dual_bound if mixed else info.objective_function_value if finished else -math.inf
    return Answer(np.array(solver.getSolution().col_value) if found else None, bound, finished)


def _watch(solver: Any, watcher: Watcher) -> None:
    def check(event: Any) -> None:
        if watcher.enough(event.data_out.mip_dual_bound):
            event.interrupt()

    def supply(event: Any) -> None:
        if (point := watcher.better_than(event.data_out.mip_primal_bound)) is not None:
            event.data_in.setSolution(point)

    solver.cbMipInterrupt.subscribe(check)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: watcher.found(np.array(event.data_out.mip_solution))
    )
    solver.cbMipUserSolution.subscribe(supply)
