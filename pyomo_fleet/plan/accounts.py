"""What a replay costs and emits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.plan.cover import Cover
from pyomo_fleet.plan.lots import NONE, Lots
from pyomo_fleet.problem import AssetType, FleetProblem, Limit
from pyomo_fleet.problem.values import in_period

#: The kinds of cost, in the order of the tables.
COSTS = (
    *("purchases", "subsidies", "sales", "orders", "leases", "components_bought", "components_sold"),
    *("upgrades", "campaigns", "infrastructure", "running", "energy", "overdue", "renting", "overruns"),
    *("transfers", "income"),
)
EMISSIONS = ("production", "operation", "disposal")
_PAID_AT_THE_END = ("running", "energy", "overdue", "renting", "income", "operation")
_CAPITAL = (
    *("purchases", "subsidies", "orders", "components_bought"),
    *("upgrades", "campaigns", "infrastructure"),
)


class Entry(NamedTuple):
    """Some lots, and what one unit of each adds to an account."""

    lots: Lots
    rate: np.ndarray


class Accounts:
    """Money and tonnes, undiscounted. Overruns are not here, because the limits are judged on these."""

    def __init__(self, cover: Cover) -> None:
        replay = cover.replay
        self.cover, self.replay, self.problem = cover, replay, replay.problem
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        periods = np.arange(replay.periods + 1)
        self._valued = (periods < replay.periods) | (self.problem.end_of_horizon != "write_off")
        self._acquire()
        self._run()
        self._dispose()
        self._upgrade()
        self._provide()

    def entries(self, *accounts: str) -> list[Entry]:
        return [entry for account in accounts for entry in self._entries.get(account, ())]

    def capital(self, counts_sales: bool) -> list[Entry]:
        return self.entries(*_CAPITAL, *(("sales", "components_sold") if counts_sales else ()))

    def capped(self) -> list[Entry]:
        return self.entries(*(EMISSIONS if self.problem.co2_cap_covers == "all" else ("operation",)))

    def total(self, entries: Iterable[Entry]) -> np.ndarray:
        return sum((self.replay.total(*entry) for entry in entries), np.zeros(self.replay.periods + 1))

    def cash_flow(self, overruns: np.ndarray, discounted: bool) -> dict[str, np.ndarray]:
        """By kind of cost, for the kinds that the problem has."""
        periods = np.arange(self.replay.periods + 1.0)
        growth = 1 + self.problem.discount_rate * discounted
        sums = {name: self.total(self.entries(name)) for name in (*COSTS, *EMISSIONS)}
        sums["subsidies"] += self.total(self.entries("unearned"))
        sums["overruns"] = overruns
        worth = {
            name: each * growth ** -(periods + (name in _PAID_AT_THE_END)) + 0.0
            for name, each in sums.items()
        }
        priced = set(_priced(self.problem))
        kinds = {name: worth[name] for name in COSTS if name in priced or worth[name].any()}
        return kinds | {
            "co2": sum(worth[name] for name in EMISSIONS) * self.replay.series(self.problem.co2_price)
        }

    def _post(self, account: str, lots: Lots, rate: Any) -> None:
        if np.any(rate):
            self._entries[account].append(Entry(lots, np.broadcast_to(rate, len(lots))))

    def _post_series(self, account: str, counts: np.ndarray, series: Any, place: int = NONE) -> None:
        lots = Lots.by_period(counts, place)
        rates = series if isinstance(series, np.ndarray) else self.replay.series(series)
        self._post(account, lots, rates[lots.period])

    def _acquire(self) -> None:
        replay = self.replay
        agreed = np.array([order.price for order in replay.placed_orders], dtype=float)
        self._post("purchases", replay.placed[~np.isnan(agreed)], agreed[~np.isnan(agreed)])
        listed = replay.bought + replay.placed[np.isnan(agreed)]
        self._post("purchases", listed, replay.figure(listed, "price"))
        new = listed[(listed.age == 0) & (replay.each(listed, lambda kind, *_: kind.price is not None) > 0)]
        subsidy = replay.rate(new, "subsidy")
        self._post("subsidies", new, -subsidy)
        # Closing the books is no way round the least age of sale: the subsidy not yet earned goes back.
        closing = replace(new, period=np.full(len(new), replay.periods))
        least = replay.whole(new, "min_sale_age")
        unearned = np.maximum(least - (replay.periods - new.period), 0) / np.maximum(least, 1)
        self._post("unearned", closing, subsidy * unearned * self._valued[-1])

        made = replay.bought + replay.placed + replay.leased
        self._post("production", made, replay.figure(made, "production_emissions"))
        self._post_series("orders", replay.ordered > 0, self.problem.order_cost)
        signed = replay.on_lease.later(-replay.on_lease.age)
        self._post("leases", replay.on_lease, replay.rate(signed, "lease_cost"))

    def _run(self) -> None:
        replay, problem, serving = self.replay, self.problem, self.replay.serving

        def energy_price(kind: AssetType, _: np.ndarray, period: np.ndarray) -> Any:
            return 0 if kind.energy is None else replay.series(problem.energy_prices[kind.energy])[period]

        usage = np.array([problem.all_sites[site].usage for site, _ in replay.groups])[serving.place]
        self._post("running", serving, usage * replay.figure(serving, "running_cost"))
        self._post(
            "energy",
            serving,
            usage * replay.figure(serving, "energy_use") * replay.each(serving, energy_price),
        )
        self._post("operation", serving, usage * replay.figure(serving, "operating_emissions"))
        overdue, life = replay.overdue, replay.whole(replay.overdue, "life")
        penalty = replay.rate(overdue, "overdue_cost")
        if problem.backlog_weight:
            penalty += problem.backlog_weight * replay.new_prices(overdue) * np.square(overdue.age + 1 - life)
        priorities = np.array([problem.priority_of(group) for group in replay.groups])
        self._post("overdue", overdue, priorities[overdue.place] * penalty)

    def _dispose(self) -> None:
        replay, sold = self.replay, self.replay.sold
        self._post("sales", sold, -replay.figure(sold, "resale_value") * self._valued[sold.period])
        for lots, oldest in ((sold, "hard_age"), (replay.leased.later(replay.lease_periods), "life")):
            # What outlasts the plan is disposed of only if the plan's rule is to sell it.
            outlasts = (lots.period == replay.periods) & (lots.age < replay.whole(lots, oldest))
            gone = lots[~outlasts | (self.problem.end_of_horizon == "sell")]
            self._post("disposal", gone, replay.figure(gone, "disposal_emissions"))

    def _upgrade(self) -> None:
        replay, converted = self.replay, self.replay.targets
        rows = list(zip(replay.conversions, converted.period.tolist(), strict=True))
        self._post(
            "upgrades", converted, np.array([in_period(row.cost, now) if row else 0 for row, now in rows])
        )
        self._post("workshop", converted, np.array([row.workshop_hours if row else 0 for row, _ in rows]))
        routes = self.problem.network.routes
        fees = [
            in_period(routes[key[2]].cost, key[-1]) for key, count in replay.decisions.sent.items() if count
        ]
        self._post("transfers", replay.sent, np.array(fees))
        for name, part in self.problem.components.items():
            store, gained = replay.stores[name], replay.fitted(name)
            for moved, cost in ((gained, part.fitting_cost), (-gained, part.removal_cost)):
                self._post(
                    "upgrades", converted, np.maximum(moved, 0) * replay.series(cost)[converted.period]
                )
            self._post_series("components_bought", store.bought, part.price or 0)
            self._post_series("production", store.bought, part.production_emissions)
            self._post_series("components_sold", store.sold, -replay.series(part.resale_value) * self._valued)
            if part.campaign:
                self._post_series("campaigns", store.fitted[:-1] > 0, part.campaign.setup_cost)

    def _provide(self) -> None:
        replay = self.replay
        for (site, name), works in replay.works.items():
            details, place = self.problem.infrastructure[name], replay.place_of[site, None]
            self._post_series("infrastructure", works.built, details.price, place)
            self._post_series("running", works.installed, details.running_cost, place)
        cover = self.cover
        for row, job in enumerate(cover.jobs):
            place = replay.place_of[job]
            if row in cover.rent_prices:
                self._post_series("renting", cover.rented[row], cover.rent_prices[row], place)
                self._post_series("operation", cover.rented[row], self.problem.rent_emissions, place)
            if cover.income[row].any():
                self._post_series("income", cover.served[row], -cover.income[row], place)


def _priced(problem: FleetProblem) -> Iterator[str]:
    """The kinds of cost that a problem can have, whatever its plan."""
    types, parts, works = problem.types.values(), problem.components.values(), problem.infrastructure.values()
    limits: list[Limit | None] = [each for _, each in problem if isinstance(each, Limit)]
    limits += [*(kind.max_purchases for kind in types), *(each.max_built for each in works)]
    soft: list[Any] = [*filter(None, limits), *problem.budgets.values(), *problem.share_rules.values()]
    prices: dict[str, list] = {
        "subsidies": [kind.subsidy for kind in types],
        "orders": [problem.order_cost],
        "leases": [kind.lease_cost for kind in types],
        "components_bought": [part.price for part in parts],
        "components_sold": [part.resale_value for part in parts],
        "upgrades": [each.cost for each in problem.conversions]
        + [cost for part in parts for cost in (part.fitting_cost, part.removal_cost)],
        "campaigns": [part.campaign.setup_cost for part in parts if part.campaign],
        "infrastructure": [each.price for each in works],
        "energy": [problem.energy_prices[kind.energy] for kind in types if kind.energy],
        "overdue": [problem.backlog_weight, *(kind.overdue_cost for kind in types)],
        "renting": [problem.rent_price, *(site.rent_price for site in problem.sites.values())],
        "overruns": [limit.overrun_price for limit in soft],
        "transfers": [each.cost for each in problem.transfers],
        "income": [each.income for each in problem.classes.values()],
    }
    yield from ("purchases", "sales", "running")
    yield from (name for name, each in prices.items() if any(np.any(series) for series in each))
