"""A class of an export, with the figures that its units show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from pyomo_fleet.files.findings import quote
from pyomo_fleet.files.first_run.evidence import LONGEST_LIFE
from pyomo_fleet.files.first_run.roles import ExportSheet
from pyomo_fleet.files.first_run.trials import life_doubt
from pyomo_fleet.files.inventories.columns import InventoryColumn
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER, Kind, kind_of
from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases
from pyomo_fleet.files.inventories.vocabulary.states import ELECTRICITY, HYDROGEN, fuel_of
from pyomo_fleet.files.problem_file.holdings import weighted_median
from pyomo_fleet.files.tables.table import Row

# Purchases of these last years give a class its price. With too few of them, its latest ones do.
RECENT_YEARS, _LEAST_PURCHASES = 5, 3
# Books carry gifts and transfers at 0 or 1.
TOKEN_COST = 1
# The units whose other cells are asked what kind a class is.
_UNITS_ASKED = 20
_TOTAL = Phrases("total*, gesamt*, sum")
HOURS = Phrases("hour*, hrs, *stunden, heures, horas, horometro, draaiuren")
_DISTANCE = Phrases("mile*, km, kms, kilomet*, odom*")


@dataclass(frozen=True)
class CountedUnit:
    """A unit that counts, and its row of the export."""

    unit: InventoryUnit
    row: Row
    sheet: ExportSheet

    def column(self, role: str) -> InventoryColumn | None:
        return profile.column if (profile := self.sheet.first(role)) else None

    def amount(self, role: str) -> float | None:
        return column.amount_or_none(self.row) if (column := self.column(role)) else None

    def reading(self, heading: str | None) -> float | None:
        profile = self.sheet.profiles.get(heading or "")
        return profile.column.amount_or_none(self.row) if profile and self.unit.meter else None

    def year(self, heading: str | None, near: int) -> int | None:
        with suppress(ValueError):
            return self.sheet.profiles[heading].column.year(self.row, near) if heading else None
        return None

    @cached_property
    def fuel(self) -> str | None:
        profiles = filter(None, map(self.sheet.profiles.get, self.sheet.columns.get("fuel", ())))
        return next(filter(None, (fuel_of(each.column.filled(self.row)) for each in profiles)), None)

    @property
    def cost(self) -> float | None:
        cost = self.amount("cost") or 0
        if cost and self.unit.count > 1 and _TOTAL.found_in(self.sheet.columns["cost"][0]):
            cost /= self.unit.count
        return cost if cost > TOKEN_COST else None


class Price(NamedTuple):
    amount: float
    source: str
    year: int


def _commonest(items: Iterable[object]) -> list:
    """As a list of one, if it is that of half of them."""
    listed = list(items)
    return [item for item, count in Counter(filter(None, listed)).most_common(1) if 2 * count >= len(listed)]


@dataclass
class FleetClass:
    name: str
    first_year: int
    entries: list[CountedUnit] = field(default_factory=list)
    #: Why a figure that the export gives for it is not used.
    doubts: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(entry.unit.count for entry in self.entries)

    @property
    def labels(self) -> list[str]:
        """The commonest first."""
        return [label for label, _ in Counter(entry.unit.label for entry in self.entries).most_common()]

    @cached_property
    def kind(self) -> Kind:
        if self.name == OTHER.name or ((named := kind_of(self.name)) and not named.broad):
            return kind_of(self.name) or OTHER
        asked = self.entries[:: len(self.entries) // _UNITS_ASKED + 1]
        texts = ([each.column.text(entry.row) for each in entry.sheet.descriptions] for entry in asked)
        found = ([kind for text in cells if (kind := kind_of(text))] for cells in texts)
        narrowest = (min(kinds, key=lambda kind: kind.broad, default=None) for kinds in found)
        return next(iter(_commonest(narrowest)), named or OTHER)

    @cached_property
    def by_fuel(self) -> dict[str | None, FleetClass]:
        """Its units by fuel. The first fuel is that of most units or, if some name none, the likeliest."""
        counts = Counter[str | None]()
        for entry in self.entries:
            counts[entry.fuel] += entry.unit.count
        stated = [fuel for fuel, _ in counts.most_common() if fuel]
        burning = [fuel for fuel in stated if fuel not in (ELECTRICITY, HYDROGEN)]
        usual = None if self.kind is OTHER else self.kind.fuel
        # Where few units name a fuel, they do so because it is not the usual one.
        if counts[None] > counts.total() / 2 or not stated:
            first = usual or next(iter(burning), None) or (self.kind.fuel if stated else None)
        else:
            first = stated[0] if not counts[None] else next(iter(burning), stated[0])
        return {
            fuel: replace(self, entries=[each for each in self.entries if (each.fuel or first) == fuel])
            for fuel in dict.fromkeys([first, *stated])
        }

    def _in_service(self, entry: CountedUnit) -> int | None:
        return entry.year(entry.sheet.in_service, self.first_year) or entry.unit.year

    @cached_property
    def price(self) -> Price | None:
        if own := weighted_median((entry.unit.replacement_cost, entry.unit.count) for entry in self.entries):
            return Price(own, "the median of its units' replacement costs", self.first_year)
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
        return Price(
            price or 0, source + f" from {earliest} on" * bool(earliest), years[0] or self.first_year
        )

    def _own_life(self, entry: CountedUnit, role: str) -> float | None:
        if (profile := entry.sheet.first(role)) is None:
            return None
        if role == "life":
            return profile.life_in(entry.row)
        planned, start = entry.year(profile.name, self.first_year + 30), self._in_service(entry)
        return planned - start if planned and start else None

    @cached_property
    def life(self) -> int | None:
        """A stated life comes before a planned year, and both before a life that is part of a description."""
        if not self.entries:
            return None
        sheet, doubts = self.entries[0].sheet, []
        is_text = (profile := sheet.first("life")) and not profile.numbers
        for role in ("replacement_year", "life") if is_text else ("life", "replacement_year"):
            given = ((self._own_life(entry, role), entry.unit.count) for entry in self.entries)
            lives = [(life, count) for life, count in given if life and 1 <= life <= LONGEST_LIFE]
            if life := weighted_median(lives):
                units = sum(count for _, count in lives)
                doubt = life_doubt(life, units, self.size, self.kind, planned=role != "life")
                if not doubt or role in sheet.forced:
                    return int(life + 0.5)
                doubts.append(f"its life is not taken from {quote(sheet.columns[role][0])}, since {doubt}")
        self.doubts += doubts
        return None

    @cached_property
    def meter_column(self) -> str | None:
        """Of distances and hours, the one that most of its units have."""
        meters = ((each, heading) for each in self.entries for heading in each.sheet.columns.get("meter", ()))
        counts = Counter(heading for each, heading in meters if each.reading(heading))
        return max(counts, key=counts.__getitem__, default=None)

    @cached_property
    def meter_life(self) -> float | None:
        """None if this life is in hours and the readings are distances, or the other way round."""
        limits = (profile.name for each in self.entries[:1] if (profile := each.sheet.first("meter_life")))
        headings = [self.meter_column or "", *limits]
        if any(map(HOURS.found_in, headings)) and any(map(_DISTANCE.found_in, headings)):
            return None
        return weighted_median((entry.amount("meter_life"), entry.unit.count) for entry in self.entries)

    @cached_property
    def yearly_use(self) -> float | None:
        readings = ((entry.reading(self.meter_column), entry.unit) for entry in self.entries)
        return weighted_median(
            (meter / unit.age, unit.count) for meter, unit in readings if meter and unit.age
        )
