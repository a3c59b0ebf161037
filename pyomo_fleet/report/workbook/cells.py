"""Tables as the plain values of their cells, and as CSV. A user's text is never run as a formula."""

from __future__ import annotations

import csv
import io
from typing import Any

import pandas as pd

from pyomo_fleet.files.findings import printable
from pyomo_fleet.files.tables.sheets import inert, plain_value

Plain = str | int | float | None
#: A table by its columns.
Columns = dict[str, list[Plain]]


def plain(value: Any) -> Plain:
    value = None if value is pd.NA else plain_value(value)
    if not isinstance(value, Plain):
        value = printable(str(value))
    return None if value == "" else value


def columns_of(table: pd.DataFrame) -> Columns:
    """Most columns hold few different values, so each of those is converted once."""
    columns = {}
    for name, column in table.items():
        if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
            columns[str(name)] = list(map(plain, column.tolist()))  # True and 1 would count as one
        else:
            codes, values = pd.factorize(column)
            known = [*map(plain, values.tolist()), None]
            columns[str(name)] = [known[code] for code in codes.tolist()]
    return columns


def csv_bytes(columns: Columns) -> bytes:
    """UTF-8 with the mark that Excel needs. Quotes keep a text whole where ``;`` separates cells."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    safe = (map({each: inert(each) for each in set(cells)}.get, cells) for cells in columns.values())
    writer.writerows(zip(*safe, strict=True))
    return text.getvalue().encode("utf-8-sig")
