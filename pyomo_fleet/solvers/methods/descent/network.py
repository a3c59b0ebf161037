"""The program as a torch module: central columns in, whole points out, one restart in each column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.terms import TermValues
from pyomo_fleet.solvers.methods.descent.choices import Chooser
from pyomo_fleet.solvers.methods.descent.curves import TermTensors
from pyomo_fleet.solvers.methods.descent.layers import Balance, Switch, derivation
from pyomo_fleet.solvers.methods.descent.penalised import PenalisedRows
from pyomo_fleet.solvers.methods.descent.rewrite import Substitution
from pyomo_fleet.solvers.presolve.scales import column_scales, typical_point
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.tensors import column, indices

# Restarts are added until a step handles this many nonzeros. Below it, a step is mostly fixed overhead.
BATCH_NONZEROS = 100_000
MOST_RESTARTS = 128


class Measure(NamedTuple):
    cost: Tensor  # by restart, in cost units. NaN where undefined
    activity: Tensor  # by penalised row and restart


def _restarts(program: Program, settings: Settings) -> int:
    if settings.method == "published":
        return 1
    nonzeros = program.columns + program.rows + program.matrix.nnz // 20
    nonzeros += sum(terms.columns.size for terms in program.terms) + program.call_work
    return settings.restarts or max(1, min(MOST_RESTARTS, BATCH_NONZEROS // (nonzeros + 1)))


class Network(torch.nn.Module):
    """Costs are counted in `cost_unit`, the typical cost of moving one central column by one unit."""

    def __init__(
        self, program: Program, substitution: Substitution, settings: Settings, start: Floats | None
    ) -> None:
        super().__init__()
        self.device = device = settings.device
        self.generator = torch.Generator(device).manual_seed(settings.seed % 2**63)
        self.restarts = _restarts(program, settings)
        self.program, self.substitution = program, substitution

        central, scales = substitution.central, column_scales(program)
        origin = np.clip(0.0, program.lower, program.upper)
        self.columns = indices(central, device)
        self.lower, self.upper, self.reach, self.unit, self.origin, self.integer = (
            column(values[central], device)
            for values in (program.lower, program.upper, *scales, origin, program.integer)
        )
        self.start: Tensor | None = None
        if start is not None:
            self.start_from(start)
        self.base = column(substitution.base, device)
        self.layers = [derivation(program, layer, device) for layer in substitution.layers]
        self.totals = [derivation(program, layer, device) for layer in substitution.totals]
        self.balances = [layer for layer in (*self.layers, *self.totals) if isinstance(layer, Balance)]
        self.switches = [layer for layer in self.layers if isinstance(layer, Switch)]
        self.terms = TermTensors(program, device) if program.terms else None
        typical = typical_point(program, scales)
        self.rows = PenalisedRows(program, substitution, scales.unit, typical, device)

        self.central = torch.nn.Parameter(self.random_points(1.0))
        self.cost = column(program.cost, device)
        self.square_cost = column(program.square_cost, device) if program.square_cost.any() else None
        self.cost_unit = 1.0
        self.cost_unit = self._typical_slope(program)
        self.chooser = None
        if substitution.choices:
            self.chooser = Chooser(program, substitution.choices, program.cost / self.cost_unit, device)

    def start_from(self, point: Floats) -> None:
        """A point of the whole program, which may have NaN."""
        self._whole_start = np.clip(
            np.where(np.isfinite(point), point, 0.0), self.program.lower, self.program.upper
        )
        self.start = column(self._whole_start[self.substitution.central], self.device)

    def measure_rows_at_start(self) -> None:
        """A nonlinear row's length follows its slopes, which near a plan can be far from the typical ones."""
        if len(self.rows.curved):
            unit = column_scales(self.program).unit
            self.rows = PenalisedRows(self.program, self.substitution, unit, self._whole_start, self.device)

    def uniform(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self.generator, dtype=torch.float64, device=self.device)

    def random_points(self, spread: Tensor | float) -> Tensor:
        """Central values within `spread` times their reach of zero, or of the bound nearest to it."""
        low = torch.maximum(self.lower, self.origin - spread * self.reach)
        high = torch.minimum(self.upper, self.origin + spread * self.reach)
        return low + (high - low) * self.uniform(len(low), self.restarts)

    def rounded(self, threshold: Tensor | float) -> Tensor:
        """The central columns, with integers rounded up from `threshold` on. The gradient passes straight."""
        central = self.central.detach()
        whole = torch.lerp(central, (central + (1.0 - threshold)).floor(), self.integer)
        return whole + (self.central - central) if torch.is_grad_enabled() else whole

    def forward(self, central: Tensor, rounded: bool = False) -> Tensor:
        """All columns but the indicators, and what depends on them."""
        points = self.base.repeat(1, central.shape[1]).index_copy_(0, self.columns, central)
        for layer in self.layers:
            points = layer(points, rounded)
        return points

    def choose(
        self, points: Tensor, weight: Tensor | float, multipliers: Tensor, price: Tensor
    ) -> Tensor | None:
        """The indicators for rounded points, given the penalties on the rows and a price on each column."""
        if self.chooser is None:
            return None
        points = points.detach()
        parts = self.terms(points) if self.terms and len(self.rows.curved) else None
        missed = (weight + multipliers.abs()) * self.rows.missed(self.rows.activity(points, parts))
        price = price + self.rows.column_prices(multipliers)
        return self.chooser(points, self.rows.by_indicator(missed, points), price)

    def complete(self, points: Tensor, chosen: Tensor | None) -> Tensor:
        if chosen is not None:
            points = points + chosen
        for layer in self.totals:
            points = layer(points, False)
        return points

    def measure(self, points: Tensor) -> Measure:
        cost = self.cost[:, 0] @ points
        if self.square_cost is not None:
            cost = cost + self.square_cost[:, 0] @ points.square()
        if self.terms is None:
            return Measure(cost / self.cost_unit, self.rows.activity(points, None))
        parts = self.terms(points)
        return Measure((cost + parts[-1]) / self.cost_unit, self.rows.activity(points, parts))

    def slope(self, loss: Tensor) -> Tensor:
        """The gradient of the restarts' losses. One that overflows does not reach the others."""
        (gradient,) = torch.autograd.grad(loss.sum(), self.central)
        return gradient.nan_to_num_(0.0, 0.0, 0.0)

    def reduced_cost(self, duals: Floats) -> Floats:
        """At the start."""
        program = self.program
        reduced = program.cost - duals @ program.matrix
        if program.terms and self.start is not None:
            reduced += np.append(-duals, 1.0) @ TermValues(program, self._whole_start[:, None]).jacobian()
        return reduced

    def duals(self, multipliers: Tensor, restart: int) -> Floats:
        """By row of the program. An equality that derives columns is priced by the slope of its limit."""
        rows, own = self.rows, multipliers[: len(self.rows.source), restart].cpu().numpy()
        duals = np.zeros(self.program.rows)
        duals[rows.source] = -own / rows.length[: len(own)]
        if self.balances:
            limits = [layer.constant.requires_grad_() for layer in self.balances]
            cost, activity = self.measure(self.complete(self(self.central), None))
            loss = cost + (multipliers * activity).sum(0)
            for layer, slope in zip(self.balances, torch.autograd.grad(loss[restart], limits), strict=True):
                layer.constant.requires_grad_(False)
                np.add.at(duals, layer.source.rows, slope[:, 0].cpu().numpy() / layer.source.coefficients)
        return np.nan_to_num(duals * self.cost_unit, posinf=0.0, neginf=0.0)

    def _typical_slope(self, program: Program) -> float:
        slopes = (self.slope(self.measure(self.complete(self(self.central), None)).cost) * self.unit).abs()
        # Slopes that cancel to noise are zeros.
        slopes = slopes[slopes > 1e-12 * np.abs(program.cost).max(initial=0.0) * self.unit]
        if len(slopes):
            return float(slopes.median())
        return float(np.abs(program.cost).max(initial=0.0)) or 1.0
