"""Tries parts of each restart's rounded point in the best point so far.

A restart that is right in one period is seldom right in all, so the best plan is made of several.
"""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.solvers.methods.descent.network import Network

# Fewer restarts offer too few parts to pay for the extra forward pass.
FEWEST_RESTARTS = 8
# Size of the table of parts. Beyond it, only some rows are used.
MOST_CELLS = 2_000_000


def find_parts(network: Network) -> Tensor | None:
    """By central column and part. A part is the central columns of one penalised row, if those are few."""
    if network.restarts < FEWEST_RESTARTS:
        return None
    central = network.substitution.central
    rows = network.program.matrix[network.rows.source][:, central]
    length = np.diff(rows.indptr)
    usable = np.flatnonzero((length > 0) & (length <= len(central) / 2))
    if not len(usable):
        return None
    usable = usable[:: 1 + len(usable) * len(central) // MOST_CELLS]
    return torch.tensor(rows[usable].T.astype(bool).toarray(), device=network.device)


def splice(network: Network, parts: Tensor, central: Tensor, best: Tensor) -> Tensor:
    """The central columns of the point `best`, with one part from each restart's `central`."""
    drawn = (network.uniform(network.restarts) * parts.shape[1]).long()
    return torch.where(parts[:, drawn], central, best[network.columns])
