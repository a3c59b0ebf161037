"""The classes of an export, each with the figures that its units show."""

from __future__ import annotations

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from pyomo_fleet.files.findings import folded, printable
from pyomo_fleet.files.first_run.evidence import LIFE_IN_TEXT, LONGEST_LIFE
from pyomo_fleet.files.first_run.export import Export, ExportSheet
from pyomo_fleet.files.inventories.columns import InventoryColumn
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.inventories.labels import LEAVE_OUT
from pyomo_fleet.files.inventories.vocabulary.headings import SILENT, strength
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER, Kind, kind_of
from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases
from pyomo_fleet.files.inventories.vocabulary.states import fuel_of
from pyomo_fleet.files.problem_file.holdings import weighted_median
from pyomo_fleet.files.tables.table import Row, is_empty
from pyomo_fleet.files.tables.totals import says_total
from pyomo_fleet.files.tables.values import PLACEHOLDER, is_error

# Purchases of these last years give a class its price. With too few of them, its latest ones do.
RECENT_YEARS, _LEAST_PURCHASES = 5, 3
# Books carry gifts and transfers at 0 or 1.
_TOKEN_COST = 1
# Where labels have to be grouped, one of no known kind needs this many units to be a class.
_SMALLEST_CLASS = 5
# A group is split where the dearer part of its labels costs this many times as much as the rest,
# and each part has this many units. One price would be wrong for both.
_PRICE_SPREAD, _SMALLEST_PART = 2, 15
# The units whose other cells are asked what kind a class is.
_UNITS_ASKED = 20
_LONGEST_NAME = 60
_TOTAL = Phrases("total*, gesamt*, sum")


@dataclass(frozen=True)
class CountedUnit:
    """A unit that counts, and its row of the export."""

    unit: InventoryUnit
    row: Row
    sheet: ExportSheet

    def column(self, role: str) -> InventoryColumn | None:
        return profile.column if (profile := self.sheet.first(role)) else None

    def text(self, role: str) -> str:
        return column.filled(self.row) if (column := self.column(role)) else ""

    def amount(self, role: str) -> float | None:
        return column.amount_or_none(self.row) if (column := self.column(role)) else None

    def year(self, heading: str | None, near: int) -> int | None:
        with suppress(ValueError):
            return self.sheet.profiles[heading].column.year(self.row, near) if heading else None
        return None

    @property
    def cost(self) -> float | None:
        cost = self.amount("cost") or 0
        if cost and self.unit.count > 1 and _TOTAL.found_in(self.sheet.columns["cost"][0]):
            cost /= self.unit.count
        return cost if cost > _TOKEN_COST else None


def _commonest(items: Iterable[object]) -> list:
    """As a list of one, if it is that of half of them."""
    listed = list(items)
    return [item for item, count in Counter(filter(None, listed)).most_common(1) if 2 * count >= len(listed)]


