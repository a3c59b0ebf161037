"""The search's best point in the presolved program. It passes each new one on to the ledger."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.continuous import best_continuous
from pyomo_fleet.solvers.ledger import Ledger
from pyomo_fleet.solvers.presolve import Reduction
from pyomo_fleet.solvers.program import Floats


class Incumbent:
    """Until a point is feasible, it holds the one that misses the rows least."""

    def __init__(self, reduction: Reduction, ledger: Ledger, point: Floats) -> None:
        self.reduction, self._ledger, self.program = reduction, ledger, reduction.program
        self.point, self.cost, self.missed = verify.snap(self.program, point), math.inf, math.inf

    @property
    def feasible(self) -> bool:
        return self.missed == 0

    @property
    def standing(self) -> tuple[float, float]:
        return self.missed, self.cost

    def take(self, point: Floats) -> None:
        program, ledger = self.program, self._ledger
        point = verify.snap(program, point)
        cost = verify.objective(program, point)
        if self.feasible and not cost < self.cost - 1e-12 * abs(self.cost):
            return
        missed = float(np.sqrt(verify.violations(program, point)).sum())
        if (missed, cost) < self.standing:
            self.point, self.cost, self.missed = point, cost, missed
            expanded = self.reduction.expand(point)
            kept = ledger.offer(expanded, "search")
            # Rows scaled up by the user can ask for more digits than the presolved ones did.
            whole = ledger.program
            if self.feasible and not kept and cost < ledger.objective - 1e-9 * abs(cost) and not whole.terms:
                if (
                    exact := best_continuous(whole, verify.snap(whole, expanded), ledger.remaining)
                ) is not None:
                    ledger.offer(exact, "search")

    def take_with_best_continuous(self, point: Floats) -> None:
        self.take(point)
        if (better := best_continuous(self.program, point, self._ledger.remaining)) is not None:
            self.take(better)
