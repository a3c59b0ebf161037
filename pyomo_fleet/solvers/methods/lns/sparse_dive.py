"""Dives in a sub-problem too large for the dense tableau, on a sparse simplex method that keeps its basis.

Like the dense dive it keeps one path and no tree, so it proves nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Ints
from pyomo_fleet.mip.rows import locks
from pyomo_fleet.mip.simplex import Simplex, Status
from pyomo_fleet.solvers.methods.lns.dive import WHOLE
from pyomo_fleet.solvers.methods.lns.rounding import Rounding
from pyomo_fleet.solvers.methods.lns.subproblem import Attempt, Subproblem, wide_integers

UPWARD, NEAREST, GUIDED, FEWEST_LOCKS = RULES = range(4)
STEP_WORK = 20_000  # of the bookkeeping around a solve
GAIN = 1e-7  # share of its cost by which a point has to be cheaper
DEAD_ENDS = 4  # in a row, after which the path is cut at random
FIRST_PLAN_SOLVES = 30  # without a plan to beat, an early end is worth more than a cheap one
OVERTIME = 3.0  # times its work, for the first dive to reach its end
RESOLVES = 2.5  # roundings that each fractional value takes, since one solve makes others fractional


class DiveStep(NamedTuple):
    """Roundings that were made together, and the bounds before them."""

    bounds: Floats
    columns: Ints
    values: Floats
    up: Flags
    reversed: bool = False


def sparse_dive(task: Subproblem) -> Attempt:
    return _Dive(task).run()


class _Dive:
    def __init__(self, task: Subproblem) -> None:
        self._task, program = task, task.program
        self._simplex, self._rounding = Simplex(program), Rounding(program)
        self._down, self._up = (
            np.bincount(program.matrix.indices, each, program.columns) for each in locks(program)
        )
        self._whole, self._wide = np.flatnonzero(program.integer), wide_integers(program, task.start)
        self._cutoff, self._guide = task.cutoff - GAIN * min(abs(task.cutoff), 1e300), task.start
        self._best: Floats | None = None
        self._path: list[DiveStep] = []
        self._solves = self._dead_ends = 0
        # Rounding up opens capacity, and so is the likeliest to give a first plan.
        self._rule = int(task.random.choice(RULES)) if math.isfinite(task.cutoff) else UPWARD

    @property
    def _work(self) -> float:
        return self._simplex.work + STEP_WORK * self._solves

    def run(self) -> Attempt:
        task, simplex = self._task, self._simplex
        bounds: Floats | None = np.column_stack([task.program.lower, task.program.upper])
        first, ended = 0.0, False
        while bounds is not None and self._dead_ends < task.patience and not task.turn.halted():
            simplex.set_bounds(bounds[:, 0], bounds[:, 1])
            left = task.work * (1 if ended else OVERTIME) - self._work
            status = simplex.solve(task.turn.state.deadline.left, self._cutoff, left)
            self._solves += 1
            if status is Status.UNFINISHED:
                return Attempt(self._best, False, self._work)
            first = first or self._work
            # The first dive has to fit into the work, even if that takes many roundings at a time.
            each = (self._work - first + 0.02 * first + STEP_WORK) / self._solves
            solves_left = max((task.work - self._work) / each, 8.0)
            if self._cutoff == math.inf:
                solves_left = min(solves_left, max(FIRST_PLAN_SOLVES - self._solves, 8.0))
            bounds = self._go_on(bounds, solves_left) if status is Status.SOLVED else None
            if bounds is None:
                ended |= self._best is not None or math.isfinite(task.cutoff)
                bounds = self._backtrack()
        return Attempt(self._best, not task.turn.halted(), self._work)

    def _go_on(self, bounds: Floats, solves_left: float) -> Floats | None:
        point, random = self._simplex.point, self._task.random
        values = point[self._whole]
        columns = self._whole[np.abs(values - np.rint(values)) > WHOLE]
        self._round_freely(point, columns)
        if not len(columns):
            return None
        narrow = columns[~self._wide[columns]]
        columns = narrow if len(narrow) else columns
        values = point[columns]
        part, jitter = values - np.floor(values), random.random(len(columns))
        if self._rule == UPWARD:
            up, score = part > 0, part + 0.2 * jitter
        elif self._rule == NEAREST:
            up, score = part > 0.5, np.abs(part - 0.5) + 0.1 * jitter
        elif self._rule == GUIDED:
            up = np.where(self._guide[columns] == values, part > jitter, self._guide[columns] > values)
            score = np.where(up, part, 1 - part) + 0.5 * jitter
        else:
            up = self._up[columns] <= self._down[columns]
            score = np.where(up, part, 1 - part) + 0.4 * jitter
        chosen = np.argsort(-score)[: math.ceil(RESOLVES * len(columns) / solves_left)]
        return self._take(DiveStep(bounds, columns[chosen], values[chosen], up[chosen]))

    def _round_freely(self, point: Floats, fractional: Ints) -> None:
        """Keeps the rounded point if no row objects to that, and it is cheaper."""
        if (np.minimum(self._down[fractional], self._up[fractional]) > 0).any():
            return
        program, rounded = self._task.program, point.copy()
        rounded[fractional] = np.floor(point[fractional]) + (self._up[fractional] == 0)
        cost = float((program.cost * rounded).sum()) + program.offset
        if cost < self._cutoff:
            self._best = self._guide = rounded
            self._cutoff, self._dead_ends = cost - GAIN * abs(cost), 0

    def _take(self, step: DiveStep) -> Floats | None:
        self._path.append(step)
        return self._rounding.apply(step.bounds, step.columns, step.values, step.up)

    def _backtrack(self) -> Floats | None:
        """Makes fewer roundings, or reverses the last; now and then it goes back further under a new rule."""
        random, path = self._task.random, self._path
        self._dead_ends += 1
        if self._dead_ends % DEAD_ENDS == 0 and len(path) > DEAD_ENDS and path[-1].reversed:
            depth = int(random.random() ** 0.5 * len(path))
            bounds, self._rule = path[depth].bounds, int(random.choice(RULES))
            del path[depth:]
            return bounds
        while path:
            step = path.pop()
            if step.reversed:
                continue
            if (count := len(step.columns)) > 1:
                kept = slice(max(count // 4, 1))
                step = DiveStep(step.bounds, step.columns[kept], step.values[kept], step.up[kept])
            else:
                step = step._replace(up=~step.up, reversed=True)
            if (narrowed := self._take(step)) is not None:
                return narrowed
        return None
