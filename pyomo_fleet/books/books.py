"""Columns, rows and accounts: what every concern writes to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.problem.values import over_periods

if TYPE_CHECKING:
    from pyomo_fleet.books.network import Cohorts
    from pyomo_fleet.books.sizes import Sizes
    from pyomo_fleet.problem import FleetProblem

#: The kinds of cost, and whether each is paid at the start (0) or the end (1) of its period.
COSTS = {
    "purchases": 0,
    "subsidies": 0,
    "sales": 0,
    "orders": 0,
    "leases": 0,
    "components_bought": 0,
    "components_sold": 0,
    "upgrades": 0,
    "campaigns": 0,
    "infrastructure": 0,
    "running": 1,
    "energy": 1,
    "renting": 1,
    "overruns": 0,
}
EMISSIONS = {"production": 0, "operation": 1, "disposal": 0}
#: When a column is decided that follows the scenario even in the shared periods.
LATE = np.iinfo(np.int32).max
NONE = -1

#: A count is a whole number, a switch is a disjunct's indicator, a slack is continuous and follows from
#: its row, and a given column is a constant, equal to its bound.
Domain = Literal["count", "switch", "slack", "given"]


class Entries(NamedTuple):
    """What one unit of `column` adds to an account in `period`."""

    column: np.ndarray
    period: np.ndarray
    amount: np.ndarray


class Switch(NamedTuple):
    """Either all `members` are zero, or `column` is on and they add up to between `least` and `most`."""

    name: str
    key: tuple
    column: int
    members: np.ndarray
    least: int
    most: int
    derived: bool  # `most` is no limit of the user's


class Rule(NamedTuple):
    """At most `most` of the `groups` of switches have one on, or else one of `unless` is on."""

    key: tuple
    groups: list[list[int]]
    most: int
    unless: list[int]


def as_list(values: np.ndarray) -> list:
    """`tolist`, but equal numbers share one object. A large model holds millions of them."""
    if values.dtype == object:
        return values.tolist()
    distinct, places = np.unique(values, return_inverse=True)
    return distinct.astype(object)[places].tolist()


class Family:
    """The columns or rows of one name. `ids` are their numbers, and `index` their labels."""

    def __init__(self, domain: Domain | None = None, uncertain: bool = False) -> None:
        self.domain, self.uncertain = domain, uncertain
        self.chunks: list[tuple[np.ndarray, dict[str, Any]]] = []

    @property
    def ids(self) -> np.ndarray:
        return np.concatenate([ids for ids, _ in self.chunks])

    @property
    def index(self) -> dict[str, np.ndarray]:
        def spread(label: Any, ids: np.ndarray) -> np.ndarray:
            return np.broadcast_to(
                np.array(label, dtype=object) if isinstance(label, str) else label, len(ids)
            )

        names = self.chunks[0][1]
        return {name: np.concatenate([spread(of[name], ids) for ids, of in self.chunks]) for name in names}

    def keys(self, chosen: Any = slice(None), sites: bool = True) -> list[tuple]:
        labels = [as_list(values[chosen]) for name, values in self.index.items() if sites or name != "site"]
        return list(zip(*labels, strict=True))


def _joined(parts: list[tuple], kinds: tuple[type, ...]) -> list[np.ndarray]:
    return [
        np.concatenate([np.empty(0, kind), *(part[at] for part in parts)]) for at, kind in enumerate(kinds)
    ]


class Books:
    def __init__(self, problem: FleetProblem, sizes: Sizes) -> None:
        self.problem, self.sizes, self.periods = problem, sizes, problem.periods
        self.decisions: dict[str, Family] = {}
        self.constraints: dict[str, Family] = {}
        self.cohorts: dict[tuple[str, str], Cohorts] = {}
        self.switches: list[Switch] = []
        self.rules: list[Rule] = []
        self.slacks: list[tuple[np.ndarray, np.ndarray]] = []  # rows and columns, in the order they settle
        self.width = self.height = 0
        self._columns: list[tuple] = []
        self._rows: list[tuple] = []
        self._terms: list[tuple] = []
        self._accounts: dict[Hashable, list[tuple]] = defaultdict(list)

    def series(self, values: Any) -> np.ndarray:
        return over_periods(values, self.periods)

    def declare(
        self, name: str, upper: Any, *, domain: Domain = "count", decided: Any = None, **index: Any
    ) -> np.ndarray:
        """New non-negative columns, one for each entry of the label `period`."""
        ids = self.width + np.arange(len(index["period"]))
        if len(ids):
            self.width += len(ids)
            self.decisions.setdefault(name, Family(domain)).chunks.append((ids, index))
            when = index["period"] if decided is None else decided
            self._columns.append((np.broadcast_to(upper, len(ids)), np.broadcast_to(when, len(ids))))
        return ids

    def require(
        self, name: str, lower: Any, upper: Any, *, uncertain: bool = False, **index: Any
    ) -> np.ndarray:
        """New rows, one for each entry of the label `period`. An uncertain row differs between scenarios."""
        ids = self.height + np.arange(len(index["period"]))
        if len(ids):
            self.height += len(ids)
            self.constraints.setdefault(name, Family(uncertain=uncertain)).chunks.append((ids, index))
            self._rows.append((np.broadcast_to(lower, len(ids)), np.broadcast_to(upper, len(ids))))
        return ids

    def add(self, rows: np.ndarray, columns: np.ndarray, coefficients: Any) -> None:
        self._terms.append((rows, columns, np.broadcast_to(coefficients, len(rows))))

    def post(self, account: Hashable, columns: np.ndarray, period: Any, amount: Any) -> None:
        if len(columns) and np.any(amount):
            parts = columns, np.broadcast_to(period, len(columns)), np.broadcast_to(amount, len(columns))
            self._accounts[account].append(parts)

    def accounts(self) -> set:
        return set(self._accounts)

    def entries(self, *accounts: Hashable) -> Entries:
        parts = [part for account in accounts for part in self._accounts.get(account, ())]
        return Entries(*_joined(parts, (int, int, float)))

    def add_entries(self, rows: np.ndarray, periods: np.ndarray, entries: Entries, sign: float = 1.0) -> None:
        """Add to each row what the entries hold for its period."""
        row_of = np.full(self.periods + 1, NONE)
        row_of[periods] = rows
        used = row_of[entries.period] != NONE
        self.add(row_of[entries.period[used]], entries.column[used], sign * entries.amount[used])

    def total(self, counts: np.ndarray, *accounts: Hashable) -> np.ndarray:
        """What these accounts add up to in each period."""
        column, period, amount = self.entries(*accounts)
        return np.bincount(period, amount * counts[column], self.periods + 1).astype(float)

    def column_data(self) -> list[np.ndarray]:
        """For each column its upper bound, and the period in which it is decided."""
        return _joined(self._columns, (float, int))

    def row_limits(self) -> list[np.ndarray]:
        return _joined(self._rows, (float, float))

    def having(self, *domains: Domain) -> np.ndarray:
        """Which columns are of these domains."""
        flags = np.zeros(self.width, dtype=bool)
        for family in self.decisions.values():
            flags[family.ids] = family.domain in domains
        return flags

    @cached_property
    def matrix(self) -> sparse.csr_array:
        rows, columns, values = _joined(self._terms, (int, int, float))
        del self._terms  # the books are closed
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        return matrix

    def discount(self, delay: int) -> np.ndarray:
        """By period, the worth today of a payment at its start (0) or its end (1)."""
        return (1 + self.problem.discount_rate) ** -(np.arange(self.periods + 1.0) + delay)

    def unit_costs(self) -> np.ndarray:
        """The discounted cost of one unit of each column, with its emissions."""
        costs = np.zeros(self.width)
        for account, delay in (COSTS | EMISSIONS).items():
            if account in self._accounts:
                column, period, amount = self.entries(account)
                price = self.series(self.problem.co2_price) if account in EMISSIONS else 1.0
                costs += np.bincount(column, amount * (price * self.discount(delay))[period], self.width)
        return costs
