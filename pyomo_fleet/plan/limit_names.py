"""The one table of limits: what a planner calls each, and what it is measured in."""

from __future__ import annotations

from typing import Any, NamedTuple

MONEY, UNITS = "money", "units"


class LimitKind(NamedTuple):
    limit: str  # its name in `plan.limits`
    words: str  # with `{of!r}` if there are several, whose rows' indices then start with whose they are
    measure: str = UNITS

    @property
    def named(self) -> bool:
        return "{of" in self.words

    def unit(self, currency: str) -> str:
        """What follows an amount of it. Nothing follows a count."""
        return {MONEY: currency, UNITS: ""}.get(self.measure, self.measure)


#: By the name of the limit's rows in a model, which is also that of its rule in the audit.
LIMITS = {
    "budget": LimitKind("budget", "the budget", MONEY),
    "budgets": LimitKind("budget", "the budget {of!r}", MONEY),
    "co2_cap": LimitKind("co2_cap", "the CO2 cap", "t"),
    "max_purchases": LimitKind("max_purchases", "the limit on purchases"),
    "max_purchases_of": LimitKind("max_purchases", "the limit on purchases of {of!r}"),
    "max_sales": LimitKind("max_sales", "the limit on sales"),
    "max_built": LimitKind("max_built", "the limit on building {of!r}"),
    "workshop_hours": LimitKind("workshop_hours", "the workshop's capacity", "hours"),
    "share_at_least": LimitKind("share_rule", "the share rule {of!r}"),
    "share_at_most": LimitKind("share_rule", "the share rule {of!r}"),
}
_USERS_OWN = LimitKind("constraint", "your constraint {of!r}", "")


class LimitName(NamedTuple):
    """One limit, as `plan.limits` names it."""

    limit: str
    of: str = ""

    @property
    def rule(self) -> str | None:
        """Its key in `LIMITS`. None for a constraint of the user's own."""
        wanted = self.limit, bool(self.of)
        return next((rule for rule, kind in LIMITS.items() if (kind.limit, kind.named) == wanted), None)

    @property
    def kind(self) -> LimitKind:
        return _USERS_OWN if self.rule is None else LIMITS[self.rule]

    def __str__(self) -> str:
        return self.kind.words.format(of=self.of)


def limit_of_row(family: str | None, index: Any) -> LimitName | None:
    """None for the families that say how a fleet works, which no further solve drops."""
    kind = LIMITS.get(family or "")
    return kind and LimitName(kind.limit, index[0] if kind.named else "")
