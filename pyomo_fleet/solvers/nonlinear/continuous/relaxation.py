"""The continuous relaxation of a lifted program, by PDHG on a local model that follows the iterates.

The model has the slopes of the terms, and a diagonal bound on the Hessian of the Lagrangian, which damps each
column by its curvature. On a program that is not convex, the result is a local optimum. It proves nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import largest_coefficients, with_data
from pyomo_fleet.solvers.nonlinear.continuous.derivatives import Derivatives, Expansion
from pyomo_fleet.solvers.nonlinear.continuous.units import INSIDE, inside, units
from pyomo_fleet.solvers.relax.pdhg import Pdhg
from pyomo_fleet.solvers.relax.pdhg_steps import COST, CURVATURE, LOWER, STEP, UPPER
from pyomo_fleet.solvers.schedule.allowance import Allowance

BATCH = 25  # iterations on one model, which then cost about as much as building it
# The error at which it stops, as a share of the objective. Rounding loses ten times as much.
ACCURACY = 1e-4
LONGEST_RUN = 500  # iterations between two restarts, since an old anchor belongs to an old model
# Curvature changes little from batch to batch, so once the iterates have settled it is taken less often.
SETTLING_BATCHES, CURVATURE_EVERY = 30, 4
PATIENCE, PROGRESS = (
    120,
    0.8,
)  # it gives up after so many batches in which the error has not fallen to this share
MEMORY = 0.5  # the share of its damping that a column keeps where it has become flatter
MOVE_LIMIT = 0.3  # in one batch, as a share of a curved column's size, beside one unit
# The limit shrinks when a column swings from end to end, and grows when it presses on, within this range.
SHRINK, GROW, TRUST = 0.5, 1.5, (0.02, 4.0)
# Slopes are at first taken this many times deeper inside the bounds, and less with each batch. Early iterates
# hit bounds that they will leave, and the steep end of a square root would hold them there.
FIRST_DEPTH, DEPTH_DECAY = 500.0, 0.9
RETREATS = 6  # times that a move out of a term's domain is cut back
STEP_SIZE = 0.98  # of the longest step with which PDHG converges
# The primal weight, in typical costs. While move limits keep a model infeasible, it would grow without end.
FIRST_WEIGHT, WEIGHTS = 0.05, (1e-4, 30.0)
LEAST_WEIGHT = 1e-6  # of a column or row without nonzeros, so that its step is finite


Bias = Callable[[Floats], Floats]  # what is added to the gradient at a point


class Relaxed(NamedTuple):
    point: Floats
    duals: Floats  # by row: reduced cost = gradient - jacobian.T @ duals
    objective: float  # with the missed rows charged at their duals
    error: float  # as a share of the objective


class LocalRelaxation:
    """Rows must be unconditional. `unit` is a first guess at `units`. A unit of work is one batch."""

    @np.errstate(all="ignore")
    def __init__(self, program: Program, start: Floats, unit: Floats, device: str) -> None:
        self.program, self.derivatives = program, Derivatives(program)
        self.curved = program.nonlinear_columns
        self.rows_change = bool(program.nonlinear_rows.any())
        self.guessed_unit = self.unit = unit
        self.centre = inside(program, start, unit)
        self.move = self.damping = np.zeros(program.columns)
        self._largest, self._trust = np.zeros(program.rows), np.ones(program.columns)
        self.pdhg = Pdhg(self.centre, np.zeros(program.rows), device)
        self.expansion: Expansion = self.derivatives.expand(self.centre)
        self._rescale()
        self._use_matrix()
        self.pdhg.weight = FIRST_WEIGHT * self._typical_cost()  # of the dual steps against the primal
        self._batches = 0
        self._bias: Bias | None = None
        self.latest = self._measured()

    @np.errstate(all="ignore")
    def solve(self, allowance: Allowance, accuracy: float = ACCURACY, most: float = math.inf) -> Relaxed:
        """Goes on for at most `most` batches, and returns the iterate with the least error."""
        pdhg, best = self.pdhg, self.latest._replace(error=math.inf)
        done, record, record_at, pdhg.iterations = 0, math.inf, 0, 0
        while not allowance.stop and best.error > accuracy and done < min(most, record_at + PATIENCE):
            if self._batches < SETTLING_BATCHES or self._batches % CURVATURE_EVERY == 0:
                self.damping = np.maximum(MEMORY * self.damping, self._curvature())
            self._set_model()
            restart = pdhg.advance(BATCH, lambda: False)
            allowance.done, self._batches, done = allowance.done + 1, self._batches + 1, done + 1
            if not math.isfinite(pdhg.error):
                break
            self._recentre()
            self.latest = self._measured()
            best = min(self.latest, best, key=lambda each: each.error)
            if best.error < PROGRESS * record:
                record, record_at = best.error, done
            if restart or pdhg.since_restart >= LONGEST_RUN:
                self._restart()
            if self.rows_change:
                self._use_matrix()
        return best

    @np.errstate(all="ignore")
    def resume(self, relaxed: Relaxed, bias: Bias | None) -> None:
        """Go on from this point, with a `bias` on the gradient."""
        self.pdhg.start_from(relaxed.point, relaxed.duals)
        self._bias = bias
        self._recentre()
        self._use_matrix()

    def _biased(self, gradient: Floats) -> Floats:
        return gradient if self._bias is None else gradient + self._bias(self.centre)

    def _typical_cost(self) -> float:
        """Of moving one column by its unit."""
        slopes = np.abs(self.expansion.gradient + 2 * self.program.square_cost * self.centre) * self.unit
        return float(np.median(slopes[slopes > 0])) if (slopes > 0).any() else 1.0

    def _restart(self) -> None:
        self.pdhg.restart()
        least, most = (self._typical_cost() * end for end in WEIGHTS)
        self.pdhg.weight = min(max(self.pdhg.weight, least), most)
        if self.rows_change:
            self._rescale()

    def _rescale(self) -> None:
        matrix = self.expansion.matrix
        self.unit = units(self.program, matrix, np.maximum(self.guessed_unit, np.abs(self.centre) / 10))
        largest = largest_coefficients(with_data(matrix, matrix.data * self.unit[matrix.indices]))
        # A row's slopes can vanish for a while, as those of a sum of squares do at zero.
        self._largest = largest = np.maximum(largest, MEMORY * self._largest)
        limited = np.isfinite(self.program.row_lower) | np.isfinite(self.program.row_upper)
        self.row_weight = np.where(limited, 1.0, LEAST_WEIGHT) / np.where(largest > 0, largest, 1.0)

    def _use_matrix(self) -> None:
        """Pock and Chambolle's step sizes, for columns in their units and rows scaled to at most 1."""
        matrix, unit, weight = self.expansion.matrix, self.unit, self.row_weight
        size = with_data(matrix, np.abs(matrix.data))
        columns = np.maximum(unit * (weight @ size), LEAST_WEIGHT)
        rows = np.maximum(weight * (size @ unit), LEAST_WEIGHT)
        self.pdhg.columns[:, STEP] = STEP_SIZE * unit**2 / columns
        self.pdhg.rows[:, STEP] = STEP_SIZE * weight**2 / rows
        self.pdhg.use(matrix.tocsc())

    def _curvature(self) -> Floats:
        """Gershgorin's bound on the Hessian. Of two tied columns, the stiffer takes more of the damping."""
        program, centre = self.program, self.centre
        room = np.minimum(centre - program.lower, program.upper - centre) / 2
        step = np.minimum(np.maximum(np.abs(self.move), INSIDE * self.unit), room)
        hessian = self.derivatives.hessian(centre, self.pdhg.duals, step)
        row, column, own = hessian.row, hessian.col, hessian.row == hessian.col
        diagonal = np.abs(np.bincount(row[own], hessian.data[own], program.columns))
        stiffness = np.sqrt(diagonal + self.pdhg.weight / self.pdhg.columns[:, STEP] / BATCH)
        ties = np.abs(hessian.data) * ~own * stiffness[row] / stiffness[column]
        return diagonal + np.bincount(row, ties, program.columns)

    def _move_limit(self) -> Floats:
        return self._trust * (self.unit + MOVE_LIMIT * np.abs(self.centre))

    def _set_model(self) -> None:
        program, centre, (gradient, _, level, _) = self.program, self.centre, self.expansion
        columns, rows = self.pdhg.columns, self.pdhg.rows
        limit = np.where(self.curved, self._move_limit(), np.inf)
        columns[:, COST] = self._biased(gradient) - self.damping * centre
        columns[:, CURVATURE] = self.damping + 2 * program.square_cost
        columns[:, LOWER] = np.maximum(program.lower, centre - limit)
        columns[:, UPPER] = np.minimum(program.upper, centre + limit)
        rows[:, LOWER], rows[:, UPPER] = program.row_lower - level[:-1], program.row_upper - level[:-1]

    def _recentre(self) -> None:
        before, lost = self.centre, self.expansion.undefined
        centre = inside(
            self.program, self.pdhg.point, self.unit * max(FIRST_DEPTH * DEPTH_DECAY**self._batches, 1.0)
        )
        self.expansion = self.derivatives.expand(centre)
        for _ in range(RETREATS):
            if not (outside := self.expansion.undefined & ~lost).any():
                break
            centre = np.where(outside, before + (centre - before) / 4, centre)
            self.expansion = self.derivatives.expand(centre)
        pressed, turned = np.abs(centre - before) > self._move_limit() / 2, (centre - before) * self.move < 0
        self._trust = (self._trust * np.where(pressed, np.where(turned, SHRINK, GROW), 1.0)).clip(*TRUST)
        self.centre, self.move = centre, centre - before

    def _measured(self) -> Relaxed:
        """The error is what the first-order conditions are missed by, in units of cost."""
        program, x, y = self.program, self.pdhg.point, self.pdhg.duals
        gradient, matrix, level, undefined = self.expansion
        objective = float(level[-1] + ((gradient + program.square_cost * x) * x).sum())
        activity = matrix @ x + level[:-1]
        slack = np.abs(y * (activity - np.where(y > 0, program.row_lower, program.row_upper)))[y != 0].sum()
        missed = np.abs(program.excess(activity)) * self.row_weight
        reduced = self._biased(gradient) + 2 * program.square_cost * x - y @ matrix
        room = np.where(reduced > 0, x - program.lower, program.upper - x)
        waste = (np.abs(reduced) * np.minimum(room, self.unit)).sum()
        worth = np.abs(gradient * self.unit).mean() + np.abs(y / self.row_weight)
        error = float(slack + waste + (missed * worth).sum()) / max(abs(objective), 1e-9)
        value = objective - float((y * program.excess(activity)).sum())
        return Relaxed(x, y, value, error if math.isfinite(error) and not undefined.any() else math.inf)
