"""Where assets can be, by group, type, age and period. A model has no variable where none can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyomo_fleet.problem.fields import Group, ProblemFields
from pyomo_fleet.problem.kinship import Kinship, kinships
from pyomo_fleet.problem.parts import AssetType, Conversion

#: By the number of a route: its sources and its destinations, as positions among some places.
Routes = Mapping[int, tuple[list[int], list[int]]]


@dataclass
class Cohorts:
    """One type in one group. The tables are flags, by age and period."""

    bought: np.ndarray
    serving: np.ndarray
    sold: np.ndarray
    converted: dict[str, np.ndarray] = field(default_factory=dict)  # by target, at the age of the source
    sent: dict[int, np.ndarray] = field(default_factory=dict)  # by route
    received: dict[int, np.ndarray] = field(default_factory=dict)


class Place(NamedTuple):
    """The types that can serve in a group, and by type the ages held at the start and the periods ordered."""

    eligible: frozenset[str]
    held: Mapping[str, Iterable[int]]
    ordered: Mapping[str, list[int]]


def deliveries(problem: ProblemFields, kind: AssetType) -> np.ndarray:
    """The periods in which a type can be delivered, as flags."""
    ordered = np.arange(problem.periods + 1) - kind.lead_time
    possible = ordered >= 0
    if kind.buy_periods is not None:
        possible &= np.isin(ordered, kind.buy_periods)
    possible[-1] = False
    return possible


class _Edge(NamedTuple):
    """A conversion between two rows of the tables. `allowed` is by place, age of the source and period."""

    source: int
    target: int
    conversion: Conversion
    allowed: np.ndarray

    def pulled(self, flags: np.ndarray) -> np.ndarray:
        """Where it is allowed, and leads to one of the target's flags."""
        after = self.conversion.age_after
        return self.allowed & (flags if after is None else flags[:, after : after + 1])

    def push(self, done: np.ndarray, flags: np.ndarray) -> None:
        """Flags where the assets that are converted arrive."""
        if (after := self.conversion.age_after) is None:
            flags[self.target] |= done
        else:
            flags[self.target, :, after] |= done.any(axis=1)


