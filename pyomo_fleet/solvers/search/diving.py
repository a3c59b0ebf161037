"""Dives on every lane: from the incumbent, and from one stray point that may lead to a better one."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.annealing.cooling import Cooling
from pyomo_fleet.solvers.methods.incumbent import Incumbent
from pyomo_fleet.solvers.methods.lns import Diver, Partition
from pyomo_fleet.solvers.schedule.workers import WorkerPool
from pyomo_fleet.solvers.search.allocator import Allowance, Work

CURIOSITY = 0.4  # the share of coolings whose own valley is dived in, though it is no better
ROUND = Work(1.2e7, 100)  # between two exchanges of the lanes' gains, each of which reads the whole program
ROUNDS_TO_CATCH_UP = 6  # a feasible stray is followed while it would pass the incumbent within this many
IDLE_ROUNDS = 2


class Diving:
    def __init__(self, workers: WorkerPool, incumbent: Incumbent) -> None:
        self._workers, self._incumbent = workers, incumbent
        self._divers = [Diver(seed) for seed in workers.seeds()]
        self._stray: Floats | None = None
        self._idle = self._rounds = 0
        self._round = ROUND.of(incumbent.program.matrix.nnz)

    @property
    def _work(self) -> float:
        return sum(diver.work for diver in self._divers)

    def mend(self, rounded: Floats, allowance: Allowance, partition: Partition) -> float:
        """Dives on the rounded relaxation until it is feasible, or no cheaper than the incumbent.

        Where continuous columns matter, this beats anything that chains find. Returns the work done.
        """
        incumbent, diver, hurry = self._incumbent, self._divers[0], self._workers.clock(allowance.seconds)
        self._stray, self._idle, begun = rounded, 0, diver.work
        while self._stray is not None and diver.work - begun < allowance.work and hurry() < 1:
            point = _dive(partition, partition.relaxed, ROUND.fixed, hurry, (diver, self._stray))
            incumbent.take(point)
            self._follow(self._stray, point)
            if verify.is_feasible(incumbent.program, point):
                break
        return diver.work - begun

    def run(self, allowance: Allowance, partition: Partition, cooling: Cooling) -> float:
        """Takes up what a cooling has left. Returns the work that one lane did."""
        incumbent, workers, divers = self._incumbent, self._workers, self._divers[: self._workers.lanes]
        self._consider(cooling)
        begun, hurry = self._work, workers.clock(allowance.seconds)
        while (left := allowance.work - (self._work - begun) / len(divers)) > 0 and hurry() < 1:
            self._rounds += 1
            stray = self._stray if len(divers) > 1 or self._rounds % 2 else None
            starts = [incumbent.point] * (len(divers) - 1) + [incumbent.point if stray is None else stray]
            job = partial(_dive, partition, cooling.rival, min(left, self._round), hurry)
            points = workers.each(job, list(zip(divers, starts, strict=True)))
            changed = [point for point, start in zip(points, starts, strict=True) if point is not start]
            donors = [incumbent.point, *changed]
            for point in changed:
                incumbent.take(point)
            if changed and incumbent.feasible and not workers.halted():
                incumbent.take(cooling.walkers[0].combine(incumbent.point, donors))
            if stray is not None:
                self._follow(stray, points[-1])
        return (self._work - begun) / len(divers)

    def _consider(self, cooling: Cooling) -> None:
        """A cooling's end is worth mending if it is cheaper. Now and then its own valley is worth a look."""
        if self._stray is not None or not cooling.ends:
            return
        incumbent, end = self._incumbent, cooling.ends[-1]
        self._idle = 0
        if verify.objective(incumbent.program, end) < incumbent.cost - 1e-9 * abs(incumbent.cost):
            self._stray = end
        elif self._workers.random.random() < CURIOSITY:
            self._stray = cooling.rival

    def _follow(self, before: Floats, point: Floats) -> None:
        """Moves the stray on, or drops it once it no longer promises to pass the incumbent."""
        incumbent, program = self._incumbent, self._incumbent.program
        self._idle = self._idle + 1 if point is before else 0
        behind = verify.objective(program, point) - incumbent.cost
        if not incumbent.feasible:
            promising = True
        elif not verify.is_feasible(program, point):
            promising = behind < 0
        else:
            gained = verify.objective(program, before) - verify.objective(program, point)
            promising = behind > 0 and (
                behind < ROUNDS_TO_CATCH_UP * gained or not verify.is_feasible(program, before)
            )
        self._stray = (
            point if promising and self._idle < IDLE_ROUNDS and (point != incumbent.point).any() else None
        )


def _dive(
    partition: Partition, rival: Floats, work: float, hurry: Callable[[], float], lane: tuple[Diver, Floats]
) -> Floats:
    diver, start = lane
    return diver.improve(partition, start, rival, work, lambda: hurry() >= 1)
