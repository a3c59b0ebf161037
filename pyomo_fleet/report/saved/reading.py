"""Reads an output folder, also of an earlier version, or with tables that a spreadsheet has saved again."""

from __future__ import annotations

import codecs
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pyomo_fleet.files.findings import FileError, Finding, Findings, Place, keyword, quote, refusal
from pyomo_fleet.files.tables.sources import read_source
from pyomo_fleet.files.tables.table import Cell, Dialect, Table
from pyomo_fleet.files.tables.values import as_text, read_number
from pyomo_fleet.files.tables.workbooks import read_workbook
from pyomo_fleet.planning import PlanRecord
from pyomo_fleet.planning.history.record import TOTALS
from pyomo_fleet.report.saved.names import COUNTED, WORKBOOK, csv_name
from pyomo_fleet.wording import counted

#: By table: the columns that it must have, and those that it may have.
_COLUMNS = {
    "summary": ("item value", ""),
    "yearly": ("year capital co2 cost bought", ""),
    "units": ("id type age plan sold_in", "inventory_row site class count steps"),
    "limits": ("limit of year amount", ""),
    "cover": ("site year demand", "class"),
    "inputs": ("item year value", ""),
    "cells": ("table row column value", ""),
    "decisions": ("scenario decision site class name target age year count", "number"),
}
_WHOLE = {"year", "age", "sold_in", "inventory_row", "count", "number"}
_FIGURES = {"capital", "co2", "cost", "bought", "amount", "demand"}
_TOTALS = {*TOTALS, "placeholder_share"}
# A spreadsheet saves figures as it shows them, which may be without decimals.
ROUNDING_OF_A_FIGURE, ROUNDING_SHARE = 0.5, 1e-5


@dataclass(frozen=True)
class SavedOutput:
    folder: Path
    record: PlanRecord
    name: str
    placeholder_share: float | None
    warnings: tuple[Finding, ...]


def read_output(folder: str | os.PathLike[str]) -> PlanRecord:
    """Read the plan that an output holds, to start from or to compare.

    Parameters
    ----------
    folder
        One that `pyomo-fleet solve` wrote, in any release.

    Returns
    -------
    PlanRecord
        The plan as plain data.

    Raises
    ------
    FileError
        If the folder is no output, or is damaged.

    Warns
    -----
    UserWarning
        For what is doubtful in it.
    """
    saved = read_saved(Path(folder))
    if saved.warnings:
        warnings.warn("\n".join(map(str, saved.warnings)), stacklevel=2)
    return saved.record


def read_saved(folder: Path) -> SavedOutput:
    place, findings = Place(str(folder)), Findings()
    if not os.path.isdir(folder):
        what = (
            "is a file. Give the folder that holds the output" if os.path.exists(folder) else "does not exist"
        )
        raise refusal(place, f"{what}.")
    present = [name for name in _COLUMNS if os.path.exists(folder / csv_name(name))]
    if missing := [csv_name(name) for name in ("summary", "yearly") if name not in present]:
        raise refusal(
            place, f"is not a whole output of `pyomo-fleet solve`: it has no {' and no '.join(missing)}."
        )
    try:
        tables = {name: _read(folder, name, findings) for name in present}
        findings.raise_errors()
        items = dict(zip(tables["summary"]["item"], tables["summary"]["value"], strict=True))
        _check_whole(tables, items)
        record = PlanRecord.from_tables(tables)
    except FileError as error:
        raise FileError(_within(folder, error.errors)) from None
    except ValueError as error:
        raise refusal(place, f"is damaged. {error}") from None
    share = float(items["placeholder_share"]) if items.get("placeholder_share") else None
    return SavedOutput(
        folder, record, items.get("name", ""), share, _within(folder, tuple(findings.warnings))
    )


def _within(folder: Path, findings: tuple[Finding, ...]) -> tuple[Finding, ...]:
    """Two outputs have files of the same names."""
    return tuple(
        Finding(replace(each.place, file=str(folder / each.place.file)), each.message) for each in findings
    )


