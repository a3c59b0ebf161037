"""What each method has gained and spent, and the share of the threads that follows from that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.schedule.job import Job
from pyomo_fleet.solvers.schedule.method import Method
from pyomo_fleet.solvers.schedule.parameters import CycleParameters


@dataclass(eq=False)
class MethodAccount:
    method: Method
    nonzeros: int
    credit: float = 0.0  # the work that it is owed. A turn that overruns leaves it negative.
    gain: float = 0.0  # lately, like `cost`
    cost: float = 0.0
    job: Job | None = None

    @property
    def least_work(self) -> float:
        return self.method.claim().shortest.of(self.nonzeros)

    def cycle_needed(self, share: float) -> float:
        """The work of the shortest cycle in which this share earns it a turn."""
        return (self.least_work - self.credit + 1) / share if share else 0.0

    def charge(self, work: float) -> None:
        self.credit -= work
        self.cost += work

    def forget(self, kept: float) -> None:
        self.gain, self.cost = kept * self.gain, kept * self.cost


def shares_of(accounts: list[MethodAccount], parameters: CycleParameters) -> Floats:
    """In proportion to what each would have gained with all the recent work, plus what is expected of it."""
    claims = [each.method.claim() for each in accounts]
    expected, least = np.array([(claim.expected, claim.least) for claim in claims]).T
    gains, costs = np.array([(each.gain, each.cost) for each in accounts]).T * (expected > 0)
    scores = parameters.expected_gain * expected + gains / (costs / (costs.sum() or 1.0) + parameters.caution)
    untried = np.array([not each.method.turns for each in accounts])
    least = np.maximum(least, untried * expected / (expected.sum() or 1.0))  # until its first turn
    shares = np.maximum(scores / (scores.sum() or 1.0), least)
    return shares / (shares.sum() or 1.0)
