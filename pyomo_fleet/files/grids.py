"""Bytes to rows of raw values. The only code that knows encodings, separators and workbook formats."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from pyomo_fleet.files.findings import FileError, Findings, Place, quote, refusal

# The largest public fleets have some 250,000 units, at about 200 bytes a row.
MAX_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
# With the empty ones: twice what a spreadsheet can hold.
MAX_LINES = 2_100_000
# A workbook is zipped XML, which takes several times the room of the same table as CSV.
MAX_UNPACKED_BYTES = 400_000_000

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
SEPARATORS = ",;\t|"
UNCALCULATED = "#UNCALCULATED"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp874", "cp932", "gb18030", "cp949"]

#: Rows that hold something, each with its number as a spreadsheet shows it.
Grid = list[tuple[int, Sequence[Any]]]


def checked_file(path: Path) -> Place:
    """The place of a file, once it is known to exist and to be within the size limit."""
    place = Place(path.name or str(path))
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise refusal(Place(str(path)), f"cannot be opened: {getattr(error, 'strerror', error)}.") from None
    if not path.is_file():
        raise refusal(Place(str(path)), "is not a file.")
    if size > MAX_BYTES:
        raise refusal(place, f"has {size / 1e6:,.0f} MB. The limit is {MAX_BYTES / 1e6:,.0f} MB.")
    return place


def read_bytes(path: Path) -> bytes:
    place = checked_file(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise refusal(place, f"cannot be opened: {error.strerror}.") from None


def read_text(path: Path, findings: Findings, encoding: str | None = None) -> str:
    place = Place(path.name)
    try:
        text = _decode(read_bytes(path), encoding, place, findings)
    except UnicodeError as error:
        raise refusal(place, f"cannot be decoded ({error}). Save it as UTF-8.") from None
    if "\0" in text:
        raise refusal(place, "is not a text file. If it is a workbook, end its name with .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, encoding: str | None, place: Place, findings: Findings) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return data.decode(name)
    start = data[:1000]
    if start.count(0) > len(start) / 4 and not start.startswith(b"PK"):
        return data.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\0" in data:
            return "\0"
        lenient = data.decode("utf-8", "replace")
        broken = lenient.count("\ufffd")
        if not encoding and len(lenient) - len(lenient.encode("ascii", "ignore")) > 3 * broken:
            line = data.count(b"\n", 0, error.start) + 1
            message = "has a byte that is not UTF-8, in a file that otherwise is. Type that line again."
            raise refusal(Place(place.file, line=line), message) from None
    if encoding:
        return data.decode(encoding)
    guess = _code_page(data)
    text = data.decode(guess)
    word = next((word for word in re.findall(r"[^\s,;|\"]+", text) if not word.isascii()), "")
    findings.warn(
        place,
        f"is not UTF-8, and was read as {guess}, which gives {quote(word)}. "
        "If that is wrong, save it as UTF-8 or state the setting 'encoding'.",
    )
    return text


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Western text has its accents between plain letters. Detection often misjudges a few such words.
    if not re.search(rb"[\x80-\xff]{3}", data) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    # The plain letters around them would drown out the few words that tell.
    words = b" ".join(word for word in re.split(rb'[\s,;"]', data[:1_000_000]) if not word.isascii())
    best = from_bytes(words or data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def split_text(text: str, separator: str, place: Place, most: int | None = None) -> Grid:
    """Rows of delimited text. With ``most``, only a lenient look at the first rows."""
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=most is None
    )
    begins = 1

    def rows() -> Iterator[list[str]]:
        nonlocal begins
        for row in islice(reader, most):
            yield row
            begins = reader.line_num + 1

    try:
        return _filled(rows(), place)
    except csv.Error as error:
        if most is not None:
            return []
        if "expected after" in str(error):  # only space after a closing quote, as in a padded table
            tidy = re.sub(f'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text)
            if tidy != text:
                return split_text(tidy, separator, place)
        raise refusal(Place(place.file, line=begins), f"has a stray or unclosed quote ({error}).") from None


def _filled(rows: Iterable[Sequence[Any]], place: Place) -> Grid:
    grid: Grid = []
    for number, row in enumerate(rows, 1):
        if number > MAX_LINES:
            raise refusal(place, f"is longer than the limit of {MAX_LINES:,} rows, counting the empty ones.")
        if any(value is not None and str(value).strip() for value in row):
            if any(value not in (None, "") for value in row[MAX_COLUMNS:]):
                raise refusal(place.at(number), f"is wider than the limit of {MAX_COLUMNS:,} columns.")
            grid.append((number, row[:MAX_COLUMNS]))
            if len(grid) > MAX_ROWS:
                raise refusal(place, f"is longer than the limit of {MAX_ROWS:,} rows.")
    return grid


def read_workbook(path: Path) -> dict[str, Grid]:
    place = checked_file(path)
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise refusal(place, f"unpacks to over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _excel(path) if path.suffix.lower() in (".xlsx", ".xlsm") else _other_workbook(path)
    except FileError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, and all mean the same
        message = f"cannot be read as a workbook ({error}). Save it again as .xlsx, without a password."
        raise refusal(place, message) from None


def _other_workbook(path: Path) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(path) as book:
        return {
            name: _filled(
                book.get_sheet_by_name(name).to_python(skip_empty_area=False), Place(path.name, name)
            )
            for name in book.sheet_names
        }


def _excel(path: Path) -> dict[str, Grid]:
    """Read with openpyxl, which shows ``#REF!`` and uncalculated formulas where others show a blank."""
    from openpyxl import load_workbook

    grids = {}
    with (
        closing(load_workbook(path, read_only=True, data_only=True)) as book,
        closing(load_workbook(path, read_only=True)) as formulas,
    ):
        for sheet in book.worksheets:
            with sheet._get_source() as source:
                xml = source.read()
            if (
                xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>") > MAX_ROWS
            ):  # parsing them is slow
                raise refusal(
                    Place(path.name, sheet.title), f"is longer than the limit of {MAX_ROWS:,} rows."
                )
            twin = formulas[sheet.title] if re.search(rb"<(\w+:)?f[ >/]", xml) else None
            grid = _filled(_excel_rows(sheet, twin), Place(path.name, sheet.title))
            _fill_merged(grid, xml)
            grids[sheet.title] = grid
    return grids


def _excel_rows(sheet: Any, formulas: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # other programs often state them wrongly
    if formulas is None:
        yield from ([_excel_value(cell) for cell in row] for row in sheet.iter_rows())
        return
    formulas.reset_dimensions()
    for row, twins in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNCALCULATED
            if twin.data_type == "f" and cell.value is None and cell.data_type == "n"
            else _excel_value(cell)
            for cell, twin in zip(row, twins, strict=True)
        ]


def _excel_value(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # an ID shown with leading zeros
    return cell.value


def _fill_merged(grid: Grid, xml: bytes) -> None:
    """A cell merged down a column speaks for each of its rows."""
    from openpyxl.utils import range_boundaries

    rows: dict[int, Any] = dict(grid)
    for reference in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        column, top, _, bottom = range_boundaries(reference.decode())
        if len(rows.get(top, ())) >= column:
            for number in range(top + 1, min(bottom, grid[-1][0]) + 1):
                if number in rows:
                    rows[number].extend([None] * (column - len(rows[number])))
                    rows[number][column - 1] = rows[top][column - 1]
