"""Shrinks and tightens a linear program for `relax` and `search`. The optimal value stays the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pyomo_fleet.solvers.presolve.columns import (
    fix_one_way_columns,
    match_units,
    merge_tied_columns,
    remove_fixed_columns,
)
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError, propagate
from pyomo_fleet.solvers.presolve.reduction import Reduction
from pyomo_fleet.solvers.presolve.strengthen import add_counting_rows, drop_idle_rows, normalise_rows
from pyomo_fleet.solvers.presolve.switched import join_switched_rows
from pyomo_fleet.solvers.presolve.totals import remove_totals

__all__ = ["Reduction", "presolve", "tighten"]

PASSES = 6
# Another pass is worth its time on a small program, or when the last one took out this share of the columns.
REPEATED_PASS_NONZEROS, GOOD_PASS = 100_000, 0.2


def presolve(reduction: Reduction, halted: Callable[[], bool]) -> Reduction:
    """Reduces a program, whose rows must be linear and unconditional, and whose columns are as read.

    Raises `InfeasibleError` on a contradiction.
    """
    try:
        reduction = remove_totals(reduction)
        for _ in range(PASSES):
            before = reduction.program
            for step in (*QUICK_STEPS, merge_tied_columns, join_switched_rows):
                reduction = reduction if halted() else step(reduction)
            gain = before.columns - reduction.program.columns
            if gain <= (0 if before.matrix.nnz < REPEATED_PASS_NONZEROS else GOOD_PASS * before.columns):
                break
        reduction = narrow_bounds(reduction) if gain and not halted() else reduction
        return add_counting_rows(normalise_rows(match_units(reduction)))
    except InfeasibleError as error:
        raise InfeasibleError(reduction.original_row(error.row)) from None


def tighten(reduction: Reduction) -> Reduction:
    """One quick pass, for a part of a program that is already presolved."""
    for step in QUICK_STEPS:
        reduction = step(reduction)
    return reduction


def narrow_bounds(reduction: Reduction) -> Reduction:
    program, margins = propagate(reduction.program, reduction.margins)
    return replace(reduction, program=program, margins=margins)


QUICK_STEPS = (narrow_bounds, drop_idle_rows, fix_one_way_columns, remove_fixed_columns)
