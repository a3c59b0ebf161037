"""Rows under headings, from a sheet or a CSV file. Every cell knows its place."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from pyomo_fleet.files.findings import Findings, Place, keyword, quote, refusal, some, suggestion
from pyomo_fleet.files.tables.grids import Grid
from pyomo_fleet.files.tables.values import (
    PLACEHOLDER,
    UNCALCULATED,
    Percent,
    as_text,
    is_dash,
    read_answer,
    read_number,
)
from pyomo_fleet.files.tables.years import fiscal_year

# Titles, notes and filter summaries above the headings are never longer than this.
HEADING_SEARCH_ROWS = 50
# What databases and data frames write in an empty cell.
_EMPTY_WORDS = {"", "none", "null", "nan", "n/a", "na", "\\n", "(null)", "<null>", "(blank)"}


@lru_cache(maxsize=16384)
def is_empty(text: str) -> bool:
    return text.casefold() in _EMPTY_WORDS or is_dash(text)


@dataclass(frozen=True)
class Dialect:
    """What the user has stated about their files, where a file cannot tell."""

    decimal_mark: str | None = None
    encoding: str | None = None
    #: The mark that the form of the file suggests, where its numbers show none.
    usual_mark: str | None = None
    #: Whether a separator inside a cell can have split it.
    delimited: bool = False


@dataclass(frozen=True)
class Cell:
    """One value. A reading that fails records an error at this place and gives ``None``."""

    value: Any
    place: Place
    table: Table

    @cached_property
    def text(self) -> str:
        return as_text(self.value).removesuffix(PLACEHOLDER).rstrip()

    @cached_property
    def empty(self) -> bool:
        return is_empty(self.text)

    @cached_property
    def is_placeholder(self) -> bool:
        return as_text(self.value).endswith(PLACEHOLDER)

    @cached_property
    def is_percent(self) -> bool:
        return isinstance(self.value, Percent) or self.text.rstrip(")").endswith("%")

    def warn(self, message: str) -> None:
        self.table.findings.warn(self.place, message)

    def error(self, message: str) -> None:
        self.table.findings.error(self.place, message)

    def number(self) -> float | None:
        if self.empty:
            return None
        if type(self.value) in (int, float, Percent):
            return float(self.value)
        reading = read_number(self.text)
        if reading.ambiguous:
            return self._settle(reading.point, reading.comma)
        value = reading.comma if reading.point is None else reading.point
        if self.text == UNCALCULATED:
            self.error("holds a formula that was never calculated. Open the workbook and save it again.")
        elif value is None:
            self.error(f"{quote(self.text)} is not a number.")
        elif (stated := self.table.dialect.decimal_mark) and reading.using(stated) is None:
            self.error(f"{quote(self.text)} does not fit the setting 'decimal_mark', which says '{stated}'.")
            return None
        return value

    def _settle(self, point: Any, comma: Any) -> float | None:
        """Choose a reading of a value like 1.000, by the setting or the table's other numbers."""
        if stated := self.table.dialect.decimal_mark:
            return point if stated == "." else comma
        mark = self.table.decimal_mark
        # Few write 45 as 45.000, so other numbers are too weak a reason to read it that way.
        if mark is None or f"{mark}000" in self.text:
            self.error(
                f"{quote(self.text)} is ambiguous: it can be {min(point, comma):g} or {max(point, comma):g}. "
                "Write it another way, or state the setting 'decimal_mark' as point or comma."
            )
            return None
        value = point if mark == "." else comma
        if not self.table.settled:
            self.table.settled = True
            self.table.findings.warn(
                self.place,
                f"{quote(self.text)} is ambiguous. It was read as {value:g}, and others like it in the same "
                f"way, because this table seems to have '{mark}' as its decimal mark.",
            )
        return value

    def whole(self) -> int | None:
        value = self.number()
        if value is not None and not value.is_integer():
            self.error(f"{quote(self.text)} is not a whole number.")
            return None
        return None if value is None else int(value)

    def year(self) -> int | None:
        """A whole number, or a fiscal year."""
        year = fiscal_year(self.text, datetime.date.today().year)
        return self.whole() if year is None else year

    def answer(self) -> bool | None:
        try:
            return None if self.empty else read_answer(self.text)
        except ValueError as error:
            self.error(str(error))
            return None


@dataclass(frozen=True)
class Row:
    number: int
    values: Sequence[Any]
    table: Table

    @property
    def place(self) -> Place:
        return self.table.place_at(self.number)

    @property
    def is_note(self) -> bool:
        """The space keeps a name like ``#1 depot`` from being taken for one."""
        return next(filter(None, map(as_text, self.values)), "").startswith("# ")

    def __getitem__(self, heading: str) -> Cell:
        """The cell under a heading. It is empty if the table has no such column."""
        index = self.table.columns.get(keyword(heading))
        if index is None:
            return Cell(None, replace(self.place, heading=heading), self.table)
        return self.at(index)

    def at(self, index: int) -> Cell:
        return Cell(self.value(index), self.table.place_at(self.number, index), self.table)

    def value(self, index: int) -> Any:
        return self.values[index] if index < len(self.values) else None


