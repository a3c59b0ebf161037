"""Infrastructure, which has to stand at a site before the assets that need it serve there."""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.books.books import Books


def add(books: Books) -> None:
    for name, details in books.problem.infrastructure.items():
        for site in books.problem.all_sites:
            existing = (
                details.existing.get(site, 0) if isinstance(details.existing, dict) else details.existing
            )
            if existing or len(books.entries(("needed", site, name)).column):
                _at_site(books, site, name, existing)


def _at_site(books: Books, site: str, name: str, existing: int) -> None:
    details, needed = books.problem.infrastructure[name], books.entries(("needed", site, name))
    most = math.ceil(needed.amount.max(initial=0) * books.sizes.fleet[site]) + 1
    labels: dict = {"site": site, "infrastructure": name}
    period = np.arange(books.periods)

    # What is built never goes, so the rows hold what was started up to `lead_time` periods ago.
    started = period[: max(0, needed.period.max(initial=-1) + 1 - details.lead_time)]
    built = books.declare("built", most, **labels, period=started)
    books.post("infrastructure", built, started, books.series(details.price)[started])
    books.post(("built", name), built, started, 1.0)
    added = books.declare("added", most, decided=started, **labels, period=started + details.lead_time)
    steps = books.require("building", 0, 0, **labels, period=started)
    books.add(steps, added, 1.0)
    books.add(steps, built, -1.0)
    books.add(steps[1:], added[:-1], -1.0)

    running = books.series(details.running_cost)
    standing = books.declare("existing", existing, domain="given", decided=0, **labels, period=period)
    books.post("running", standing, period, running[period])
    books.post(("installed", site, name), standing, period, 1.0)
    if len(added):
        ready = period[details.lead_time :]
        latest = added[np.minimum(ready - details.lead_time, len(added) - 1)]
        books.post("running", latest, ready, running[ready])
        books.post(("installed", site, name), latest, ready, 1.0)

    using = np.unique(needed.period)
    rows = books.require("infrastructure_first", -np.inf, 0, **labels, period=using)
    books.add_entries(rows, using, needed)
    books.add_entries(rows, using, books.entries(("installed", site, name)), -1.0)
