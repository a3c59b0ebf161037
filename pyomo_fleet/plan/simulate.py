"""Replays decisions from the starting fleet on. It works from the problem alone, and knows no model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.plan.lots import Lots
from pyomo_fleet.problem import AssetType, FleetProblem
from pyomo_fleet.problem.values import over_periods


class Store(NamedTuple):
    """One component, by period. `stock` is what is left after the period's work."""

    bought: np.ndarray
    sold: np.ndarray
    fitted: np.ndarray
    removed: np.ndarray
    stock: np.ndarray


class Works(NamedTuple):
    """One kind of infrastructure at one site, by period. `added` is ready, and was not there at the start."""

    built: np.ndarray
    added: np.ndarray
    installed: np.ndarray
    needed: np.ndarray


class Replay:
    """What is where in each period, in an expanded problem without scenarios.

    It judges nothing: the audit does. With `periods`, the books close that early.
    """

    def __init__(self, problem: FleetProblem, decisions: Decisions, periods: int | None = None) -> None:
        self.problem, self.decisions, self.periods = problem, decisions, periods or problem.periods
        self.groups, self.names = problem.groups, list(problem.types)
        #: The groups, then the jobs of pools, then each site as a whole, and last no site at all.
        self.places: list[tuple] = list(dict.fromkeys((*self.groups, *problem.jobs)))
        self.places += [*((site, None) for site in problem.all_sites), (None, None)]
        self.place_of = {place: number for number, place in enumerate(self.places)}
        self.kind_of = {name: number for number, name in enumerate(self.names)}
        self._trade()
        self._serve()
        self.stores = {name: self._store(name) for name in problem.components}
        self.works = self._build()

    def series(self, values: Any) -> np.ndarray:
        return over_periods(values, self.periods)

    def total(self, lots: Lots, rate: Any = 1.0) -> np.ndarray:
        """By period, the sum of the counts times their rates."""
        return np.bincount(lots.period, lots.count * rate, self.periods + 1).astype(float)

    def totals(self, lots: Lots, rate: Any = 1.0) -> np.ndarray:
        """The same, with a row for each place."""
        shape = len(self.places), self.periods + 1
        cells = lots.place % shape[0] * shape[1] + lots.period
        return np.bincount(cells, lots.count * rate, shape[0] * shape[1]).astype(float).reshape(shape)

    def each(self, lots: Lots, rule: Callable[[AssetType, np.ndarray, np.ndarray], Any]) -> np.ndarray:
        """For each lot, what a rule says of its type, age and period."""
        result = np.zeros(len(lots))
        for number in np.flatnonzero(np.bincount(lots.kind)):
            chosen = lots.kind == number
            result[chosen] = rule(
                self.problem.types[self.names[number]], lots.age[chosen], lots.period[chosen]
            )
        return result

    def figure(self, lots: Lots, name: str) -> np.ndarray:
        """For each lot, a figure of its type. One that the type lacks is 0."""
        return self.each(lots, lambda kind, *when: figure.at(*when) if (figure := getattr(kind, name)) else 0)

    def rate(self, lots: Lots, name: str) -> np.ndarray:
        """The same for a series."""
        return self.each(lots, lambda kind, _, period: self.series(getattr(kind, name) or 0)[period])

    def new_prices(self, lots: Lots) -> np.ndarray:
        """Of a new asset of each lot's type or, if that is not on sale, of the cheapest in its place."""
        prices = self.figure(replace(lots, age=np.zeros_like(lots.age)), "price")
        for place in np.unique(lots.place[prices == 0]):
            chosen = (lots.place == place) & (prices == 0)
            kinds = (self.problem.types[name] for name in self.problem.types_for(*self.groups[place]))
            if offers := [kind.price.at(0, lots.period[chosen]) for kind in kinds if kind.price]:
                prices[chosen] = np.min(offers, axis=0)
        return prices

    def price_of_overdue(self) -> float:
        """Of replacing the starting assets that are at or past their life."""
        overdue = self.starting[self.starting.age >= self.whole(self.starting, "life")]
        return float(overdue.count @ self.new_prices(overdue))

    def whole(self, lots: Lots, name: str) -> np.ndarray:
        """The same for a whole number."""
        return np.array([getattr(kind, name) for kind in self.problem.types.values()])[lots.kind]

    def keyed(self, lots: Lots) -> dict[tuple, int]:
        """By site, class, type, age and period. The lots have to differ in one of those."""
        return {(*self.places[place], self.names[kind], *rest): n for place, kind, *rest, n in lots.rows()}

    def lots(self, counts: Any) -> Lots:
        """From pairs of such a key and a count."""
        return Lots.of(
            [(self.place_of[key[:2]], self.kind_of[key[2]], *key[3:], n) for key, n in counts if n]
        )

    def _by_period(self, counts: Mapping[tuple, Any], *labels: str) -> np.ndarray:
        result = np.zeros(self.periods + 1)
        for key, count in counts.items():
            if key[:-1] == labels:
                result[key[-1]] += count
        return result

    def _trade(self) -> None:
        problem, decisions = self.problem, self.decisions
        held = Counter[tuple]()
        for each in problem.starting_fleet:
            held[*problem.group_of(each), each.type, problem.age_of(each), 0] += each.count
        self.starting = self.lots(held.items())
        self.placed_orders = [
            each for each in problem.placed_orders if each.count and each.period < self.periods
        ]
        self.placed = self.lots(
            ((*problem.group_of(each), each.type, 0, each.period), each.count) for each in self.placed_orders
        )
        bought = self.lots(decisions.bought.items())
        # An order is paid for even if the books close before it arrives.
        ordered = replace(bought, period=bought.period - self.whole(bought, "lead_time"))
        self.ordered = self.total(ordered[(ordered.period >= 0) & (ordered.period < self.periods)])
        self.bought = bought[bought.period < self.periods] if self.periods < problem.periods else bought
        self.sold = self.lots(decisions.sold.items())
        self.leased = self.lots(((*key[:3], 0, key[3]), n) for key, n in decisions.leased.items())
        done = {key: count for key, count in decisions.converted.items() if count}
        #: For each conversion that is made, the problem's row for it. None if there is none at that age.
        self.conversions = [problem.conversion_at(*key[2:5]) for key in done]
        ages = (
            key[4] if row is None else row.new_age(key[4])
            for key, row in zip(done, self.conversions, strict=True)
        )
        #: The same conversions, by the type and age that they start from and by those that they lead to.
        self.sources = self.lots(((*key[:3], *key[4:]), n) for key, n in done.items())
        self.targets = self.lots(
            ((*key[:2], key[3], age, key[5]), done[key]) for key, age in zip(done, ages, strict=True)
        )
        self.sent, self.received = (
            self.lots(((*key[:2], *key[3:]), n) for key, n in each.items())
            for each in (decisions.sent, decisions.received)
        )

    def _serve(self) -> None:
        """The assets of a place and type that were new together are a cohort. Only trades change it."""
        moves = self.starting + self.placed + self.bought + self.targets + -self.sources + -self.sold
        moves += self.received + -self.sent
        moves = moves[np.lexsort((moves.period, moves.period - moves.age, moves.kind, moves.place))]
        cohort = np.stack([moves.place, moves.kind, moves.period - moves.age])
        first = np.append(True, (np.diff(cohort) != 0).any(axis=0))[: len(moves)]
        last, running = np.roll(first, -1), np.cumsum(moves.count)
        held = replace(moves, count=running - (running - moves.count)[first][np.cumsum(first) - 1])
        until = np.roll(held.period, -1)
        #: More has left than was there; and never sold.
        self.overdrawn = -held[(held.count < 0) & (last | (until > held.period))]
        self.unsold = held[last & (held.count > 0)]
        # What is never sold is followed only until that shows.
        too_old = np.maximum(cohort[2] + self.whole(held, "hard_age"), self.problem.grace_periods)
        until = np.minimum(np.where(last, too_old + 1, until), self.periods)
        self.owned = held.lasting(np.maximum(until - held.period, 0) * (held.count > 0))
        self.lease_periods = np.minimum(
            self.whole(self.leased, "lease_term"), self.periods - self.leased.period
        )
        self.on_lease = self.leased.lasting(self.lease_periods)
        self.serving = self.owned + self.on_lease
        self.overdue = self.owned[self.owned.age >= self.whole(self.owned, "life")]

    def arriving(self) -> Counter[tuple]:
        """By site, class, type, age and period, the assets that are there before anything is decided."""
        lots = self.starting + self.placed + self.owned.later(1)
        counts = Counter[tuple]()
        for place, kind, age, period, count in lots.rows():
            counts[*self.places[place], self.names[kind], age, period] += count
        return counts

    def fitted(self, component: str) -> np.ndarray:
        """For each conversion, how many of a component one asset gains. A removal is negative."""
        parts = np.array([kind.components.count(component) for kind in self.problem.types.values()])
        return parts[self.targets.kind] - parts[self.sources.kind]

    def _store(self, name: str) -> Store:
        bought = self._by_period(self.decisions.components_bought, name)
        sold = self._by_period(self.decisions.components_sold, name)
        fitted, removed = (
            self.total(self.targets, np.maximum(way * self.fitted(name), 0)) for way in (1, -1)
        )
        stock = self.problem.components[name].starting_stock + np.cumsum(bought + removed - fitted - sold)
        return Store(bought, sold, fitted, removed, stock)

    def _build(self) -> dict[tuple[str, str], Works]:
        problem, result = self.problem, {}
        is_open = np.arange(self.periods + 1) < self.periods
        for name, details in problem.infrastructure.items():
            needs = {label: kind.needs.get(name, 0.0) for label, kind in problem.types.items()}
            by_place = self.totals(self.serving, np.array(list(needs.values()))[self.serving.kind])
            for site in problem.all_sites:
                existing = (
                    details.existing.get(site, 0) if isinstance(details.existing, dict) else details.existing
                )
                groups = [group for group in self.groups if group[0] == site]
                needed = by_place[[self.place_of[group] for group in groups]].sum(axis=0)
                built = self._by_period(self.decisions.built, site, name)
                usable = any(needs[kind] for group in groups for kind in problem.types_for(*group))
                if existing or usable or built.any() or needed.any():
                    added = np.pad(np.cumsum(built), (details.lead_time, 0))[: self.periods + 1] * is_open
                    result[site, name] = Works(built, added, (existing + added) * is_open, needed)
        return result