class Table:
    """The rows below the row that holds most of the ``expected`` headings.

    A table written inside YAML has ``lines`` by row number and column index, in place of rows and columns.
    """

    def __init__(
        self,
        grid: Grid,
        place: Place,
        expected: Collection[str],
        findings: Findings,
        dialect: Dialect,
        lines: Mapping[tuple[int, int | None], int] | None = None,
    ) -> None:
        self.place, self.findings, self.dialect, self._lines = place, findings, dialect, lines
        #: Whether the user names columns too, as in a table of curves.
        self.open_ended = False
        self.settled = False
        self._expected = {keyword(heading) for heading in expected}
        start, matches = heading_row(grid, expected)
        if grid and not matches:
            widest = max((row for _, row in grid[:HEADING_SEARCH_ROWS]), key=len)
            found = some((quote(as_text(value)) for value in widest if as_text(value)), 20)
            raise refusal(place, f"has no row with the headings {some(expected, 8)}. It has {found}.")
        self.heading_row, headings = grid[start] if grid else (1, [])
        self.headings = [as_text(value) for value in headings]
        self._width = max((index + 1 for index, heading in enumerate(self.headings) if heading), default=0)
        self.columns: dict[str, int] = {}
        for index, heading in enumerate(self.headings):
            if keyword(heading) in self.columns and keyword(heading) in self._expected:
                findings.error(self.heading_place(index), "is the second column with this heading.")
            elif heading:
                self.columns.setdefault(keyword(heading), index)
        for index, name in enumerate(column_names(self.headings)):
            if keyword(name) in self._expected:
                self.columns.setdefault(keyword(name), index)
        # Exports that were printed page by page repeat their headings.
        used = [index for heading, index in self.columns.items() if heading in self._expected]
        rows = (Row(number, row, self) for number, row in grid[start + 1 :] if row != headings)
        self.rows = [row for row in rows if len(used) < 2 or any(row.value(i) != headings[i] for i in used)]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def place_at(self, row: int, index: int | None = None) -> Place:
        heading = None if index is None or index >= len(self.headings) else self.headings[index]
        if self._lines is None:
            return self.place.at(row, None if index is None else index + 1, heading)
        return Place(
            self.place.file, heading=heading, line=self._lines.get((row, index), self._lines[row, None])
        )

    def heading_place(self, index: int) -> Place:
        return self.place_at(self.heading_row, index)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark, if the numbers typed in the expected columns show one and only one."""
        used = [
            index for heading, index in self.columns.items() if self.open_ended or heading in self._expected
        ]
        texts = {row.values[index] for row in self.rows for index in used if index < len(row.values)}
        marks = {read_number(as_text(text)).mark for text in texts if isinstance(text, str)} - {None}
        if not marks:
            return self.dialect.usual_mark
        return marks.pop() if len(marks) == 1 else None

    def require(self, headings: Collection[str]) -> bool:
        missing = [heading for heading in headings if keyword(heading) not in self.columns]
        for heading in missing:
            hint = suggestion(heading, filter(None, self.headings))
            self.findings.error(self.place_at(self.heading_row), f"has no column {quote(heading)}. {hint}")
        return not missing

    def reject_unknown_columns(self) -> None:
        for heading, index in self.columns.items():
            if heading not in self._expected and not is_note_heading(heading):
                hint = suggestion(heading, sorted(self._expected))
                message = f"is not a column of this table. {hint} Start a heading with # to have it ignored."
                self.findings.error(self.heading_place(index), message)

    def stray_cell(self, row: Row) -> Place | None:
        """A value to the right of the headings."""
        stray = (index for index in range(self._width, len(row.values)) if as_text(row.values[index]))
        return next((self.place.at(row.number, index + 1) for index in stray), None)

    def is_split(self, row: Row) -> bool:
        """In delimited text, a row that is longer than the headings has had a cell split by a separator."""
        return self.dialect.delimited and any(map(as_text, row.values[len(self.headings) :]))


def column_names(headings: Sequence[str]) -> list[str]:
    """How a setting names each column: a heading that occurs twice is ``Name (1)`` and ``Name (2)``."""
    counts = Counter(map(keyword, filter(None, headings)))
    seen: Counter[str] = Counter()
    names = []
    for heading in headings:
        seen[keyword(heading)] += 1
        names.append(f"{heading} ({seen[keyword(heading)]})" if counts[keyword(heading)] > 1 else heading)
    return names


def is_note_heading(heading: str) -> bool:
    return bool(re.match(r"#|(note|comment|remark)s?$|unnamed:", keyword(heading)))


def heading_row(grid: Grid, expected: Collection[str]) -> tuple[int, int]:
    """The index of the first row with the most expected headings, and how many it has."""
    wanted = {keyword(heading) for heading in expected}
    scores = []
    for _, row in grid[:HEADING_SEARCH_ROWS]:
        texts = [as_text(value) for value in row]
        cells = {keyword(text) for text in [*texts, *column_names(texts)]} - {""}
        scores.append((len(cells & wanted), len(cells) > 1))
    best = max(range(len(scores)), key=scores.__getitem__, default=0)
    return best, scores[best][0] if scores else 0
