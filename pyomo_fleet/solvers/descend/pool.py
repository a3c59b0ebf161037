"""Keeps the best rounded points of a descent, and offers them to the ledger."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.descend.budget import Budget
from pyomo_fleet.solvers.descend.network import Network
from pyomo_fleet.solvers.polish.settle import settle
from pyomo_fleet.solvers.polish.smooth import Layout
from pyomo_fleet.solvers.program import Floats, Program

STAGE = "descend"
POINTS_KEPT = 4
# Cost units charged for each unit of violation when points are ranked: about what a repair costs.
REPAIR_COST = 10.0
# Ranks any infeasible point behind every feasible one, and still leaves digits to rank it by.
INFEASIBLE = 1e12
# Above this many columns, an exact solve for the continuous ones costs more than the descent itself.
MOST_SETTLED = 30_000


class Candidate(NamedTuple):
    rank: float
    point: Floats


class Pool:
    """Each restart's best point stays on the device. Only the best few ever leave it."""

    def __init__(self, program: Program, network: Network, budget: Budget, settles: bool) -> None:
        self.program, self.ledger, self.budget = program, budget.ledger, budget
        self.cost_unit = network.cost_unit
        self.points = network.base.repeat(1, network.restarts)
        self.ranks = network.base.new_full((network.restarts,), math.inf)
        self.candidates: list[Candidate] = []
        self.offered = math.inf
        self.settles = settles and not program.integer.all() and program.columns <= MOST_SETTLED
        self._settled: set[bytes] = set()

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.program)

    @property
    def best(self) -> float:
        return min(self.offered, self.candidates[0].rank) if self.candidates else self.offered

    def gained(self, before: float, share: float) -> bool:
        """Whether the best rank has fallen from `before` by this share of its cost and violation."""
        size = self.best - INFEASIBLE * (self.best > INFEASIBLE / 2)
        return self.best < before - share * max(abs(size), 1.0)

    def record(self, points: Tensor, cost: Tensor, missed: Tensor) -> Tensor:
        """Note one step's rounded points, given each one's cost and total violation. Returns their ranks."""
        ranks = (cost + REPAIR_COST * missed + INFEASIBLE * missed.sign()).nan_to_num(1e300, 1e300, 1e300)
        better = ranks < self.ranks
        self.ranks = torch.minimum(ranks, self.ranks)
        torch.where(better, points, self.points, out=self.points)
        return ranks

    def offer_best(self) -> None:
        rank, restart = self.ranks.min(0)
        if float(rank) < min(self.offered, INFEASIBLE / 2):
            self.offered = float(rank)
            self.ledger.offer(self.points[:, restart].cpu().numpy(), STAGE)

    def end_round(self) -> None:
        """Collect the round's best points, and let the restarts begin their records anew."""
        self.offer_best()
        self.collect(self.points, self.ranks)
        self.ranks = torch.full_like(self.ranks, math.inf)

    def collect(self, points: Tensor, ranks: Tensor) -> None:
        for restart in ranks.argsort(stable=True)[: 4 * POINTS_KEPT].tolist():
            if math.isfinite(rank := float(ranks[restart])):
                point = verify.snap(self.program, points[:, restart].cpu().numpy())
                self._keep(Candidate(rank, point))
                if self.settles and len(self._settled) < POINTS_KEPT + self.budget.taken // 50:
                    self._settle(point)

    def finish(self) -> list[Floats]:
        if self.candidates and self.ledger.point is None:
            self.ledger.offer(self.candidates[0].point, STAGE)
        return [candidate.point for candidate in self.candidates]

    def _keep(self, candidate: Candidate) -> None:
        if not any(np.array_equal(candidate.point, other.point) for other in self.candidates):
            self.candidates = sorted([*self.candidates, candidate], key=lambda each: each.rank)[:POINTS_KEPT]

    def _settle(self, point: Floats) -> None:
        """Adam brings continuous columns near their values, but never to within the tolerance."""
        integers = point[self.program.integer].tobytes()
        if integers in self._settled or self.ledger.stop:
            return
        self._settled.add(integers)
        settled = settle(self._layout, point, self.budget, finish=True)
        if verify.is_feasible(self.program, settled):
            self.ledger.offer(settled, STAGE)
            cost = verify.objective(self.program, settled) - self.program.offset
            self._keep(Candidate(cost / self.cost_unit, settled))
