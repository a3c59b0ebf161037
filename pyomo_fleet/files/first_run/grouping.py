"""The labels of an export, made into classes."""

from __future__ import annotations

import re
import statistics
from collections import defaultdict
from collections.abc import Sequence

from pyomo_fleet.files.findings import folded, printable
from pyomo_fleet.files.first_run.classes import CountedUnit, FleetClass
from pyomo_fleet.files.first_run.export import Export
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.inventories.labels import LEAVE_OUT
from pyomo_fleet.files.inventories.vocabulary.kinds import DEARER, OTHER, kind_of
from pyomo_fleet.files.problem_file.holdings import weighted_median
from pyomo_fleet.files.tables.table import is_empty
from pyomo_fleet.files.tables.totals import says_total
from pyomo_fleet.files.tables.values import PLACEHOLDER, is_error

# Where labels have to be grouped, one of no known kind needs this many units to be a class.
_SMALLEST_CLASS = 5
# So many labels, nearly one for each unit, describe units and not classes.
_MANY_LABELS, _NEARLY_ALL = 20, 0.8
# A group is split where the dearer part of its labels costs this many times as much as the rest,
# and each part has this many units. One price would be wrong for both.
_PRICE_SPREAD, _SMALLEST_PART = 2, 15
_LONGEST_NAME = 60
_MODEL_YEAR = re.compile(r"^(19|20)\d\d +(?=\S)")


def free_name(label: str, taken: set[str]) -> str:
    """The label, unless a problem file would take that for something else."""
    name = re.sub(r"[;*]", " ", printable(label).replace(PLACEHOLDER, "")).lstrip("# ")[:_LONGEST_NAME]
    name = " ".join(name.split())
    if is_empty(name) or says_total(name) or folded(name) in ("all", LEAVE_OUT):
        name = f"Class {name}".strip()
    return numbered(name, taken)


def numbered(name: str, taken: set[str]) -> str:
    """The name, with a number if it is among the folded names that are ``taken``. It is added to them."""
    candidates = (name if number == 1 else f"{name} ({number})" for number in range(1, len(taken) + 2))
    name = next(each for each in candidates if folded(each) not in taken)
    taken.add(folded(name))
    return name


def _by_kind(labels: Sequence[list[CountedUnit]], max_classes: int) -> dict[str, list[list[CountedUnit]]]:
    groups: dict[str, list[list[CountedUnit]]] = defaultdict(list)
    unknown: dict[str, list[list[CountedUnit]]] = defaultdict(list)
    for entries in labels:
        if kind := kind_of(entries[0].unit.label):
            groups[kind.name].append(entries)
        else:
            unknown[_MODEL_YEAR.sub("", entries[0].unit.label)].append(entries)
    for name, members in unknown.items():
        size = sum(entry.unit.count for entries in members for entry in entries)
        groups[name if len(groups) < max_classes - 1 and size >= _SMALLEST_CLASS else OTHER.name] += members
    return groups


def _split_by_price(
    labels: Sequence[list[CountedUnit]],
) -> tuple[list[list[CountedUnit]], list[list[CountedUnit]]] | None:
    """The cheaper and the dearer labels, either side of the mean cost. Those without a cost are cheaper."""
    costs = [weighted_median((entry.cost, entry.unit.count) for entry in entries) or 0 for entries in labels]
    sizes = [sum(entry.unit.count for entry in entries) for entries in labels]
    if not any(costs):
        return None
    mean = statistics.fmean(costs, [size * bool(cost) for size, cost in zip(sizes, costs, strict=True)])
    parts = [[at for at, cost in enumerate(costs) if (cost > mean) == dearer] for dearer in (False, True)]
    low, high = (weighted_median((costs[at], sizes[at]) for at in part) or 0 for part in parts)
    if high < _PRICE_SPREAD * low or min(sum(sizes[at] for at in part) for part in parts) < _SMALLEST_PART:
        return None
    return [labels[at] for at in parts[0]], [labels[at] for at in parts[1]]


def find_classes(entries: Sequence[CountedUnit], first_year: int, max_classes: int) -> list[FleetClass]:
    """A class for each label or, if there are too many, for each kind of asset. The last is ``Other``."""
    by_label: dict[str, list[CountedUnit]] = defaultdict(list)
    for entry in entries:
        label = entry.unit.label
        by_label["" if is_empty(label) or is_error(label) else folded(label)].append(entry)
    other = by_label.pop("", []) + by_label.pop(folded(OTHER.name), [])
    labels = sorted(by_label.values(), key=lambda each: -sum(entry.unit.count for entry in each))
    groups = [(each[0].unit.label, [each]) for each in labels]
    units = sum(entry.unit.count for entry in entries)
    if len(labels) > min(max_classes, max(_MANY_LABELS, _NEARLY_ALL * units)):
        kinds, groups = _by_kind(labels, max_classes), []
        room = max_classes - len(kinds)
        for name, members in kinds.items():
            if room > 0 and (parts := _split_by_price(members)):
                groups += [(name, parts[0]), (name + DEARER, parts[1])]
                room -= 1
            else:
                groups.append((name, members))
    taken, classes = {folded(OTHER.name)}, []
    for name, members in groups:
        if name == OTHER.name:
            other += [entry for each in members for entry in each]
        else:
            classes.append(
                FleetClass(free_name(name, taken), first_year, [entry for each in members for entry in each])
            )
    return [*sorted(classes, key=lambda each: -each.size), FleetClass(OTHER.name, first_year, other)]


def entries_of(export: Export, units: Sequence[InventoryUnit]) -> list[CountedUnit]:
    sheets = {sheet.name if len(export.sheets) > 1 else None: sheet for sheet in export.sheets}
    rows = {name: {row.number: row for row in sheet.table} for name, sheet in sheets.items()}
    counting = (unit for unit in units if not unit.left_out)
    return [CountedUnit(unit, rows[unit.sheet][unit.row], sheets[unit.sheet]) for unit in counting]
