"""Keeps the best rounded points of a descent, and offers them to the solve state."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.solvers.methods.descent.network import Network
from pyomo_fleet.solvers.methods.descent.rewrite.slacks import fill_slacks
from pyomo_fleet.solvers.nonlinear.search.settle import settle
from pyomo_fleet.solvers.nonlinear.search.smooth import SmoothProgram
from pyomo_fleet.solvers.schedule.allowance import Allowance

STAGE = "descend"
POINTS_KEPT = 4
# Cost units charged for each unit of violation when points are ranked: about what a repair costs.
REPAIR_COST = 30.0
# Ranks any infeasible point behind every feasible one, and still leaves digits to rank it by.
INFEASIBLE = 1e12
UNDEFINED = 1e300
# Above this many columns, an exact solve for the continuous ones costs more than the descent itself.
MOST_SETTLED = 30_000


class Candidate(NamedTuple):
    rank: float
    point: Floats


def _rank(cost: Tensor, missed: Tensor) -> tuple[Tensor, Tensor]:
    """The cost after a repair, and the same with every feasible point in front."""
    repaired = (cost + REPAIR_COST * missed).nan_to_num_(UNDEFINED, UNDEFINED, UNDEFINED)
    return repaired, repaired.add(missed > 0, alpha=INFEASIBLE)


class _Record:
    """Each restart's best point by one measure."""

    def __init__(self, network: Network) -> None:
        self.points = network.base.repeat(1, network.restarts)
        self.ranks = network.base.new_full((network.restarts,), math.inf)

    def update(self, points: Tensor, ranks: Tensor) -> None:
        torch.where(ranks < self.ranks, points, self.points, out=self.points)
        self.ranks = torch.minimum(ranks, self.ranks)


class Pool:
    """Each restart's best point stays on the device. Only the best few ever leave it."""

    def __init__(self, program: Program, network: Network, allowance: Allowance, searched: bool) -> None:
        """`searched` says that a search will take the points further."""
        self.program, self.state, self.allowance = program, allowance.state, allowance
        self.cost_unit, self.slacks = network.cost_unit, network.substitution.slacks
        self._best = _Record(network)
        # A search may do better from a cheap point that breaks a few rows than from a costly feasible one.
        self._promising = _Record(network) if searched else None
        self._overall_best, self._overall_best_rank = network.base, network.base.new_full((1,), math.inf)
        self.candidates: list[Candidate] = []
        self.offered = math.inf
        self.settles = not searched and not program.integer.all() and program.columns <= MOST_SETTLED
        self._settled: set[bytes] = set()

    @cached_property
    def _layout(self) -> SmoothProgram:
        return SmoothProgram(self.program)

    @property
    def ranks(self) -> Tensor:
        """By restart, in this round."""
        return self._best.ranks

    @property
    def best(self) -> float:
        return min(self.offered, self.candidates[0].rank) if self.candidates else self.offered

    def gained(self, before: float, share: float) -> bool:
        """Whether the best rank has fallen from `before` by this share of its cost and violation."""
        size = self.best - INFEASIBLE * (self.best > INFEASIBLE / 2)
        return self.best < before - share * max(abs(size), 1.0)

    def record(self, points: Tensor, cost: Tensor, missed: Tensor) -> Tensor:
        """Note one step's rounded points, given each one's cost and total violation. Returns their ranks."""
        repaired, ranks = _rank(cost, missed)
        self._best.update(points, ranks)
        if self._promising is not None:
            self._promising.update(points, repaired)
        return ranks

    def overall_best(self) -> Tensor:
        """The best point of all restarts and rounds, as a batch of one."""
        self._update_overall_best(self._best.points, self.ranks)
        return self._overall_best

    def record_spliced(self, points: Tensor, cost: Tensor, missed: Tensor) -> None:
        """Like `record`, for points that belong to no restart."""
        self._update_overall_best(points, _rank(cost, missed)[1])

    def offer_best(self) -> None:
        point, rank = self.overall_best(), float(self._overall_best_rank)
        if rank < min(self.offered, INFEASIBLE / 2):
            self.offered = rank
            self.state.offer(self.fetch(point[:, 0]), STAGE)

    def end_round(self) -> None:
        """Collect the round's best points, and let the restarts begin their records anew."""
        self.offer_best()
        self._collect(self._overall_best, self._overall_best_rank)
        self._collect(self._best.points, self.ranks)
        self._best.ranks = torch.full_like(self.ranks, math.inf)

    def _collect(self, points: Tensor, ranks: Tensor) -> None:
        for restart in ranks.argsort(stable=True)[: 4 * POINTS_KEPT].tolist():
            if math.isfinite(rank := float(ranks[restart])):
                point = self.fetch(points[:, restart])
                self._keep(Candidate(rank, point))
                if self.settles and len(self._settled) < POINTS_KEPT + self.allowance.done // 50:
                    self._settle_once(point)

    def finish(self) -> list[Floats]:
        if self.candidates and self.state.point is None:
            self.state.offer(self.candidates[0].point, STAGE)
        points = [candidate.point for candidate in self.candidates]
        if points and self._promising is not None:
            point = self.fetch(self._promising.points[:, int(self._promising.ranks.argmin())])
            if not any(np.array_equal(point, other) for other in points):
                points.insert(1, point)
        return points

    def _update_overall_best(self, points: Tensor, ranks: Tensor) -> None:
        rank, restart = ranks.min(0, keepdim=True)
        self._overall_best = torch.where(
            rank < self._overall_best_rank, points[:, restart], self._overall_best
        )
        self._overall_best_rank = torch.minimum(rank, self._overall_best_rank)

    def fetch(self, point: Tensor) -> Floats:
        return fill_slacks(self.program, self.slacks, verify.snap(self.program, point.cpu().numpy()))

    def _keep(self, candidate: Candidate) -> None:
        if not any(np.array_equal(candidate.point, other.point) for other in self.candidates):
            self.candidates = sorted([*self.candidates, candidate], key=lambda each: each.rank)[:POINTS_KEPT]

    def _settle_once(self, point: Floats) -> None:
        integers = point[self.program.integer].tobytes()
        if integers not in self._settled and not self.state.stop:
            self._settled.add(integers)
            self.settle(point)

    def settle(self, point: Floats) -> Floats:
        """Adam brings continuous columns near their values, but never to within the tolerance."""
        settled = settle(self._layout, point, self.allowance, finish=True)
        if verify.is_feasible(self.program, settled):
            self.state.offer(settled, STAGE)
            cost = verify.objective(self.program, settled) - self.program.offset
            self._keep(Candidate(cost / self.cost_unit, settled))
        return settled
