"""A plan counts assets by cohort. A unit's fate is a path through those counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pyomo_fleet.problem import Conversion, FleetProblem, Holding
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.values import in_period

#: The name of a count that units pass through, and its key.
Arc = tuple[str, tuple]


class Cohort(NamedTuple):
    """Units that the model cannot tell apart. Their age in a period is `age` plus that period."""

    site: str
    asset_class: str
    type: str
    age: int

    @classmethod
    def of(cls, problem: FleetProblem, held: Holding) -> Cohort:
        return cls(*problem.group_of(held), problem.type_of(held), problem.age_of(held))

    def at(self, group: Sequence[str]) -> Cohort:
        return self._replace(site=group[0], asset_class=group[1])

    def key(self, period: int) -> tuple:
        return *self[:3], self.age + period, period


class Fate(NamedTuple):
    """Each conversion is a time and the new type, and each move a time and the new site and class.

    Times are all periods, or all years. At one time a unit is first moved, then converted, and then sold.
    """

    conversions: tuple[tuple[int, str], ...] = ()
    sold: int | None = None
    moves: tuple[tuple[int, str, str], ...] = ()

    def between(self, first: int, last: int) -> Fate:
        """As far as it is known from `first` to `last`. A sale before that stays."""
        return Fate(
            tuple(each for each in self.conversions if first <= each[0] <= last),
            None if self.sold is None or self.sold > last else self.sold,
            tuple(each for each in self.moves if first <= each[0] <= last),
        )

    def shifted(self, by: int) -> Fate:
        return Fate(
            tuple((time + by, target) for time, target in self.conversions),
            None if self.sold is None else self.sold + by,
            tuple((time + by, site, name) for time, site, name in self.moves),
        )

    def then(self, rest: Fate) -> Fate:
        return Fate(self.conversions + rest.conversions, rest.sold, self.moves + rest.moves)

    @property
    def changes(self) -> list[tuple]:
        """Its moves and conversions, in their order."""
        return sorted((*self.moves, *self.conversions), key=lambda each: each[0])

    @property
    def first_action(self) -> int | None:
        return next((each[0] for each in self.changes), self.sold)

    @property
    def urgency(self) -> tuple:
        """Sorts the fates that end soonest first."""
        return (
            self.sold is None,
            self.sold,
            not self.conversions,
            self.conversions,
            not self.moves,
            self.moves,
        )


KEPT = Fate()


class Step(NamedTuple):
    """A move, or a conversion by the row `conversion`. That is None too if the problem has no such row."""

    period: int
    before: Cohort
    after: Cohort
    moves: bool
    conversion: Conversion | None = None


class Paths:
    """The ways through the counts of a problem whose configurations are written out. Times are periods."""

    def __init__(self, problem: FleetProblem) -> None:
        self.problem, self._routes = problem, dict[tuple[Group, Group], list[int]]()

    def converted(self, cohort: Cohort, target: str, period: int) -> Step:
        row = self.problem.conversion_at(cohort.type, target, cohort.age + period)
        age = cohort.age if row is None else row.new_age(cohort.age + period) - period
        return Step(period, cohort, cohort._replace(type=target, age=age), False, row)

    def steps(self, cohort: Cohort, fate: Fate) -> Iterator[Step]:
        for period, *to in fate.changes:
            moved = cohort.at(to) if len(to) > 1 else None
            step = Step(period, cohort, moved, True) if moved else self.converted(cohort, to[0], period)
            cohort = step.after
            yield step

    def end(self, cohort: Cohort, fate: Fate) -> Cohort:
        """Where a unit is after all its moves and conversions."""
        return [cohort, *(step.after for step in self.steps(cohort, fate))][-1]

    def arcs(
        self, cohort: Cohort, fate: Fate, end: int, first: int = 0, left: Mapping | None = None
    ) -> list[Arc]:
        """The path of a fate from period `first`: to its sale, or else up to period `end`.

        A move takes the cheapest route, or the cheapest of which something is `left`.
        """
        path: list[Arc] = []
        steps = list(self.steps(cohort, fate.between(first, end) if fate.sold is None else fate))
        for period in range(first, end if fate.sold is None else fate.sold + 1):
            for step in (step for step in steps if step.period == period):
                key, cohort = step.before.key(period), step.after
                path += (
                    self._move(step, left)
                    if step.moves
                    else [("converted", (*key[:3], cohort.type, *key[3:]))]
                )
            path.append(("sold" if fate.sold == period else "in_service", cohort.key(period)))
        return path

    def _move(self, step: Step, left: Mapping | None) -> list[Arc]:
        ends, routes = (step.before[:2], step.after[:2]), self.problem.network.routes
        if ends not in self._routes:
            found = (n for n, x in enumerate(routes) if ends[0] in x.sources and ends[1] in x.destinations)
            self._routes[ends] = list(found)
        numbers = sorted(self._routes[ends], key=lambda number: in_period(routes[number].cost, step.period))
        units = step.before.key(step.period)[2:]
        ways = [
            [("sent", (*ends[0], n, *units)), ("received", (*ends[1], n, *units))] for n in numbers or [-1]
        ]
        return next((way for way in ways if left and all(left.get(arc) for arc in way)), ways[0])

    @cached_property
    def given(self) -> Counter[tuple]:
        """By key, the starting fleet and the placed orders."""
        problem, counts = self.problem, Counter[tuple]()
        for held in problem.starting_fleet:
            counts[Cohort.of(problem, held).key(0)] += held.count
        for order in problem.placed_orders:
            counts[*problem.group_of(order), order.type, 0, order.period] += order.count
        return counts

    @cached_property
    def _resets_age(self) -> bool:
        return any(each.age_after is not None for each in self.problem.conversions)

    def may_be_starting(self, age: Any, period: Any) -> Any:
        """Whether a unit of the starting fleet can have this age in this period."""
        return (age >= period) | self._resets_age
