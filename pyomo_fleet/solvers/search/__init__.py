"""Repairs and improves rounded points in compiled code, one search per thread."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.continuous import best_continuous
from pyomo_fleet.solvers.ledger import Ledger
from pyomo_fleet.solvers.outcome import Settings, Stop
from pyomo_fleet.solvers.presolve import Reduction
from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.search.layout import Layout
from pyomo_fleet.solvers.search.walker import Walker

__all__ = ["Search"]


class Search:
    def __init__(self, reduction: Reduction, ledger: Ledger, settings: Settings) -> None:
        self.reduction, self.ledger, self.settings = reduction, ledger, settings
        self.program = reduction.program
        self.layout = Layout(self.program)
        self.best: Floats | None = None
        self.cost = math.inf
        self.random = np.random.default_rng(settings.seed)
        self.spent = 0

    @staticmethod
    def looks_past_gap(program, ledger: Ledger) -> bool:
        return program.matrix.nnz < 5000 and ledger.objective - ledger.bound > 1e-9 * abs(ledger.objective)

    def guide(self, prices: Floats, relaxed: Floats) -> None:
        self.layout.set_prices(prices, relaxed)
        self.relaxed = relaxed

    def take(self, point: Floats) -> None:
        point = verify.snap(self.program, point)
        cost = verify.objective(self.program, point)
        if cost < self.cost and verify.is_feasible(self.program, point):
            self.best, self.cost = point, cost
        self.ledger.offer(self.reduction.expand(point), "search")

    def _round(self, starts: list[Floats], heat: float, work: int) -> None:
        def job(seed: int, start: Floats) -> Floats:
            walker = Walker(self.layout, seed)
            walker.load(verify.snap(self.program, start))
            walker.cool(heat, work, lambda: float(self.ledger.halted))
            best = walker.best
            return walker.current if best is None else best

        threads = self.settings.threads
        seeds = self.random.integers(1, 2**62, threads).tolist()
        with ThreadPoolExecutor(threads) as pool:
            for point in list(pool.map(job, seeds, (starts * threads)[:threads])):
                self.take(point)
                if (better := best_continuous(self.program, point, self.ledger.remaining)) is not None:
                    self.take(better)
        self.spent += work

    def first_plan(self, starts: list[Floats]) -> None:
        for start in starts:
            self.take(start)
        self._round(starts, 0.05, 200 * self.program.matrix.nnz + 10**6)

    def improve(self) -> Stop:
        work, idle = 200 * self.program.matrix.nnz + 2 * 10**6, 0
        while not self.ledger.stop:
            if self.settings.iterations is not None and self.spent > self.settings.iterations * 10**5:
                return Stop.ITERATIONS
            if idle >= 4:
                return Stop.STALLED
            before = self.cost
            self._round([self.relaxed if self.best is None else self.best], 0.2, work)
            idle = 0 if self.cost < before - 1e-6 * abs(self.cost) else idle + 1
            work = int(work * 1.5)
        return self.ledger.stop
