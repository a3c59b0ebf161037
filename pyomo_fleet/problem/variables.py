"""The one table of what a plan counts. Models, plans and records all take their lists from it."""

from __future__ import annotations

from typing import NamedTuple

_GROUP = ("site", "class")


class Count(NamedTuple):
    labels: tuple[str, ...]  # of its key, before the period
    decision: str = ""  # in words, if a plan decides it. All other counts follow from those.
    spends: bool = False


#: By the name of the model's variable.
COUNTS = {
    "in_service": Count((*_GROUP, "type", "age")),
    "bought": Count((*_GROUP, "type", "age"), "what is ordered", spends=True),
    "sold": Count((*_GROUP, "type", "age"), "what is sold"),
    "converted": Count((*_GROUP, "type", "target", "age"), "what is converted", spends=True),
    "leased": Count((*_GROUP, "type"), "what is leased", spends=True),
    "built": Count(("site", "infrastructure"), "what is built", spends=True),
    "added": Count(("site", "infrastructure")),
    "components_bought": Count(("component",), "which components are bought", spends=True),
    "components_sold": Count(("component",), "which components are sold"),
    "stock": Count(("component",)),
}
DECIDED = tuple(name for name, count in COUNTS.items() if count.decision)
SPENDING = tuple(name for name, count in COUNTS.items() if count.spends)
OF_ASSETS = tuple(name for name, count in COUNTS.items() if "type" in count.labels)
BY_AGE = tuple(name for name, count in COUNTS.items() if "age" in count.labels)
#: Those by age that an asset of the starting fleet can pass through.
OF_OWNED = tuple(name for name in BY_AGE if name != "bought")
