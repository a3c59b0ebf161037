"""The export's units as a data frame, and the way from a record's ID to its unit."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import folded
from pyomo_fleet.files.first_run.classes import CountedUnit
from pyomo_fleet.files.first_run.evidence import Profile, this_year, year_in
from pyomo_fleet.files.first_run.export import Export
from pyomo_fleet.files.first_run.records.dates import has_day, moment_of, moments
from pyomo_fleet.files.first_run.records.reading import added, amounts, best
from pyomo_fleet.files.first_run.roles import RECORD_ROLES, ExportSheet
from pyomo_fleet.files.first_run.starter import StarterClass
from pyomo_fleet.files.inventories.vocabulary.headings import RULED_OUT, SILENT, strength
from pyomo_fleet.files.inventories.vocabulary.states import ELECTRICITY, HYDROGEN

#: By class and fuel, the name of the type.
TypeNames = Mapping[tuple[str, str | None], str]
# A column of the export can name units if this share of its cells differ, as plates and VINs do.
_DISTINCT = 0.9
# A model year is on sale from the year before.
EARLY = 1


def _loose(text: str) -> str:
    """Systems drop or add leading zeros, spaces and hyphens, and a spreadsheet adds ".0"."""
    return re.sub(r"[\W_]", "", re.sub(r"[.,]0$", "", folded(text))).lstrip("0")


def served(units: pd.DataFrame, begins: float, ends: float) -> pd.DataFrame:
    """The units with their age in that time, and the years of it that they served as ``exposure``."""
    exposure = (ends - units["start"].clip(lower=begins)).clip(lower=0)
    return units.assign(
        exposure=exposure, age=(math.floor((begins + ends) / 2) - units["built"]).clip(lower=0)
    )


class FleetUnits:
    """``rows`` has each single, dated unit. Its ``group`` is the type whose upkeep it shares.

    ``start`` is the moment from which it is known to have served, and ``now`` that of the export.
    """

    def __init__(
        self, export: Export, classes: Sequence[StarterClass], names: TypeNames, first_year: int
    ) -> None:
        self.export, self.entries, fixed = export, list[CountedUnit](), []
        for each in classes:
            first = next(iter(each.fuels))
            for fuel, own in each.fuels.items():
                name = names[each.source.name, fuel]
                group = name if fuel in (ELECTRICITY, HYDROGEN) else names[each.source.name, first]
                for entry in (x for x in own.entries if x.unit.count == 1 and x.unit.age is not None):
                    self.entries.append(entry)
                    meter = each.source.meter_column
                    built = entry.unit.year or first_year - (entry.unit.age or 0)
                    fixed.append(
                        (group, name, fuel or "", built, entry.reading(meter) or np.nan, meter or "")
                    )
        self.rows = pd.DataFrame(fixed, columns=["group", "type", "fuel", "built", "odometer", "meter"])
        self.rows["unit"] = self.rows.index
        self.has_others = len(fixed) < sum(len(each.source.entries) for each in classes)
        for role in RECORD_ROLES:
            columns = [amounts(self._cells(name)) for name in export.columns.get(role, ())]
            self.rows[role] = added(columns, self.rows.index)
        self.year = min(first_year - 1, this_year())
        self._date_units()

    def _cells(self, heading: str | None) -> list[object]:
        profiles = ((entry.row, entry.sheet.profiles.get(heading or "")) for entry in self.entries)
        return [row.value(profile.column.index) if profile else None for row, profile in profiles]

    def _date_units(self) -> None:
        rows, sheet = self.rows, self.export.sheets[0]
        dates = moments(self._cells(sheet.in_service or next(iter(sheet.columns.get("year", ())), None)))
        dates = np.where(dates >= rows["built"] - EARLY, dates, rows["built"])
        rows["is_dated"] = has_day(dates)
        rows["start"] = np.where(rows["is_dated"], dates, dates + 0.5)
        end = min(self.year + 1, moment_of(datetime.date.today()))
        # An old export was made soon after its last delivery.
        latest = rows["start"][rows["is_dated"] & (rows["start"] < end)].max()
        self.now = float(latest) if self.year < this_year() and latest >= self.year else end
        rows["age"] = (self.year - rows["built"]).clip(lower=0)

    def last_year(self, role: str, values: pd.Series | None = None, whole: bool = True) -> pd.DataFrame:
        """A yearly column as records. With ``whole``, only of the units that served all that year."""
        year = min(year_in(" ".join(self.export.columns.get(role, ())[:1])) or self.year, self.year)
        end, rows = (
            min(year + 1, self.now),
            self.rows.assign(amount=self.rows[role] if values is None else values),
        )
        rows = served(rows[rows["amount"] >= 0], end - 1, end)
        rows = rows[rows["start"] <= end - 1] if whole else rows
        return rows.assign(age=(year - rows["built"]).clip(lower=0), lifelong=False)

    def whole_life(self, column: str) -> pd.DataFrame:
        """A total since the start of service, as records."""
        rows = self.rows.assign(
            amount=self.rows[column], exposure=self.now - self.rows["start"], lifelong=True
        )
        return rows[(rows["exposure"] >= 1) & (rows["amount"] >= 0)]

    @cached_property
    def _indices(self) -> dict[str, tuple[dict[str, int], dict[str, int]]]:
        """For each column that can name units: the unit of each text, as it is written and loosely."""
        found = {}
        for name, profile in self.export.sheets[0].profiles.items():
            if name in self.export.columns.get("id", ()) or (
                strength(name, "id") > SILENT and profile.unique >= _DISTINCT
            ):
                cells = [
                    (at, each.sheet.profiles.get(name), each.row) for at, each in enumerate(self.entries)
                ]
                texts = [(at, own.column.filled(row)) for at, own, row in reversed(cells) if own]
                exact, loose = ({key: at for at, x in texts if (key := form(x))} for form in (folded, _loose))
                found[name] = exact, loose
        return found

    def _find(self, texts: Iterable[str], column: str) -> list[int]:
        exact, loose = self._indices[column]
        return [exact.get(folded(text), loose.get(_loose(text), -1)) for text in texts]

    def _share(self, texts: Sequence[str], column: str) -> float:
        return sum(at >= 0 for at in self._find(texts, column)) / max(1, len(texts))

    def match(self, ids: pd.Series) -> np.ndarray:
        """The index of each record's unit, or -1. The export's column is the one that matches most."""
        codes, distinct = pd.factorize(ids)
        found = [np.array(self._find(distinct, name), dtype=int)[codes] for name in self._indices]
        return max(found, key=lambda units: np.sum(units >= 0), default=np.full(len(ids), -1))

    def id_column(self, sheet: ExportSheet, taken: Sequence[str]) -> list[str]:
        """The column of some records that names units: by its heading, and by how many it names."""

        def evidence(profile: Profile) -> float:
            level = strength(profile.name, "id")
            if level == RULED_OUT or strength(profile.name, "order_number") > SILENT:
                return 0
            share = max((self._share(profile.texts, name) for name in self._indices), default=0)
            # Hours and amounts match numbered units by chance.
            return 0 if level == SILENT and share < _DISTINCT else level + 4 * share * profile.filled

        return best(sheet, evidence, taken)
