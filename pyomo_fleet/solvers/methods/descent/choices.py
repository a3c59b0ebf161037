"""Chooses a disjunct in every disjunction: the cheapest that holds, or else the least violated."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import NONE, Choices
from pyomo_fleet.solvers.tensors import column, indices

# Worse than any score that a disjunct can earn, yet safe to add up.
RULED_OUT = 1e100


class _Level:
    def __init__(self, program: Program, level: Choices, largest_saving: Floats, device: str) -> None:
        nested = np.flatnonzero(level.parents != NONE)
        forced = program.lower[level.columns] > 0
        beaten = (np.bincount(level.groups, forced) > 0)[level.groups] & ~forced
        self.count = len(level.rows)
        self.columns, self.groups = indices(level.columns, device), indices(level.groups, device)
        self.nested, self.parents = indices(nested, device), indices(level.parents[nested], device)
        self.exclusion_cost = column(RULED_OUT * (beaten | (program.upper[level.columns] < 1)), device)
        self.largest_saving = column(largest_saving[level.groups], device)
        self.order = column(np.arange(len(level.columns), dtype=float), device)

    def least(self, values: Tensor) -> Tensor:
        """By disjunction."""
        lowest = values.new_full((self.count, values.shape[1]), math.inf)
        return lowest.scatter_reduce_(0, self.groups[:, None].expand_as(values), values, "amin")


class Chooser:
    """No big-M is involved: a disjunct's rows are simply measured at the point."""

    def __init__(self, program: Program, levels: tuple[Choices, ...], cost: Floats, device: str) -> None:
        self.levels: list[_Level] = []
        cost_range = np.abs(cost)
        for level in reversed(levels):
            largest_saving = np.bincount(level.groups, cost_range[level.columns]).astype(np.float64)
            nested = level.parents != NONE
            np.add.at(cost_range, level.parents[nested], largest_saving[nested])
            self.levels.insert(0, _Level(program, level, largest_saving, device))

    def __call__(self, points: Tensor, missed: Tensor, price: Tensor) -> Tensor:
        """The indicators, as a tensor to add to `points`. `missed` and `price` are by column.

        A violated disjunct is charged all that its disjunction could cost. So it loses to any that holds,
        until the price that logic rows put on the indicators outweighs that.
        """
        missed, price = missed.clone(), price.expand_as(points).clone()
        winners = []
        for level in reversed(self.levels):
            own = missed[level.columns]
            score = price[level.columns] + own + level.largest_saving * (own > 0) + level.exclusion_cost
            tied = torch.where(score <= level.least(score)[level.groups], level.order, math.inf)
            wins = (level.order == level.least(tied)[level.groups]).double()
            winners.append(wins)
            if len(level.nested):
                for by_column in (missed, price):
                    won = wins.new_zeros(level.count, wins.shape[1])
                    won.index_add_(0, level.groups, wins * by_column[level.columns])
                    by_column.index_add_(0, level.parents, won[level.nested])
        chosen = torch.zeros_like(points)
        for level, wins in zip(self.levels, reversed(winners), strict=True):
            if len(level.nested):
                active = wins.new_ones(level.count, wins.shape[1])
                active[level.nested] = points[level.parents] + chosen[level.parents]
                wins = wins * active[level.groups]
            chosen[level.columns] = wins
        return chosen
