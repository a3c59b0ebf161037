"""What a cell's format and merging add to its value, in every kind of workbook."""

from __future__ import annotations

import datetime
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pyomo_fleet.files.tables.grids import MAX_COLUMNS, Grid
from pyomo_fleet.files.tables.values import Percent
from pyomo_fleet.files.tables.years import YEARS


class Merged(NamedTuple):
    """Rows and columns count from 1."""

    column: int
    top: int
    bottom: int


class RawSheet(NamedTuple):
    """``merged`` is complete once ``rows``, which include the empty ones, have been read."""

    name: str
    rows: Iterable[list[Any]]
    merged: Sequence[Merged]
    hidden: bool


@lru_cache(maxsize=1024)
def _shows_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.|_.', "", number_format)


def formatted_number(value: float, number_format: str) -> Any:
    if _shows_percent(number_format):
        return Percent(value)
    if not float(value).is_integer():
        return value
    if number_format.startswith("00") and not number_format.strip("0"):  # an ID shown with leading zeros
        return str(int(value)).zfill(len(number_format))
    return int(value)


def formatted_date(moment: datetime.datetime, epoch: datetime.datetime) -> datetime.datetime | int:
    """2024 typed into a cell that is formatted as a date shows as a day in 1905. The year is meant."""
    days = (moment - epoch).days
    return days if days in YEARS else moment


def fill_merged(grid: Grid, merged: Iterable[Merged]) -> None:
    """A cell merged down a column speaks for each of its rows."""
    numbers = [number for number, _ in grid]
    for column, top, bottom in merged:
        rows: list[Any] = [row for _, row in grid[bisect_left(numbers, top) : bisect_right(numbers, bottom)]]
        if rows and numbers[bisect_left(numbers, top)] == top and column <= min(len(rows[0]), MAX_COLUMNS):
            for row in rows[1:]:
                row.extend([None] * (column - len(row)))
                row[column - 1] = rows[0][column - 1]
