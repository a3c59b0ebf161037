"""The ages of an inventory's units, where it gives no year, or a reading that cannot be believed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_fleet.files.findings import Findings, Place, some
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.wording import counted

Types = Mapping[str, Mapping[str, Any]]
# With fewer dated units than this, their ages show a range but no shape.
_ENOUGH_DATED = 20
# Dated units that span fewer years than this show no range either.
_LEAST_SPAN = 3
# Stands in for a life that is not given, to spread ages over.
_USUAL_LIFE = 10
# Hardly any unit wears this many times as fast as its life by the meter allows for.
_FASTEST_WEAR = 3


def spread_undated(
    units: Sequence[InventoryUnit], classes: Mapping[str, str | None], types: Types
) -> list[InventoryUnit]:
    """Undated units get the ages of their class, the one with the highest meter the greatest."""
    result, members = list(units), defaultdict[str, list[int]](list)
    for index, unit in enumerate(units):
        if unit.type:
            members[unit.asset_class or classes.get(unit.type) or unit.type].append(index)
    for indices in members.values():
        undated = sorted((at for at in indices if units[at].age is None), key=lambda at: units[at].meter or 0)
        if not undated:
            continue
        counts = np.array([units[at].count for at in undated])
        middles = (counts.cumsum() - counts / 2) / counts.sum()
        dated = [units[at] for at in indices if units[at].age is not None]
        life = types.get(str(units[undated[0]].type), {}).get("life") or _USUAL_LIFE
        for at, age in zip(undated, _ages(dated, life, middles, counts.sum()), strict=True):
            result[at] = replace(units[at], age=age)
    return result


def _ages(dated: Sequence[InventoryUnit], life: int, shares: np.ndarray, undated: int) -> list[int]:
    """The age below which each of these shares of the class lies."""
    ages, counts = [unit.age or 0 for unit in dated], [unit.count for unit in dated]
    if sum(counts) >= max(_ENOUGH_DATED, undated):
        return np.quantile(ages, shares, weights=counts, method="inverted_cdf").astype(int).tolist()
    youngest, oldest = min(ages, default=0), max(ages, default=0)
    if oldest - youngest < _LEAST_SPAN:
        youngest, oldest = 0, max(oldest, life - 1)
    return (youngest + shares * (oldest + 1 - youngest)).astype(int).tolist()


def without_odd_meters(
    units: Sequence[InventoryUnit], types: Types, place: Place, findings: Findings
) -> list[InventoryUnit]:
    """Such a reading is mostly a slip, or a distance among hours."""

    def is_odd(unit: InventoryUnit) -> bool:
        kind = types.get(unit.type or "", {})
        if not (unit.meter and kind.get("meter_life") and kind.get("life")):
            return False
        life = kind["life"]
        most = 2 * life if unit.age is None else unit.age + life
        if unit.year is not None:
            most = min(most, _FASTEST_WEAR * ((unit.age or 0) + 1))
        return life * unit.meter / kind["meter_life"] > most

    result, odd = list(units), [index for index, unit in enumerate(units) if is_odd(unit)]
    for index in odd:
        remarks = units[index].remark, f"meter of {units[index].meter:,.0f} not believed"
        result[index] = replace(units[index], meter=None, remark="; ".join(filter(None, remarks)))
    if odd:
        examples = some(f"{units[at].id} ({units[at].meter:,.0f} at age {units[at].age})" for at in odd)
        message = f"{counted(len(odd), 'row')} with a reading far too high for the unit's years."
        findings.warn(place, f"{message} Counted by its years alone: {examples}.")
    return result