class _Tables:
    """One family in the groups of one region. Flags are by type, place, age and period."""

    def __init__(self, family: Kinship, places: Sequence[Place], routes: Routes) -> None:
        self.family, self.problem, self.places, self.routes = family, family.problem, places, routes
        problem, names = self.problem, family.names
        kinds, grace = [problem.types[name] for name in names], min(problem.grace_periods, problem.periods)
        hard_age = max(kind.hard_age for kind in kinds)
        oldest = max((age for x in places for name in names for age in x.held.get(name, ())), default=0)
        reached = max(oldest, *map(problem.oldest_at_entry, names)) + problem.periods
        ages = min(max(hard_age, max(oldest, hard_age - 1) + grace), reached) + 1
        self.shape = len(names), len(places), ages, problem.periods + 1
        self.age, self.period = np.ogrid[:ages, : problem.periods + 1]
        self.is_open = self.period < problem.periods
        self.alive = np.array(
            [((self.age < x.hard_age) | (self.period < grace)) & self.is_open for x in kinds]
        )
        self.young = np.array([(self.age < kind.min_sale_age) & self.is_open for kind in kinds])
        self.useful = self._by_place(family.certain)
        self.edges = [self._edge(each) for each in family.conversions]
        self.can_serve = self._by_place({name: {name} for name in names}) & self.alive[:, None]
        #: Where an asset can serve, as it is or once converted.
        self.usable = self._before(self.can_serve)
        self.given, self.bought, self.sold = np.zeros((3, *self.shape), dtype=bool)
        for row, name in enumerate(names):
            self._trade(row, name)
        self.bought &= self.usable

    def _by_place(self, onward: Mapping[str, set[str]]) -> np.ndarray:
        """By type and place, whether one of the types that it leads to can serve there."""
        found = [[not onward[name].isdisjoint(x.eligible) for x in self.places] for name in self.family.names]
        return np.array(found)[:, :, None, None]

    def _edge(self, each: Conversion) -> _Edge:
        """An asset that has to leave is converted only if the window says so, or to be stripped."""
        source, target = self.family.number[each.source], self.family.number[each.target]
        stated = max(each.min_age, each.max_age or 0) >= self.problem.types[each.source].hard_age
        last = np.inf if each.max_age is not None else each.min_age
        before = self.alive[source] | (stated & (self.age <= last) & self.is_open)
        after = self.alive[target] if each.age_after is None else self.alive[target, each.age_after]
        allowed = before & after
        if self.family.prepares_sale(each):
            allowed = allowed | self.is_open | (self.problem.end_of_horizon != "write_off")
        # Making an asset useless does not free it for sale.
        wasted = self.useful[source] & ~self.useful[target] & self.young[source]
        return _Edge(source, target, each, allowed & each.covers(self.age) & ~wasted)

    def _trade(self, row: int, name: str) -> None:
        problem, kind = self.problem, self.problem.types[name]
        buy, sell = self.bought[row], self.sold[row]
        if kind.price is not None:
            ages = list(range(kind.life) if isinstance(kind.buy_ages, str) else kind.buy_ages)
            buy[:, ages] = deliveries(problem, kind)
        if self.family.restricted(name):
            buy[:, int(problem.trade_base_only == "used") :] = False
        else:
            # A new asset serves at least one period, if it can. Closing the books is no sale.
            sell |= self.age >= max(kind.min_sale_age, 1) * self.useful[row]
            sell[:, 1:, -1] = True
        sell[:, :, -1] |= problem.end_of_horizon == "write_off"
        for number, place in enumerate(self.places):
            self.given[row, number, list(place.held.get(name, ())), 0] = True
            self.given[row, number, 0, place.ordered.get(name, [])] = True

    def _before(self, flags: np.ndarray) -> np.ndarray:
        """These flags, and all from which conversions lead to them."""
        flags, size = flags.copy(), -1
        while self.edges and size < (size := int(flags.sum())):
            for edge in reversed(self.edges):
                flags[edge.source] |= edge.pulled(flags[edge.target])
        return flags

    def _after(self, flags: np.ndarray) -> np.ndarray:
        """These flags, and all to which conversions lead from them."""
        flags, size = flags.copy(), -1
        while self.edges and size < (size := int(flags.sum())):
            for edge in self.edges:
                edge.push(flags[edge.source] & edge.allowed, flags)
        return flags

    def _aged(self, serving: np.ndarray) -> np.ndarray:
        """Assets that serve go on for as long as they can."""
        # Either order of filling the tables is right, and the shorter loop is the quicker.
        axis = 2 if self.shape[2] <= self.shape[3] else 3
        flags, possible = (np.moveaxis(each, axis, 0) for each in (serving, self.can_serve))
        for step in range(1, len(flags)):
            flags[step, ..., 1:] |= flags[step - 1, ..., :-1] & possible[step, ..., 1:]
        return serving

    def _moves(self, arriving: np.ndarray) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """By route, what can be sent and received. An asset goes only to another place that can use it."""
        too_young = (self.young | (self.age == 0))[:, None] & ~self.useful
        wanted, moves = self.usable & ~too_young, {}
        for number, (sources, destinations) in self.routes.items():
            sent, received = np.zeros((2, *self.shape), dtype=bool)
            sent[:, sources], received[:, destinations] = arriving[:, sources], wanted[:, destinations]
            senders, receivers = (each.sum(axis=1, keepdims=True) for each in (sent, received))
            moves[number] = sent & (receivers > received), received & (senders > sent)
        return moves

    def cohorts(self) -> list[dict[str, Cohorts]]:
        """By place and type."""
        arriving, size = self.given.copy(), -1
        while True:
            moves = self._moves(arriving) if self.routes else {}
            entering = arriving | self.bought
            for _, received in moves.values():
                entering |= received
            present = self._after(entering)
            serving = self._aged(present & self.can_serve)
            arriving[..., 1:, 1:] |= serving[..., :-1, :-1]
            if not (self.edges or moves):
                present = entering = entering | arriving
                break
            if size == (size := int(arriving.sum())):
                break
        converted, present = self._converted(entering, present, serving)
        sold, names = self.sold & present, self.family.names
        result = []
        for place in range(len(self.places)):
            found = [
                Cohorts(*each)
                for each in zip(self.bought[:, place], serving[:, place], sold[:, place], strict=True)
            ]
            for (source, target), flags in converted.items():
                found[source].converted[names[target]] = flags[place]
            for number, (sent, received) in moves.items():
                for row, each in enumerate(found):
                    each.sent[number], each.received[number] = sent[row, place], received[row, place]
            result.append(dict(zip(names, found, strict=True)))
        return result

    def _converted(
        self, entering: np.ndarray, present: np.ndarray, serving: np.ndarray
    ) -> tuple[dict, np.ndarray]:
        """A conversion exists where an asset can come to it and go on. Also gives where assets then are."""
        ending, reached = self._before(serving | self.sold), entering.copy()
        converted: dict[tuple[int, int], np.ndarray] = {}
        for edge in self.edges:
            flags = present[edge.source] & edge.pulled(ending[edge.target])
            if self.family.detours:
                flags &= self._without_undoing(edge, entering, serving)
            converted[edge[:2]] = converted.get(edge[:2], False) | flags
            edge.push(flags, reached)
        return converted, reached

    def _without_undoing(self, edge: _Edge, entering: np.ndarray, serving: np.ndarray) -> np.ndarray:
        may_sell, alive = ~(self.young[edge.source] & self.useful[edge.source]), self.alive[edge.source]
        flags = np.zeros(self.shape[1:], dtype=bool)
        for detours, when in zip(self.family.detours, (alive, ~alive), strict=True):
            if edge[:2] in detours:
                before, after = detours[edge[:2]]
                goes = (serving[after] | self.sold[after] & may_sell).any(axis=0)
                flags |= when & entering[before].any(axis=0) & goes
        return flags


