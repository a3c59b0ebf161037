"""Excel 97 to 2003, read with xlrd, which tells an error from an empty cell."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyomo_fleet.files.tables.workbooks.cells import Merged, RawSheet, formatted_date, formatted_number
from pyomo_fleet.files.tables.years import EPOCH

# Day 0 in a workbook from an old Mac.
EPOCH_1904 = datetime.datetime(1904, 1, 1)


def xls_sheets(path: Path) -> Iterator[RawSheet]:
    import xlrd
    from xlrd.xldate import xldate_as_datetime

    book = xlrd.open_workbook(path, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    epoch = EPOCH_1904 if book.datemode else EPOCH

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return formatted_number(cell.value, (style and style.format_str) or "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                return formatted_date(xldate_as_datetime(cell.value, book.datemode), epoch)
            except OverflowError:
                return "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return cell.value or None

    for sheet in book.sheets():
        rows = ([value_of(cell) for cell in row] for row in sheet.get_rows())
        merged = [Merged(left + 1, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
        yield RawSheet(sheet.name, rows, merged, bool(sheet.visibility))
