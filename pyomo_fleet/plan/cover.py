"""What each job of a replay has, against its demand. A job is a class at a site."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pyomo_fleet.plan.rounding import TOLERANCE, beyond
from pyomo_fleet.problem.downtime import works_of

if TYPE_CHECKING:
    from pyomo_fleet.plan.simulate import Replay


class Cover:
    """The arrays are by job and period. The closing period has the capacity that is handed over."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.problem, self.jobs = replay, replay.problem, replay.problem.jobs
        self.row_of = {job: number for number, job in enumerate(self.jobs)}
        self.works = works_of(self.problem)
        self._supply()
        self._take_downtime()
        self._serve()

    def is_pooled(self, job: tuple) -> bool:
        return self.problem.network.group[job] != job

    def _supply(self) -> None:
        replay, problem = self.replay, self.problem
        owned, leased = (x[x.period == replay.periods - 1].later(1) for x in (replay.owned, replay.on_lease))
        leased = leased[leased.age < replay.whole(leased, "lease_term")]
        present = replay.serving + owned[owned.age < replay.whole(owned, "hard_age")] + leased
        in_pool = np.array([group not in self.row_of for group in replay.groups], dtype=bool)[present.place]
        #: By pool, type, age and period, as they are assigned: the assets that pools have.
        self.pooled = Counter[tuple]()
        for place, kind, age, period, count in present[in_pool].rows():
            by_age = problem.types[replay.names[kind]].capacity.varies_by_age
            self.pooled[*replay.places[place], replay.names[kind], age * by_age, period] += count
        self.assigned = replay.lots(
            each for each in replay.decisions.assigned.items() if self.is_pooled(each[0][:2])
        )
        working = present[~in_pool] + self.assigned
        capacities = replay.figure(working, "capacity")
        self.least_capacity = capacities[capacities > 0].min(initial=np.inf)
        self.capacity = replay.totals(working, capacities)[[replay.place_of[job] for job in self.jobs]]

    def _worked(self) -> Iterator[tuple[tuple, int]]:
        """By group, work, age and period, the assets that are converted with downtime and not sold."""
        decisions, done = self.replay.decisions, Counter[tuple]()
        number = {id(each): at for at, work in enumerate(self.works) for each in work.conversions}
        for (site, name, source, target, age, period), count in decisions.converted.items() if number else ():
            at = number.get(id(self.problem.conversion_at(source, target, age)))
            if at is not None and period < self.replay.periods:
                done[site, name, at, self.works[at].age_key(age), period] += count
        for key, count in done.items():
            work = self.works[key[2]]
            sold = sum(decisions.sold.get((*key[:2], name, *key[3:]), 0) for name in work.outcomes)
            yield key, count - sold * work.spared_by_sale

    def _take_downtime(self) -> None:
        """A job with its own stock bears all the downtime of it. The decisions share out that of a pool."""
        self.worked = {key: count for key, count in self._worked() if count > 0}
        self.in_workshop = {key: count for key, count in self.worked.items() if key[:2] in self.row_of}
        shared = self.replay.decisions.in_workshop.items()
        self.in_workshop |= {key: count for key, count in shared if count and self.is_pooled(key[:2])}
        self.downtime = np.zeros_like(self.capacity)
        for (site, name, at, age, period), count in self.in_workshop.items():
            lost = self.works[at].downtime * self.works[at].capacity.of(age, period)
            self.downtime[self.row_of[site, name], period] += count * lost
            self.least_capacity = min(self.least_capacity, lost or np.inf)
        self.capacity -= self.downtime

    def _serve(self) -> None:
        problem, series = self.problem, self.replay.series
        self.demand, self.required, self.income = np.zeros((3, *self.capacity.shape))
        self.rent_prices: dict[int, np.ndarray] = {}
        pays = np.zeros(self.capacity.shape, dtype=bool)
        for row, job in enumerate(self.jobs):
            terms, own = problem.terms_of(job[1]), problem.all_sites[job[0]].rent_price
            self.demand[row], self.income[row] = series(problem.demand_of(*job)), series(terms.income)
            self.required[row] = self.demand[row] * series(terms.must_serve)
            if (price := problem.rent_price if own is None else own) is not None:
                self.rent_prices[row] = series(price)
                emitting = series(problem.co2_price) * series(problem.rent_emissions)
                pays[row] = self.income[row] > series(price) + emitting
        # Unless the decisions say otherwise, what brings in more than it costs is rented too.
        stated = np.where(pays, beyond(self.demand, self.capacity), 0.0)
        for (site, name, period), amount in self.replay.decisions.rented.items():
            stated[self.row_of[site, name], period] = amount
        # More than demand needs may be rented for a user's own rows.
        needed = beyond(self.required, self.capacity)
        self.rented = np.where(stated > needed + TOLERANCE * (1 + np.abs(self.capacity)), stated, needed)
        self.rented[:, -1] = self.rented[[row not in self.rent_prices for row in range(len(self.jobs))]] = 0
        self.served = np.clip(self.capacity + self.rented, 0, self.demand)
        self.served[:, -1] = 0
