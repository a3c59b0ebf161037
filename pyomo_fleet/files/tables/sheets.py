"""Rows to CSV and workbook bytes, in which a user's text is never run as a formula."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo_fleet.files.findings import column_letters, printable
from pyomo_fleet.files.tables.values import FITTED, FORMULA_STARTS, NEEDED, PLACEHOLDER

# Column widths in characters. Longer texts run on, or are cut off by their neighbour.
_NARROWEST, _WIDEST = 9, 60
_ROWS_MEASURED = 200


@dataclass(frozen=True)
class Sheet:
    """``about`` stands above the table, and a heading's ``help`` in a comment on it."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    about: Sequence[str] = ()
    help: Mapping[str, str] = field(default_factory=dict)


def plain_value(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        value = float(f"{value:.13g}")  # drops the noise of binary arithmetic
        return int(value) if value.is_integer() else value
    return printable(value) if isinstance(value, str) else value


def inert(value: Any) -> Any:
    """A CSV cell has no type, so a leading apostrophe is the only way to say that it is text."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def csv_bytes(sheet: Sheet, quote_text: bool = True) -> bytes:
    """UTF-8 with the mark that Excel needs. Quotes keep a text whole where ``;`` separates cells."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC if quote_text else csv.QUOTE_MINIMAL)
    writer.writerows([inert(plain_value(value)) for value in row] for row in [sheet.headings, *sheet.rows])
    return text.getvalue().encode("utf-8-sig")


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, sheet in sheets.items():
        _write_sheet(book.create_sheet(name), sheet)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _write_sheet(page: Any, sheet: Sheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.comments import Comment
    from openpyxl.formatting.rule import FormulaRule
    from openpyxl.styles import Font, PatternFill

    def cells(values: Iterable[Any], font: Any = None) -> list[Any]:
        row = [WriteOnlyCell(page, None) for _ in values]
        for cell, value in zip(row, map(plain_value, values), strict=True):
            cell.value = None if value == "" else value
            if isinstance(value, str) and value:
                cell.data_type = "s"
                if value.startswith(FORMULA_STARTS):
                    cell.quotePrefix = True  # it stays text when the cell is edited, too
            elif value and abs(value) >= 10_000:
                cell.number_format = "#,##0"
            if font:
                cell.font = font
        return row

    for index, heading in enumerate(sheet.headings):
        texts = [heading, *(str(plain_value(row[index]) or "") for row in sheet.rows[:_ROWS_MEASURED])]
        width = min(max(_NARROWEST, *(len(text) + 2 for text in texts)), _WIDEST)
        page.column_dimensions[column_letters(index + 1)].width = width
    page.freeze_panes = f"A{len(sheet.about) + 2}"
    for line in sheet.about:
        page.append(cells([line], Font(italic=True, color="566573")))
    headings = cells(sheet.headings, Font(bold=True, color="FFFFFF"))
    for cell in headings:
        cell.fill = PatternFill("solid", fgColor="1F4E79")
        if cell.value in sheet.help:
            cell.comment = Comment(sheet.help[cell.value], "pyomo-fleet", height=110, width=320)
    page.append(headings)
    for row in sheet.rows:
        page.append(cells(row))
    for mark, colour in ((PLACEHOLDER, "FFF2CC"), (NEEDED, "F8CBAD"), (FITTED, "DDEBF7")):
        if not any(isinstance(value, str) and value.endswith(mark) for row in sheet.rows for value in row):
            continue
        # By a rule and not by a fill, so that the colour goes when the figure is replaced.
        test = f'RIGHT(A1,{len(mark)})="{mark}"'
        rule = FormulaRule(formula=[test], fill=PatternFill("solid", bgColor=colour))
        last = f"{column_letters(len(sheet.headings))}{len(sheet.about) + 1 + len(sheet.rows)}"
        page.conditional_formatting.add(f"A1:{last}", rule)