@dataclass
class FleetClass:
    name: str
    first_year: int
    entries: list[CountedUnit] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(entry.unit.count for entry in self.entries)

    @property
    def labels(self) -> list[str]:
        """The commonest first."""
        return [label for label, _ in Counter(entry.unit.label for entry in self.entries).most_common()]

    @cached_property
    def _descriptions(self) -> list[list[str]]:
        """For some of its units, the cells that may say what they are."""
        return [
            [
                each.column.text(entry.row)
                for name, each in entry.sheet.profiles.items()
                if strength(name, "class") > SILENT
            ]
            for entry in self.entries[:: len(self.entries) // _UNITS_ASKED + 1]
        ]

    @cached_property
    def kind(self) -> Kind:
        if self.name == OTHER.name or ((named := kind_of(self.name)) and not named.broad):
            return kind_of(self.name) or OTHER
        found = ([kind for text in texts if (kind := kind_of(text))] for texts in self._descriptions)
        narrowest = (min(kinds, key=lambda kind: kind.broad, default=None) for kinds in found)
        return next(iter(_commonest(narrowest)), named or OTHER)

    @cached_property
    def fuel(self) -> str:
        stated = _commonest(fuel_of(entry.text("fuel")) for entry in self.entries)
        described = _commonest(fuel_of(" ".join(texts)) for texts in self._descriptions)
        return next(iter(stated + described), self.kind.fuel)

    def _in_service(self, entry: CountedUnit) -> int | None:
        return entry.year(entry.sheet.in_service, self.first_year) or entry.unit.year

    @cached_property
    def price(self) -> tuple[float, str, int] | None:
        """From the export: the amount, where it is from, and the year that it is of."""
        if own := weighted_median((entry.unit.replacement_cost, entry.unit.count) for entry in self.entries):
            return own, "the median of its units' replacement costs", self.first_year
        costs = ((entry, entry.cost) for entry in self.entries)
        bought = [(self._in_service(entry) or 0, (cost, entry.unit.count)) for entry, cost in costs if cost]
        if not (years := sorted((year for year, _ in bought), reverse=True)):
            return None
        since = min(self.first_year - RECENT_YEARS, years[:_LEAST_PURCHASES][-1])
        if years[0] >= self.first_year - RECENT_YEARS:  # one recent price beats several old ones
            since = max(since, self.first_year - 2 * RECENT_YEARS)
        recent = [(year, cost) for year, cost in bought if year >= since]
        price = weighted_median(cost for _, cost in recent)
        earliest = min(year for year, _ in recent)
        source = f"the median of {len(recent):,} purchase cost{'s' * (len(recent) > 1)}"
        return price or 0, source + f" from {earliest} on" * bool(earliest), years[0] or self.first_year

    def _own_life(self, entry: CountedUnit) -> float | None:
        if life := entry.amount("life"):
            return life / 12 if entry.sheet.profiles[entry.sheet.columns["life"][0]].in_months else life
        planned = entry.year(
            next(iter(entry.sheet.columns.get("replacement_year", ())), None), self.first_year + 30
        )
        if planned and (start := self._in_service(entry)):
            return planned - start
        return int(found[1]) if (found := LIFE_IN_TEXT.search(entry.text("life"))) else None

    @cached_property
    def life(self) -> int | None:
        lives = ((self._own_life(entry), entry.unit.count) for entry in self.entries)
        life = weighted_median((life, count) for life, count in lives if life and 1 <= life <= LONGEST_LIFE)
        return None if life is None else int(life + 0.5)

    @property
    def meter_life(self) -> float | None:
        return weighted_median((entry.amount("meter_life"), entry.unit.count) for entry in self.entries)

    @property
    def yearly_use(self) -> float | None:
        units = (entry.unit for entry in self.entries)
        return weighted_median(
            (unit.meter / unit.age, unit.count) for unit in units if unit.meter and unit.age
        )


def _name(label: str, taken: set[str]) -> str:
    """The label, unless a problem file would take that for something else."""
    name = re.sub(r"[;*]", " ", printable(label).replace(PLACEHOLDER, "")).lstrip("# ")[:_LONGEST_NAME]
    name = " ".join(name.split())
    if is_empty(name) or says_total(name) or folded(name) in ("all", LEAVE_OUT):
        name = f"Class {name}".strip()
    candidates = (name if number == 1 else f"{name} ({number})" for number in range(1, len(taken) + 2))
    name = next(each for each in candidates if folded(each) not in taken)
    taken.add(folded(name))
    return name


def _by_kind(labels: Sequence[list[CountedUnit]], max_classes: int) -> dict[str, list[list[CountedUnit]]]:
    groups: dict[str, list[list[CountedUnit]]] = defaultdict(list)
    unknown = []
    for entries in labels:
        if kind := kind_of(entries[0].unit.label):
            groups[kind.name].append(entries)
        else:
            unknown.append(entries)
    for entries in unknown:
        is_own = (
            len(groups) < max_classes - 1 and sum(entry.unit.count for entry in entries) >= _SMALLEST_CLASS
        )
        groups[entries[0].unit.label if is_own else OTHER.name].append(entries)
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
    if len(labels) > max_classes:
        kinds, groups = _by_kind(labels, max_classes), []
        room = max_classes - len(kinds)
        for name, members in kinds.items():
            if room > 0 and (parts := _split_by_price(members)):
                groups += [(name, parts[0]), (f"{name} (high cost)", parts[1])]
                room -= 1
            else:
                groups.append((name, members))
    taken, classes = {folded(OTHER.name)}, []
    for name, members in groups:
        if name == OTHER.name:
            other += [entry for each in members for entry in each]
        else:
            classes.append(
                FleetClass(_name(name, taken), first_year, [entry for each in members for entry in each])
            )
    return [*sorted(classes, key=lambda each: -each.size), FleetClass(OTHER.name, first_year, other)]


def entries_of(export: Export, units: Sequence[InventoryUnit]) -> list[CountedUnit]:
    sheets = {sheet.name if len(export.sheets) > 1 else None: sheet for sheet in export.sheets}
    rows = {name: {row.number: row for row in sheet.table} for name, sheet in sheets.items()}
    counting = (unit for unit in units if not unit.left_out)
    return [CountedUnit(unit, rows[unit.sheet][unit.row], sheets[unit.sheet]) for unit in counting]
