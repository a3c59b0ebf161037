"""Settings and tables as an annotated workbook, or as annotated YAML with CSV tables."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from pyomo_fleet.files.book import YAML_SUFFIXES
from pyomo_fleet.files.findings import Place, refusal
from pyomo_fleet.files.layout import OTHER_SETTINGS, PROBLEM_SETTINGS, SETTINGS, TABLES, Column
from pyomo_fleet.files.sheets import Sheet, csv_bytes, workbook_bytes

Tables = Mapping[str, Sequence[Mapping[str, Any]]]

_INTRODUCTION = [
    "A fleet problem for pyomo-fleet. Its figures are illustrative: replace them with yours.",
    "Check it with: pyomo-fleet check FILE. Solve it with: pyomo-fleet solve FILE --out plan",
    "Only settings and types are required. Tables and columns that you do not need may be deleted.",
    "A figure that changes over time is a curve: add a column to by_year or by_age, and write its heading.",
    "Numbers and curves can be multiplied, as in: 30000 x battery trend x value left",
    "A row that starts with # and a space is a note. Remove the # to use it.",
]
_INVENTORY = (
    "Your export, with one row for each unit and any headings. The settings say which columns to read."
)
_ORDER = dict.fromkeys(["format_version", *PROBLEM_SETTINGS, *OTHER_SETTINGS])


def explanation(column: Column) -> str:
    if column.kind == "choice":
        return f"{column.help} One of: {', '.join(column.among)}."
    varies = {"series": "by year", "limit": "by year", "figure": "by age and year"}.get(column.kind)
    return column.help + (f" (May vary {varies}.)" if varies else " Yes or no." * (column.kind == "answer"))


def _sheet(name: str, rows: Sequence[Mapping[str, Any]]) -> Sheet:
    columns = TABLES[name].columns if name in TABLES else {}
    headings = list(dict.fromkeys([*columns, *(heading for row in rows for heading in row)]))
    return Sheet(
        headings,
        [[row.get(heading) for heading in headings] for row in rows],
        [TABLES[name].about if name in TABLES else _INVENTORY],
        {heading: explanation(column) for heading, column in columns.items()},
    )


def problem_files(path: Path, settings: Mapping[str, Any], tables: Tables) -> dict[Path, bytes]:
    """The contents of the file at this path, and of those that go with it."""
    sheets = {name: _sheet(name, rows) for name, rows in tables.items()}
    if path.suffix.lower() == ".xlsx":
        rows = [[name, settings.get(name), explanation(SETTINGS[name])] for name in _ORDER]
        notes = [[line] for line in [*_INTRODUCTION, "Point at a heading to see what its column means."]]
        front = {
            "read me": Sheet(["How to use this file"], notes),
            "settings": Sheet(["setting", "value", "note"], rows),
        }
        return {path: workbook_bytes(front | sheets)}
    if path.suffix.lower() not in YAML_SUFFIXES:
        raise refusal(Place(str(path)), "should end in .xlsx or .yaml.")
    folder = f"{path.stem}_tables"
    lines = [*map(_comment, _INTRODUCTION), ""]
    for name in _ORDER:
        entry = _entry(name, settings[name]) if name in settings else f"{name}:"
        lines += [_comment(explanation(SETTINGS[name])), entry]
    lines += [
        "",
        "# Tables. Each is a CSV file, or is written here as rows: - {heading: value, heading: value}",
    ]
    for name, sheet in sheets.items():
        lines += ["", _comment(sheet.about[0])]
        lines += [_comment(f"  {heading}: {text}") for heading, text in sheet.help.items()]
        lines.append(_entry(name, f"{folder}/{name}.csv"))
    files = {path.parent / folder / f"{name}.csv": csv_bytes(sheet, False) for name, sheet in sheets.items()}
    return {path: "\n".join([*lines, ""]).encode(), **files}


def _comment(text: str) -> str:
    return textwrap.fill(text, 110, initial_indent="# ", subsequent_indent="#     ")


def _entry(name: str, value: Any) -> str:
    return yaml.safe_dump({name: value}, allow_unicode=True, width=1000).rstrip("\n")
