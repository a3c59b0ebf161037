"""What one solve leaves for the next solve of a changed program. Only the bound has to be shown valid."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import ALWAYS, Floats, Ints, Program
from pyomo_fleet.mip.simplex import Basis
from pyomo_fleet.mip.tolerances import ROUNDING_NOISE

PLANS = 4  # the best plan of each of so many solves is kept, since a change is often taken back


class Plan(NamedTuple):
    point: Floats  # NaN for a column that was added after the plan was found
    finder: str

    @property
    def filled(self) -> Floats:
        """With zero for the columns that are new."""
        return np.nan_to_num(self.point)


class Relaxed(NamedTuple):
    """How far the relaxation got, without cuts."""

    point: Floats
    duals: Floats
    basis: Basis | None = None  # of the simplex method
    weight: float | None = None  # of the first-order method


@dataclass(frozen=True, eq=False)
class Memory:
    """In the terms of one program as it was read. The latest plan comes first."""

    plans: tuple[Plan, ...] = ()
    relaxed: Relaxed | None = None
    bound: float = -math.inf
    bound_by: str | None = None
    helped_by: str | None = None  # an exact solver that took part in any of it

    @property
    def latest_plan(self) -> Floats:
        return self.plans[0].filled

    def with_plan(self, plan: Plan) -> tuple[Plan, ...]:
        others = [each for each in self.plans if not np.array_equal(each.point, plan.point)]
        return (plan, *others)[:PLANS]

    def carried(self, old: Program, new: Program, columns: Ints, rows: Ints) -> Memory:
        """For the new program. `columns` and `rows` have the old number of each of its own, or -1."""
        relaxed = self.relaxed
        if relaxed is not None:
            relaxed = relaxed._replace(
                point=np.append(relaxed.point, 0.0)[columns],
                duals=np.append(relaxed.duals, 0.0)[rows],
                basis=relaxed.basis and relaxed.basis.select(columns, rows),
            )
        plans = tuple(each._replace(point=np.append(each.point, np.nan)[columns]) for each in self.plans)
        bound = -math.inf
        if math.isfinite(self.bound) and _restricts(old, new, columns, rows):
            bound = self.bound + _least_rise(old, new, columns)
        return replace(self, plans=plans, relaxed=relaxed, bound=bound)


def _restricts(old: Program, new: Program, columns: Ints, rows: Ints) -> bool:
    """Whether every point of the new program, without its new columns, is one of the old program."""
    same_columns, same_rows = np.flatnonzero(columns >= 0), np.flatnonzero(rows >= 0)
    if old.terms or new.terms or (len(same_columns), len(same_rows)) != (old.columns, old.rows):
        return False
    was_column, was_row = columns[same_columns], rows[same_rows]
    condition = new.condition[same_rows]
    narrower = (
        new.lower[same_columns] >= old.lower[was_column],
        new.upper[same_columns] <= old.upper[was_column],
        new.integer[same_columns] >= old.integer[was_column],
        new.row_lower[same_rows] >= old.row_lower[was_row],
        new.row_upper[same_rows] <= old.row_upper[was_row],
        (condition == ALWAYS) | ((columns[condition] == old.condition[was_row]) & (columns[condition] >= 0)),
    )
    if not all(each.all() for each in narrower):
        return False
    new_number = np.empty(old.columns, np.int64)
    new_number[was_column] = same_columns
    before = old.matrix[was_row]
    before = sparse.csr_array(
        (before.data, new_number[before.indices], before.indptr), (old.rows, new.columns)
    )
    return not (before != new.matrix[same_rows]).nnz


def _least_rise(old: Program, new: Program, columns: Ints) -> float:
    """The least, inside the new bounds, of the new objective less the old."""
    if (new.square_cost < np.append(old.square_cost, 0.0)[columns]).any():
        return -math.inf
    change = new.cost - np.append(old.cost, 0.0)[columns]
    changed = np.flatnonzero(change)
    rises = change[changed] * np.where(change > 0, new.lower, new.upper)[changed]
    rises = np.append(rises, new.offset - old.offset)
    return float(rises.sum() - ROUNDING_NOISE * np.abs(rises).sum())
