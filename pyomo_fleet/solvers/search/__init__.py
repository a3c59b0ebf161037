"""Repairs and improves rounded points in compiled code: cycles of annealing and diving, on every thread."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.dive import Diver, Regions
from pyomo_fleet.solvers.ledger import Ledger
from pyomo_fleet.solvers.outcome import Settings, Stop
from pyomo_fleet.solvers.presolve import Reduction
from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.search.incumbent import Incumbent
from pyomo_fleet.solvers.search.layout import Layout
from pyomo_fleet.solvers.search.pace import Allowance, Pace, wants_second_look
from pyomo_fleet.solvers.search.walker import Walker

__all__ = ["Search", "wants_second_look"]

Lane = TypeVar("Lane")
Result = TypeVar("Result")

S = dict(heat=0.08, legs=16, first_sync=4, spread=0.5, share=None, own=0.3, log=False)
BUDGETED_LANES = 2  # with `iterations`, whatever the threads, so that the answer does not depend on them
DIVE_ROUND = 2e7  # work between two exchanges of the threads' gains
REPAIRS = 8  # times its own length that a cycle may go on while it has no feasible point
COMPLETION_WORK = (1e6, 100)  # what solving for the continuous columns costs: fixed, and for each entry


class Search:
    def __init__(
        self, reduction: Reduction, ledger: Ledger, settings: Settings, starts: list[Floats]
    ) -> None:
        self.program, self._ledger, self._threads = reduction.program, ledger, settings.threads
        self._starts = [verify.snap(self.program, start) for start in starts]
        self.incumbent = Incumbent(reduction, ledger, starts[0])
        self._layout = Layout(self.program)
        self._pace = Pace(self.program.matrix.nnz, ledger, settings)
        self._random = np.random.default_rng(settings.seed)
        lanes = settings.threads if settings.iterations is None else BUDGETED_LANES
        self._divers = [Diver(self.program, self._seed()) for _ in range(lanes)]
        self._others: list[Floats] = []  # where the last annealing ended

    def guide(self, prices: Floats, relaxed: Floats) -> None:
        self._layout.set_prices(prices, relaxed)
        self._walkers = [Walker(self._layout, self._seed()) for _ in self._divers]
        self._regions = Regions(self.program, prices, relaxed)

    def first_plan(self) -> None:
        """One short cycle from the given starts."""
        begun, work = time.perf_counter(), self._pace.first
        for start in self._starts:
            self.incumbent.take(start)
        if work and not self._pace.halted:
            work = self._anneal(Allowance(work), S["heat"] / 2, self._starts)
        self._pace.record(work, begun)

    def improve(self) -> Stop:
        pace, incumbent = self._pace, self.incumbent
        while not (stop := pace.stop):
            allowance, share, begun = (
                pace.next_cycle(),
                S["share"] or pace.annealing_share,
                time.perf_counter(),
            )
            heat = (
                S["heat"] * math.exp(self._random.normal(0, S["spread"]))
                if allowance.seconds == math.inf
                else S["heat"]
            )
            before = incumbent.missed, incumbent.cost
            work = self._anneal(allowance.times(share), heat, [incumbent.point])
            between = incumbent.missed, incumbent.cost
            work += self._dive(allowance.times(1 - share))
            pace.credit(_gain(before, between), _gain(between, (incumbent.missed, incumbent.cost)))
            pace.record(work, begun)
            if S["log"]:
                print(
                    "%.1f work %.1e share %.2f heat %.3f" % (self._ledger.elapsed, work, share, heat),
                    S["log"](before),
                    "ann",
                    [
                        S["log"](
                            (
                                np.count_nonzero(verify.violations(self.program, p)),
                                verify.objective(self.program, p),
                            )
                        )
                        for p in self._others
                    ],
                    S["log"](between),
                    S["log"]((incumbent.missed, incumbent.cost)),
                )
        return stop

    def _anneal(self, allowance: Allowance, heat: float, starts: list[Floats]) -> float:
        """One cooling on each thread. Between its legs, each takes the better parts of the others."""
        walkers, incumbent, begun = self._walkers, self.incumbent, self._walkers[0].work
        for lane, walker in enumerate(walkers):
            walker.load(starts[lane % len(starts)])
        legs = S["legs"] if allowance.work > 30 * self._pace.first or allowance.work > 2e7 else 4
        each = allowance.times(1 / legs)
        for leg in range(legs * (1 + REPAIRS)):
            if self._pace.halted or (
                leg >= legs and (incumbent.feasible or leg >= 2 * legs and self._others)
            ):
                break
            donors = [walker.current for walker in walkers] if 4 * leg >= legs * S["first_sync"] / 4 else []
            donors += [incumbent.point] if 4 * leg >= 3 * legs and incumbent.feasible else []
            hurry = self._clock(each.seconds)

            def run(
                walker: Walker,
                leg: int = leg,
                donors: list[Floats] = donors,
                hurry: Callable[[], float] = hurry,
            ) -> None:
                for donor in donors:
                    walker.adopt(donor)
                walker.cool(heat, (min(leg / legs, 1), min((leg + 1) / legs, 1)), each.work, hurry)

            self._on_every_thread(run, walkers)
            for walker in walkers:
                if (best := walker.best) is not None:
                    incumbent.take(best)
        self._others = [walker.current for walker in walkers]
        worked = walkers[0].work - begun
        for point in self._others:
            incumbent.take(point)
        if self._layout.has_free_amounts and not self._pace.halted:
            incumbent.take_with_best_continuous(self._others[0])
            worked += COMPLETION_WORK[0] + COMPLETION_WORK[1] * self.program.matrix.nnz
        return worked

    def _dive(self, allowance: Allowance) -> float:
        incumbent, divers = self.incumbent, self._divers
        begun, hurry = sum(diver.work for diver in divers), self._clock(allowance.seconds)
        # Now and then one thread follows the annealing's end point instead, which may lie in a better valley.
        stray = self._others[-1] if self._random.random() < S["own"] and len(divers) > 1 else None
        while (
            worked := (sum(diver.work for diver in divers) - begun) / len(divers)
        ) < allowance.work and hurry() < 1:
            work = min(allowance.work - worked, DIVE_ROUND)

            def run(diver: Diver, work: float = work, stray: Floats | None = stray) -> Floats:
                start = stray if stray is not None and diver is divers[-1] else incumbent.point
                return diver.improve(self._regions, start, self._others[0], work, lambda: hurry() >= 1)

            points = self._on_every_thread(run, divers)
            stray = None if stray is None or points[-1] is stray else points[-1]
            changed = [point for point in points if point is not incumbent.point]
            for point in changed:
                incumbent.take(point)
            if len(changed) > 1 and incumbent.feasible and not self._ledger.halted:
                incumbent.take(self._walkers[0].combine(incumbent.point, changed))
        return worked

    def _clock(self, seconds: float) -> Callable[[], float]:
        """Tells what share of these seconds has passed, or 1 once the run has to stop."""
        begun = time.perf_counter()
        return lambda: (
            1.0
            if self._pace.halted or seconds <= 0
            else (time.perf_counter() - begun) / seconds * (seconds < math.inf)
        )

    def _on_every_thread(self, job: Callable[[Lane], Result], lanes: Sequence[Lane]) -> list[Result]:
        if self._threads == 1:
            return [job(lane) for lane in lanes]
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(job, lanes))

    def _seed(self) -> int:
        return int(self._random.integers(2**62))


def _gain(before: tuple[float, float], after: tuple[float, float]) -> float:
    """Points are (violation, cost). Only gains between feasible points can be compared."""
    return max(before[1] - after[1], 0.0) if before[0] == 0 else float(after[0] == 0)
