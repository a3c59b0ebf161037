"""The units of an export. Every row is counted, or left out for a reason."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pyomo_fleet.files.findings import Findings, Place, folded, keyword, quote, some
from pyomo_fleet.files.inventories.columns import InventoryColumn, is_believable
from pyomo_fleet.files.inventories.labels import LEAVE_OUT, LabelRule, Labels, TypeRow, fits, with_fuel
from pyomo_fleet.files.inventories.vocabulary.states import has_left, years_for_grade
from pyomo_fleet.files.tables.table import Row, Table
from pyomo_fleet.files.tables.totals import may_be_total, says_total
from pyomo_fleet.files.tables.values import UNCALCULATED, as_text, is_dash, is_error
from pyomo_fleet.files.tables.years import AmbiguousYear, DoubtfulDate
from pyomo_fleet.problem.parts import OLDEST_AGE
from pyomo_fleet.problem.values import LARGEST_COUNT
from pyomo_fleet.wording import counted

#: In place of a heading: the name of the sheet that a row is on.
SHEET_NAME = "(sheet)"
#: The site of units whose cell for it is empty, where any label is taken.
NOT_STATED = "Not stated"
# Few fleets have anything older, so the year may be a slip.
_DOUBTFUL_AGE = 80
_ID = re.compile(r"[^\s#]*\d\S*")


@dataclass(frozen=True)
class InventoryUnit:
    """One row of an inventory. ``left_out`` says why it is not in the starting fleet, if it is not.

    A unit that counts and has no ``age`` is undated. ``holding`` and ``position`` say where it is in the
    problem's starting fleet, and among the IDs there.
    """

    row: int
    id: str
    label: str
    year: int | None = None
    type: str | None = None
    site: str | None = None
    age: int | None = None
    left_out: str | None = None
    remark: str | None = None
    asset_class: str | None = None
    count: int = 1
    meter: float | None = None
    condition: str | None = None
    condition_years: int = 0
    replacement_cost: float | None = None
    sheet: str | None = None
    holding: int | None = None
    position: int | None = None
    fitted: tuple[str, ...] = ()
    fitted_at: Place | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class InventoryRules:
    """The settings of the same names. ``open_sites`` and ``open_classes`` take any label as a name."""

    first_year: int
    types: Collection[str]
    type_columns: Sequence[str] = ()
    year_columns: Sequence[str] = ()
    meter_columns: Sequence[str] = ()
    id_column: str | None = None
    age_column: str | None = None
    site_column: str | None = None
    class_column: str | None = None
    count_column: str | None = None
    condition_column: str | None = None
    replacement_cost_column: str | None = None
    status_column: str | None = None
    left_out_statuses: Sequence[str] = ()
    sites: Collection[str] = ()
    classes: Collection[str] = ()
    open_sites: bool = False
    open_classes: bool = False
    mappings: Sequence[LabelRule] = ()
    grades: Mapping[str, int] = field(default_factory=dict)
    duplicate_ids: str = "first"  # or "all", "error"
    future_years: str = "new"  # or "leave out", "error"
    missing_years: str = "error"  # or "leave out", "count"
    unmapped_labels: str = "error"  # or "leave out", "guess"
    odd_rows: str = "error"  # or "count"
    date_order: str | None = None
    fitted_column: str | None = None
    components: Collection[str] = ()
    fuel_columns: Sequence[str] = ()
    type_rows: Mapping[str, TypeRow] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        single = [value for name, value in vars(self).items() if name.endswith("_column")]
        named = [*single[:1], *self.year_columns, *self.type_columns, *self.meter_columns, *single[1:]]
        named += [*self.fuel_columns, *(row.meter_column for row in self.type_rows.values())]
        return list(dict.fromkeys(name for name in named if name and name != SHEET_NAME))


class _LeftOut(Exception):
    """Its argument is the reason."""


class _Reader:
    """``at_face_value`` takes a year from doubtful dates too."""

    def __init__(self, rules: InventoryRules, several_sheets: bool, at_face_value: bool = False) -> None:
        self.rules, self.several_sheets, self.at_face_value = rules, several_sheets, at_face_value
        self.assumes_median = False
        self.findings = Findings()
        self.names = {folded(name) for name in (*rules.types, *rules.sites, *rules.classes)}
        self.labels = Labels(rules.mappings, rules.types, rules.sites)
        self.classes = {folded(name): name for name in rules.classes}
        self.parts = {folded(name): name for name in rules.components}
        self.new_sites: dict[str, str] = {}
        self.first_rows: dict[str, int] = {}
        # Like findings are told once, with their rows: a real export can have hundreds of each.
        self.cases: dict[tuple[bool, str], list[tuple[Place, str]]] = defaultdict(list)
        self.may_be_total = cache(may_be_total)
        self._text_columns = (
            rules.status_column,
            rules.condition_column,
            rules.class_column,
            rules.fitted_column,
        )
        self.has_left, self.usual_years = cache(self._has_left), cache(years_for_grade)
        self.with_fuel = cache(lambda name, *texts: with_fuel(name, texts, rules.type_rows))

    def read(self, table: Table) -> list[InventoryUnit]:
        self.table = table
        present = (name for name in self.rules.columns if keyword(name) in table.columns)
        self.columns = {name: InventoryColumn(table, table.columns[keyword(name)]) for name in present}
        units = [self._unit(row) for row in table]
        for (fatal, message), cases in self.cases.items():
            rows = some(f"{place.row or f'line {place.line}'} ({example})" for place, example in cases)
            text = f"{counted(len(cases), 'row')} {message} {'Rows' if len(cases) > 1 else 'Row'}: {rows}."
            (self.findings.error if fatal else self.findings.warn)(cases[0][0], text)
        self.cases.clear()
        return units

    def _text(self, heading: str | None) -> str:
        if heading == SHEET_NAME:
            return self.table.place.sheet or ""
        return self.columns[heading].text(self.row) if heading in self.columns else ""

    def _filled(self, heading: str | None) -> str:
        return self.columns[heading].filled(self.row) if heading in self.columns else self._text(heading)

    def _tell(self, policy: str, message: str, heading: str | None, example: str | None = None) -> None:
        place = self.row.at(self.columns[heading].index).place if heading in self.columns else self.row.place
        self.cases[policy == "error", message].append((place, example or quote(self._text(heading))))

    def _unit(self, row: Row) -> InventoryUnit:
        rules, sheet = self.rules, self.table.place.sheet if self.several_sheets else None
        self.row, self.remarks = row, list[str]()
        self.name = self._filled(rules.id_column) or f"(row {row.number}{f' of {sheet}' if sheet else ''})"
        label = " + ".join(map(self._text, rules.type_columns))
        known: dict[str, Any] = {"row": row.number, "id": self.name, "label": label, "sheet": sheet}
        try:
            self._check_shape()
            self._check_is_unit()
            self._check_formulas()
            self._check_status()
            known["count"] = self._count()
            place = self._place(label)
            age = self._age(known)
            self._check_id(label)
        except _LeftOut as reason:
            return InventoryUnit(**known, left_out=str(reason))
        state = self._state(place["type"])
        return InventoryUnit(**known, **place, **state, age=age, remark="; ".join(self.remarks) or None)

    def _check_shape(self) -> None:
        if not (stray := self.table.stray_cell(self.row)):
            return
        policy, message = "", "with a cell that has no heading, which was not read."
        if self.table.is_split(self.row):
            policy = self.rules.odd_rows
            result = (
                "Put quotes around split cells." if policy == "error" else "Counted, but check its cells."
            )
            message = f"with more cells than headings. {result}"
        self.cases[policy == "error", message].append((stray, self.name))
        if policy == "error":
            raise _LeftOut("more cells than headings")

    def _check_is_unit(self) -> None:
        rules, identity = self.rules, self._filled(self.rules.id_column)
        dates = [self._filled(name) for name in [*rules.year_columns, rules.age_column] if name]
        labels = [self._filled(name) for name in rules.type_columns if name != SHEET_NAME]
        is_id = bool(_ID.fullmatch(identity)) and not says_total(identity)
        is_yearly_total = any(map(self.may_be_total, dates))
        if is_id and any(dates) and not is_yearly_total:
            return
        texts = [text for text in map(as_text, self.row.values) if text]
        names = [texts[0] if texts else "", identity, *labels, self._filled(rules.site_column)]
        is_bare = bool(dates or labels) and not any([*dates, *labels]) and _is_footer(identity)
        is_title = len(texts) == 1 and len(self.table.headings) > 2 and not is_id
        if any(dates):  # a site may be called Total
            names = [name for name in names if folded(name) not in self.names or name == identity]
        is_total = any(map(says_total if any(dates) else self.may_be_total, names))
        if is_yearly_total or is_bare or is_title or is_total:
            self._tell(
                "",
                "with no unit: a total or a note. Left out.",
                rules.id_column,
                quote(texts[0] if texts else ""),
            )
            raise _LeftOut("not a unit")

    def _check_formulas(self) -> None:
        for heading, column in self.columns.items():
            if (text := column.text(self.row)) == UNCALCULATED:
                advice = "It was taken for empty. Open the workbook and save it again."
                self._tell("", f"with a formula that was never calculated. {advice}", heading, self.name)
            elif heading in self._text_columns and is_error(text):
                self._tell("", f"with an error under {quote(heading)}, which was taken for empty.", heading)

    def _has_left(self, status: str) -> bool:
        listed = self.rules.left_out_statuses
        return any(fits(status, each) for each in listed) if listed else has_left(status)

    def _check_status(self) -> None:
        if (status := self._filled(self.rules.status_column)) and self.has_left(status):
            if not self.rules.left_out_statuses:
                message = "with a status that says it has left the fleet. Left out: see 'left_out_statuses'."
                self._tell("", message, self.rules.status_column)
            raise _LeftOut("no longer in the fleet")

    def _count(self) -> int:
        if (heading := self.rules.count_column) not in self.columns:
            return 1
        count = 0.0 if is_dash(self._text(heading)) else self.columns[heading].amount_or_none(self.row)
        if count == 0:
            raise _LeftOut("count of 0")
        if count is not None and count.is_integer() and count <= LARGEST_COUNT:
            return int(count)
        policy = self.rules.odd_rows if self._text(heading) else ""
        result = (
            "Correct this, or set 'odd_rows' to 'count'." if policy == "error" else "Counted as one unit."
        )
        self._tell(policy, f"without a whole number as its count. {result}", heading)
        return 1

    def _unmapped(self, what: str, heading: str | None, label: str) -> _LeftOut:
        policy = "error" if self.rules.unmapped_labels == "guess" else self.rules.unmapped_labels
        home = "classes" if what == "class" else "labels"
        message = f"with the label {quote(label)}, which has no {what} in the table '{home}'."
        self._tell(policy, f"{message} {_consequence(policy, 'unmapped_labels')}", heading, self.name)
        return _LeftOut(f"label without a {what}")

    def _place(self, label: str) -> dict[str, Any]:
        rules, site_label = self.rules, self._text(self.rules.site_column)
        heading = next(iter(rules.type_columns), None)
        kind, site, asset_class = self.labels.meaning(label, site_label)
        if kind is None and rules.unmapped_labels == "guess" and (near := self.labels.nearest(label)):
            kind, _, asset_class = self.labels.meaning(near, site_label)
            message = f"with the label {quote(label)}, which has no type in the table 'labels'."
            self._tell("", f"{message} Taken to be {quote(kind)}.", heading, self.name)
            self.remarks.append("type guessed from its label")
        if LEAVE_OUT in (kind, site):
            raise _LeftOut("label left out on purpose")
        if kind is None:
            raise self._unmapped("type", heading, label)
        if site is None and rules.site_column and rules.open_sites:
            site = self._open_site()
        elif site is None and len(rules.sites) == 1 and not rules.site_column:
            (site,) = rules.sites
        elif site is None and rules.sites:
            raise self._unmapped(
                "site", rules.site_column or heading, site_label if rules.site_column else label
            )
        if asset_class is None and (name := self._filled(rules.class_column)):
            if folded(name) not in self.classes and not rules.open_classes:
                raise self._unmapped("class", rules.class_column, name)
            asset_class = self.classes.setdefault(folded(name), name)
        return {"type": self._fuelled(kind), "site": site, "asset_class": asset_class}

    def _fuelled(self, kind: str) -> str:
        headings = self.rules.fuel_columns
        if found := self.with_fuel(kind, *map(self._filled, headings)):
            return found
        message = f"with a fuel that no type of its class has. Counted as {quote(kind)}."
        self._tell("", message, headings[0], self.name)
        return kind

    def _open_site(self) -> str:
        name = self._filled(self.rules.site_column) or NOT_STATED
        if self.rules.sites and folded(name) not in self.labels.sites:
            message = f"at {quote(name)}, which is taken to be a new site."
            self._tell("", message, self.rules.site_column, self.name)
        return self.labels.sites.get(folded(name)) or self.new_sites.setdefault(folded(name), name)

    def _year(self) -> int | None:
        rules, faults = self.rules, []
        for heading in filter(self.columns.__contains__, rules.year_columns):
            try:
                return self.columns[heading].year(self.row, rules.first_year, rules.date_order)
            except ValueError as error:
                faults.append((heading, error))
        if rules.age_column in self.columns:
            age = self.columns[rules.age_column].amount_or_none(self.row)
            if age is not None and age <= OLDEST_AGE:
                return rules.first_year - int(age)
        if not (rules.year_columns or rules.age_column):
            return None
        heading, cause = faults[0] if faults else (rules.age_column or "", None)
        message = "without a four-digit year or a true date." if faults else "without an age."
        if isinstance(cause, AmbiguousYear):
            message = (
                "with a date in which either end can be the year. The setting 'date_order' settles that."
            )
        if isinstance(cause, DoubtfulDate) and rules.missing_years in _counting(cause):
            if self.at_face_value:
                self._tell(
                    "", f"{message} No unit has a surer date, so its year was taken as written.", heading
                )
                self.remarks.append("doubtful date")
                return cause.at_face_value
            self.assumes_median = True
            self._tell("", f"{message} Counted at the median age of its class: see 'unknown_age'.", heading)
            return None
        result = {
            "count": "Counted at the age in 'unknown_age'.",
            "error": "Correct this, set 'unknown_age' to count them, or set 'missing_years' to 'leave out'.",
        }.get(rules.missing_years, "Left out. Set 'unknown_age' to count them.")
        self._tell(rules.missing_years, f"{message} {result}", heading)
        if rules.missing_years != "count":
            raise _LeftOut("no year")
        return None

    def _age(self, known: dict[str, Any]) -> int | None:
        rules = self.rules
        year = known["year"] = self._year()
        if year is None:
            self.remarks.append("age assumed")
            return None
        heading, example = next(iter(rules.year_columns), rules.age_column), f"{self.name}: {year}"
        if year > rules.first_year:
            result = "Counted as new." if rules.future_years == "new" else _consequence(rules.future_years)
            message = f"with a year in the future, after {rules.first_year}. {result}"
            self._tell(rules.future_years, message, heading, example)
            if rules.future_years != "new":
                raise _LeftOut("future year")
            self.remarks.append("future year, counted as new")
        elif rules.first_year - year > _DOUBTFUL_AGE:
            self._tell(
                "", f"with an age of over {_DOUBTFUL_AGE}. Counted, but check the year.", heading, example
            )
        return max(0, rules.first_year - year)

    def _check_id(self, label: str) -> None:
        heading, policy = self.rules.id_column, self.rules.duplicate_ids
        if not self._filled(heading):
            if heading:
                self._tell("", "without an ID. Counted, and listed by row number.", heading, quote(label))
        elif (first := self.first_rows.get(folded(self.name))) is None:
            self.first_rows[folded(self.name)] = self.row.number
        else:
            result = {
                "first": "Only the first row of an ID is counted, unless 'duplicate_ids' is 'all'.",
                "all": "Each row is counted as a unit.",
            }.get(policy, "Give each unit its own ID.")
            self._tell(policy, f"with a duplicate ID. {result}", heading, self.name)
            if policy != "all":
                raise _LeftOut("duplicate ID")
            self.remarks.append(f"same ID as row {first}")

    def _amount(self, heading: str | None, what: str) -> float | None:
        if heading not in self.columns:
            return None
        try:
            amount = self.columns[heading].amount(self.row)
            if not amount or is_believable(amount):
                return amount
        except ValueError:
            pass
        self._tell("", f"with a {what} that cannot be read or believed. Counted without it.", heading)
        return None

    def _state(self, kind: str) -> dict[str, Any]:
        rules = self.rules
        own = rules.type_rows[kind].meter_column if kind in rules.type_rows else None
        readings = (self._amount(each, "meter reading") for each in ([own] if own else rules.meter_columns))
        state: dict[str, Any] = {
            "meter": next(filter(None, readings), None),
            "replacement_cost": self._amount(rules.replacement_cost_column, "cost") or None,
        }
        if grade := self._filled(rules.condition_column):
            years = rules.grades.get(folded(grade)) if rules.grades else self.usual_years(grade)
            if years is None:
                message = f"with the grade {quote(grade)}, which has no row in the table 'conditions'."
                self._tell("", f"{message} It changes no age.", rules.condition_column, self.name)
            state |= {"condition": grade, "condition_years": years or 0}
        if rules.fitted_column in self.columns and (fitted := self._fitted(rules.fitted_column)):
            state |= {
                "fitted": fitted,
                "fitted_at": self.row.at(self.columns[rules.fitted_column].index).place,
            }
        return state

    def _fitted(self, heading: str) -> tuple[str, ...]:
        names = [self._filled(heading)]
        for mark in ";,+":
            names = [
                x for name in names for x in ([name] if folded(name) in self.parts else name.split(mark))
            ]
        for name in (name.strip() for name in names if name.strip() and folded(name) not in self.parts):
            message = f"with the module {quote(name)}, which is not in the table 'components'. Correct this."
            self._tell("error", message, heading, self.name)
        return tuple(name for form, name in self.parts.items() if form in map(folded, names))


def _counting(doubt: DoubtfulDate) -> tuple[str, ...]:
    """The values of `missing_years` under which such a unit counts, as it has since the first release."""
    return ("error", "leave out") if isinstance(doubt, AmbiguousYear) else ("error",)


def _is_footer(text: str) -> bool:
    return not text or " " in text or folded(text).startswith(("total", "sum", "count", "#"))


def _consequence(policy: str, setting: str | None = None) -> str:
    if policy != "error":
        return "Left out."
    return f"Correct this, or set '{setting}' to '{LEAVE_OUT}'." if setting else "Correct this."


def read_units(tables: Sequence[Table], rules: InventoryRules) -> tuple[InventoryUnit, ...]:
    """One unit for each row of the tables, in their order. Findings go to the tables' collector."""
    # Of several sheets, one may have hours where another has miles.
    somewhere = {heading for table in tables for heading in table.columns}
    needed = [each for each in rules.columns if each in rules.type_columns or keyword(each) not in somewhere]
    if not all([table.require(needed) for table in tables]):
        return ()
    if tables and not any(table.rows for table in tables):
        tables[0].findings.warn(tables[0].place, "is an inventory without any unit.")
    reader = _Reader(rules, len(tables) > 1)
    units = tuple(unit for table in tables for unit in reader.read(table))
    if reader.assumes_median and all(unit.age is None for unit in units):  # and so there is no median
        reader = _Reader(rules, len(tables) > 1, at_face_value=True)
        units = tuple(unit for table in tables for unit in reader.read(table))
    if tables:
        tables[0].findings.errors |= reader.findings.errors
        tables[0].findings.warnings |= reader.findings.warnings
    return units


def account(units: Sequence[InventoryUnit]) -> str:
    """A sentence whose numbers add up to the rows of the inventory."""
    reasons = Counter(unit.left_out for unit in units if unit.left_out)
    rows, total = len(units) - reasons.total(), sum(unit.count for unit in units if not unit.left_out)
    parts = [f"{rows:,} in the starting fleet" + (f" (as {counted(total, 'unit')})" if total != rows else "")]
    parts += [f"{count:,} left out ({reason})" for reason, count in reasons.most_common()]
    return f"The inventory has {counted(len(units), 'row')}: {', '.join(parts)}."
