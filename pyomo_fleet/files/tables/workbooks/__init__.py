"""A workbook's sheets as rows. The same cells give the same values in .xlsx, .xls and .ods."""

from __future__ import annotations

import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

from pyomo_fleet.files.findings import FileError, Place, refusal
from pyomo_fleet.files.tables.grids import MAX_BYTES, Grid, check_unpacked_size, checked_file, filled_rows
from pyomo_fleet.files.tables.workbooks.cells import fill_merged
from pyomo_fleet.files.tables.workbooks.ods import ods_sheets
from pyomo_fleet.files.tables.workbooks.xls import xls_sheets
from pyomo_fleet.files.tables.workbooks.xlsx import xlsx_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Workbook(NamedTuple):
    """``hidden`` names those of the ``sheets`` that a spreadsheet does not show."""

    sheets: dict[str, Grid]
    hidden: frozenset[str]


def _start(path: Path, place: Place) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(512)
    except OSError as error:
        raise refusal(place, f"cannot be opened: {error.strerror}.") from None


def is_workbook(path: Path, most_bytes: int = MAX_BYTES) -> bool:
    """By content where the name may mislead: many systems export delimited text as .xls."""
    place = checked_file(path, most_bytes)
    start = _start(path, place)
    if path.suffix.lower() == ".xls" and start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise refusal(
            place, "is a web page or XML with the name of a workbook. Open it, and save it as .xlsx."
        )
    return start.startswith((_ZIP, _COMPOUND_FILE)) or path.suffix.lower() in (".xlsx", ".xlsm", ".ods")


def read_workbook(path: Path) -> Workbook:
    place = checked_file(path)
    try:
        reader = xls_sheets
        # Excel keeps a small zip inside an .xls, so the first bytes have to tell.
        if not _start(path, place).startswith(_COMPOUND_FILE) and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                check_unpacked_size(archive, place)
                reader = ods_sheets if "content.xml" in archive.namelist() else xlsx_sheets
        grids, hidden = {}, []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            for name, rows, merged, is_hidden in reader(path):
                grids[name] = filled_rows(rows, Place(path.name, name))
                fill_merged(grids[name], merged)
                hidden += [name] * is_hidden
        return Workbook(grids, frozenset(hidden))
    except FileError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, and all mean the same
        message = f"cannot be read as a workbook ({error}). Save it again as .xlsx, without a password."
        raise refusal(place, message) from None
