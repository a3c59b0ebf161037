"""Settings and tables as an annotated workbook, or as annotated YAML with CSV tables."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from pyomo_fleet.files.findings import Place, refusal
from pyomo_fleet.files.layout import OTHER_SETTINGS, PROBLEM_SETTINGS, SETTINGS, TABLES, Column
from pyomo_fleet.files.problem_file.book import YAML_SUFFIXES
from pyomo_fleet.files.problem_file.fits import FIT_TABLES
from pyomo_fleet.files.tables.sheets import Sheet, csv_bytes, workbook_bytes

Tables = Mapping[str, Sequence[Mapping[str, Any]]]

_HOW_TO = [
    "Check it with: pyomo-fleet check FILE. Solve it with: pyomo-fleet solve FILE --out plan",
    "Only settings and types are required. Tables and columns that you do not need may be deleted.",
    "A figure that changes over time is a curve: add a column to by_year or by_age, and write its heading.",
    "Numbers and curves can be multiplied, as in: 30000 x battery trend, or price x value left",
    "A row that starts with # and a space is a note. Remove the # to use it.",
]
_EXAMPLE = [
    "A fleet problem for pyomo-fleet. Its figures are illustrative: replace them with yours.",
    "To start from your own inventory instead: pyomo-fleet init FILE --from EXPORT",
]
FROM_AN_EXPORT = [
    "A fleet problem for pyomo-fleet. Its units are in your export, which the setting inventory_file names.",
    "A figure marked (placeholder) is a guess. Type yours over it or, if it is right, delete the mark.",
    "A figure marked (fitted) comes from your records. Its curve is in by_age, and you can edit either.",
    "A cell marked (needed) asks for a price or a life. Until it has one, that type is not planned.",
    "Start with the budget in settings, and with the price and life of the largest classes in types.",
    "Electric alternatives are at the foot of types, ready to switch on.",
    "Next year: put the new export in place of the old one, and change first_year.",
]
_INVENTORY = "Your export, with any headings. The settings say which columns to read."
_ORDER = dict.fromkeys(["format_version", *PROBLEM_SETTINGS, *OTHER_SETTINGS])


def explanation(column: Column) -> str:
    if column.kind == "choice":
        return f"{column.help} One of: {', '.join(column.among)}."
    varies = dict.fromkeys(["series", "limit", "demand"], "by year") | {"figure": "by age and year"}
    text = column.help + " May be a share of the price, as 10% or price x curve." * column.share_of_price
    return text + (
        f" (May vary {varies[column.kind]}.)"
        if column.kind in varies
        else " Yes or no." * (column.kind == "answer")
    )


def _sheet(name: str, rows: Sequence[Mapping[str, Any]]) -> Sheet:
    columns = TABLES[name].columns if name in TABLES else {}
    filled = dict.fromkeys(heading for row in rows for heading, value in row.items() if value is not None)
    headings = list(dict.fromkeys([*(each for each in columns if each in filled), *filled, *columns]))
    return Sheet(
        headings,
        [[row.get(heading) for heading in headings] for row in rows],
        [TABLES[name].about if name in TABLES else _INVENTORY],
        {heading: explanation(column) for heading, column in columns.items()},
    )


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".xlsx", *YAML_SUFFIXES):
        raise refusal(Place(str(path)), "should end in .xlsx or .yaml.")


def problem_files(
    path: Path, settings: Mapping[str, Any], tables: Tables, introduction: Sequence[str] = _EXAMPLE
) -> dict[Path, bytes]:
    """The contents of the file at this path, and of those that go with it."""
    check_name(path)
    sheets = {name: _sheet(name, rows) for name, rows in tables.items() if rows or name not in FIT_TABLES}
    if path.suffix.lower() == ".xlsx":
        rows = [[name, settings.get(name), explanation(SETTINGS[name])] for name in _ORDER]
        notes = [
            [line] for line in [*introduction, *_HOW_TO, "Point at a heading to see what its column means."]
        ]
        front = {
            "read me": Sheet(["How to use this file"], notes),
            "settings": Sheet(["setting", "value", "note"], rows),
        }
        return {path: workbook_bytes(front | sheets)}
    folder = f"{path.stem}_tables"
    lines = [*map(_comment, [*introduction, *_HOW_TO]), ""]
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
