"""The one driver of HiGHS. Unlike its Pyomo interface, it can be watched, and runs in threads."""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np

from pyomo_fleet.mip.program import Program
from pyomo_fleet.mip.task import Answer, Task, Watcher
from pyomo_fleet.mip.threads import in_own_thread

NAME = "highs"
# A smaller linear program ends at once, and asking at each pivot whether to stop would slow it.
INTERRUPTIBLE_COLUMNS = 5_000


def loaded(program: Program, **options: Any) -> Any:
    """Run the result only through `in_own_thread`. An option that this version lacks is left out."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    passed = highs.passModel(
        *(program.columns, program.rows, program.matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(program.matrix.indptr, program.matrix.indices, program.matrix.data),
        program.integer.astype(np.int32),
    )
    if passed == highspy.HighsStatus.kError:
        raise ValueError("it did not accept the model's numbers")
    return highs


def solve(task: Task) -> Answer:
    """By branch-and-cut, or by the simplex method without integers. Raises `ValueError` if HiGHS fails."""
    return in_own_thread(lambda: _solve(task), task.deadline.stop)


def _solve(task: Task) -> Answer:
    program, mixed = task.program, bool(task.program.integer.any())
    options = {"time_limit": task.deadline.left, "random_seed": task.seed, **task.options}
    highs = loaded(program, mip_rel_gap=task.relative_gap, mip_abs_gap=task.absolute_gap, **options)
    if mixed and task.start is not None:
        highs.setSolution(program.columns, np.arange(program.columns, dtype=np.int32), task.start)
    if mixed and task.watcher is not None:
        _watch(highs, task.watcher)
    if not mixed and program.columns > INTERRUPTIBLE_COLUMNS:
        highs.cbSimplexInterrupt.subscribe(lambda event: task.deadline.stop.is_set() and event.interrupt())
    highs.run()

    status, info = highs.getModelStatus().name, highs.getInfo()
    if status == "kInfeasible":
        return Answer(bound=math.inf, finished=True)
    if status in ("kUnbounded", "kUnboundedOrInfeasible"):
        return Answer(finished=True, unbounded=True)
    if status not in ("kOptimal", "kTimeLimit", "kInterrupt"):
        raise ValueError(highs.modelStatusToString(highs.getModelStatus()))
    finished = status == "kOptimal"
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = info.mip_dual_bound if mixed else info.objective_function_value if finished else -math.inf
    return Answer(np.array(highs.getSolution().col_value) if found else None, bound, finished)


def _watch(highs: Any, watcher: Watcher) -> None:
    def check(event: Any) -> None:
        if watcher.enough(event.data_out.mip_dual_bound):
            event.interrupt()

    def supply(event: Any) -> None:
        if (point := watcher.better_than(event.data_out.mip_primal_bound)) is not None:
            event.data_in.setSolution(point)

    highs.cbMipInterrupt.subscribe(check)
    highs.cbMipImprovingSolution.subscribe(lambda event: watcher.found(np.array(event.data_out.mip_solution)))
    highs.cbMipUserSolution.subscribe(supply)
