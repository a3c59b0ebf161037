"""For the starting units of a plan: what they would do without limits, which limits move them, and ties."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.plan.fates import Cohort, Fate
from pyomo_fleet.plan.flow import Flow
from pyomo_fleet.plan.limit_names import LimitName
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.problem.variables import ON_PATH

# No one search for the limit that moves a unit may take more than this share of the time for all.
LIMIT_SHARE = 1 / 3


class Batch(NamedTuple):
    """Units that are alike, and that the plan treats alike. The fate is in periods, and as far as shown."""

    cohort: Cohort
    fate: Fate
    kept_periods: int
    replace_in: int | None


class Cause(NamedTuple):
    """The limits that move a unit: each by itself, only together, or one or more of them."""

    limits: tuple[LimitName, ...] = ()
    how: str = "each"


class Move(NamedTuple):
    """`number` units of a batch have the fate `otherwise` in the best plan without limits.

    The causes are those of another conversion and of another sale. `tied` is a fate as cheap as the plan's.
    """

    number: int
    otherwise: Fate
    converting: Cause = Cause()
    selling: Cause = Cause()
    tied: Fate | None = None


#: For each batch, the fates that its units have in some plan, with their numbers.
Fates = dict[Batch, list[tuple[Fate, int]]]


class Moves:
    def __init__(self, free: Unlimited, deadline: Deadline, brief: Deadline) -> None:
        """`brief` bounds the solves that only tell one limit from another."""
        self.free, self._deadline, self._brief = free, deadline, brief
        plan = free.plan
        self._shown, self._never = plan.problem.periods, plan.problem.horizon
        scenario = next((name for name, each in plan.scenarios.items() if each is plan.typical), None)
        self._columns = {name: free.matrix.columns(name, scenario) for name in ON_PATH}
        self._arcs = {at: (name, key) for name, each in self._columns.items() for key, at in each.items()}

    def of(self, batches: Mapping[Batch, int], in_doubt: set[Batch]) -> dict[Batch, list[Move]]:
        """Ties are looked for only where a batch is `in_doubt`. A batch that is left out was not settled."""
        by_block: dict[int, dict[Batch, int]] = defaultdict(dict)
        for batch in sorted(batches, key=lambda each: (each.kept_periods, each.fate.urgency)):
            name, key = self.free.paths.arcs(batch.cohort, batch.fate, 1)[-1 if batch.fate.moves else 0]
            by_block[self.free.blocks.of[self._columns[name][key]]][batch] = batches[batch]
        found: dict[Batch, list[Move]] = {}
        for block, each in by_block.items():
            if self.free.proved[block]:
                found |= self._in_block(block, each, in_doubt)
        return found

    def _fates(self, block: int, point: np.ndarray, batches: Mapping[Batch, int]) -> Fates:
        """Units keep the plan's fate as far as they can, and the others take what is left in turn."""
        used = np.flatnonzero(point)
        counts = zip(self.free.blocks.columns(block)[used].tolist(), point[used].tolist(), strict=True)
        arcs = ((self._arcs[at], round(count)) for at, count in counts if at in self._arcs)
        flow = Flow(self.free.paths, arcs, self._never)
        most_pinned = sorted(batches, key=lambda each: (each.replace_in is None, -each.kept_periods))
        same = {
            each: flow.take(each.cohort, each.fate, batches[each], end=self._shown) for each in most_pinned
        }
        return {
            batch: [(batch.fate, same[batch])] * bool(same[batch])
            + list(flow.follow(batch.cohort, count - same[batch]))
            for batch, count in batches.items()
        }

    def _in_block(
        self, block: int, batches: Mapping[Batch, int], in_doubt: set[Batch]
    ) -> dict[Batch, list[Move]]:
        free = self.free
        best = self._fates(block, free.best[free.blocks.columns(block)], batches)
        acting = [batch for batch in batches if batch.fate != Fate()]
        doubted = {batch for batch in acting if batch in in_doubt and best[batch][0][0] == batch.fate}
        # A unit that the plan leaves alone needs a reason too, if it would not be left alone without limits.
        acting += [each for each in batches if each.fate == Fate() and best[each][-1][0] != each.fate]
        points = free.extremes(block, self._deadline) if doubted else []
        extremes = [self._fates(block, point, batches) for point in points or ()]

        moved = any(fate != batch.fate for batch in acting for fate, _ in best[batch])
        alone: dict[LimitName, Fates | None] = dict.fromkeys(free.in_the_way(block) if moved else ())
        for limit in alone if len(alone) > 1 else ():
            point = free.under(limit, block, self._brief.share(LIMIT_SHARE))
            alone[limit] = None if point is None else self._fates(block, point, batches)

        def move(batch: Batch, fate: Fate, number: int) -> Move:
            if fate != batch.fate:
                converting, selling = (self._cause(batch, fate, best, alone, sale) for sale in (False, True))
                return Move(number, fate, converting, selling)
            others = (each[batch] for each in extremes if dict(each[batch]).get(fate, 0) < number)
            return Move(number, fate, tied=next((each[-1][0] for each in others), None))

        return {
            batch: [move(batch, *each) for each in sorted(best[batch], key=lambda each: each[0].urgency)]
            for batch in acting
            if points is not None or batch not in doubted
        }

    def _time(self, fate: Fate, sale: bool) -> int:
        time = fate.sold if sale else next((each[0] for each in fate.changes), None)
        return self._never if time is None else time

    def _cause(
        self, batch: Batch, otherwise: Fate, best: Fates, alone: Mapping[LimitName, Fates | None], sale: bool
    ) -> Cause:
        """A limit is named if, as the only one, it already moves these units the way that the plan does."""
        if len(alone) < 2:
            return Cause(tuple(alone))
        known = {limit: fates for limit, fates in alone.items() if fates is not None}
        if len(known) < len(alone):
            return Cause(tuple(alone), "some")

        def total(fates: Fates) -> int:
            return sum(number * self._time(fate, sale) for fate, number in fates[batch])

        way = self._time(batch.fate, sale) - self._time(otherwise, sale)
        named = [
            limit
            for limit, fates in known.items()
            if (way * (total(fates) - total(best)) > 0 if way else fates[batch] != best[batch])
        ]
        return Cause(tuple(named)) if named else Cause(tuple(alone), "together")
