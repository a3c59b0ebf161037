"""OpenDocument. Its XML is read directly, because the libraries lose errors and merged cells."""

from __future__ import annotations

import datetime
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from pyomo_fleet.files.tables.grids import MAX_COLUMNS
from pyomo_fleet.files.tables.values import UNCALCULATED, Percent
from pyomo_fleet.files.tables.workbooks.cells import Merged, RawSheet, formatted_date, formatted_number
from pyomo_fleet.files.tables.years import EPOCH

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


def ods_sheets(path: Path) -> Iterator[RawSheet]:
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        events, hiding = iterparse(content, ("start", "end")), set()
        for event, element in events:
            if event == "end" and element.tag == f"{_STYLE}style":
                if any(each.get(f"{_TABLE}display") == "false" for each in element):
                    hiding.add(element.get(f"{_STYLE}name", ""))
            elif event == "start" and element.tag == f"{_TABLE}table":
                merged: list[Merged] = []
                hidden = element.get(f"{_TABLE}style-name") in hiding
                yield RawSheet(element.get(f"{_TABLE}name", ""), _rows(events, merged), merged, hidden)


def _rows(events: Iterator[tuple[str, Any]], merged: list[Merged]) -> Iterator[list[Any]]:
    number = empty = 0
    for event, element in events:
        if event == "end" and element.tag == f"{_TABLE}table":
            return
        if event == "end" and element.tag == f"{_TABLE}table-row":
            row = _row(element, number + 1, merged)
            times = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            number += times
            element.clear()
            if not row:  # a sheet ends with a million of these
                empty += times
                continue
            yield from repeat([], empty)
            yield from repeat(row, times)
            empty = 0


def _row(element: Element, number: int, merged: list[Merged]) -> list[Any]:
    row: list[Any] = []
    column = 0
    for cell in element:
        if cell.tag in _CELLS:
            times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merged.append(Merged(column + 1, number, number + spanned - 1))
            if cell.tag == _CELLS[0] and (value := _value(cell)) is not None:
                # One cell past the limit is enough to have the sheet refused.
                row += [None] * (min(column, MAX_COLUMNS) - len(row))
                row += [value] * min(times, MAX_COLUMNS + 1 - len(row))
            column += times
    return row


def _text(element: Element) -> str:
    inner = "".join((" " if each.tag in _SPACES else _text(each)) + (each.tail or "") for each in element)
    return (element.text or "") + inner


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(_text(each) for each in cell if each.tag == f"{_TEXT}p")
    if cell.get(_CALC_TYPE) == "error":
        return shown or "#VALUE!"
    if kind == "percentage":
        return Percent(cell.attrib[f"{_OFFICE}value"])
    if kind in ("float", "currency"):
        padded = "0" * len(shown) if re.fullmatch(r"0\d+", shown) else ""
        return formatted_number(float(cell.attrib[f"{_OFFICE}value"]), padded)
    if kind == "date":
        moment = datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        return formatted_date(moment.replace(tzinfo=None), EPOCH)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind is None and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return UNCALCULATED
    return shown or cell.get(f"{_OFFICE}string-value") or None
