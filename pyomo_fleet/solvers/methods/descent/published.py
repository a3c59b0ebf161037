"""The published loop, taken literally: one start, one fixed weight, no multipliers."""

from __future__ import annotations

import math

import torch

from pyomo_fleet.solvers.methods.descent.adam import Adam
from pyomo_fleet.solvers.methods.descent.network import Network
from pyomo_fleet.solvers.methods.descent.pool import Pool
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Settings

# The publication states neither. In cost units, and in units of a column.
WEIGHT = 20.0
LEARNING_RATE = 0.1
# Without a limit on steps, it ends after this many that bring no better point.
PATIENCE = 1500
ROUND_DOWN = 1.0


def published_loop(network: Network, pool: Pool, allowance: Allowance, settings: Settings) -> None:
    """Loss = cost of the fractional point + weight × violation of the point rounded down."""
    central = network.central.detach()
    if network.start is not None:
        central.copy_(network.start)
    adam, rows = Adam(network.central), network.rows
    size = (settings.learning_rate or LEARNING_RATE) * network.unit
    price, last_gain = network.cost / network.cost_unit, 0
    while not allowance.stop and (math.isfinite(allowance.work) or allowance.done - last_gain < PATIENCE):
        central.clamp_(network.lower, network.upper)
        rounded = network(network.rounded(ROUND_DOWN), rounded=True)
        chosen = network.choose(rounded, WEIGHT, torch.zeros_like(rows.lower), price)
        rounded = network.complete(rounded, chosen)
        fractional = network.measure(network.complete(network(network.central), chosen))
        whole = network.measure(rounded)
        missed, slack_cost = (
            part.sum(0) for part in rows.after_slacks(rows.binding(rows.missed(whole.activity), rounded))
        )
        slack_cost = slack_cost / network.cost_unit
        record = float(pool.ranks)
        if (
            float(pool.record(rounded.detach(), (whole.cost + slack_cost).detach(), missed.detach()))
            < record - 1e-6
        ):
            last_gain = allowance.done
            pool.offer_best()
        adam.step(network.slope(fractional.cost + slack_cost + WEIGHT * missed), size)
        allowance.done += 1
    pool.end_round()
