"""The table of starting units: what becomes of each, and what replaces it."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyomo_fleet.plan.assignment import Advice, Portion, assign, first_of
from pyomo_fleet.plan.fates import Fate
from pyomo_fleet.plan.rounding import TOLERANCE
from pyomo_fleet.plan.simulate import Replay

_COLUMNS = {
    **{"id": str, "holding": int, "position": int, "site": str, "class": str, "type": str, "age": int},
    **{"count": int, "conversions": object, "sold_in": "Int64", "replaced_by": str},
    **{"replacement_cost": float, "by_lease": bool, "own_cost": float, "moves": object},
}


@dataclass
class _Arrival:
    type: str
    count: int
    cost: float
    capacity: float
    by_lease: bool


def _arrivals(replay: Replay) -> dict[tuple, list[_Arrival]]:
    """By site, class and period: what is delivered or leased, and what each unit costs."""
    lots = replay.bought + replay.placed
    costs = replay.figure(lots, "price") - replay.rate(lots, "subsidy") * (lots.age == 0)
    for at, order in enumerate(replay.placed_orders, len(replay.bought)):
        costs[at] = max(costs[at], 0) if order.price is None else order.price
    leases = replay.rate(replay.leased, "lease_cost") * replay.whole(replay.leased, "lease_term")
    owned, lots, costs = len(lots), lots + replay.leased, np.append(costs, leases)
    arrivals = defaultdict(list)
    figures = zip(lots.rows(), costs.tolist(), replay.figure(lots, "capacity").tolist(), strict=True)
    for at, ((place, kind, _, period, count), cost, capacity) in enumerate(figures):
        arrivals[*replay.places[place], period].append(
            _Arrival(replay.names[kind], count, cost, capacity, at >= owned)
        )
    return arrivals


def replaced(replay: Replay, parts: Iterable[Portion]) -> Iterator[Portion]:
    """Pairs the units that are sold with what arrives in their group and period, like with like first."""
    problem, arrivals = replay.problem, _arrivals(replay)
    sales: dict[tuple, dict[str, deque[Portion]]] = defaultdict(lambda: defaultdict(deque))
    for part in parts:
        held, (conversions, sold, moves) = problem.starting_fleet[part.holding], part.fate
        if (
            sold is not None
            and (key := (*(moves[-1][1:] if moves else problem.group_of(held)), sold)) in arrivals
        ):
            kept = [target for when, target in conversions if when < sold]  # not what it is stripped to
            sales[key][kept[-1] if kept else held.type].append(part)
        else:
            yield part
    for key, queues in sales.items():
        spare, offers = 0.0, arrivals[key]
        sizes = {name: float(problem.types[name].capacity.at(0, key[-1])) for name in queues}
        pairs = [(name, offer) for offer in offers for name in queues]
        for name, offer in sorted(pairs, key=lambda pair: pair[0] != pair[1].type):
            for part in first_of(queues[name], offer.count):
                part.replaced_by, part.cost, part.by_lease = offer.type, offer.cost, offer.by_lease
                offer.count -= part.count
                spare += part.count * (offer.capacity - sizes[name])
                yield part
        # One large unit may do the work of several. The first of them bears its cost.
        largest = max(offers, key=lambda offer: offer.capacity)
        for name, queue in queues.items():
            for part in first_of(queue, int(max(spare, 0) / sizes[name] + TOLERANCE) if sizes[name] else 0):
                part.replaced_by, part.cost, part.by_lease = largest.type, 0.0, largest.by_lease
                spare -= part.count * sizes[name]
                yield part
            yield from queue


def table(replay: Replay, periods: int, advised: Advice) -> pd.DataFrame:
    """What happens to each unit in the first `periods` of a replay."""
    problem, parts, counts = replay.problem, list(assign(replay, advised)), Counter[tuple]()
    for part in parts:
        part.fate = part.fate.between(0, periods - 1)
    for part in replaced(replay, parts):
        order = part.holding, part.position, periods if part.fate.sold is None else part.fate.sold
        counts[order, part.fate, part.replaced_by, part.cost, part.by_lease] += part.count
    rows = []
    for key in sorted(counts, key=lambda key: key[0]):
        (holding, position, _), fate, *replacement = key
        held, (conversions, sold, moves) = problem.starting_fleet[holding], fate.shifted(problem.first_year)
        unit = held.ids[position] if held.ids else "", holding, position, *problem.job_of(held), held.type
        figures = problem.age_of(held), counts[key], conversions, sold, *replacement, held.replacement_cost
        rows.append((*unit, *figures, moves))
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return frame.drop(columns=["class"] * (not problem.classes) + ["moves"] * (not problem.network.routes))


def fates_in(table: pd.DataFrame) -> list[Fate]:
    """For each row of that table, in calendar years."""
    sold = [None if year is pd.NA else year for year in table["sold_in"].tolist()]
    moves = table["moves"].tolist() if "moves" in table else [()] * len(table)
    return list(map(Fate, table["conversions"].tolist(), sold, moves))
