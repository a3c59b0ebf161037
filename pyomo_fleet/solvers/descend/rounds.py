"""The descent proper: rounds of Adam steps on an augmented Lagrangian, for a batch of restarts."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.solvers.descend.adam import Adam
from pyomo_fleet.solvers.descend.budget import Budget
from pyomo_fleet.solvers.descend.network import Network
from pyomo_fleet.solvers.descend.pool import Pool
from pyomo_fleet.solvers.descend.tensors import column
from pyomo_fleet.solvers.outcome import Settings
from pyomo_fleet.solvers.program import Floats

ROUND_STEPS = 500
PATIENCE = 3
OFFER_EVERY = 50
RANGES = dict(first=(.01,.2), last=(.005,.3), w0=(.03,3), w1=(.1,30), rate=(.01,.5), b0=(.01,1), b1=(.1,1), grow=(.003,.5), decay=(.001,.1), spread=(.03,1), noise=(.001,.3))
ADAM = [.8, .99]
HOOK = None

def run_rounds(network: Network, pool: Pool, budget: Budget, settings: Settings, prices: Floats | None) -> Floats:
    rows = network.rows
    idle = 0
    while not budget.stop and idle < PATIENCE:
        before = pool.best
        h = {k: a * (b / a) ** network.uniform(network.restarts) for k, (a, b) in RANGES.items()}
        central = network.central.detach()
        central.copy_(network.random_points(h["spread"]))
        lam = central.new_zeros(rows.count, network.restarts)
        if network.start is not None:
            central.copy_(network.start)
        if prices is not None:
            lam[:len(rows.source)] = column(-prices[rows.source] * rows.length[:len(rows.source)] / network.cost_unit, network.device)
        margin = torch.zeros_like(lam)
        room = (rows.upper - rows.lower) / 2
        adam = Adam(network.central, *ADAM)
        length = int(min(ROUND_STEPS, budget.steps_left))
        price = network.cost / network.cost_unit
        for step in range(length):
            if budget.stop: break
            t = step / length
            weight = h["w0"] * (h["w1"] / h["w0"]) ** t
            size = (h["first"] * network.reach) ** (1 - t) * (h["last"] * network.unit) ** t
            blend = torch.lerp(h["b0"], h["b1"], t)
            with torch.no_grad():
                rounded = network(network.rounded(0.5), rounded=True)
                chosen = network.choose(rounded, weight + lam.abs(), price)
                rounded = network.complete(rounded, chosen)
                whole = network.measure(rounded)
                missed = rows.binding(rows.missed(whole.activity), rounded)
                ranks = pool.record(rounded, whole.cost, missed.sum(0))
            fractional = network.complete(network(network.central), chosen)
            mixed = network.measure(fractional + blend * (rounded - fractional.detach()))
            margin = torch.minimum(margin * (1 - h["decay"]) + h["grow"] * t * missed.sign(), room)
            shifted = mixed.activity.detach() + lam / weight
            force = rows.binding(weight * (shifted - shifted.clamp(rows.lower + margin, rows.upper - margin)), rounded)
            lam.lerp_(force, h["rate"])
            adam.step(network.slope(mixed.cost + (force * mixed.activity).sum(0)), size)
            central.add_((network.uniform(*central.shape) - .5) * size * h["noise"])
            central.clamp_(network.lower, network.upper)
            budget.taken += 1
            if budget.taken % OFFER_EVERY == 0:
                pool.offer_best()
        if HOOK: HOOK(h, pool.ranks * network.cost_unit, pool.ranks)
        pool.end_round()
        idle = 0 if pool.best < before - 1e-6 else idle + 1
    return np.zeros(network.program_rows)
