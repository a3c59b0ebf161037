"""How much of each limit, fund and share rule a replay uses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.plan.accounts import Accounts, Entry
from pyomo_fleet.plan.lots import Lots
from pyomo_fleet.plan.rounding import TOLERANCE, beyond, missed
from pyomo_fleet.plan.simulate import Replay
from pyomo_fleet.problem import Fund, Limit, ShareRule


class Use(NamedTuple):
    """A limit in the periods in which it holds. `rule` is the name of its rows in a model."""

    rule: str
    of: str
    period: np.ndarray
    used: np.ndarray
    amount: np.ndarray
    overrun: np.ndarray
    price: np.ndarray | None  # None: it is hard
    #: Of a fund: what the period before left, and the interest on that.
    carried: tuple[np.ndarray, np.ndarray] | None = None
    #: Of a share rule: the units that it counts among, and the period in which the count starts.
    among: tuple[np.ndarray, np.ndarray] | None = None


def uses(accounts: Accounts) -> Iterator[Use]:
    replay, problem, bought = accounts.replay, accounts.problem, accounts.replay.bought

    def use(
        rule: str, of: str, limit: Limit | None, *counted: Lots | Entry, fund: Fund | None = None
    ) -> list[Use]:
        entries = [each if isinstance(each, Entry) else Entry(each, np.ones(len(each))) for each in counted]
        return [_use(accounts, rule, of, limit, entries, fund)] if limit else []

    for number, (name, kind) in enumerate(problem.types.items()):
        yield from use("max_purchases_of", name, kind.max_purchases, bought[bought.kind == number])
    for name, details in problem.infrastructure.items():
        built = (Lots.by_period(works.built) for (_, which), works in replay.works.items() if which == name)
        yield from use("max_built", name, details.max_built, *built)
    yield from use("max_purchases", "", problem.max_purchases, bought)
    yield from use("max_sales", "", problem.max_sales, replay.sold)
    yield from use("workshop_hours", "", problem.workshop_hours, *accounts.entries("workshop"))
    yield from use(
        "budget", "", problem.budget, *accounts.capital(problem.budget_counts_sales), fund=problem.fund
    )
    for name, budget in problem.budgets.items():
        covered = [
            Entry(lots, rate * _within(replay, lots, budget.sites, budget.classes, budget.types))
            for lots, rate in accounts.capital(budget.counts_sales)
        ]
        yield from use("budgets", name, budget, *covered, fund=budget.fund)
    yield from use("co2_cap", "", problem.co2_cap, *accounts.capped())
    for name, rule in problem.share_rules.items():
        yield from _shares(replay, name, rule)


def _within(replay: Replay, lots: Lots, sites: Any, classes: Any, types: Any) -> np.ndarray:
    """None stands for all, and only that takes in what belongs to none in particular."""
    places = [
        (sites is None or site in sites) and (classes is None or job in classes)
        for site, job in map(replay.problem.scope_of, replay.places)
    ]
    kinds = [types is None or name in types for name in (*replay.names, None)]
    return np.array(places)[lots.place] & np.array(kinds)[lots.kind]


def _use(
    accounts: Accounts, rule: str, of: str, limit: Limit, entries: list[Entry], fund: Fund | None
) -> Use:
    series = accounts.replay.series
    period = np.flatnonzero(np.isfinite(series(limit.amount)[:-1]))
    used, amount = accounts.total(entries)[period], series(limit.amount)[period]
    size = accounts.total(Entry(lots, np.abs(rate)) for lots, rate in entries)[period]
    carried = None
    if fund is not None:
        left, interest = np.full(len(period), fund.opening_balance), np.zeros(len(period))
        for now in range(1, len(period)):
            left[now] = left[now - 1] + interest[now - 1] + amount[now - 1] - used[now - 1]
            interest[now] = left[now] * fund.interest
        amount, size, carried = amount + left + interest, np.cumsum(size), (left, interest)
    if limit.overrun_price is not None:
        return Use(
            rule, of, period, used, amount, beyond(used, amount), series(limit.overrun_price)[period], carried
        )
    unit = min((np.abs(rate[rate != 0]).min(initial=np.inf) for _, rate in entries), default=np.inf)
    return Use(rule, of, period, used, amount, missed(used - amount, size, unit), None, carried)


def _shares(replay: Replay, name: str, rule: ShareRule) -> Iterator[Use]:
    lots = replay.serving if rule.among == "stock" else replay.bought + replay.leased
    lots = lots[_within(replay, lots, rule.sites, rule.classes, None)]
    counted = _within(replay, lots, None, None, rule.types)
    if rule.overdue:
        counted &= lots.age >= replay.whole(lots, "life")
    members, units = replay.total(lots[counted]), replay.total(lots)
    first, last = rule.window or (0, replay.periods)
    for bound, shares in (("at_least", rule.at_least), ("at_most", rule.at_most)):
        if shares is None:
            continue
        share = replay.series(shares)
        since = period = first + np.flatnonzero(np.isfinite(share[:-1][first : last + 1]))
        figures = np.array([members[period], share[period] * units[period], units[period]])
        if rule.window and len(period):
            figures, since, period = figures.sum(axis=1, keepdims=True), period[:1], period[-1:]
        used, amount, among = figures
        excess = amount - used if bound == "at_least" else used - amount
        price = None if rule.overrun_price is None else replay.series(rule.overrun_price)[period]
        overrun = missed(excess, among, 1) if price is None else np.where(excess > TOLERANCE, excess, 0.0)
        yield Use(f"share_{bound}", name, period, used, amount, overrun, price, among=(among, since))
