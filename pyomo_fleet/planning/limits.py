"""Which rows of a model make up a limit, and what a planner calls it."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyomo_fleet.models.limits import NAMED, RULES

#: By family of rows: the limit's name in `plan.limits`, and whether its index starts with whose it is.
_ROWS = {rule.__name__: (rule.__name__, rule in NAMED) for rule in RULES} | {
    "budgets": ("budget", True),
    "max_purchases_of": ("max_purchases", True),
    "share_at_least": ("share_rule", True),
    "share_at_most": ("share_rule", True),
}
#: Those that join all sites and classes.
SHARED_LIMITS = frozenset(name for name, (_, owned) in _ROWS.items() if not owned)
_WORDS = {
    "budget": ("the budget", "the budget {!r}"),
    "co2_cap": ("the CO2 cap", ""),
    "max_purchases": ("the limit on purchases", "the limit on purchases of {!r}"),
    "max_sales": ("the limit on sales", ""),
    "max_built": ("", "the limit on building {!r}"),
    "workshop_hours": ("the workshop's capacity", ""),
    "share_rule": ("", "the share rule {!r}"),
    "constraint": ("", "your constraint {!r}"),
}


class LimitName(NamedTuple):
    limit: str
    of: str = ""

    def __str__(self) -> str:
        words = _WORDS.get(self.limit, (f"the limit {self.limit}", f"the limit {self.limit} of {{!r}}"))
        return words[bool(self.of)].format(self.of)


def limit_of_row(family: str | None, index: Any) -> LimitName | None:
    """None for the families that say how a fleet works, which no further solve drops."""
    if family not in _ROWS:
        return None
    limit, owned = _ROWS[family]
    return LimitName(limit, index[0] if owned else "")
