"""Tabu search over steps of one in the integers, with the exact effect of all steps found at once."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.mip.program import ALWAYS, Flags, Floats
from pyomo_fleet.solvers.nonlinear.continuous.derivatives import Slots, trace_together
from pyomo_fleet.solvers.nonlinear.search.smooth import SmoothProgram
from pyomo_fleet.solvers.schedule.allowance import Allowance

# The walk is left out when one step would evaluate more nonzeros than this.
TABU_NONZEROS = 2_000_000
# A broken row's weight rises by the first factor in a step. All fall by the second while none is broken.
RISE, FALL = 1.15, 0.93
# Steps for which a move may not be undone, at most.
TENURE = 12
# A walk that keeps gaining, as on an unbounded model, ends after this many times its patience.
LONGEST = 8
UNDEFINED = 1e30
NOISE = 1e-9
WAYS = np.array([[1.0], [-1.0]])


def can_walk(layout: SmoothProgram) -> bool:
    program = layout.program
    nonzeros = program.matrix.nnz + sum(
        terms.columns.size * (terms.columns.shape[1] + terms.shape.call_work) for terms in program.terms
    )
    return nonzeros <= TABU_NONZEROS and bool(program.integer.any())


class TabuSearch:
    """The objective is one more row, after the last."""

    def __init__(self, layout: SmoothProgram, rng: np.random.Generator) -> None:
        self.layout, self.rng = layout, rng
        self.program = program = layout.program
        width = program.columns
        self._groups = [Slots(terms, program.rows) for terms in program.terms]
        keys = [layout.nonzeros.rows.astype(np.int64) * width + layout.nonzeros.columns]
        keys += [(group.rows * width + group.columns).T.ravel() for group in self._groups]
        cells, places = np.unique(np.concatenate(keys), return_inverse=True)
        linear, self._places = np.split(places, [len(keys[0])])
        self._linear = WAYS * np.bincount(linear, layout.nonzeros.values, len(cells))
        self._count = np.searchsorted(cells, program.rows * width)  # of the cells in real rows
        self._rows, self._columns = np.divmod(cells, width)
        self._shifts = [
            np.hstack([np.zeros((slots, 1)), np.eye(slots), -np.eye(slots)])
            for slots in (terms.columns.shape[1] for terms in program.terms)
        ]
        self._conditional = np.flatnonzero(program.condition != ALWAYS)
        # A step changes few groups, so each keeps its results and the inputs that gave them.
        self._inputs = [np.full(group.columns.shape, np.nan) for group in self._groups]
        self._term_rows = np.concatenate([np.zeros(0, int), *(group.rows for group in self._groups)])
        self._values, self._changes = np.zeros(len(self._term_rows)), np.zeros((2, len(self._places)))
        # Each group writes into its own view of those two arrays.
        self._values_of = np.split(self._values, np.cumsum([len(group.rows) for group in self._groups])[:-1])
        self._changes_of = np.split(self._changes, np.cumsum([len(part) for part in keys[1:]])[:-1], axis=1)

    def effects(self, point: Floats) -> tuple[Floats, Floats]:
        """Every row's activity, and what a step up and a step down add to it, by cell."""
        program = self.program
        activity = np.append(program.matrix @ point, (program.cost + program.square_cost * point) @ point)
        self._evaluate(point)
        activity += np.bincount(self._term_rows, self._values, len(activity))
        changes = [np.bincount(self._places, each, self._linear.shape[1]) for each in self._changes]
        return activity, self._linear + changes

    def _evaluate(self, point: Floats) -> None:
        changed = {}
        for index, group in enumerate(self._groups):
            if ((inputs := point[group.columns]) != self._inputs[index]).any():
                self._inputs[index] = inputs
                changed[index] = group, inputs[:, :, None] + self._shifts[index][:, None, :]
        for index, traced in zip(changed, trace_together(list(changed.values())), strict=True):
            values = self._groups[index].terms.weights[:, None] * traced.value
            values = np.where(np.isfinite(values), values, UNDEFINED)
            changes = (values[:, 1:] - values[:, :1]).reshape(len(values), 2, -1)
            self._values_of[index][:] = values[:, 0]
            self._changes_of[index][:] = changes.swapaxes(0, 1).reshape(2, -1)

    def run(self, point: Floats, allowance: Allowance, patience: int) -> Floats:
        """The best point met. Ends after `patience` steps that bring none better."""
        program, scale, point = self.program, self.layout.row_scale, point.copy()
        best, record, step, last_gain = point.copy(), (math.inf, math.inf), 0, 0
        forbidden = np.zeros((2, program.columns))
        weights, unit = np.ones(program.rows), 0.0
        while step < min(last_gain + patience, LONGEST * patience):
            if allowance.deadline.left <= 0 or allowance.state.halted:
                break
            step += 1
            activity, change = self.effects(point)
            missed = self._missed(activity[:-1], slice(None)) / scale
            binding = program.binding(point)
            broken = binding & (missed > NOISE)
            merit = float(missed[broken].sum()), activity[-1]
            if merit < (record[0], record[1] - NOISE * abs(merit[1])):
                best, record, last_gain = point.copy(), merit, step
            weights = (weights * np.where(broken, RISE, 1.0 if broken.any() else FALL)).clip(1e-3, 1e6)

            cost = WAYS * (program.cost + 2 * program.square_cost * point) + program.square_cost
            cost[:, self._columns[self._count :]] += change[:, self._count :]
            if not unit:
                sizes = np.abs(cost[:, program.integer])
                sizes = sizes[(sizes > 0) & (sizes < UNDEFINED / 2)]
                unit = float(np.median(sizes)) if len(sizes) else 1.0
            score = cost / unit + self._harm(activity, change, missed, weights, binding)
            score += self.rng.uniform(0.0, NOISE, score.shape)
            blocked = np.stack([point >= program.upper, point <= program.lower]) | ~program.integer
            score = np.where(blocked, np.inf, score + UNDEFINED / 1e6 * (forbidden > step))
            way, column = np.unravel_index(score.argmin(), score.shape)
            if not math.isfinite(score[way, column]):
                break
            point[column] += WAYS[way, 0]
            forbidden[1 - way, column] = step + 2 + self.rng.integers(min(TENURE, 1 + program.columns // 2))
        return best

    def _harm(
        self, activity: Floats, change: Floats, missed: Floats, weights: Floats, binding: Flags
    ) -> Floats:
        """What each step adds to the weighted violation. An indicator brings its rows in, or lets them go."""
        program, rows, columns = self.program, self._rows[: self._count], self._columns[: self._count]
        after = self._missed(activity[rows] + change[:, : self._count], rows) / self.layout.row_scale[rows]
        added = (after - missed[rows]) * (weights * binding)[rows]
        harm = np.stack([np.bincount(columns, each, program.columns) for each in added])
        conditional_violation = (weights * missed)[self._conditional]
        return harm + WAYS * np.bincount(
            program.condition[self._conditional], conditional_violation, program.columns
        )

    def _missed(self, activity: Floats, rows: np.ndarray | slice) -> Floats:
        missed = np.abs(activity - activity.clip(self.program.row_lower[rows], self.program.row_upper[rows]))
        return np.where(np.abs(activity) < UNDEFINED / 2, missed, 1e3 * self.layout.row_scale[rows])
