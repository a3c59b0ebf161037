"""A file with far more rows than an inventory. Only a sample is kept whole, and then a few columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.files.findings import Findings, Place, refusal
from pyomo_fleet.files.tables.delimited import read_text, scan_text
from pyomo_fleet.files.tables.grids import Grid, filled_rows
from pyomo_fleet.files.tables.sources import Source, read_source, with_separator
from pyomo_fleet.files.tables.table import HEADING_SEARCH_ROWS, Table
from pyomo_fleet.files.tables.workbooks import is_workbook

# A large city writes some 100,000 work orders a year, at about 150 bytes each.
MAX_LONG_BYTES, MAX_LONG_ROWS = 300_000_000, 2_000_000
_SAMPLE_ROWS = 3_000


class CodedColumn(NamedTuple):
    """Each row's value is ``values[codes[row]]``. Records repeat most of their values many times."""

    values: list[Any]
    codes: np.ndarray

    def read(self, reading: Callable[[list[Any]], Any]) -> np.ndarray:
        """``reading`` gives a result for each of the values."""
        return np.asarray(reading(self.values))[self.codes]


class Columns(NamedTuple):
    """``is_split`` marks the rows in which a separator inside a cell has moved the others."""

    numbers: np.ndarray
    is_split: np.ndarray
    by_index: dict[int, CodedColumn]


class LongSource:
    """``sample`` has the first rows of delimited text and an even share of the rest, or a whole workbook."""

    def __init__(
        self, path: Path, expected: Collection[str], findings: Findings, encoding: str | None
    ) -> None:
        self._text: str | None = None
        if is_workbook(path, MAX_LONG_BYTES):
            self.sample = read_source(path, expected, findings)
            return
        place = Place(path.name)
        text = read_text(path, findings, encoding, MAX_LONG_BYTES)
        self._text, separator = with_separator(text, expected, place)
        self.sample = Source(
            path, {"": scan_text(self._text, separator, place, self._thinned) or []}, separator
        )

    def _thinned(self, rows: Iterable[Sequence[Any]], place: Place) -> Grid:
        step = max(map(str(self._text).count, "\r\n")) // _SAMPLE_ROWS + 1
        grid: Grid = []
        for number, row in enumerate(rows, 1):
            if number > MAX_LONG_ROWS:
                raise refusal(place, f"is longer than the limit of {MAX_LONG_ROWS:,} rows.")
            if len(grid) < HEADING_SEARCH_ROWS or number % step == 0:
                grid += [(number, cells) for _, cells in filled_rows([row], place)]
        return grid

    def columns(self, table: Table, indices: Collection[int]) -> Columns:
        """Of all the rows of a table from the sample, but for those that are empty or repeat the headings."""
        if self._text is None:
            return _project(((row.number, row.values) for row in table), table, indices)
        found = scan_text(
            self._text,
            str(self.sample.separator),
            table.place,
            lambda rows, _: _project(enumerate(rows, 1), table, indices),
        )
        assert found is not None
        return found


def _project(rows: Iterable[tuple[int, Sequence[Any]]], table: Table, indices: Collection[int]) -> Columns:
    width, picked = len(table.headings), list(indices)
    headings = [table.headings[index] for index in picked]
    values: list[dict[Any, int]] = [{} for _ in picked]
    numbers, is_split, codes = [], [], list[int]()
    for number, row in rows:
        cells = [row[index] if index < len(row) else None for index in picked]
        if number > table.heading_row and any(cells) and cells != headings:
            numbers.append(number)
            is_split.append(len(row) > width and table.dialect.delimited and any(row[width:]))
            codes += [known.setdefault(cell, len(known)) for known, cell in zip(values, cells, strict=True)]
    by_row = np.array(codes, dtype=np.int32).reshape(-1, len(picked))
    columns = {index: CodedColumn(list(values[at]), by_row[:, at]) for at, index in enumerate(picked)}
    return Columns(np.array(numbers, dtype=int), np.array(is_split, dtype=bool), columns)
