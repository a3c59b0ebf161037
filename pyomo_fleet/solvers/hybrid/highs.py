"""Hands arrays straight to HiGHS. Unlike its Pyomo interface, this can be interrupted and runs in threads."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from pyomo_fleet.solvers.hybrid.task import Answer, Task


def solve_with_highs(task: Task) -> Answer:
    # HiGHS fixes its number of workers for the life of the calling thread, so it gets one of its own.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(_solve, task).result()


def _solve(task: Task) -> Answer:
    import highspy

    program, highs = task.program, highspy.Highs()
    options = {"output_flag": False, "time_limit": float(task.seconds), "threads": task.threads}
    options |= {"mip_rel_gap": task.relative_gap, "mip_abs_gap": task.absolute_gap}
    for name, value in options.items():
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
    if task.start is not None:
        highs.setSolution(program.columns, np.arange(program.columns, dtype=np.int32), task.start)

    def check(event: Any) -> None:
        if task.halted():
            event.interrupt()

    mixed = bool(program.integer.any())
    (highs.cbMipInterrupt if mixed else highs.cbSimplexInterrupt).subscribe(check)
    highs.run()

    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status == statuses.kInfeasible:
        return Answer(bound=math.inf, finished=True)
    if status in (statuses.kUnbounded, statuses.kUnboundedOrInfeasible):
        return Answer(finished=True, unbounded=True)
    if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
        raise ValueError(highs.modelStatusToString(status))
    finished = status == statuses.kOptimal
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = info.mip_dual_bound if mixed else info.objective_function_value if finished else -math.inf
    return Answer(np.array(highs.getSolution().col_value) if found else None, bound, finished)
