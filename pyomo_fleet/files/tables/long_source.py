"""A file with far more rows than an inventory. Only a sample is kept whole, and then a few columns."""

from __future__ import annotations

import statistics
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import count, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.files.findings import Findings, Place, refusal
from pyomo_fleet.files.tables.delimited import read_text, scan_text, split_text
from pyomo_fleet.files.tables.grids import Grid
from pyomo_fleet.files.tables.sources import Source, read_source, with_separator
from pyomo_fleet.files.tables.table import HEADING_SEARCH_ROWS, Table
from pyomo_fleet.files.tables.workbooks import is_workbook

# A large city writes some 100,000 work orders a year, at about 150 bytes each.
MAX_LONG_BYTES, MAX_LONG_LINES = 300_000_000, 2_000_000
# The sample has so many stretches of so many characters: a few thousand rows.
_STRETCHES, _STRETCH = 40, 10_000
# Rows are read in batches this small, so that they are freed before the garbage collector has to scan them.
_BATCH = 200


class CodedColumn(NamedTuple):
    """Each row's value is ``values[codes[row]]``."""

    values: list[Any]
    codes: np.ndarray


class Columns(NamedTuple):
    """``is_split`` marks the rows in which a separator inside a cell has moved the others."""

    numbers: np.ndarray
    is_split: np.ndarray
    by_index: dict[int, CodedColumn]


class LongSource:
    """``sample`` has some rows of a long text, or all of a short text or a workbook."""

    def __init__(
        self, path: Path, expected: Collection[str], findings: Findings, encoding: str | None
    ) -> None:
        self._text: str | None = None
        if is_workbook(path, MAX_LONG_BYTES):
            self.sample = read_source(path, expected, findings)
            return
        place = Place(path.name)
        # The usual warning quotes a word of the file, which may be somebody's name.
        text = read_text(path, guessed := Findings(), encoding, MAX_LONG_BYTES)
        if guessed.warnings:
            findings.warn(place, "is not UTF-8, so its code page was guessed. --encoding states it.")
        self._text, separator = with_separator(text, expected, place)
        if max(map(self._text.count, "\r\n")) > MAX_LONG_LINES:
            raise refusal(place, f"is longer than the limit of {MAX_LONG_LINES:,} lines.")
        self.sample = Source(path, {"": _sample(self._text, separator, place)}, separator)

    def columns(self, table: Table, indices: Collection[int]) -> Columns:
        """Of all the rows of a table from the sample, but for those that are empty or repeat the headings."""
        if self._text is None:
            return _project((row.values for row in table), [row.number for row in table], table, indices)
        found = scan_text(
            self._text,
            str(self.sample.separator),
            table.place,
            lambda rows, _: _project(rows, None, table, indices),
        )
        assert found is not None
        return found


def _sample(text: str, separator: str, place: Place) -> Grid:
    """Files are sorted, so it has stretches from all parts. Only the first has true row numbers."""
    if len(text) <= _STRETCH * _STRETCHES:
        return split_text(text, separator, place)
    grid = split_text(text[: _STRETCH * _STRETCHES], separator, place, most=10 * HEADING_SEARCH_ROWS)
    width = statistics.mode([len(row) for _, row in grid] or [0])
    for start in range(0, len(text), len(text) // _STRETCHES)[1:]:
        # A stretch starts and ends within a row, and perhaps within a cell of several lines.
        rows = split_text(text[start : start + _STRETCH], separator, place, most=_STRETCH)[1:-1]
        grid += [(MAX_LONG_LINES, row) for _, row in rows if len(row) == width]
    return grid


def _project(
    rows: Iterable[Sequence[Any]], numbers: Sequence[int] | None, table: Table, indices: Collection[int]
) -> Columns:
    """Without ``numbers``, the rows are all those of the file."""
    width, rows, is_split = len(table.headings), iter(rows), list[bool]()
    # A value gets its code when it is first met, so a text that repeats is kept only once.
    known = {index: defaultdict[Any, int](count().__next__) for index in indices}
    codes = {index: array("i") for index in indices}
    while batch := list(islice(rows, _BATCH)):
        batch = [row if len(row) >= width else [*row, *[""] * width] for row in batch]
        is_split += [len(row) > width and table.dialect.delimited and any(row[width:]) for row in batch]
        for index in indices:
            codes[index].extend(map(known[index].__getitem__, map(itemgetter(index), batch)))

    def all_among(values: Callable[[int], Iterable[Any]]) -> np.ndarray:
        return np.all([np.isin(codes[x], [known[x].get(v, -1) for v in values(x)]) for x in indices], axis=0)

    found = np.arange(1, len(is_split) + 1) if numbers is None else np.array(numbers, dtype=int)
    is_empty, is_heading = all_among(lambda _: ["", None]), all_among(lambda index: [table.headings[index]])
    kept = (found > table.heading_row) & ~is_empty & ~is_heading
    by_index = {index: CodedColumn(list(known[index]), np.asarray(codes[index])[kept]) for index in indices}
    return Columns(found[kept], np.array(is_split, dtype=bool)[kept], by_index)
