"""Buying, running and selling, and the balance that links them as assets age."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.books.books import NONE, Books
from pyomo_fleet.books.network import Cohorts, all_cohorts
from pyomo_fleet.books.sizes import site_of


def add(books: Books) -> None:
    for site, name, cohorts in all_cohorts(books.problem):
        books.cohorts[site, name] = cohorts
    for (site, name), cohorts in books.cohorts.items():
        _balance(books, site, name, cohorts)
        _in_service(books, site, name, cohorts)
        _bought(books, site, name, cohorts)
        _sold(books, site, name, cohorts)
    _placed_orders(books)


def _balance(books: Books, site: str, name: str, cohorts: Cohorts) -> None:
    """What serves or leaves, less what arrives or is bought, is what was there at the start."""
    age, period = np.nonzero(np.any([cohorts.serving, cohorts.sold, *cohorts.converted.values()], axis=0))
    held = np.where(period == 0, cohorts.held[age], 0)
    cohorts.balance = np.full(cohorts.serving.shape, NONE)
    cohorts.balance[age, period] = books.require(
        "balance", held, held, site=site, type=name, age=age, period=period
    )


def post_service(books: Books, columns: np.ndarray, site: str, name: str, age: Any, period: Any) -> None:
    """What an asset in service gives and takes, whether it is owned or leased."""
    problem = books.problem
    kind, usage = problem.types[name], problem.all_sites[site].usage
    books.post(("capacity", site), columns, period, kind.capacity.at(age, period))
    books.post("running", columns, period, usage * kind.running_cost.at(age, period))
    books.post("operation", columns, period, usage * kind.operating_emissions.at(age, period))
    if kind.energy is not None:
        price = books.series(problem.energy_prices[kind.energy])[period]
        books.post("energy", columns, period, usage * price * kind.energy_use.at(age, period))
    for infrastructure, units in kind.needs.items():
        books.post(("needed", site, infrastructure), columns, period, units)


def post_hand_over(books: Books, columns: np.ndarray, site: str, name: str, age: Any, period: Any) -> None:
    """The capacity that assets of the last period will have one period later."""
    kind = books.problem.types[name]
    if books.problem.end_of_horizon == "hand_over":
        lasting = (period == books.periods - 1) & (age + 1 < kind.life)
        capacity = kind.capacity.at(age[lasting] + 1, books.periods)
        books.post(("capacity", site), columns[lasting], books.periods, capacity)


def post_disposal(books: Books, columns: np.ndarray, name: str, age: Any, period: Any) -> None:
    """Assets that outlast the plan are disposed of only if its rule is to sell them."""
    kind = books.problem.types[name]
    disposed = (period < books.periods) | (age >= kind.life) | (books.problem.end_of_horizon == "sell")
    books.post("disposal", columns, period, disposed * kind.disposal_emissions.at(age, period))


def valued(books: Books, period: np.ndarray) -> np.ndarray:
    """Whether a sale in these periods brings money."""
    return (period < books.periods) | (books.problem.end_of_horizon != "write_off")


def _in_service(books: Books, site: str, name: str, cohorts: Cohorts) -> None:
    age, period = np.nonzero(cohorts.serving)
    columns = books.declare(
        "in_service", books.sizes.fleet[site], site=site, type=name, age=age, period=period
    )
    books.add(cohorts.balance[age, period], columns, 1.0)
    books.add(cohorts.balance[age + 1, period + 1], columns, -1.0)
    post_service(books, columns, site, name, age, period)
    post_hand_over(books, columns, site, name, age, period)


def _bought(books: Books, site: str, name: str, cohorts: Cohorts) -> None:
    kind = books.problem.types[name]
    if kind.price is None:
        return
    age, period = np.nonzero(cohorts.bought)
    ordered, most = period - kind.lead_time, books.sizes.purchases[site][period]
    columns = books.declare("bought", most, decided=ordered, site=site, type=name, age=age, period=period)
    books.add(cohorts.balance[age, period], columns, -1.0)
    books.post("purchases", columns, period, kind.price.at(age, period))
    books.post("subsidies", columns, period, -books.series(kind.subsidy)[period] * (age == 0))
    books.post("production", columns, period, kind.production_emissions.at(age, period))
    books.post(("acquired", name), columns, period, 1.0)
    books.post("ordered", columns, ordered, 1.0)


def _sold(books: Books, site: str, name: str, cohorts: Cohorts) -> None:
    age, period = np.nonzero(cohorts.sold)
    columns = books.declare("sold", books.sizes.fleet[site], site=site, type=name, age=age, period=period)
    books.add(cohorts.balance[age, period], columns, 1.0)
    resale = books.problem.types[name].resale_value.at(age, period)
    books.post("sales", columns, period, -resale * valued(books, period))
    books.post("disposed", columns, period, 1.0)
    post_disposal(books, columns, name, age, period)


def _placed_orders(books: Books) -> None:
    for number, order in enumerate(books.problem.placed_orders):
        if not order.count:
            continue
        site, kind = site_of(books.problem, order.site), books.problem.types[order.type]
        period = np.array([order.period])
        labels = {"order": number, "site": site, "type": order.type, "age": 0, "period": period}
        column = books.declare("placed", order.count, domain="given", decided=0, **labels)
        books.add(books.cohorts[site, order.type].balance[0, period], column, -1.0)
        books.post("production", column, period, kind.production_emissions.at(0, period))
        if order.price is not None:
            books.post("purchases", column, period, order.price)
        elif kind.price is not None:
            books.post("purchases", column, period, kind.price.at(0, period))
            books.post("subsidies", column, period, -books.series(kind.subsidy)[period])
