"""One cycle of annealing on every lane. Between its legs, each lane takes the better parts of the others."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.search.crew import Crew
from pyomo_fleet.solvers.search.incumbent import Incumbent
from pyomo_fleet.solvers.search.layout import Layout
from pyomo_fleet.solvers.search.pace import Allowance
from pyomo_fleet.solvers.search.walker import Walker

C = dict(legs=16, shared=0.6, inherit=0.65)
FEW_LEGS, LEG_WORK = 4, (1e6, 60)  # an exchange is only worth it after this much: fixed, and for each entry
OVERTIME, FIRST_OVERTIME = 0.5, 3.0  # of a cycle's length, to repair what it leaves violated
COMPLETION_WORK = (1e6, 100)  # what solving for the continuous columns costs


class Cooling:
    def __init__(self, layout: Layout, crew: Crew, incumbent: Incumbent) -> None:
        self._layout, self._crew, self._incumbent = layout, crew, incumbent
        self.walkers = [Walker(layout, seed) for seed in crew.seeds()]
        self.ends: list[Floats] = []  # where the last cycle left each lane

    def run(self, allowance: Allowance, heat: float, starts: list[Floats]) -> float:
        """Returns the work that one lane did."""
        walkers, incumbent, crew = self.walkers, self._incumbent, self._crew
        entries, begun = incumbent.program.matrix.nnz, walkers[0].work
        for lane, walker in enumerate(walkers):
            walker.load(starts[lane % len(starts)], allowance.work)
        legs = C["legs"] if allowance.work > C["legs"] * (LEG_WORK[0] + LEG_WORK[1] * entries) else FEW_LEGS
        overtime = OVERTIME if self.ends or incumbent.feasible else FIRST_OVERTIME
        each = allowance.times(1 / legs)
        for leg in range(int(legs * (1 + overtime))):
            span = (min(leg / legs, 1.0), min((leg + 1) / legs, 1.0))
            donors = (
                [walker.current for walker in walkers] if span[0] >= C["shared"] and len(walkers) > 1 else []
            )
            if incumbent.feasible and 1 > span[0] >= C["inherit"]:
                donors.append(incumbent.point)
            feasible = crew.each(
                partial(_leg, donors, heat, span, each.work, crew.clock(each.seconds)), walkers
            )
            for walker in walkers:
                if (best := walker.best) is not None:
                    incumbent.take(best)
            if crew.halted() or (span[1] == 1 and any(feasible)):
                break
        self.ends = [walker.current for walker in walkers]
        worked: float = walkers[0].work - begun
        for point in self.ends:
            incumbent.take(point)
        if self._layout.has_free_amounts and not crew.halted():
            incumbent.take_with_best_continuous(self.ends[0])
            worked += COMPLETION_WORK[0] + COMPLETION_WORK[1] * entries
        return worked


def _leg(
    donors: list[Floats],
    heat: float,
    span: tuple[float, float],
    work: float,
    hurry: Callable[[], float],
    walker: Walker,
) -> bool:
    """Says whether the lane passed through a feasible point."""
    begun = walker.work
    for donor in donors:
        walker.adopt(donor)
    walker.cool(heat, span, work, hurry)
    return walker.feasible_since(begun)
