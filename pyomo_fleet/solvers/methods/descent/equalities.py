"""The repair of nonlinear equalities, which gradient steps never meet exactly.

A continuous solve meets those that it can. Only the others push the integers, and only from their side.
"""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.mip import verify
from pyomo_fleet.solvers.methods.descent.network import Network
from pyomo_fleet.solvers.methods.descent.pool import POINTS_KEPT, Pool
from pyomo_fleet.solvers.tensors import column, indices

SOLVE_EVERY = 8  # repair steps. A continuous solve costs about as much as five.


class Equalities:
    def __init__(self, network: Network, pool: Pool) -> None:
        self._network, self._pool = network, pool
        program, source = network.program, network.rows.source
        continuous = ~program.integer & (program.lower < program.upper)
        movable = np.append(abs(program.matrix) @ continuous > 0, False)
        for terms in program.terms:
            movable[terms.rows[continuous[terms.columns].any(1)]] = True
        own = (movable[:-1] & program.nonlinear_rows & (program.row_lower == program.row_upper))[source]
        self.rows, self._source = indices(np.flatnonzero(own), network.device), source[own]
        #: By row and restart: -1 where the solve left it short, 1 where it left it over, and otherwise 0.
        self._sides = network.base.new_zeros(len(self.rows), network.restarts)
        self._steps = 0

    def solve_if_due(self, points: Tensor) -> bool:
        """Moves the continuous columns of the best restarts. Says whether it did."""
        network, pool = self._network, self._pool
        self._steps += 1
        if (self._steps - 1) % SOLVE_EVERY:
            return False
        central, whole = network.central.detach(), points.clone()
        for restart in pool.ranks.argsort(stable=True)[:POINTS_KEPT].tolist():
            settled = pool.settle(pool.fetch(points[:, restart]))
            whole[:, restart] = column(settled, network.device)[:, 0]
            missed = verify.violations(pool.program, settled)[self._source] > 0
            self._sides[:, restart] = column(missed, network.device)[:, 0]
        central.copy_(torch.lerp(whole[network.columns], central, network.integer))
        with torch.no_grad():
            self._sides *= self._side(network.measure(whole).activity)
        return True

    def still_broken(self, broken: Tensor, activity: Tensor) -> Tensor:
        return broken.index_copy(0, self.rows, broken[self.rows] * (self._side(activity) * self._sides > 0))

    def _side(self, activity: Tensor) -> Tensor:
        return (activity - self._network.rows.lower)[self.rows].sign()
