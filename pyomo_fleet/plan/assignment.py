"""Says which of a cohort's starting units takes which fate."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from pyomo_fleet.plan.fates import KEPT, Cohort, Fate
from pyomo_fleet.plan.flow import Flow
from pyomo_fleet.plan.simulate import Replay
from pyomo_fleet.problem import FleetProblem


@dataclass(slots=True)
class Portion:
    """A named unit, or some of a count. It serves as it is before period `free`."""

    holding: int
    position: int
    count: int
    free: int = 0
    fate: Fate = KEPT
    replaced_by: str = ""
    cost: float | None = None
    by_lease: bool = False

    def split(self, count: int) -> Portion:
        """Takes `count` of these, as a part of their own."""
        self.count -= count
        return Portion(self.holding, self.position, count, self.free, self.fate)


#: By holding and position: counts, each with the fate that it was given earlier.
Advice = Mapping[tuple[int, int], list]


def first_of(queue: deque[Portion], count: int) -> Iterator[Portion]:
    """Takes up to `count` units from the front."""
    while count and queue:
        part = queue.popleft() if queue[0].count <= count else queue[0].split(count)
        count -= part.count
        yield part


def _cohorts(problem: FleetProblem) -> dict[Cohort, list[Portion]]:
    """The most worn first, and among equals the one listed first."""
    cohorts: dict[Cohort, list[Portion]] = defaultdict(list)
    for number, held in sorted(enumerate(problem.starting_fleet), key=lambda each: -problem.wear_of(each[1])):
        counts = [1] * held.count if len(held.ids) > 1 else [held.count]
        parts = [Portion(number, position, count) for position, count in enumerate(counts) if count]
        cohorts[Cohort.of(problem, held)] += parts
    return cohorts


def assign(replay: Replay, advised: Advice) -> Iterator[Portion]:
    """Units get their pins, then their earlier advice as far as the counts allow, and then go by wear."""
    flow, cohorts = Flow.of(replay), _cohorts(replay.problem)

    def send(cohort: Cohort, part: Portion, fate: Fate, most: int) -> Iterator[Portion]:
        if count := flow.take(cohort, fate, min(most, part.count), part.free):
            yield replace(part.split(count), fate=fate)

    for cohort, parts in cohorts.items():
        cohorts[cohort] = waiting = []
        for part in parts:
            held = replay.problem.starting_fleet[part.holding]
            if held.replace_in is not None and held.replace_in < flow.last:
                yield from send(cohort, part, Fate((), held.replace_in), part.count)
            elif kept := min(held.kept_periods, flow.last):
                waiting.append(replace(part.split(flow.take(cohort, KEPT, part.count, 0, kept)), free=kept))
            waiting.append(part)
    for cohort, parts in cohorts.items() if advised else ():
        for part in parts:
            for most, earlier in advised.get((part.holding, part.position), ()):
                if (fate := Fate(*earlier).between(0, flow.last - 1)).between(0, part.free - 1) == KEPT:
                    yield from send(cohort, part, fate, most)
    for cohort, parts in cohorts.items():
        for free, alike in groupby((part for part in parts if part.count), key=lambda part: part.free):
            queue = deque(alike)
            for fate, taken in flow.follow(cohort, sum(part.count for part in queue), free):
                for part in first_of(queue, taken):
                    part.fate = fate
                    yield part