def cohorts_at(families: list[Kinship], places: Sequence[Place], routes: Routes) -> list[dict[str, Cohorts]]:
    """By place and type. A place has only the families that can serve in it, or that it holds."""
    found: list[dict[str, Cohorts]] = [{} for _ in places]
    present = [place.eligible.union(place.held, place.ordered) for place in places]
    anywhere = frozenset().union(*present)
    for family in (family for family in families if not anywhere.isdisjoint(family.names)):
        for own, names, tables in zip(found, present, _Tables(family, places, routes).cohorts(), strict=True):
            if not names.isdisjoint(family.names):
                own |= tables
    return found


def cohorts_of(problem: ProblemFields) -> dict[Group, dict[str, Cohorts]]:
    """By group and type."""
    network, families, held = problem.network, kinships(problem), problem.starting_counts
    ordered: dict[Group, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for order in problem.placed_orders:
        if order.count:
            ordered[problem.group_of(order)][order.type].append(order.period)
    found: dict[Group, dict[str, Cohorts]] = {}
    for group, region in network.region.items():
        if group not in found:
            places = [Place(frozenset(problem.types_for(*x)), held.get(x, {}), ordered[x]) for x in region]
            position = {each: number for number, each in enumerate(region)}
            routes = {
                number: ([position[x] for x in route.sources], [position[x] for x in route.destinations])
                for number, route in enumerate(network.routes)
                if route.sources[0] in position
            }
            found |= zip(region, cohorts_at(families, places, routes), strict=True)
    return {group: found[group] for group in problem.groups}
