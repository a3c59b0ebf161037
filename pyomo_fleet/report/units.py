"""A plan counts units by site, type and age. This says which units of the inventory those are."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pyomo_fleet.files.inventory import Unit
from pyomo_fleet.files.sheets import Sheet

if TYPE_CHECKING:
    from pyomo_fleet.plan import FleetPlan

Cohort = tuple[str, str, int]  # site, type, and the period in which its age is 0


@dataclass
class Fate:
    """``sold_in`` is ``None`` for a unit that serves to the end of the plan, or is no part of it."""

    unit: Unit
    conversions: dict[int, str] = field(default_factory=dict)  # by year, the type that it becomes
    sold_in: int | None = None

    @property
    def story(self) -> str:
        if self.unit.left_out:
            return f"Left out: {self.unit.left_out}"
        steps = [f"convert to {kind} in {year}" for year, kind in self.conversions.items()]
        steps.append("keep to the end" if self.sold_in is None else f"sell in {self.sold_in}")
        text = ", ".join(steps)
        return text[0].upper() + text[1:]


def fates(units: Sequence[Unit], plan: FleetPlan) -> list[Fate]:
    """Units of one cohort are alike to the plan, so they take their turns in the order of the inventory."""
    problem = plan.problem
    result = [Fate(unit) for unit in units]
    listed: dict[Cohort, deque[Fate]] = defaultdict(deque)
    for fate in result:
        if fate.unit.type is not None and fate.unit.age is not None:
            listed[fate.unit.site or "", fate.unit.type, -fate.unit.age].append(fate)

    def take(cohort: Cohort, count: int) -> Iterator[Fate]:
        # Any beyond those listed were bought, or given as counts.
        for _ in range(min(count, len(listed[cohort]))):
            yield listed[cohort].popleft()

    upgrades, sales = (dict(list(table.groupby("period"))) for table in (plan.upgrades, plan.sold))
    for period in range(problem.periods):
        for row in _in_chain_order(upgrades[period].to_dict("records")) if period in upgrades else ():
            for fate in take((row["site"], row["source"], period - row["age"]), row["count"]):
                fate.conversions[row["year"]] = row["target"]
                listed[row["site"], row["target"], period - row["age"]].append(fate)
        for row in sales[period].to_dict("records") if period in sales else ():
            for fate in take((row["site"], row["type"], period - row["age"]), row["count"]):
                fate.sold_in = row["year"]
    return result


def _in_chain_order(rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A unit may be converted twice in one year, so what arrives at a type comes before what leaves it."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["site"], row["age"]].append(row)
    for left in groups.values():
        while left:
            awaited = {row["target"] for row in left}
            yield left.pop(next((i for i, row in enumerate(left) if row["source"] not in awaited), 0))


def unit_sheet(all_fates: Sequence[Fate]) -> Sheet:
    headings = ["id", "inventory_row", "label", "site", "type", "year", "age", "plan", "sold_in", "remark"]
    rows = [
        [u.id, u.row, u.label, u.site, u.type, u.year, u.age, fate.story, fate.sold_in, u.remark]
        for fate in all_fates
        for u in [fate.unit]
    ]
    return Sheet(headings, rows)
