"""A workbook of tables. XlsxWriter lays out the sheets, and the tables' rows are then put into them.

Writing those rows a column at a time is several times as quick as XlsxWriter's call for each cell.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter

from pyomo_fleet.files.findings import column_letters
from pyomo_fleet.files.tables.values import FORMULA_STARTS
from pyomo_fleet.report.workbook.cells import Columns, Plain

# What a spreadsheet holds: rows below the headings, and characters in a cell.
MOST_ROWS, LONGEST_TEXT = 1_048_575, 32_767
# Two pages. Whoever prints the whole workbook should not get a ream.
PRINTED_ROWS = 70
# Column widths in characters, and the rows that they are taken from.
NARROWEST, WIDEST, ROWS_MEASURED = 9, 60, 200
HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E79"}
A4 = 9
# Twice as quick as the default, for a file that is a quarter larger.
COMPRESSION = 2


class Label(NamedTuple):
    """What a column's figures are. The unit shows behind each of them."""

    unit: str
    meaning: str


@dataclass(frozen=True)
class DataSheet:
    """Headings in the first row and nothing but the table below, so that programs can read it."""

    columns: Columns
    labels: Mapping[str, Label] = field(default_factory=dict)
    hidden: bool = False

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values()), ()))


def workbook_bytes(sheets: Mapping[str, DataSheet], front: Callable[[Any], None] | None = None) -> bytes:
    """``front`` is given the XlsxWriter workbook, to add the sheets that come before the tables."""
    frame = io.BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        if front:
            front(book)
        first = len(book.worksheets()) + 1
        for name, sheet in sheets.items():
            _lay_out(book, book.add_worksheet(name), sheet)
    parts = {f"xl/worksheets/sheet{index}.xml": each for index, each in enumerate(sheets.values(), first)}
    data = io.BytesIO()
    with (
        zipfile.ZipFile(frame) as source,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=COMPRESSION) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, _filled(content.decode(), parts[name]) if name in parts else content)
    return data.getvalue()


def _lay_out(book: Any, page: Any, sheet: DataSheet) -> None:
    heading, last = book.add_format(HEADING), len(sheet.columns) - 1
    for index, (name, cells) in enumerate(sheet.columns.items()):
        label, sample = sheet.labels.get(name), cells[:ROWS_MEASURED]
        unit = label.unit if label else ""
        widths = (len(each) if isinstance(each, str) else len(f"{each or 0:,.0f} {unit}") for each in sample)
        width = min(max(NARROWEST, len(name) + 4, max(widths, default=0) + 3), WIDEST)
        page.set_column(index, index, width, book.add_format(_style(cells, unit)))
        page.write_string(0, index, name, heading)
        if label:
            page.write_comment(0, index, label.meaning, {"x_scale": 2})
    page.freeze_panes(1, 0)
    if sheet.length:
        page.autofilter(0, 0, min(sheet.length, MOST_ROWS), last)
    page.set_landscape()
    set_up_printing(page)
    if sheet.hidden:
        page.hide()  # LibreOffice would print it all the same if it had a print area
    else:
        limit_printing(page, 1, sheet.length, last + 1)


def set_up_printing(page: Any) -> None:
    page.set_paper(A4)
    page.fit_to_pages(1, 0)
    page.set_margins(0.5, 0.5, 0.65, 0.65)
    page.set_footer("&L&A&R&P / &N")


def limit_printing(page: Any, above: int, rows: int, columns: int) -> None:
    """The rows ``above`` the table's own are on every page."""
    page.repeat_rows(0, above - 1)
    if rows > PRINTED_ROWS:
        page.print_area(0, 0, above + PRINTED_ROWS - 1, columns - 1)
        page.set_header(f"&LThe first {PRINTED_ROWS} of {rows:,} rows. Clear the print area to print all.")


def _style(cells: list[Plain], unit: str) -> dict[str, Any]:
    values = set(cells) - {None}
    if any(isinstance(each, str) for each in values):
        # A quote prefix keeps a text from becoming a formula when its cell is edited.
        risky = any(isinstance(each, str) and each.startswith(FORMULA_STARTS) for each in values)
        return {"align": "left", "quote_prefix": risky}
    if not unit:
        return {}
    if unit == "share":
        return {"num_format": "0.0%"}
    small = all(abs(float(each or 0)) < 1000 for each in values)
    digits = "#,##0.00" if small and any(isinstance(each, float) for each in values) else "#,##0"
    return {"num_format": f'{digits}" {unit.replace(chr(34), "")[:WIDEST]}"'}


def _filled(xml: str, sheet: DataSheet) -> str:
    """The sheet with its rows. Each cell has the style of its column."""
    styles: dict[int, str] = {}
    for found in re.finditer(r'<col min="(\d+)" max="(\d+)"[^>]*? style="(\d+)"', xml):
        styles |= dict.fromkeys(range(int(found[1]), int(found[2]) + 1), f' s="{found[3]}"')
    numbers = list(map(str, range(2, min(sheet.length, MOST_ROWS) + 2)))
    parts = [[f'<row r="{number}">' for number in numbers]]
    for index, cells in enumerate(sheet.columns.values(), 1):
        start, style = f'<c r="{column_letters(index)}', styles.get(index, "")
        ends = {each: f'"{style}{_content(each)}</c>' for each in set(cells) if each is not None}
        pairs = zip(numbers, cells, strict=False)
        parts.append(["" if each is None else f"{start}{number}{ends[each]}" for number, each in pairs])
    rows = "".join(f"{''.join(row)}</row>" for row in zip(*parts, strict=True))
    corner = f"{column_letters(len(sheet.columns))}{len(numbers) + 1}"
    xml = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', xml, count=1)
    before, end, after = xml.partition("</sheetData>")
    return f"{before}{rows}{end}{after}"


def _content(value: Plain) -> str:
    if not isinstance(value, str):
        return f"><v>{value}</v>"
    # The format reads _x0041_ as the letter A, unless its first sign is written in the same way.
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(value[:LONGEST_TEXT]))
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{space}>{text}</t></is>'
