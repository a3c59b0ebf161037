"""Repairs and improves rounded points in compiled code: cycles of annealing and diving, on every thread."""

from __future__ import annotations

import math
import time

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.dive import Districts
from pyomo_fleet.solvers.ledger import Ledger
from pyomo_fleet.solvers.outcome import Settings, Stop
from pyomo_fleet.solvers.presolve import Reduction
from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.search.cooling import Cooling
from pyomo_fleet.solvers.search.crew import Crew
from pyomo_fleet.solvers.search.diving import Diving
from pyomo_fleet.solvers.search.incumbent import Incumbent
from pyomo_fleet.solvers.search.layout import Layout
from pyomo_fleet.solvers.search.pace import Allowance, Pace, wants_second_look

__all__ = ["Search", "wants_second_look"]

S = dict(fresh=2, heat=0.08, spread=0.5, share=None, log=False)


class Search:
    """`guide` it with prices first, and again whenever there are better ones."""

    def __init__(
        self, reduction: Reduction, ledger: Ledger, settings: Settings, starts: list[Floats]
    ) -> None:
        self._program = program = reduction.program
        self._starts = [verify.snap(program, start) for start in starts]
        self.incumbent = Incumbent(reduction, ledger, starts[0])
        self._layout = Layout(program)
        self._pace = Pace(program.matrix.nnz, ledger, settings)
        self._crew = Crew(settings, lambda: self._pace.halted)
        self._cooling = Cooling(self._layout, self._crew, self.incumbent)
        self._ledger = ledger

    def guide(self, prices: Floats, relaxed: Floats) -> None:
        self._layout.set_prices(prices, relaxed)
        self._prices, self._relaxed = prices, relaxed

    def first_plan(self) -> None:
        """One short, cool cycle from the given starts."""
        begun, work = time.perf_counter(), self._pace.first
        for start in self._starts:
            self.incumbent.take(start)
        if work and not self._pace.halted:
            work = self._cooling.run(Allowance(work), S["heat"] / 2, self._starts)
        self._pace.record(work, begun)

    def improve(self) -> Stop:
        pace, incumbent, cooling = self._pace, self.incumbent, self._cooling
        if stop := pace.stop:
            return stop
        districts = Districts(self._program, self._prices, self._relaxed, *self._layout.neighbourhood)
        diving = Diving(self._crew, incumbent)
        if self._layout.has_free_amounts:
            begun = time.perf_counter()
            pace.record(
                diving.mend(verify.snap(self._program, self._relaxed), pace.mending, districts), begun
            )
        while not (stop := pace.stop):
            allowance, share, begun = (
                pace.next_cycle(),
                S["share"] or pace.annealing_share,
                time.perf_counter(),
            )
            heat = S["heat"]
            if pace.repeating:
                heat *= math.exp(self._crew.random.normal(0, S["spread"]))
            before = incumbent.standing
            work = cooling.run(allowance.times(share), heat, self._next_starts())
            between = incumbent.standing
            # The last cycle's dives have whatever time is left, since only their work is limited.
            dives = Allowance(allowance.work * (1 - share) if math.isinf(allowance.seconds) else math.inf)
            work += diving.run(dives, districts, cooling.ends[-1], cooling.walkers[0].combine)
            pace.credit(_gain(before, between), _gain(between, incumbent.standing))
            pace.record(work, begun)
            if S["log"]:
                print(
                    "%.1f work %.1e share %.2f heat %.3f" % (self._ledger.elapsed, work, share, heat),
                    S["log"](before),
                    "ann",
                    [
                        S["log"](
                            (
                                (verify.violations(self._program, p) > 0).sum(),
                                verify.objective(self._program, p),
                            )
                        )
                        for p in cooling.ends
                    ],
                    S["log"](between),
                    S["log"](incumbent.standing),
                    [int(s.size) for s in diving._divers[0]._styles],
                )
        return stop

    def _next_starts(self) -> list[Floats]:
        """The incumbent keeps what is known. A new rounding can set the large switches another way."""
        program, random = self._program, self._crew.random
        # One threshold for all, so that equal values along a chain stay equal.
        rounded = verify.snap(program, self._relaxed + program.integer * random.uniform(-0.2, 0.2))
        starts = (
            [self.incumbent.point, rounded]
            if S["fresh"] == 1
            else [rounded]
            if S["fresh"]
            else [self.incumbent.point]
        )
        return starts[::-1] if self._crew.lanes == 1 and random.random() < 0.5 else starts


def _gain(before: tuple[float, float], after: tuple[float, float]) -> float:
    """Points are (violation, cost). Only gains between feasible points can be compared."""
    return max(before[1] - after[1], 0.0) if before[0] == 0 else float(after[0] == 0)
