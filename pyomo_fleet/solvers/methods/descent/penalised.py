"""The rows that the substitution does not keep by itself, each scaled to unit length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from pyomo_fleet.mip.program import ALWAYS, Flags, Floats, Program
from pyomo_fleet.mip.rows import per_nonzero, reduce_rows, with_data
from pyomo_fleet.mip.terms import TermValues
from pyomo_fleet.solvers.methods.descent.layers import NOISE
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import (
    NONE,
    Balances,
    Stocks,
    Substitution,
    Switches,
)
from pyomo_fleet.solvers.tensors import LinearMap, column, indices


def _left_over(program: Program, substitution: Substitution) -> tuple[Flags, Flags, Flags]:
    """The rows that can be broken, the derived columns whose bounds can be, and switches and slacks."""
    rows = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    bounded, switch = np.zeros((2, program.columns), dtype=bool)
    floored, capped = np.isfinite(program.lower), np.isfinite(program.upper)
    for layer in (*substitution.layers, *substitution.totals):
        if isinstance(layer, Balances):
            rows[layer.rows] = False
            bounded[layer.columns] = capped[layer.columns] | (floored[layer.columns] & ~layer.paired)
        elif isinstance(layer, Stocks):
            stocks = layer.columns[layer.columns != NONE]
            bounded[stocks] = capped[stocks]
        elif isinstance(layer, Switches):
            switch[layer.columns] = True
    switch[substitution.slacks.columns] = True
    for level in substitution.choices:
        rows[level.rows] = False
        bounded[level.columns] = (program.lower[level.columns] > 0) | (program.upper[level.columns] < 1)
    return rows, bounded, switch


def _curved_squares(program: Program, unit: Floats, at: Floats) -> Floats:
    """By row: the squared length of the gradient of its nonlinear terms."""
    return (TermValues(program, at[:, None]).jacobian().power(2) @ unit**2)[:-1]


class Soft(NamedTuple):
    slack_range: Tensor
    price: Tensor


class PenalisedRows:
    """The program's rows that are left over, followed by the bounds of derived columns."""

    def __init__(
        self, program: Program, substitution: Substitution, unit: Floats, typical: Floats, device: str
    ) -> None:
        kept, bounded, switch = _left_over(program, substitution)
        self.source = rows = np.flatnonzero(kept)
        columns = np.flatnonzero(bounded)
        bounds = sparse.csr_array(
            (np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), program.columns)
        )
        matrix = sparse.vstack([program.matrix[rows], bounds], format="csr")
        # A big-M or a slack says nothing about the size of its row.
        squares = reduce_rows(np.add, matrix, (matrix.data * (unit * ~switch)[matrix.indices]) ** 2, 0.0)
        if program.terms:
            squares[: len(rows)] += _curved_squares(program, unit, typical)[rows]
        self.length = np.sqrt(np.where(squares > 0, squares, 1.0))
        self.count = len(self.length)
        self.product = LinearMap(with_data(matrix, matrix.data / per_nonzero(matrix, self.length)), device)
        self.lower = column(np.r_[program.row_lower[rows], program.lower[columns]] / self.length, device)
        self.upper = column(np.r_[program.row_upper[rows], program.upper[columns]] / self.length, device)

        conditional = np.flatnonzero(program.condition[rows] != ALWAYS)
        self.conditional = indices(conditional, device)
        self.conditions = indices(program.condition[rows[conditional]], device)
        curved = np.flatnonzero(program.nonlinear_rows[rows])
        self.curved, self.curved_source = indices(curved, device), indices(rows[curved], device)
        self.curved_length = column(self.length[curved], device)

        slacks, (price, slack_range) = substitution.slacks, np.zeros((2, self.count))
        soft = np.searchsorted(rows, slacks.rows)
        size = np.abs(slacks.coefficients) / self.length[soft]
        price[soft] = program.cost[slacks.columns] / size
        slack_range[soft] = (program.upper - program.lower)[slacks.columns] * size
        # By how much its slack lets each row be missed, and at what cost for each unit.
        self.soft = Soft(column(slack_range, device), column(price, device)) if len(soft) else None

    def activity(self, points: Tensor, parts: Tensor | None) -> Tensor:
        """`parts` are the values of the nonlinear terms, by row of the program."""
        activity = self.product(points)
        if parts is None:
            return activity
        return activity.index_add(0, self.curved, parts[self.curved_source] / self.curved_length)

    def missed(self, activity: Tensor) -> Tensor:
        """Whether or not the row binds. An undefined row is missed by one unit."""
        missed = (activity - activity.clamp(self.lower, self.upper)).abs()
        return torch.threshold(missed.nan_to_num(1.0) if len(self.curved) else missed, NOISE, 0.0)

    def after_slacks(self, missed: Tensor) -> tuple[Tensor, Tensor]:
        """What is still missed when the slacks have done what they can, and what that costs, by row."""
        if self.soft is None:
            return missed, missed.new_zeros(1, 1)
        bought = torch.minimum(missed, self.soft.slack_range)
        return missed - bought, bought * self.soft.price

    def binding(self, values: Tensor, points: Tensor) -> Tensor:
        """`values`, by row, with zero where the row's disjunct is not chosen."""
        if not len(self.conditional):
            return values
        return values.index_copy(0, self.conditional, values[self.conditional] * points[self.conditions])

    def column_prices(self, multipliers: Tensor) -> Tensor:
        """What the multipliers add to the cost of each column."""
        return self.product.transpose @ multipliers

    def by_indicator(self, values: Tensor, points: Tensor) -> Tensor:
        """`values`, by row, summed into the columns on which the rows are conditional."""
        return torch.zeros_like(points).index_add_(0, self.conditions, values[self.conditional])
