"""A file of sales: its columns, and the class and the age of each unit that was sold."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import folded
from pyomo_fleet.files.first_run.classes import TOKEN_COST
from pyomo_fleet.files.first_run.evidence import EVIDENCE, LONGEST_LIFE, Profile, this_year, year_in
from pyomo_fleet.files.first_run.export import Export
from pyomo_fleet.files.first_run.records.dates import moments
from pyomo_fleet.files.first_run.records.oddities import TOO_LARGE, damage, slips
from pyomo_fleet.files.first_run.records.reading import (
    Picked,
    RecordKind,
    Records,
    Role,
    amounts,
    best,
    date_evidence,
    texts,
)
from pyomo_fleet.files.first_run.roles import ExportSheet
from pyomo_fleet.files.first_run.starter import StarterClass
from pyomo_fleet.files.inventories.vocabulary.headings import RULED_OUT, SILENT, strength
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER, kind_of

# A label that the export has says more than one that only names the same kind of asset.
_BY_KIND = 0.8


class SoldUnits:
    """A sold unit is seldom in the export. Its class is that of its label, or the largest of its kind."""

    def __init__(self, export: Export, classes: Sequence[StarterClass]) -> None:
        self._by_label = {folded(x): each.source.name for each in classes for x in each.source.labels if x}
        kinds = defaultdict[str, Counter[str]](Counter)
        for each in classes:
            for entry in each.source.entries:
                kinds[(kind_of(entry.unit.label) or each.kind).name][each.source.name] += entry.unit.count
        self._by_kind = {name: own.most_common(1)[0][0] for name, own in kinds.items() if name != OTHER.name}
        self.class_of = cache(self._class_of)
        #: By ID, the label and the date of each row of the export, with those of units that have gone.
        self.listed: dict[str, tuple[str, object]] = {}
        for sheet in export.sheets:
            ids, year = sheet.first("id"), sheet.first("year")
            labels = [sheet.profiles[x].column for x in sheet.columns.get("class", ()) if x in sheet.profiles]
            if ids is None:
                continue
            for row in sheet.table:
                label = " + ".join(column.text(row) for column in labels)
                self.listed[_key(ids.column.filled(row))] = label, year and row.value(year.column.index)
        self.listed.pop("", None)

    def _class_of(self, label: str) -> str | None:
        return self._by_label.get(folded(label)) or self._by_kind.get((kind_of(label) or OTHER).name)

    def label_evidence(self, profile: Profile) -> float:
        if strength(profile.name, "class") == RULED_OUT:
            return 0
        exact = profile.share(lambda label: folded(label) in self._by_label)
        return (_BY_KIND * profile.share(self.class_of) + (1 - _BY_KIND) * exact) * profile.filled

    def id_evidence(self, profile: Profile) -> float:
        level = strength(profile.name, "id")
        return level > SILENT and level + 4 * profile.share(lambda text: _key(text) in self.listed)


def _key(text: str) -> str:
    return folded(text).lstrip("0")


def _price_evidence(profile: Profile) -> float:
    return max(0, strength(profile.name, "sale_price")) * bool(profile.numbers) * (1 + profile.filled / 4)


def _pick(sold: SoldUnits, sheet: ExportSheet, given: Picked) -> Picked:
    taken, picked = [name for names in given.values() for name in names], {}
    tests = {
        "price": _price_evidence,
        "date": lambda each: (strength(each.name, "sale_date") > SILENT) * date_evidence(each, "sale_date"),
        "year": lambda each: EVIDENCE["model_year"](each) or EVIDENCE["service_year"](each) / 10,
        "age": EVIDENCE["age"],
        "unit": sold.id_evidence,
    }
    for role in (role for role in tests if role not in given):
        picked[role] = best(sheet, tests[role], taken)
        taken += picked[role]
    return picked | {"class": best(sheet, sold.label_evidence)}


def sale_kind(sold: SoldUnits, inventory: ExportSheet) -> RecordKind:
    roles = {
        "price": Role(amounts, "sale prices"),
        "date": Role(moments, "dates of sale"),
        "year": Role(moments, "model years or dates in service"),
        "age": Role(amounts, "ages at the sale"),
        "unit": Role(texts, "unit IDs"),
        "class": Role(texts, "labels that fit the export's classes"),
    }
    needs = [["price"], ["date", "age"], ["class", "unit"]]
    return RecordKind("sale", "--sale-columns", roles, needs, partial(_pick, sold), inventory)


def usable_sales(records: Records, sold: SoldUnits, prices: dict[str, float]) -> str | None:
    """Leaves those that count, each with its ``class`` and ``age``. Or says why none can be used."""
    if why := damage(records.rows["price"].dropna()):
        return f"the sales seem damaged: {why}. Export them again"
    records.leave_out(~(records.rows["price"] > TOKEN_COST), "without a price")
    rows = records.rows.reindex(columns=[*records.rows.columns.union(records.kind.roles)])
    rows[["unit", "class"]] = rows[["unit", "class"]].astype(object).fillna("")
    listed = [sold.listed.get(_key(each), ("", None)) for each in rows["unit"]]
    in_labels = pd.Series(list(map(year_in, rows["class"])), rows.index, dtype=float)  # "2012 cargo van"
    labels = zip(rows["class"], listed, strict=True)
    rows["class"] = [sold.class_of(own) or sold.class_of(label) for own, (label, _) in labels]
    built = (
        rows["year"].fillna(pd.Series(moments([year for _, year in listed]), rows.index)).fillna(in_labels)
    )
    ages = np.floor(rows["age"]).fillna(np.floor(rows["date"]) - np.floor(built))
    records.rows = rows.assign(age=ages)
    records.leave_out(records.rows["class"].isna(), "whose label or ID fits no class of the export")
    records.leave_out(records.rows["age"].isna(), "without a model year or a date, and so without an age")
    is_outside = ~records.rows["age"].between(0, LONGEST_LIFE) | (records.rows["date"] >= this_year() + 1)
    records.leave_out(is_outside, "dated outside the unit's life: before its model year, or in the future")
    records.leave_out(slips(records.rows["price"], records.rows["class"], prices), TOO_LARGE)
    return "no sale has a price, a class and an age" if records.rows.empty else None
