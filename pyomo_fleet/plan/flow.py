"""Shares out a plan's counts among the paths that single units take."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from pyomo_fleet.plan.fates import KEPT, Arc, Cohort, Fate, Paths
from pyomo_fleet.plan.simulate import Replay

#: No count of a plan: the units that arrive in a cohort from which others are sent, and do not go.
STAYING = "staying"


class Flow:
    """What is left of a plan's counts, as units take their paths through them. The plan closes in `last`."""

    def __init__(self, paths: Paths, counts: Iterable[tuple[Arc, int]], last: int) -> None:
        self.paths, self.left, self.last = paths, Counter(dict(counts)), last
        self._targets: dict[tuple, list[str]] = defaultdict(list)  # by the key of a cohort
        self._routes: dict[tuple, list[int]] = defaultdict(list)
        self._ends: dict[tuple, list[tuple[str, str]]] = defaultdict(list)  # by route, type, age and period
        for name, key in sorted(arc for arc in self.left if arc[0] in ("converted", "sent", "received")):
            if name == "converted":
                self._targets[*key[:3], *key[4:]].append(key[3])
            elif name == "received":
                self._ends[key[2:]].append(key[:2])
            else:
                self._send(key)

    def _send(self, key: tuple) -> None:
        node, left = (*key[:2], *key[3:]), self.left
        returning = min(left["sent", key], left["received", key])
        left.subtract({("sent", key): returning, ("received", key): returning})
        if node not in self._routes:
            before = left["in_service", (*node[:3], node[3] - 1, node[4] - 1)]
            left[STAYING, node] = before + self.paths.given[node]
        left[STAYING, node] -= left["sent", key]
        self._routes[node].append(key[2])

    @classmethod
    def of(cls, replay: Replay) -> Flow:
        paths, decisions = Paths(replay.problem), replay.decisions
        counts = {
            name: replay.keyed(lots[paths.may_be_starting(lots.age, lots.period)])
            for name, lots in (("in_service", replay.owned), ("sold", replay.sold))
        } | {name: getattr(decisions, name) for name in ("converted", "sent", "received")}
        arcs = (((name, key), each[key]) for name, each in counts.items() for key in each)
        return cls(paths, arcs, replay.periods)

    def _with_stays(self, cohort: Cohort, path: list[Arc], first: int) -> list[Arc]:
        starts = [
            cohort.key(first),
            *((*key[:3], key[3] + 1, key[4] + 1) for name, key in path if name == "in_service"),
        ]
        moving, last = {key[-1] for name, key in path if name == "sent"}, path[-1][1][-1]
        stays = (key for key in starts if key in self._routes and key[-1] not in moving and key[-1] <= last)
        return path + [(STAYING, key) for key in stays]

    def take(self, cohort: Cohort, fate: Fate, count: int, first: int = 0, end: int | None = None) -> int:
        """Sends up to `count` along a fate, from period `first` and to its sale or else up to `end`."""
        path = self.paths.arcs(cohort, fate, self.last if end is None else end, first, self.left)
        path = self._with_stays(cohort, path, first) if path and self._routes else path
        taken = max(min([count, *(self.left[arc] for arc in path)]), 0)
        for arc in path if taken else ():
            self.left[arc] -= taken
        # Another route may lead the same way.
        return taken + (
            self.take(cohort, fate, count - taken, first, end) if fate.moves and 0 < taken < count else 0
        )

    def follow(self, cohort: Cohort, count: int, first: int = 0) -> Iterator[tuple[Fate, int]]:
        """Sends units along what is left from period `first`, to the soonest sales first."""
        while count:
            fate = self._soonest(cohort, first)
            taken = self.take(cohort, fate, count, first) or count  # none only if the plan is broken
            yield fate, taken
            count -= taken

    def _moved(self, ways: dict[Cohort, Fate], period: int) -> dict[Cohort, Fate]:
        """Where units can be once the period's moves are made."""
        keys = {cohort: cohort.key(period) for cohort in ways}
        found = {
            x: way
            for x, way in ways.items()
            if keys[x] not in self._routes or self.left[STAYING, keys[x]] > 0
        }
        for cohort, way in ways.items():
            units = keys[cohort][2:]
            for route in self._routes.get(keys[cohort], ()):
                for end in (
                    self._ends.get((route, *units), ())
                    if self.left["sent", (*cohort[:2], route, *units)]
                    else ()
                ):
                    if self.left["received", (*end, route, *units)]:
                        found.setdefault(cohort.at(end), way.then(Fate(moves=((period, *end),))))
        return found

    def _soonest(self, cohort: Cohort, first: int) -> Fate:
        """The way that ends in the earliest sale, with the fewest moves and conversions."""
        ways = {cohort: KEPT}
        for period in range(first, self.last):
            ways = self._moved(ways, period) if self._routes else ways
            for source in (reached := list(ways)):
                key = source.key(period)
                if self.left["sold", key]:
                    return ways[source]._replace(sold=period)
                for target in self._targets.get(key, ()):
                    after = self.paths.converted(source, target, period).after
                    if after not in ways and self.left["converted", (*key[:3], target, *key[3:])]:
                        ways[after] = ways[source].then(Fate(((period, target),)))
                        reached.append(after)
            ways = {each: way for each, way in ways.items() if self.left["in_service", each.key(period)]}
            if not ways:
                break
        return next(iter(ways.values()), KEPT)
