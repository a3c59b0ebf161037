"""Checks whole-number decisions against the books, and trusts nothing else that a solver says."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_fleet.books import Books
from pyomo_fleet.books.books import Family
from pyomo_fleet.books.limits import DEMANDS, LIMITS

# The feasibility tolerance of the common solvers.
TOLERANCE = 1e-6
# How far from a whole number a solver's count may be. CPLEX and Gurobi allow 1e-5.
WHOLE = 1e-4
LISTED = 10

_LIMIT_WORDS = {
    "budget": "the budget",
    "co2_cap": "the CO2 cap",
    "max_purchases": "the limit on purchases",
    "max_purchases_of": "the limit on purchases of {of!r}",
    "max_sales": "the limit on sales",
    "max_built": "the limit on building {of!r}",
    "workshop_hours": "the workshop's capacity",
}
_ROW_WORDS = {
    "balance": "the count of {type!r} at age {age}{at} is off by {amount}",
    "stock_balance": "the stock of {component!r} is off by {amount}",
    "building": "the count of {infrastructure!r}{at} is off by {amount}",
    "infrastructure_first": "{amount} more of {infrastructure!r} would have to stand{at}",
    "cover": "demand{at} is missed by {amount}",
    "hand_over": "the fleet that is handed over{at} misses demand by {amount}",
} | {name: f"{words} is exceeded by {{amount}}" for name, words in _LIMIT_WORDS.items()}


class PlanError(ValueError):
    """A model's values are no plan for its problem."""


class Miss(NamedTuple):
    """A row that does not hold. `limit` is its right-hand side."""

    row: str
    labels: dict
    limit: float
    amount: float


def figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def listed(sentences: list[str] | tuple[str, ...]) -> str:
    more = [f"... and {len(sentences) - LISTED:,} more."] if len(sentences) > LISTED else []
    return "".join(f"\n- {sentence}" for sentence in [*sentences[:LISTED], *more])


def _excess(books: Books, counts: np.ndarray) -> np.ndarray:
    """By row, how far it is broken. What rounding can explain counts as nothing."""
    lower, upper = books.row_limits()
    activity = books.matrix @ counts
    excess = np.maximum(lower - activity, activity - upper)
    # Equalities count whole units, and hold exactly.
    size = np.where(lower == upper, 0, abs(books.matrix) @ np.abs(counts))
    return np.where(excess > np.minimum(TOLERANCE * (1 + size), _half_a_unit(books)), excess, 0.0)


def _half_a_unit(books: Books) -> np.ndarray:
    """By row, so that one asset too few never passes for rounding, however large the fleet."""
    entries = books.matrix.tocoo()
    counted = books.having("count")[entries.col]
    half = np.full(books.height, np.inf)
    np.minimum.at(half, entries.row[counted], np.abs(entries.data[counted]) / 2)
    return np.maximum(half, TOLERANCE)


def settled(books: Books, decided: np.ndarray) -> np.ndarray:
    """The decisions with all that follows from them: what is given, set-ups, renting and overruns."""
    counts = np.where(books.having("given"), books.column_data()[0], decided)
    for switch in books.switches:
        counts[switch.column] = counts[switch.members].any()
    for name, family in books.decisions.items():
        if name.endswith("_overrun"):
            counts[family.ids] = 0
    # Renting comes first, because it emits. More than demand needs may be rented for a user's own rows.
    for rows, columns in books.slacks:
        asked, counts[columns] = counts[columns], 0
        lower, upper = (limit[rows] for limit in books.row_limits())
        activity = books.matrix[rows] @ counts
        needed = np.maximum(lower - activity, activity - upper)
        noise = TOLERANCE * (1 + np.abs(activity))
        needed = np.where(needed > TOLERANCE + 1e-3 * noise, needed, 0.0)
        counts[columns] = np.where(asked > needed + noise, asked, needed)
    return counts


def _in_use(family: Family, counts: np.ndarray) -> dict[tuple, int]:
    used = counts[family.ids] > 0
    return dict(zip(family.keys(used), family.ids[used].tolist(), strict=True))


def without_round_trips(books: Books, counts: np.ndarray) -> np.ndarray:
    """Cancels what is bought and sold on the spot. At equal prices, that ties with doing neither."""
    result, decided = counts.copy(), books.column_data()[1]
    for pair in (("bought", "sold"), ("components_bought", "components_sold")):
        if all(name in books.decisions for name in pair):
            purchases, sales = (_in_use(books.decisions[name], counts) for name in pair)
            for key in purchases.keys() & sales.keys():
                columns = [purchases[key], sales[key]]
                if decided[columns[0]] == decided[columns[1]]:  # or scenarios might share only the order
                    result[columns] -= counts[columns].min()
    return counts if np.array_equal(result, counts) else settled(books, result)


def misses(books: Books, counts: np.ndarray) -> list[Miss]:
    excess = _excess(books, counts)
    lower, upper = books.row_limits()
    found = []
    for name, family in books.constraints.items() if excess.any() else ():
        rows = family.ids
        broken = excess[rows] > 0
        for row, key in zip(rows[broken], family.keys(broken), strict=True):
            labels = dict(zip(family.chunks[0][1], key, strict=True))
            found.append(Miss(name, labels, lower[row] if np.isinf(upper[row]) else upper[row], excess[row]))
    return found


def is_shortfall(miss: Miss) -> bool:
    return miss.row in DEMANDS or miss.row in LIMITS


def sentence(books: Books, miss: Miss) -> str:
    unit = {"budget": books.problem.currency, "co2_cap": "t", "workshop_hours": "hours"}.get(miss.row, "")
    amount = f"{figure(miss.amount)} {unit}".strip()
    if miss.limit > 0 and is_shortfall(miss):
        amount += f" ({figure(100 * miss.amount / miss.limit)}%)"
    at = f" at {site!r}" if (site := miss.labels.get("site")) else ""
    text = _ROW_WORDS[miss.row].format(**miss.labels, amount=amount, at=at)
    return f"In {books.problem.when(miss.labels['period'])}, {text}."


def broken_logic(books: Books, counts: np.ndarray, claimed: np.ndarray | None = None) -> Iterator[str]:
    """`claimed` are the solver's own switches, with NaN for those that it never saw."""
    problem = books.problem
    for switch in books.switches:
        total = counts[switch.members].sum()
        what = "the order" if switch.name == "order" else f"the campaign for {switch.key[0]!r}"
        start = f"In {problem.when(switch.key[-1])}, {what} has {total:,.0f} units"
        if 0 < total < switch.least:
            yield f"{start}, below its minimum of {switch.least:,}."
        elif total > switch.most and not switch.derived:
            yield f"{start}, above its maximum of {switch.most:,}."
        elif claimed is not None and abs(claimed[switch.column] - counts[switch.column]) > WHOLE:
            yield f"{start}, but its set-up is {'not ' * bool(total)}paid."
    for rule in books.rules:
        if sum(counts[group].any() for group in rule.groups) > rule.most and not counts[rule.unless].any():
            kind = problem.campaign_rules[rule.key[0]].kind
            when = "" if kind == "excludes" else f" in {problem.when(rule.key[1])}"
            yield f"The rule campaign_rules[{rule.key[0]}] ({kind}) is broken{when}."
