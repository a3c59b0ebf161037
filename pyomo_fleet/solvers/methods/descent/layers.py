"""The layers of a substitution as tensor operations: each is one sparse product and one simple function."""

from __future__ import annotations

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.mip.rows import per_nonzero, reduce_rows, with_data
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import NONE, Balances, Layer, Stocks, Switches
from pyomo_fleet.solvers.tensors import LinearMap, column, indices

# In rows scaled to unit size. Above float64 noise, and below anything that `verify` would refuse.
NOISE = 1e-9


class Derivation:
    """Adds to its columns, which hold their base values, what the rest of their rows leaves for them."""

    def __init__(
        self, rest: sparse.csr_array, limits: Floats, coefficients: Floats, columns: Ints, device: str
    ) -> None:
        self.product = LinearMap(with_data(rest, rest.data / -per_nonzero(rest, coefficients)), device)
        self.constant = column(limits / coefficients, device)
        self.columns = indices(columns, device)

    def __call__(self, points: Tensor, rounded: bool) -> Tensor:
        return points.index_add_(0, self.columns, self.values(self.product(points) + self.constant, rounded))

    def values(self, left: Tensor, rounded: bool) -> Tensor:
        raise NotImplementedError


class Balance(Derivation):
    """The rest of the row, or its positive part for one of a pair.

    The optimum tends to lie on a pair's kink, where any slope from 0 to 1 is right and only one of them
    balances the rest. `kink_slope` learns that slope as a multiplier, in place of jumping between the two.
    """

    def __init__(self, program: Program, layer: Balances, device: str) -> None:
        rest, limits = program.matrix[layer.rows], program.row_lower[layer.rows]
        super().__init__(rest, limits, layer.coefficients, layer.columns, device)
        self.floor = column(np.where(layer.paired, 0.0, -np.inf), device)
        self.least_slope = column(~layer.paired, device)
        self.source = layer
        self.kink_slope: Tensor | None = None
        self.stiffness: Tensor | float = 0.0
        self.rate: Tensor | float = 0.0

    def first_kink_slope(self, reduced_cost: Floats) -> Floats:
        """The slopes at which moving along a pair's kink costs nothing, at these reduced costs."""
        layer = self.source
        own = np.maximum(reduced_cost[layer.columns] / np.abs(layer.coefficients), 0.0)
        both = np.bincount(layer.rows, own)[layer.rows]
        return 1.0 - np.divide(own, both, out=np.full(len(own), 0.5), where=both > 0)

    def values(self, left: Tensor, rounded: bool) -> Tensor:
        if self.kink_slope is None or not left.requires_grad:
            return torch.maximum(left, self.floor)  # at the kink, half the slope goes to each of a pair
        plain = left.detach()
        slope = (plain * self.stiffness).add_(self.kink_slope).clamp_(max=1.0).clamp_(min=self.least_slope)
        self.kink_slope.lerp_(slope, self.rate)
        return torch.addcmul(torch.maximum(plain, self.floor), slope, left - plain)


class Stock(Derivation):
    """The running surplus, plus the largest shortfall so far, which had to be bought."""

    def __init__(self, program: Program, layer: Stocks, device: str) -> None:
        real = layer.rows != NONE
        rows = layer.rows[real]
        rest, limits = program.matrix[rows], program.row_lower[rows]
        super().__init__(rest, limits, layer.coefficients[real], layer.columns[real], device)
        self.chains = real.shape
        self.places = indices(np.flatnonzero(real), device)

    def values(self, left: Tensor, rounded: bool) -> Tensor:
        table = left.new_zeros(self.chains[0] * self.chains[1], left.shape[1]).index_add(0, self.places, left)
        surplus = table.view(*self.chains, -1).cumsum(1)
        stock = surplus - surplus.cummin(1).values.clamp(max=0.0)
        return stock.flatten(0, 1).index_select(0, self.places)


class Switch(Derivation):
    """min(1, activity), with the activity counted in the row's smallest coefficient.

    That has no slope once the switch is on, so nothing would ever turn it off. With an `offset`, the slope is
    the switch's cost shared among what uses it, which moves small activities into large ones.
    """

    def __init__(self, program: Program, layer: Switches, device: str) -> None:
        rest = program.matrix[layer.rows]
        limits = np.where(
            layer.coefficients > 0, program.row_lower[layer.rows], program.row_upper[layer.rows]
        )
        smallest = reduce_rows(np.minimum, rest, np.abs(rest.data), 1.0)
        columns, owner = np.unique(layer.columns, return_inverse=True)
        super().__init__(rest, limits, np.copysign(smallest, layer.coefficients), columns, device)
        self.owner = indices(owner, device)
        self.offset: Tensor | None = None
        self.factor: Tensor | float = 1.0

    def values(self, left: Tensor, rounded: bool) -> Tensor:
        activity = left.new_zeros(len(self.columns), left.shape[1]).index_add(0, self.owner, left.relu())
        share = activity.clamp(max=1.0)
        if self.offset is not None and activity.requires_grad:
            plain = activity.detach()
            return torch.addcmul(share.detach(), self.factor / (plain + self.offset), activity - plain)
        return share + ((activity > NOISE).double() - share).detach() if rounded else share


def derivation(program: Program, layer: Layer, device: str) -> Derivation:
    if isinstance(layer, Balances):
        return Balance(program, layer, device)
    return Stock(program, layer, device) if isinstance(layer, Stocks) else Switch(program, layer, device)