def _read(folder: Path, name: str, findings: Findings) -> pd.DataFrame:
    """All cells as text, with numbers as Python writes them."""
    path, (needed, optional) = folder / csv_name(name), map(str.split, _COLUMNS[name])
    source = read_source(path, needed, findings)
    with path.open("rb") as file:
        untouched = file.read(4) == codecs.BOM_UTF8 + b'"' and source.separator == ","
    # With commas between cells, the decimal mark is a point.
    dialect = Dialect(decimal_mark="." if untouched else None)
    table = source.table("", [*needed, *optional], findings, dialect)
    if not table.require(needed):
        findings.raise_errors()
    for row in table:
        if table.is_split(row) or (untouched and len(row.values) < len(table.headings)):
            raise refusal(
                row.place, f"has {counted(len(row.values), 'cell')}, under {len(table.headings)} headings."
            )
    headings = [heading for heading in (*needed, *optional) if heading in table.columns]
    columns = {heading: _column(table, heading) for heading in headings}
    if name == "summary":
        numbers = {*_TOTALS, *COUNTED.values()}
        pairs = zip(table, columns["item"], columns["value"], strict=True)
        columns["value"] = [_number(row["value"]) if item in numbers else text for row, item, text in pairs]
    if name in ("inputs", "cells") and not untouched:
        columns["value"] = [_input(text, table) for text in columns["value"]]
    if name == "units" and not untouched and "inventory_row" in columns:
        columns["id"] = _original_ids(folder, columns, table)
    frame = pd.DataFrame(columns, dtype=object)
    return frame.sort_values("year", key=pd.to_numeric) if name == "yearly" else frame


def _column(table: Table, heading: str) -> list[str]:
    """Each different cell is read once."""
    index, known = table.columns[heading], {}
    numeric = heading in _WHOLE or heading in _FIGURES
    for row in table:
        if (value := row.value(index)) not in known:
            known[value] = _number(row.at(index), heading in _WHOLE) if numeric else as_text(value)
    return [known[row.value(index)] for row in table]


def _number(cell: Cell, whole: bool = False) -> str:
    value = cell.whole() if whole else cell.number()
    return "" if value is None else str(value)


def _input(text: str, table: Table) -> str:
    """Inputs are numbers and texts in one column. A spreadsheet may have given the numbers a comma."""
    reading = read_number(text)
    value = reading.using("," if "," in text and table.dialect.usual_mark is None else ".")
    return text if value is None else f"{value:.12g}"


def _original_ids(folder: Path, columns: dict[str, list[str]], table: Table) -> list[str]:
    """A spreadsheet turns 007 into 7, and 3-12 into a date. The workbook still has the IDs as text."""
    ids = columns["id"]
    try:
        (_, headings), *rows = read_workbook(folder / WORKBOOK).sheets["units"]
        names = [keyword(as_text(each)) for each in headings]
        at_id, at_row = names.index("id"), names.index("inventory_row")
        by_row: dict[str, set[str]] = {}
        for _, row in rows:
            by_row.setdefault(as_text(row[at_row] if at_row < len(row) else None), set()).add(
                as_text(row[at_id])
            )
    except (FileError, KeyError, ValueError):
        if any(each[:1].isdigit() for each in ids):
            table.findings.warn(
                table.place,
                "was saved by another program, which may have changed IDs such as 007 to 7. "
                f"Without a readable {WORKBOOK} beside it, that cannot be put right.",
            )
        return ids
    candidates = (by_row.get(row, set()) if row else set() for row in columns["inventory_row"])
    original = [min(each) if len(each) == 1 else text for text, each in zip(ids, candidates, strict=True)]
    if changed := [pair for pair in zip(ids, original, strict=True) if pair[0] != pair[1]]:
        table.findings.warn(
            table.place,
            f"differs from {WORKBOOK} in {counted(len(changed), 'ID')}, such as {quote(changed[0][0])} for "
            f"{quote(changed[0][1])}. Spreadsheets change IDs in CSV files, so the workbook's are used.",
        )
    return original


def _check_whole(tables: dict[str, pd.DataFrame], items: dict[str, str]) -> None:
    if not items.get("total_cost"):
        raise refusal(Place(csv_name("summary")), "has no total_cost.")
    for name, item in COUNTED.items():
        if items.get(item) and (rows := float(items[item])) != len(tables.get(name, ())):
            found = f"has {counted(len(tables[name]), 'row')}" if name in tables else "is missing"
            raise refusal(
                Place(csv_name(name)), f"{found}, but was written with {counted(int(rows), 'row')}."
            )
    costs, total = pd.to_numeric(tables["yearly"]["cost"]), float(items["total_cost"])
    if (
        abs(costs.sum() - total)
        > ROUNDING_OF_A_FIGURE * (len(costs) + 1) + ROUNDING_SHARE * costs.abs().sum()
    ):
        raise refusal(
            Place(csv_name("yearly")),
            f"has costs that add up to {costs.sum():,.0f}, but {csv_name('summary')} says {total:,.0f}. "
            "One of them was edited or cut short, or is from another run.",
        )
