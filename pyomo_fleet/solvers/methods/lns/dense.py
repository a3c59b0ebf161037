"""Neighbourhoods of a few hundred integers, each searched by dives on a dense simplex tableau."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.solvers.methods.linear import LinearContext
from pyomo_fleet.solvers.methods.lns.dense_dive import dense_dive
from pyomo_fleet.solvers.methods.lns.neighbourhoods import DIFFERING, NEARBY
from pyomo_fleet.solvers.methods.lns.partition import DENSE, SEPARABLE, Scale
from pyomo_fleet.solvers.methods.lns.search import NeighbourhoodSearch, Style, Styles
from pyomo_fleet.solvers.methods.lns.subproblem import Attempt, Subproblem
from pyomo_fleet.solvers.schedule.parameters import DenseDiveParameters, Share
from pyomo_fleet.solvers.schedule.shares import Shares

# After annealing a large, separable program, only long dives in small neighbourhoods gain, and seldom.
SEPARABLE_STYLES, SEPARABLE_SIZE = ((NEARBY, 150), (NEARBY, 400), (DIFFERING, 150)), 400
SEPARABLE_MEMORY, SEPARABLE_LEAST_SHARE = 0.99, 0.1


class DenseDives(NeighbourhoodSearch):
    tuning: DenseDiveParameters

    def __init__(self, context: LinearContext) -> None:
        super().__init__(context, context.settings.parameters.dense_dives)

    def claim(self) -> Share:
        context = self.context
        binary = context.points.feasible and not (context.mixed or context.mostly_counts)
        return self.tuning.binary_share if binary else self.tuning.share

    def scale(self) -> Scale:
        context = self.context
        large = context.points.program.columns > SEPARABLE.whole
        return SEPARABLE if large and context.suits_annealing else DENSE

    def new_styles(self) -> Styles:
        styles, tuning = super().new_styles(), self.tuning
        if self.partition.scale == SEPARABLE:
            styles.improving = [Style(*each, tuning.first_size, SEPARABLE_SIZE) for each in SEPARABLE_STYLES]
            gains = np.zeros(len(SEPARABLE_STYLES))
            styles.shares = Shares(gains, SEPARABLE_MEMORY, SEPARABLE_LEAST_SHARE, tuning.work)
        return styles

    def solve(self, task: Subproblem) -> Attempt:
        return dense_dive(task)
