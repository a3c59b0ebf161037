"""The one table of what a plan counts. Models, plans, records and the further solves all loop over it."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING, NamedTuple

from pyomo_fleet.problem.downtime import works_of
from pyomo_fleet.problem.parts import OLDEST_AGE

if TYPE_CHECKING:
    from pyomo_fleet.problem.fields import ProblemFields

#: How a key starts: with a group, where assets are kept, or with a job, which has a demand.
GROUP, JOB = ("site", "class"), ("site", "job")
HELD, BOUGHT = "held", "bought"


class Count(NamedTuple):
    labels: tuple[str, ...]  # of its key, before the period
    decision: str = ""  # in words, if a plan decides it
    follows: str = ""  # or else the rule of the audit by which it follows from the decisions
    spends: bool = False  # of equally good plans, the one that does this least and latest is taken
    bound: str = ""  # the derived bound that it has: that on assets `HELD`, or on those `BOUGHT`
    lead_time: str = ""  # the label by whose lead time it is decided ahead of its period
    on_path: bool = False  # whether an asset of the starting fleet can pass through it


#: By the name of the model's variable, and of the field of `Decisions`. All are whole numbers.
COUNTS = {
    "in_service": Count((*GROUP, "type", "age"), follows="balance", bound=HELD, on_path=True),
    "bought": Count((*GROUP, "type", "age"), "what is ordered", spends=True, bound=BOUGHT, lead_time="type"),
    "sold": Count((*GROUP, "type", "age"), "what is sold", bound=HELD, on_path=True),
    "converted": Count(
        (*GROUP, "type", "target", "age"), "what is converted", spends=True, bound=HELD, on_path=True
    ),
    "leased": Count((*GROUP, "type"), "what is leased", spends=True, bound=BOUGHT, lead_time="type"),
    "built": Count(("site", "infrastructure"), "what is built", spends=True),
    "added": Count(("site", "infrastructure"), follows="building", lead_time="infrastructure"),
    "components_bought": Count(("component",), "which components are bought", spends=True),
    "components_sold": Count(("component",), "which components are sold"),
    "stock": Count(("component",), follows="stock_balance"),
    "sent": Count((*GROUP, "route", "type", "age"), "what is moved", spends=True, bound=HELD, on_path=True),
    "received": Count((*GROUP, "route", "type", "age"), "where units are moved to", bound=HELD, on_path=True),
    "assigned": Count((*JOB, "type", "age"), "which class the units serve"),
    "in_workshop": Count((*JOB, "work", "age"), "which class bears the downtime"),
}
#: The labels of every variable that has a key. Those that are not counts are amounts of capacity.
LABELS = {name: count.labels for name, count in COUNTS.items()} | dict.fromkeys(("rented", "served"), JOB)
DECIDED = tuple(name for name, count in COUNTS.items() if count.decision)
SPENDING = tuple(name for name, count in COUNTS.items() if count.spends)
ON_PATH = tuple(name for name, count in COUNTS.items() if count.on_path)
#: Those that count the assets of a group by type and age.
BY_AGE = tuple(name for name, labels in LABELS.items() if labels[:2] == GROUP and "age" in labels)


def decided_in(problem: ProblemFields, name: str, key: tuple) -> int:
    """The period in which this entry of a count is decided. An order is decided when it is placed."""
    if name not in COUNTS or not (label := COUNTS[name].lead_time):
        return key[-1]
    home = problem.types if label == "type" else problem.infrastructure
    return key[-1] - home[key[LABELS[name].index(label)]].lead_time


def label_values(problem: ProblemFields) -> dict[str, Container]:
    """By label, what a key can have there."""
    return {
        "site": problem.all_sites,
        "class": {name for _, name in problem.groups},
        "job": problem.classes or ("",),
        "type": problem.types,
        "target": problem.types,
        "age": range(problem.periods + 2 * OLDEST_AGE + 1),
        "infrastructure": problem.infrastructure,
        "component": problem.components,
        "route": range(len(problem.network.routes)),
        "work": range(len(works_of(problem))),
    }
