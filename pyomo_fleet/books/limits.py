"""Demand, which may be covered by renting, and the limits of each period, hard or soft."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyomo_fleet.books.books import EMISSIONS, LATE, Books

if TYPE_CHECKING:
    from pyomo_fleet.problem import FleetProblem, Limit

_CAPITAL = (
    "purchases",
    "subsidies",
    "orders",
    "components_bought",
    "upgrades",
    "campaigns",
    "infrastructure",
)
_UNCERTAIN = ("budget", "co2_cap")
#: Rows that state what is wanted, and so can be missed. All others state how things work.
DEMANDS = ("cover", "hand_over")
LIMITS = (
    "budget",
    "co2_cap",
    "max_purchases",
    "max_purchases_of",
    "max_sales",
    "max_built",
    "workshop_hours",
    "infrastructure_first",
)


class Limited(NamedTuple):
    """A limit and the accounts that count against it. `field` and `of` say where the problem states it."""

    name: str
    field: str
    of: str
    limit: Limit
    accounts: tuple[Hashable, ...]


def capital_accounts(problem: FleetProblem) -> tuple[str, ...]:
    return _CAPITAL + (("sales", "components_sold") if problem.budget_counts_sales else ())


def capped_accounts(problem: FleetProblem) -> tuple[str, ...]:
    return tuple(EMISSIONS) if problem.co2_cap_covers == "all" else ("operation",)


def all_limits(problem: FleetProblem) -> Iterator[Limited]:
    """Those that scenarios can change come last, so that all other columns keep their numbers."""
    for name, kind in problem.types.items():
        if kind.max_purchases:
            yield Limited(
                "max_purchases_of", "max_purchases", name, kind.max_purchases, (("acquired", name),)
            )
    for name, details in problem.infrastructure.items():
        if details.max_built:
            yield Limited("max_built", "max_built", name, details.max_built, (("built", name),))
    for field, accounts in {
        "max_purchases": tuple(("acquired", name) for name in problem.types),
        "max_sales": ("disposed",),
        "workshop_hours": ("workshop",),
        "budget": capital_accounts(problem),
        "co2_cap": capped_accounts(problem),
    }.items():
        if limit := getattr(problem, field):
            yield Limited(field, field, "", limit, accounts)


def add(books: Books) -> None:
    for site in books.problem.all_sites:
        _cover(books, site)
    for limited in all_limits(books.problem):
        _limit(books, limited)


def _cover(books: Books, site: str) -> None:
    problem, details = books.problem, books.problem.all_sites[site]
    demand, period = books.series(details.demand), np.arange(books.periods)
    capacity = books.entries(("capacity", site))
    rows = books.require("cover", demand[period], np.inf, uncertain=True, site=site, period=period)
    books.add_entries(rows, period, capacity)
    if problem.end_of_horizon == "hand_over":
        closing = period[-1:] + 1
        row = books.require("hand_over", demand[closing], np.inf, uncertain=True, site=site, period=closing)
        books.add_entries(row, closing, capacity)

    price = problem.rent_price if details.rent_price is None else details.rent_price
    if price is not None:
        most = books.sizes.headroom * demand.max() + 1
        rented = books.declare("rented", most, domain="slack", decided=LATE, site=site, period=period)
        books.add(rows, rented, 1.0)
        books.slacks.append((rows, rented))
        books.post("renting", rented, period, books.series(price)[period])
        books.post("operation", rented, period, books.series(problem.rent_emissions)[period])


def _limit(books: Books, limited: Limited) -> None:
    amount, uncertain = books.series(limited.limit.amount), limited.field in _UNCERTAIN
    period = np.flatnonzero(np.isfinite(amount[:-1]))
    labels = {"of": limited.of, "period": period} if limited.of else {"period": period}
    use = books.entries(*limited.accounts)
    rows = books.require(limited.name, -np.inf, amount[period], uncertain=uncertain, **labels)
    books.add_entries(rows, period, use)
    if limited.limit.overrun_price is None:
        return
    upper = books.column_data()[0]
    most = np.bincount(use.period, np.maximum(use.amount, 0) * upper[use.column], books.periods)[period] + 1
    decided = LATE if uncertain else period
    overrun = books.declare(f"{limited.name}_overrun", most, domain="slack", decided=decided, **labels)
    books.add(rows, overrun, -1.0)
    books.slacks.append((rows, overrun))
    books.post("overruns", overrun, period, books.series(limited.limit.overrun_price)[period])
