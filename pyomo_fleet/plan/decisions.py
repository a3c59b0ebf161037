"""What a plan decides. All else about it follows from replaying this."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from operator import contains

from pyomo_fleet.plan.errors import PlanError
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.variables import DECIDED, GROUP, JOB, LABELS, label_values


@dataclass(frozen=True)
class Decisions:
    """Counts over the whole horizon, without placed orders. A site or class is "" where there are none."""

    #: By site, class, type, age and period. A purchase is listed when it is delivered.
    bought: Mapping[tuple, int] = field(default_factory=dict)
    sold: Mapping[tuple, int] = field(default_factory=dict)
    #: By site, class, source, target, age and period.
    converted: Mapping[tuple, int] = field(default_factory=dict)
    #: By site, class, type and first period.
    leased: Mapping[tuple, int] = field(default_factory=dict)
    #: By site, infrastructure and the period in which it is started.
    built: Mapping[tuple, int] = field(default_factory=dict)
    #: By component and period.
    components_bought: Mapping[tuple, int] = field(default_factory=dict)
    components_sold: Mapping[tuple, int] = field(default_factory=dict)
    #: By site, class and period. What has to be served is rented in any case. Where there is no entry, so is
    #: what brings in more than its rent.
    rented: Mapping[tuple, float] = field(default_factory=dict)
    #: By site, class, the number of a route in `problem.network.routes`, type, age and period.
    sent: Mapping[tuple, int] = field(default_factory=dict)
    received: Mapping[tuple, int] = field(default_factory=dict)
    #: For pools: by site, class, type, age and period. The age is 0 unless the capacity varies by it.
    assigned: Mapping[tuple, int] = field(default_factory=dict)
    #: For the same: by site, class, the number of a kind of work with downtime, age and period.
    in_workshop: Mapping[tuple, int] = field(default_factory=dict)


def check_keys(problem: FleetProblem, decisions: Decisions) -> None:
    """Raises `PlanError` for an entry that means nothing in this problem."""
    values, periods = label_values(problem), range(problem.periods + 1)
    places: dict[tuple, set] = {GROUP: set(problem.groups), JOB: set(problem.jobs)}
    for name in (*DECIDED, "rented"):
        known, starts = [*map(values.__getitem__, LABELS[name]), periods], places.get(LABELS[name][:2])
        for key, count in getattr(decisions, name).items():
            named = len(key) == len(known) and all(map(contains, known, key))
            if not named or (starts is not None and key[:2] not in starts):
                raise PlanError(f"The decisions have {name}{list(key)}, which the problem does not.")
            if not 0 <= count < math.inf or (name != "rented" and count % 1):
                raise PlanError(f"The decisions have {name}{list(key)} at {count}, which is no count.")


def without_round_trips(problem: FleetProblem, decisions: Decisions) -> Decisions:
    """Cancels what is bought and sold on the spot, or moved to where it was. That can tie with neither."""
    for pair in (("bought", "sold"), ("components_bought", "components_sold"), ("sent", "received")):
        purchases, sales = (getattr(decisions, name) for name in pair)
        both = {
            key: min(purchases[key], sales[key])
            for key in purchases.keys() & sales.keys()
            # With a lead time, scenarios might share the order but not the sale.
            if pair[0] != "bought" or not problem.types[key[2]].lead_time
        }
        if both:
            fewer = (
                {key: left for key, count in each.items() if (left := count - both.get(key, 0))}
                for each in (purchases, sales)
            )
            decisions = replace(decisions, **dict(zip(pair, fewer, strict=True)))
    return decisions
