"""Leasing: a new asset for a fixed term, at the rate of the period in which the lease starts."""

from __future__ import annotations

import numpy as np

from pyomo_fleet.books.assets import post_disposal, post_hand_over, post_service
from pyomo_fleet.books.books import Books
from pyomo_fleet.books.network import deliveries


def add(books: Books) -> None:
    problem = books.problem
    for site, details in problem.all_sites.items():
        for name in dict.fromkeys(problem.types if details.types is None else details.types):
            if problem.types[name].lease_cost is not None:
                _lease(books, site, name)


def _lease(books: Books, site: str, name: str) -> None:
    kind = books.problem.types[name]
    start = np.flatnonzero(deliveries(books.problem, kind))
    most = books.sizes.purchases[site][start]
    columns = books.declare(
        "leased", most, decided=start - kind.lead_time, site=site, type=name, period=start
    )
    books.post("production", columns, start, kind.production_emissions.at(0, start))
    end = np.minimum(start + kind.lease_term, books.periods)
    post_disposal(books, columns, name, end - start, end)

    lease, age = np.nonzero(np.arange(kind.lease_term) < (end - start)[:, None])
    period = start[lease] + age
    books.post("leases", columns[lease], period, books.series(kind.lease_cost)[start[lease]])
    post_service(books, columns[lease], site, name, age, period)
    runs_on = age + 1 < kind.lease_term
    post_hand_over(books, columns[lease[runs_on]], site, name, age[runs_on], period[runs_on])
