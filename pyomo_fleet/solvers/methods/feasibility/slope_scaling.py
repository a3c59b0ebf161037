"""Dynamic slope scaling: first plans where integers are fixed charges that the relaxation barely pays.

Each integer's cost is spread over the fraction of it that was last used, and the relaxation is solved again.
The point is then rounded up. Rows that this breaks put a growing charge on their integers.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import largest_coefficients, with_data
from pyomo_fleet.mip.simplex import Simplex, Status
from pyomo_fleet.mip.tolerances import TOLERANCE
from pyomo_fleet.solvers.methods.linear import LinearMethod
from pyomo_fleet.solvers.schedule.allowance import Allowance

PATIENCE = 30  # solves without a gain
DAMPING = 0.7  # how far a slope moves to its new value, on a log scale
STEEPEST = 1e6  # times the cost
# A broken row's charge rises by this share of what an integer in use costs, and faster while it stays broken.
CHARGE, ACCELERATION, DECAY = 0.15, 1.15, 0.97
PERTURBATION = 0.4  # spread of the random factor on each slope, once the same integers come back
STEP_WORK = 30  # for each nonzero and solve


class SlopeScaling(LinearMethod):
    """Where rounding the relaxation has given no good plan, and continuous columns matter."""

    share = None

    def ready(self) -> bool:
        context = self.context
        if not context.searching or context.near_relaxation or context.points.program.square_cost.any():
            return False
        fits = (
            self.parameters.sparse_dives.least_nonzeros
            < context.nonzeros
            <= self.parameters.first_plan.slope_nonzeros
        )
        return fits and context.mixed

    def run(self, turn: Allowance) -> float:
        points, parameters = self.context.points, self.parameters.first_plan
        share = parameters.slope_share
        allowance = turn.part(share, min(parameters.slope_work, share * turn.work))
        scalings = [Slopes(points.program, seed) for seed in self.workers.seeds()[: self.workers.count]]
        for point in self.workers.each(lambda each: each.run(allowance), scalings):
            if point is not None:
                points.take_with_best_continuous(point)
        return max(each.work for each in scalings)


class Slopes:
    def __init__(self, program: Program, seed: int) -> None:
        self._program, self._random = program, np.random.default_rng(seed)
        self._whole = with_data(program.matrix, program.matrix.data * program.integer[program.matrix.indices])
        self._row_size = np.maximum(largest_coefficients(self._whole), TOLERANCE)
        self._slopes = np.ones(program.columns)
        self._charges, self._rates = np.zeros(program.rows), np.ones(program.rows)
        self.work = 0.0

    def run(self, allowance: Allowance) -> Floats | None:
        """The rounded point that breaks fewest rows, and of those the cheapest."""
        program, simplex = self._program, Simplex(self._program)
        best, standing, idle, last, solves = None, (math.inf, math.inf), 0, np.zeros(0), 0
        while idle < PATIENCE and not allowance.stop:
            status = simplex.solve(allowance.seconds_left, work=allowance.work - self.work)
            solves += 1
            self.work = simplex.work + STEP_WORK * solves * program.matrix.nnz
            if status is not Status.SOLVED:
                break
            point = simplex.point
            rounded = np.where(program.integer, np.ceil(point - TOLERANCE), point)
            excess, cost = program.excess(program.matrix @ rounded), verify.objective(program, rounded)
            over = np.sign(excess) * (np.abs(excess) > TOLERANCE)
            idle += 1
            if (now := (int(np.count_nonzero(over)), cost)) < standing:
                best, standing, idle = rounded, now, 0
            repeated, last = np.array_equal(last, rounded[program.integer]), rounded[program.integer]
            simplex.set_cost(self._costs(point, rounded, over, repeated and not over.any()))
        return best

    def _costs(self, point: Floats, rounded: Floats, over: Floats, perturb: bool) -> Floats:
        program, random, slopes = self._program, self._random, self._slopes
        used = program.integer & (point > TOLERANCE)
        slopes[used] *= (np.minimum(rounded[used] / point[used], STEEPEST) / slopes[used]) ** DAMPING
        if perturb:
            slopes *= random.lognormal(0, PERTURBATION, len(slopes))
        unit = np.abs(program.cost * rounded).sum() / max(used.sum(), 1)
        self._rates = np.where(over, self._rates * ACCELERATION, np.maximum(self._rates / ACCELERATION, 1.0))
        rise = CHARGE * unit * self._rates * random.uniform(0.5, 1.5, program.rows) / self._row_size
        self._charges = np.where(over, self._charges + over * rise, DECAY * self._charges)
        charged = program.cost + self._whole.T @ self._charges
        return np.where(program.integer & (charged > 0), charged * slopes, program.cost)
