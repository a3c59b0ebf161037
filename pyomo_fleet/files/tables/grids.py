"""A file's rows of raw values, and the limits on their size."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pyomo_fleet.files.findings import Place, refusal

# The largest public fleets have some 250,000 units, at about 200 bytes a row.
MAX_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
# With the empty ones: twice what a spreadsheet can hold.
MAX_LINES = 2_100_000
# A workbook is zipped XML, which takes several times the room of the same table as CSV.
MAX_UNPACKED_BYTES = 400_000_000

#: Rows that hold something, each with its number as a spreadsheet shows it.
Grid = list[tuple[int, Sequence[Any]]]


def checked_file(path: Path, most_bytes: int = MAX_BYTES) -> Place:
    """The place of a file, once it is known to exist and to be within the size limit."""
    place = Place(path.name or str(path))
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise refusal(Place(str(path)), f"cannot be opened: {getattr(error, 'strerror', error)}.") from None
    if not path.is_file():
        raise refusal(Place(str(path)), "is not a file.")
    if size > most_bytes:
        raise refusal(place, f"has {size / 1e6:,.0f} MB. The limit is {most_bytes / 1e6:,.0f} MB.")
    return place


def read_bytes(path: Path, most_bytes: int = MAX_BYTES) -> bytes:
    place = checked_file(path, most_bytes)
    try:
        return path.read_bytes()
    except OSError as error:
        raise refusal(place, f"cannot be opened: {error.strerror}.") from None


def check_unpacked_size(archive: zipfile.ZipFile, place: Place) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise refusal(place, f"unpacks to over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB.")


def check_length(rows: int, place: Place) -> None:
    if rows > MAX_ROWS:
        raise refusal(place, f"is longer than the limit of {MAX_ROWS:,} rows.")


def filled_rows(rows: Iterable[Sequence[Any]], place: Place) -> Grid:
    grid: Grid = []
    for number, row in enumerate(rows, 1):
        if number > MAX_LINES:
            raise refusal(place, f"is longer than the limit of {MAX_LINES:,} rows, counting the empty ones.")
        if any(value is not None and str(value).strip() for value in row):
            if any(value not in (None, "") for value in row[MAX_COLUMNS:]):
                raise refusal(place.at(number), f"is wider than the limit of {MAX_COLUMNS:,} columns.")
            grid.append((number, row[:MAX_COLUMNS]))
            check_length(len(grid), place)
    return grid
