"""Orders and upgrade campaigns as either-or choices, and the rules between campaigns."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from pyomo_fleet.books.books import Books, Entries, Rule, Switch


def add(books: Books) -> None:
    if books.problem.min_order > 1 or np.any(books.problem.order_cost):
        _orders(books)
    campaigns = {
        name: _campaigns(books, name) for name, each in books.problem.components.items() if each.campaign
    }
    for number, rule in enumerate(books.problem.campaign_rules):
        chosen = [campaigns[name] for name in rule.campaigns or campaigns]
        if rule.kind == "excludes":
            groups = [list(each.values()) for each in chosen if each]
            rules = [Rule((number, 0), groups, 1, [])]
        elif rule.kind == "at_most":
            together = defaultdict(list)
            for each in chosen:
                for period, column in each.items():
                    together[period].append([column])
            rules = [Rule((number, period), groups, rule.count, []) for period, groups in together.items()]
        else:
            rules = [
                Rule(
                    (number, period, name), [[column]], 0, [x for then, x in earlier.items() if then < period]
                )
                for name, earlier in zip(rule.campaigns[1:], chosen[1:], strict=True)
                for period, column in chosen[0].items()
            ]
        books.rules += [each for each in rules if len(each.groups) > each.most]


def _by_period(entries: Entries) -> dict[int, np.ndarray]:
    order = np.argsort(entries.period, kind="stable")
    periods, starts = np.unique(entries.period[order], return_index=True)
    return dict(zip(periods.tolist(), np.split(entries.column[order], starts[1:]), strict=False))


def _orders(books: Books) -> None:
    """One order a period covers every site and type."""
    problem = books.problem
    cost, members = books.series(problem.order_cost), _by_period(books.entries("ordered"))
    period = np.array([now for now in members if cost[now] or problem.min_order > 1], dtype=int)
    columns = books.declare("order", 1, domain="switch", period=period)
    books.post("orders", columns, period, cost[period])
    # Deliveries after different lead times need not serve side by side, so their bounds add up.
    lead_times = {kind.lead_time for kind in problem.types.values() if kind.price is not None}
    purchases = np.pad(sum(books.sizes.purchases.values()), (0, 1))
    most = np.sum([purchases[np.minimum(period + wait, books.periods)] for wait in lead_times], axis=0)
    for at, now in enumerate(period.tolist()):
        switch = Switch(
            "order", (now,), int(columns[at]), members[now], problem.min_order, int(most[at]), True
        )
        books.switches.append(switch)


def _campaigns(books: Books, name: str) -> dict[int, int]:
    """The switch of each period. Sizes count the assets that get the component."""
    campaign = books.problem.components[name].campaign
    assert campaign is not None
    members = _by_period(books.entries(("fitted", name)))
    members.pop(books.periods, None)
    period = np.array(list(members), dtype=int)
    columns = books.declare("campaign", 1, domain="switch", component=name, period=period)
    books.post("campaigns", columns, period, books.series(campaign.setup_cost)[period])
    types = books.problem.types
    sites = {site for site, kind in books.cohorts if name in types[kind].components}
    most = campaign.max_size or sum(books.sizes.fleet[site] for site in sites)
    switches = dict(zip(members, columns.tolist(), strict=True))
    books.switches += [
        Switch("campaign", (name, now), column, members[now], campaign.min_size, most, not campaign.max_size)
        for now, column in switches.items()
    ]
    return switches
