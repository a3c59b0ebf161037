"""Conversions between configurations, and the store of components that all sites share."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from pyomo_fleet.books.assets import valued
from pyomo_fleet.books.books import Books


def add(books: Books) -> None:
    problem = books.problem
    conversions = {(each.source, each.target): each for each in problem.conversions}
    turnover: dict[str, dict[str, int]] = defaultdict(dict)
    for (site, source), cohorts in books.cohorts.items():
        for target, where in cohorts.converted.items():
            age, period = np.nonzero(where)
            labels: dict = {"site": site, "source": source, "target": target, "age": age, "period": period}
            columns = books.declare("converted", books.sizes.fleet[site], **labels)
            books.add(cohorts.balance[age, period], columns, 1.0)
            books.add(books.cohorts[site, target].balance[age, period], columns, -1.0)
            conversion = conversions[source, target]
            books.post("upgrades", columns, period, books.series(conversion.cost)[period])
            books.post("workshop", columns, period, conversion.workshop_hours)
            before, after = (Counter(problem.types[name].components) for name in (source, target))
            for account, parts in (("fitted", after - before), ("removed", before - after)):
                for name, count in parts.items():
                    component = problem.components[name]
                    cost = component.fitting_cost if account == "fitted" else component.removal_cost
                    books.post((account, name), columns, period, count)
                    books.post("upgrades", columns, period, count * books.series(cost)[period])
                    turnover[name][site] = max(turnover[name].get(site, 0), count * books.sizes.fleet[site])
    for name in problem.components:
        _store(books, name, sum(turnover[name].values()))


def _store(books: Books, name: str, turnover: int) -> None:
    """What is in store after a period is what was there, plus what is bought and removed, less the rest."""
    component, last = books.problem.components[name], books.periods
    fitted, removed = books.entries(("fitted", name)), books.entries(("removed", name))
    if not (len(fitted.column) or len(removed.column) or component.starting_stock):
        return
    # Parts may be bought for, or saved from, every period of the plan.
    most = component.starting_stock + turnover * (last + 1) + 1
    period = np.arange(last + 1)
    start = np.where(period == 0, component.starting_stock, 0)
    rows = books.require("stock_balance", start, start, component=name, period=period)
    books.add_entries(rows, period, fitted)
    books.add_entries(rows, period, removed, -1.0)

    if component.price is not None:
        buying = period[: fitted.period.max(initial=-1) + 1]
        bought = books.declare("components_bought", most, component=name, period=buying)
        books.add(rows[buying], bought, -1.0)
        books.post("components_bought", bought, buying, books.series(component.price)[buying])
        books.post("production", bought, buying, books.series(component.production_emissions)[buying])
    sold = books.declare("components_sold", most, component=name, period=period)
    books.add(rows, sold, 1.0)
    books.post("components_sold", sold, period, -books.series(component.resale_value) * valued(books, period))
    stock = books.declare("stock", most, component=name, period=period[:-1])
    books.add(rows[:-1], stock, 1.0)
    books.add(rows[1:], stock, -1.0)
