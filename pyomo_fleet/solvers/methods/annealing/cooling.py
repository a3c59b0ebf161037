"""One cycle of annealing on every lane. Between its legs, each lane takes the better parts of the others."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.annealing.layout import Layout
from pyomo_fleet.solvers.methods.annealing.walker import Walker
from pyomo_fleet.solvers.methods.incumbent import Incumbent
from pyomo_fleet.solvers.schedule.workers import WorkerPool
from pyomo_fleet.solvers.search.allocator import Allowance, Work

# An exchange is only worth its time after this much work, so a short cycle has few legs.
LEG, MANY_LEGS, FEW_LEGS = Work(1e6, 60), 16, 4
EXCHANGE_FROM = 0.6  # of a cycle. Before that, the heat and not the quality decides which part looks better.
REPAIR_LEG, MOST_REPAIR_LEGS, REPAIR_PATIENCE = Work(3e5, 50), 30, 3
FEW_REPAIR_LEGS = 5  # where continuous columns matter, the simplex method mends sooner
MENDING, LARGE_ENTRIES = Work(1e6, 200), 50_000  # with more, a repair begins without free moves
COMPLETION = Work(1e6, 100)  # what solving for the continuous columns costs


class Cooling:
    def __init__(self, layout: Layout, workers: WorkerPool, incumbent: Incumbent) -> None:
        self._layout, self._workers, self._incumbent = layout, workers, incumbent
        self._entries = incumbent.program.matrix.nnz
        self.best_cost = math.inf  # of the plans that annealing has found
        self._walkers = [Walker(layout, seed) for seed in workers.seeds()]
        self.walkers = self._walkers  # those of the last cycle
        self.rival = incumbent.point  # a point of the last cycle that owes nothing to the incumbent
        self.ends: list[Floats] = []  # where the last cycle left each lane

    def run(self, allowance: Allowance, heat: float, starts: list[Floats]) -> float:
        """Returns the work that one lane did."""
        self.walkers = self._walkers[: self._workers.lanes]
        walkers, incumbent, workers = self.walkers, self._incumbent, self._workers
        begun, feasible = walkers[0].work, False
        for lane, walker in enumerate(walkers):
            walker.load(starts[lane % len(starts)])
        legs = MANY_LEGS if allowance.work > MANY_LEGS * LEG.of(self._entries) else FEW_LEGS
        for leg in range(legs):
            if leg == math.ceil(EXCHANGE_FROM * legs):
                self.rival = walkers[-1].current
            if not workers.halted():
                feasible = self._leg(heat, (leg / legs, (leg + 1) / legs), allowance.times(1 / legs))
        if not feasible:
            self._repair(heat)
        self.ends = [walker.current for walker in walkers]
        worked: float = walkers[0].work - begun
        if not incumbent.feasible:
            for point in self.ends:
                incumbent.take(point)
        if self._layout.has_free_amounts and not workers.halted():
            self.best_cost = min(self.best_cost, incumbent.take_with_best_continuous(self.ends[0]))
            worked += COMPLETION.of(self._entries)
        return worked

    def mend_at_once(self, heat: float, start: Floats) -> float:
        """For a program on which even a short cycle keeps the first plan waiting. Returns the work done."""
        self.walkers = self._walkers[:1]
        begun = self.walkers[0].work
        self.walkers[0].load(start)
        self._mend(heat)
        return self.walkers[0].work - begun

    def _mend(self, heat: float) -> bool:
        work, workers = MENDING.of(self._entries), self._workers
        workers.each(lambda walker: walker.mend(heat, work, workers.halted), self.walkers)
        self._take_best()
        return any(not walker.violated for walker in self.walkers)

    def _take_best(self) -> None:
        for walker in self.walkers:
            if (best := walker.best) is not None:
                self.best_cost = min(self.best_cost, verify.objective(self._incumbent.program, best))
                self._incumbent.take(best)

    def _repair(self, heat: float) -> None:
        """Goes on at the last temperature, for as long as the violated rows grow fewer."""
        fewest, idle = math.inf, 0
        if self._entries > LARGE_ENTRIES and self._mend(heat):
            return
        for _ in range(FEW_REPAIR_LEGS if self._layout.has_free_amounts else MOST_REPAIR_LEGS):
            violated = min(walker.violated for walker in self.walkers)
            fewest, idle = min(fewest, violated), (0 if violated < fewest else idle + 1)
            if idle > REPAIR_PATIENCE or self._workers.halted():
                return
            if self._leg(heat, (1.0, 1.0), Allowance(REPAIR_LEG.of(self._entries))):
                return

    def _leg(self, heat: float, span: tuple[float, float], allowance: Allowance) -> bool:
        """Says whether any lane passed through a feasible point."""
        walkers, incumbent, workers = self.walkers, self._incumbent, self._workers
        donors = []
        if span[0] >= EXCHANGE_FROM:
            donors = [walker.current for walker in walkers if len(walkers) > 1]
            donors += [incumbent.point] if incumbent.feasible else []
        job = partial(_walk, donors, heat, span, allowance.work, workers.clock(allowance.seconds))
        feasible = workers.each(job, walkers)
        self._take_best()
        return any(feasible)


def _walk(
    donors: list[Floats],
    heat: float,
    span: tuple[float, float],
    work: float,
    hurry: Callable[[], float],
    walker: Walker,
) -> bool:
    begun = walker.work
    for donor in donors:
        walker.adopt(donor)
    walker.cool(heat, span, work, hurry)
    return walker.feasible_since(begun)
