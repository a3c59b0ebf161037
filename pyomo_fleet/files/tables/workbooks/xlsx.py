"""Office Open XML, read with openpyxl, which shows errors and formulas that were never calculated."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from pyomo_fleet.files.findings import Place
from pyomo_fleet.files.tables.grids import check_length
from pyomo_fleet.files.tables.values import UNCALCULATED
from pyomo_fleet.files.tables.workbooks.cells import Merged, RawSheet, formatted_date, formatted_number

_FORMULA = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)"
# A cell with a formula and no result. Nothing else needs the second, slow reading.
_NO_RESULT = re.compile(_FORMULA + rb"(?!\s*<(?:\w+:)?v>[^<])")
# A writer that cannot calculate may store 0 for every formula, and ask for all to be calculated on opening.
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_ZERO, _NOT_ZERO = (re.compile(rb"%s\s*<(?:\w+:)?v>%s" % (_FORMULA, each)) for each in (b"0<", b"(?!0?<)"))


def xlsx_sheets(path: Path) -> Iterator[RawSheet]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    with ExitStack() as stack:

        def load(data_only: bool) -> Any:
            file = stack.enter_context(path.open("rb"))  # given a name, openpyxl would judge by its suffix
            return stack.enter_context(closing(load_workbook(file, read_only=True, data_only=data_only)))

        book, formulas = load(data_only=True), None
        zeros_are_void = _stores_only_zeros(book)
        for sheet in book.worksheets:
            xml = _xml(sheet)
            # Counted before they are parsed, which is slow.
            check_length(
                xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>"), Place(path.name, sheet.title)
            )
            twin = None
            if _NO_RESULT.search(xml) or (zeros_are_void and _ZERO.search(xml)):
                formulas = formulas or load(data_only=False)
                twin = formulas[sheet.title]
            ranges = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
            corners = (range_boundaries(each.decode()) for each in ranges)
            merged = [Merged(column, top, bottom) for column, top, _, bottom in corners]
            rows = _rows(sheet, twin, zeros_are_void, book.epoch)
            yield RawSheet(sheet.title, rows, merged, sheet.sheet_state != "visible")


def _xml(sheet: Any) -> bytes:
    with sheet._get_source() as source:
        return source.read()


def _stores_only_zeros(book: Any) -> bool:
    """One other result would show that the writer did calculate."""
    parts = (name for name in book._archive.namelist() if name.endswith("workbook.xml"))
    if not any(_RECALCULATE.search(book._archive.read(name)) for name in parts):
        return False
    return not any(_NOT_ZERO.search(_xml(sheet)) for sheet in book.worksheets)


def _rows(sheet: Any, formulas: Any, zeros_are_void: bool, epoch: datetime.datetime) -> Iterator[list[Any]]:
    def value_of(cell: Any) -> Any:
        value = cell.value
        if type(value) in (int, float):
            return formatted_number(value, cell.number_format or "")
        return formatted_date(value, epoch) if isinstance(value, datetime.datetime) else value

    sheet.reset_dimensions()  # other programs often state them wrongly
    if formulas is None:
        yield from ([value_of(cell) for cell in row] for row in sheet.iter_rows())
        return
    formulas.reset_dimensions()
    for row, twins in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNCALCULATED if twin.data_type == "f" and _has_no_result(cell, zeros_are_void) else value_of(cell)
            for cell, twin in zip(row, twins, strict=True)
        ]


def _has_no_result(cell: Any, zeros_are_void: bool) -> bool:
    """An empty text is a result."""
    return cell.data_type == "n" if cell.value is None else zeros_are_void
