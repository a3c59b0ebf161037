"""What each method has gained and spent, and the share of the threads that follows from that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.schedule.job import Job
from pyomo_fleet.solvers.schedule.method import Method
from pyomo_fleet.solvers.schedule.parameters import Share


@dataclass(eq=False)
class MethodAccount:
    method: Method
    score: float
    credit: float = 0.0  # the work that it is owed. A turn that overruns leaves it negative.
    gain: float = 0.0  # in this cycle, like `cost`
    cost: float = 0.0
    job: Job | None = None

    @property
    def claim(self) -> Share:
        return self.method.share or Share(0.0, 0.0)

    def cycle_needed(self, share: float) -> float:
        """The work of the shortest cycle in which this share earns it a turn."""
        return (self.method.least_work - self.credit + 1) / share if share else 0.0

    def charge(self, work: float) -> None:
        self.credit -= work
        self.cost += work


def shares_of(accounts: list[MethodAccount]) -> Floats:
    """In proportion to the scores, but for the least share of each."""
    scores = np.array([account.score for account in accounts])
    shares = np.maximum(scores / (scores.sum() or 1.0), [account.claim.least for account in accounts])
    return shares / (shares.sum() or 1.0)


def update_scores(accounts: list[MethodAccount], memory: float) -> None:
    """Ends a cycle. Gains shrink as a search goes on, so they are only compared within one cycle.

    The methods that ran divide their scores anew, by gain for each unit of work.
    If none of them gained, all scores move back towards what was expected.
    """
    ran = [account for account in accounts if account.cost and account.method.share]
    rates = [account.gain / account.cost for account in ran]
    if any(rates):
        total = sum(account.score for account in ran) / sum(rates)
        targets = {account: total * rate for account, rate in zip(ran, rates, strict=True)}
    else:
        targets = {account: account.claim.expected for account in accounts if ran}
    for account, target in targets.items():
        account.score = memory * account.score + (1 - memory) * target
    for account in accounts:
        account.gain = account.cost = 0.0
