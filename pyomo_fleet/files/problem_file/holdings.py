"""The starting fleet from counts, the units of an inventory, and pins."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_fleet.files.findings import Place, folded, quote, suggestion
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.problem_file.cells import CellReader
from pyomo_fleet.files.tables.table import Cell
from pyomo_fleet.files.tables.years import EARLIEST_YEAR

_PINS = ("keep_until", "replace_in")
# A suggestion compares the unknown ID with each of these, which takes too long for more.
_MOST_IDS_COMPARED = 5_000


@dataclass
class Pin:
    """``periods`` and ``places`` are by the field of a holding."""

    unit: Cell
    periods: dict[str, int] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)


def read_pins(rows: Iterable[Mapping[str, Cell]], first_year: int) -> dict[str, Pin]:
    """By folded ID. A pin whose year is past has no effect."""
    pins: dict[str, Pin] = {}
    for row in rows:
        unit = row["unit"]
        if not unit.text or all(row[name].empty for name in _PINS):
            unit.error(
                "needs a year in keep_until or replace_in." if unit.text else "needs the ID of a unit."
            )
            continue
        for name in _PINS:
            if (year := row[name].year()) is None:
                continue
            if year < EARLIEST_YEAR <= first_year:
                row[name].error(f"{year} should be a calendar year.")
            elif year < first_year:
                row[name].warn(f"{year} is before the plan, so this pin on {quote(unit.text)} has no effect.")
            elif name in (pin := pins.setdefault(folded(unit.text), Pin(unit))).periods:
                row[name].error(f"the unit {quote(unit.text)} has this pin at {pin.places[name]} too.")
            else:
                pin.periods[name], pin.places[name] = year - first_year, row[name].place
    return pins


def check_pinned_units(
    pins: Mapping[str, Pin], holdings: Sequence[Any], units: Sequence[InventoryUnit]
) -> None:
    ids = {folded(each): each for held in holdings for each in held.get("ids", ())} if pins else {}
    for name in sorted(pins.keys() - ids.keys()):
        cell = pins[name].unit
        if reason := next((unit.left_out for unit in units if folded(unit.id) == name), None):
            cell.error(f"the unit {quote(cell.text)} is left out of the plan ({reason}). Remove its pin.")
        else:
            padded = [each for each in ids.values() if each.lstrip("0") == cell.text.lstrip("0")]
            hint = suggestion(cell.text, padded or list(ids.values())[:_MOST_IDS_COMPARED])
            cell.error(f"there is no unit {quote(cell.text)}. {hint}")


def weighted_median(values: Iterable[tuple[float | None, int]]) -> float | None:
    """Of the values that are given, each as often as its count says."""
    counts: Counter[float] = Counter()
    for value, count in values:
        if value:
            counts[value] += count
    middle, below, half = [], 0, counts.total() / 2
    for value in sorted(counts):
        if below <= half <= below + counts[value]:
            middle.append(value)
        below += counts[value]
    return statistics.mean(middle) if middle else None


def own_costs(holdings: Sequence[Mapping[str, Any]], units: Sequence[InventoryUnit]) -> dict[str, float]:
    """For each type, the median of what replacing its units costs."""
    costs = defaultdict(list)
    for held in [*holdings, *(vars(unit) for unit in units if unit.replacement_cost)]:
        costs[held.get("type", "")].append((held.get("replacement_cost"), held.get("count", 1)))
    return {name: cost for name, given in costs.items() if (cost := weighted_median(given))}


def _pin(held: dict[str, Any], index: int, pins: Mapping[str, Pin], reader: CellReader) -> None:
    if pins and held.get("ids") and (pin := pins.get(folded(held["ids"][0]))):
        held |= pin.periods
        reader.places.update({("starting_fleet", index, name): place for name, place in pin.places.items()})


def complete_counts(holdings: list[dict[str, Any]], pins: Mapping[str, Pin], reader: CellReader) -> None:
    """The rows of the table ``fleet``, as the problem takes them."""
    for index, held in enumerate(holdings):
        if (year := held.pop("year", None)) is not None:
            place = reader.places["starting_fleet", index, "year"]
            if "age" in held or not EARLIEST_YEAR <= year <= reader.curves.first_year:
                cause = "and the age are both given" if "age" in held else "should be a year up to first_year"
                reader.curves.findings.error(place, f"{cause}.")
            held["age"] = max(0, reader.curves.first_year - max(year, EARLIEST_YEAR))
        held.setdefault("age", None)
        if "id" in held:
            held["ids"] = [held.pop("id")]
        _pin(held, index, pins, reader)


def add_units(
    holdings: list[dict[str, Any]],
    units: Sequence[InventoryUnit],
    classes: Mapping[str, str | None],
    pins: Mapping[str, Pin],
    reader: CellReader,
) -> tuple[InventoryUnit, ...]:
    """Rows that are alike in all but their ID become one holding. The units come back knowing theirs."""
    alike: dict[tuple, list[int]] = defaultdict(list)
    for index, unit in enumerate(units):
        if unit.type:
            alone = unit.count > 1 or (bool(pins) and folded(unit.id) in pins)
            asset_class = unit.asset_class or classes.get(unit.type) or ""
            place = unit.site or "", asset_class, unit.type, -1 if unit.age is None else unit.age
            state = unit.meter or 0, unit.condition_years, unit.replacement_cost or 0, unit.fitted
            alike[(*place, *state, index if alone else -1)].append(index)
    placed = list(units)
    for (_, asset_class, *_), members in sorted(alike.items()):
        first = units[members[0]]
        held: dict[str, Any] = {
            "type": first.type,
            "age": first.age,
            "count": first.count * len(members),
            "site": first.site,
            "asset_class": asset_class or None,
            "ids": [units[index].id for index in members],
            "meter": first.meter,
            "condition": first.condition_years,
            "replacement_cost": first.replacement_cost,
            "fitted": first.fitted,
        }
        if first.fitted_at:
            reader.places["starting_fleet", len(holdings), "fitted"] = first.fitted_at
        _pin(held, len(holdings), pins, reader)
        for position, index in enumerate(members):
            placed[index] = replace(
                units[index], asset_class=held["asset_class"], holding=len(holdings), position=position
            )
        holdings.append(held)
    return tuple(placed)
