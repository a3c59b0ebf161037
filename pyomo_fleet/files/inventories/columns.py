"""The years and amounts in an inventory's columns. One odd cell does not stop the others being read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pyomo_fleet.files.findings import Finding, keyword, quote
from pyomo_fleet.files.inventories.vocabulary.headings import LIKELY, strength
from pyomo_fleet.files.tables.table import Row, Table, column_names, is_empty
from pyomo_fleet.files.tables.values import as_text, is_error, read_number
from pyomo_fleet.files.tables.years import YEAR_LAST, AmbiguousYear, date_order, read_year, short_year
from pyomo_fleet.problem.values import LARGEST_NUMBER

# Enough rows to tell what a column holds.
SAMPLE_ROWS = 500
# A column holds numbers, say, if this share of its filled cells do.
MOSTLY = 0.7
_UNIT = re.compile(
    r"(?<=\d) ?(km|kms|mi|miles|h|hr|hrs|hours|std|y|yr|yrs|years?|jahre|ans|años|units?)\.?$", re.I
)
# What is typed where a meter cannot be read.
_NO_READING = re.compile(r"9{6,}")


def is_believable(amount: float) -> bool:
    return amount <= LARGEST_NUMBER and not _NO_READING.fullmatch(f"{amount:.0f}")


def sample(rows: list[Row]) -> list[Row]:
    """Evenly spread, because exports are sorted."""
    return rows[:: len(rows) // SAMPLE_ROWS + 1]


class InventoryColumn:
    """A ``quiet`` one warns of nothing."""

    def __init__(self, table: Table, index: int, quiet: bool = False) -> None:
        self.table, self.index = table, index
        self._doubted = quiet
        self._orders: dict[int, str | None] = {}
        # An export repeats most of its values many times.
        self._years: dict[Any, int] = {}
        self._readings: dict[Any, tuple[str, str]] = {}

    def _read(self, row: Row) -> tuple[str, str]:
        value = row.value(self.index)
        if (reading := self._readings.get(value)) is None:
            text = as_text(value)
            reading = self._readings[value] = text, "" if is_empty(text) or is_error(text) else text
        return reading

    def text(self, row: Row) -> str:
        return self._read(row)[0]

    def filled(self, row: Row) -> str:
        """Its text, or nothing where that is a way to write nothing."""
        return self._read(row)[1]

    def _doubt(self, row: Row, message: str) -> None:
        if not self._doubted:
            self._doubted = True
            row.at(self.index).warn(f"{quote(self.text(row))} is ambiguous. {message}")

    @cached_property
    def _texts(self) -> set[str]:
        return {value for row in self.table for value in [row.value(self.index)] if isinstance(value, str)}

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark that is stated, or else the only one that this column's numbers show."""
        marks = {read_number(_UNIT.sub("", as_text(text))).mark for text in self._texts} - {None}
        return self.table.dialect.decimal_mark or (marks.pop() if len(marks) == 1 else None)

    def amount(self, row: Row, least: float = 0) -> float | None:
        """``None`` for an empty cell. Raises ``ValueError`` if it holds no number from ``least`` up."""
        value = row.value(self.index)
        if type(value) not in (int, float):
            if is_empty(text := as_text(value)):
                return None
            reading = read_number(text if text[-1].isdigit() else _UNIT.sub("", text))
            value = reading.comma if reading.point is None else reading.point
            if reading.ambiguous and self._mark:
                value = reading.using(self._mark)
            elif reading.ambiguous:  # nobody counts units, distances or prices in thousandths
                value = max(reading.point or 0, reading.comma or 0, key=abs)
                advice = "If that is wrong, state the setting 'decimal_mark'."
                self._doubt(row, f"It was read as {value:.0f}, and others like it in the same way. {advice}")
        if value is None or not least <= value < float("inf"):
            raise ValueError(f"{quote(self.text(row))} is no amount.")
        return float(value)

    def amount_or_none(self, row: Row, least: float = 0) -> float | None:
        try:
            return self.amount(row, least)
        except ValueError:
            return None

    @cached_property
    def _has_short_years(self) -> bool:
        """Among years of four digits, one of two is a slip, or an age."""
        texts = [text for row in sample(self.table.rows) if (text := self.filled(row))]
        is_short = sum(text.isdigit() and len(text) <= 2 for text in texts) >= MOSTLY * len(texts)
        return is_short and strength(self.table.headings[self.index], "model_year") >= LIKELY

    def year(self, row: Row, near: int, order: str | None = None) -> int:
        """Raises ``ValueError``, with the cause."""
        value = row.value(self.index)
        if value not in self._years and self._has_short_years and (year := short_year(value, near)):
            self._doubt(row, f"It was read as {year}, and the other years of two digits likewise.")
            self._years[value] = year
        if value not in self._years:
            try:
                self._years[value] = read_year(value, near, order)
            except AmbiguousYear:
                self._years[value] = self._settled_year(row, near)
        return self._years[value]

    def _settled_year(self, row: Row, near: int) -> int:
        if near not in self._orders:
            self._orders[near] = date_order(self._texts, near)
        if self._orders[near] or "-" in self.text(row):
            return read_year(row.value(self.index), near, self._orders[near])
        # With slashes or points, the year hardly ever comes first.
        advice = "If that is wrong, state the setting 'date_order'."
        self._doubt(row, f"The year was taken from its end, and likewise in other dates. {advice}")
        return read_year(row.value(self.index), near, YEAR_LAST)


def numbers_in(table: Table, index: int) -> list[float]:
    """From a sample of the column, without a finding. Empty, unless it mostly holds numbers."""
    column = InventoryColumn(table, index, quiet=True)
    filled = [row for row in sample(table.rows) if column.filled(row)]
    numbers = [number for row in filled if (number := column.amount_or_none(row)) is not None]
    return numbers if len(numbers) >= MOSTLY * len(filled) else []


def could_be(role: str, numbers: list[float]) -> bool:
    """Whether these numbers, as a ``count`` or a ``meter``, would change the plan."""
    if role == "count":
        return any(number > 1 for number in numbers) and all(number.is_integer() for number in numbers)
    return any(numbers)


def unused_columns(table: Table, role: str, used: list[str]) -> Iterator[Finding]:
    """Columns that look like a ``count`` or a ``meter``, and that no setting names."""
    effect = {"count": "Each row counts as one unit", "meter": "Wear plays no part in the plan"}[role]
    for index, name in enumerate(column_names(table.headings)):
        is_unused = keyword(name) not in map(keyword, used)
        if is_unused and strength(name, role) >= LIKELY and could_be(role, numbers_in(table, index)):
            yield Finding(
                table.heading_place(index),
                f"the column {quote(name)} looks like a {role}, and is not used. {effect}. "
                f"Set '{role}_column' to it, or to none.",
            )
