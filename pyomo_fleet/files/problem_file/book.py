"""A workbook, or YAML with its CSV files, as the same settings and tables."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from pyomo_fleet.files.findings import FileError, Findings, Place, keyword, quote, refusal, suggestion
from pyomo_fleet.files.layout import FORMAT_VERSION, SETTINGS, TABLES
from pyomo_fleet.files.tables.delimited import read_text
from pyomo_fleet.files.tables.grids import MAX_COLUMNS, Grid, checked_file, read_bytes
from pyomo_fleet.files.tables.paths import find_file
from pyomo_fleet.files.tables.sources import Source, read_source
from pyomo_fleet.files.tables.table import Cell, Dialect, Table
from pyomo_fleet.files.tables.workbooks import WORKBOOK_SUFFIXES, read_workbook
from pyomo_fleet.files.tables.yaml_text import MAX_YAML_BYTES, YamlNode, parse

YAML_SUFFIXES = (".yaml", ".yml")
_TABLE_NAMES = (*TABLES, "inventory")
_MARKS = {"point": ".", "comma": ","}
# Files that are older than these tables may have a sheet of such a name with the user's own records.
# A sheet is taken for the table if it has one of these headings.
_ADDED = {
    "transfers": TABLES["transfers"].columns.keys() - {"cost"},
    "fits": {"figure"},
    "fit_records": {"figure"},
}


class Book:
    """``sources`` gathers every file that was read. ``known`` is one that need not be read again."""

    def __init__(self, path: Path, findings: Findings, known: Source | None = None) -> None:
        self.path, self.findings, self._known = path, findings, known
        self.sources = [path]
        self.settings: dict[str, Cell] = {}
        self.settings_place = self.place = checked_file(path)
        self.dialect = Dialect()
        self._sheets: dict[str, tuple[Place, Grid]] = {}
        self._nodes: dict[str, YamlNode] = {}
        if path.suffix.lower() in YAML_SUFFIXES:
            self._open_yaml()
        elif path.suffix.lower() in WORKBOOK_SUFFIXES:
            self._open_workbook()
        else:
            message = (
                "is no problem file: its name should end in .xlsx or .yaml. `pyomo-fleet init` writes one."
            )
            raise refusal(self.place, message)
        self._check_version()
        self._read_dialect()

    def _open_workbook(self) -> None:
        sheets = read_workbook(self.path).sheets
        present = {keyword(name) for name in sheets}
        for name, grid in sheets.items():
            place = Place(self.place.file, name)
            missing = [each for each in ("settings", *_TABLE_NAMES) if each not in present]
            if keyword(name) in self._sheets:
                self.findings.error(place, "is the second sheet of this name.")
            elif keyword(name) in ("settings", *_TABLE_NAMES) and not _is_users_own(name, grid):
                self._sheets[keyword(name)] = place, grid
            elif grid and not name.startswith("#") and keyword(name) != "read_me":
                close = difflib.get_close_matches(keyword(name), missing, 1, 0.8)
                hint = f"Did you mean {quote(close[0])}? " if close else ""
                tell = self.findings.error if close and close[0] not in _ADDED else self.findings.warn
                tell(place, f"is not a sheet that is read. {hint}Start its name with # if that is meant.")
        if "settings" not in self._sheets:
            raise refusal(
                self.place, "has no sheet 'settings'. `pyomo-fleet init` writes a file to start from."
            )
        self.settings_place, grid = self._sheets["settings"]
        table = Table(grid, self.settings_place, ["setting", "value"], self.findings, self.dialect)
        if not table.require(["setting", "value"]):
            self.findings.raise_errors()
        for row in table:
            if not row.is_note and not (row["setting"].empty and row["value"].empty):
                self._set(row["setting"].text, row["setting"].place, row["value"], SETTINGS)

    def _open_yaml(self) -> None:
        if self.path.stat().st_size > MAX_YAML_BYTES:
            limit = f"{MAX_YAML_BYTES / 1e6:g} MB"
            raise refusal(self.place, f"is over the limit of {limit} for YAML. Move its tables to CSV files.")
        stated = re.search(rb"(?im)^encoding: *[\"']?([\w-]+)", read_bytes(self.path))
        encoding = stated[1].decode() if stated and is_encoding(stated[1].decode()) else None
        text = read_text(self.path, self.findings, encoding)
        root = parse(text.replace("\xa0", " "), self.place.file)
        if root.pairs is None:
            raise refusal(self.place, "should have lines like 'years: 10'. `pyomo-fleet init` writes one.")
        # The settings share one table, so that their numbers show each other's decimal mark.
        texts = [(key, self._text(value)) for key, value in root.pairs if not _is_table(key)]
        grid: Grid = [(0, ["value"]), *((key.line, [text]) for key, text in texts)]
        table = Table(grid, self.place, ["value"], self.findings, Dialect(usual_mark="."))
        for key, text in texts:
            place = Place(self.place.file, line=key.line)
            self._set(key.text or "", place, Cell(text, place, table), [*SETTINGS, *_TABLE_NAMES])
        for key, value in root.pairs:
            if _is_table(key) and self._nodes.setdefault(keyword(key.text or ""), value) is not value:
                self.findings.error(Place(self.place.file, line=key.line), f"repeats {quote(key.text)}.")

    def _text(self, node: YamlNode) -> str:
        """A YAML list or mapping as it would be typed into one cell."""
        if node.pairs is not None:
            return "; ".join(f"{self._text(key)}: {self._text(value)}" for key, value in node.pairs)
        return "; ".join(self._text(item) or "none" for item in node.items or ()) or node.text or ""

    def _set(self, name: str, place: Place, cell: Cell, known: Collection[str]) -> None:
        if keyword(name) not in SETTINGS:
            self.findings.error(place, f"{quote(name)} is not a setting. {suggestion(name, known)}")
        elif keyword(name) in self.settings:
            self.findings.error(place, f"{quote(name)} is set twice.")
        else:
            self.settings[keyword(name)] = replace(cell, place=replace(cell.place, heading=name))

    def _check_version(self) -> None:
        cell = self.settings.get("format_version")
        if cell is None or cell.empty:
            self.findings.error(
                self.settings_place, f"needs the setting 'format_version', as {FORMAT_VERSION}."
            )
        elif (version := cell.whole()) is not None and version > FORMAT_VERSION:
            message = f"version {version} comes from a newer pyomo_fleet. This one reads {FORMAT_VERSION}."
            raise refusal(cell.place, message)
        elif version is not None and version < 1:
            cell.error(f"there is no version {version}. The present one is {FORMAT_VERSION}.")

    def _read_dialect(self) -> None:
        mark, encoding = (self.settings.get(name) for name in ("decimal_mark", "encoding"))
        if encoding and not encoding.empty:
            if is_encoding(encoding.text):
                self.dialect = Dialect(encoding=encoding.text)
            else:
                encoding.error(f"{quote(encoding.text)} is not a known encoding, such as cp1250.")
        if mark:
            stated = _MARKS.get(keyword(mark.text))
            self.dialect = replace(self.dialect, decimal_mark=stated)
            mark.table.dialect = replace(mark.table.dialect, decimal_mark=stated)

    def has(self, name: str) -> bool:
        if name in self._nodes:
            return bool(self._nodes[name].text or self._nodes[name].items or self._nodes[name].pairs)
        return name in self._sheets and bool(self._sheets[name][1])

    def place_of(self, name: str) -> Place:
        if name in self._nodes:
            return Place(self.place.file, line=self._nodes[name].line, heading=name)
        return self._sheets[name][0] if name in self._sheets else replace(self.place, heading=name)

    def setting_place(self, name: str) -> Place:
        return (
            self.settings[name].place if name in self.settings else replace(self.settings_place, heading=name)
        )

    def setting_text(self, name: str) -> str:
        return self.settings[name].text if name in self.settings else ""

    def inventory(self, file: str | None, sheet: str | None, expected: Collection[str]) -> list[Table]:
        """One table, or one for each of the sheets that are named."""
        place = self.setting_place("inventory_file") if file else self.place_of("inventory")
        file = file and str(self.settings["inventory_file"].value)  # a path is not tidied as other cells are
        if outside := file or ("inventory" in self._nodes and self._nodes["inventory"].text):
            return self._outside(outside, place, expected).tables(
                expected, self.findings, self.dialect, sheet
            )
        return [] if (table := self.table("inventory", expected)) is None else [table]

    def table(self, name: str, expected: Collection[str]) -> Table | None:
        """``None`` if there is no such table. One that cannot be read raises ``FileError``."""
        if not self.has(name):
            return None
        if name in self._sheets:
            place, grid = self._sheets[name]
            return Table(grid, place, expected, self.findings, self.dialect)
        if text := self._nodes[name].text:
            source = self._outside(text, self.place_of(name), expected)
            return source.tables(expected, self.findings, self.dialect)[0]
        return self._inline_table(name, expected)

    def _outside(self, name: str, place: Place, expected: Collection[str]) -> Source:
        path = find_file(self.path.parent, name)
        try:
            checked_file(path)
        except FileError as error:
            raise refusal(place, f"{quote(name)} {error.errors[0].message}") from None
        self.sources.append(path)
        if self._known and path.samefile(self._known.path):
            return self._known
        return read_source(path, expected, self.findings, self.dialect.encoding)

    def _inline_table(self, name: str, expected: Collection[str]) -> Table:
        items = self._nodes[name].items
        if items is None or any(item.pairs is None for item in items):
            message = "should be the name of a CSV file, or a list of rows like '- {heading: value}'."
            raise refusal(self.place_of(name), message)
        columns: dict[str, tuple[int, str]] = {}
        lines: dict[tuple[int, int | None], int] = {(0, None): self._nodes[name].line}
        rows = []
        for number, item in enumerate(items, 1):
            row: dict[int, str] = {}
            lines[number, None] = item.line
            for key, value in item.pairs or ():
                index, _ = columns.setdefault(keyword(key.text or ""), (len(columns), key.text or ""))
                if index in row:
                    self.findings.error(Place(self.place.file, line=key.line), f"repeats {quote(key.text)}.")
                row[index], lines[number, index] = self._text(value), key.line
                lines.setdefault((0, index), key.line)
            rows.append(row)
        if len(columns) > MAX_COLUMNS:
            raise refusal(self.place_of(name), f"is wider than the limit of {MAX_COLUMNS:,} columns.")
        grid: Grid = [(0, [heading for _, heading in columns.values()])]
        grid += [(number, [row.get(i) for i in range(len(columns))]) for number, row in enumerate(rows, 1)]
        dialect = replace(self.dialect, usual_mark=".")
        return Table(grid, self.place_of(name), expected, self.findings, dialect, lines)


def is_encoding(name: str) -> bool:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def _is_users_own(name: str, grid: Grid) -> bool:
    if keyword(name) not in _ADDED:
        return False
    headings = {keyword(each) for _, row in grid for each in row if isinstance(each, str)}
    return headings.isdisjoint(_ADDED[keyword(name)]) and headings - {""} != {"cost"}


def _is_table(key: YamlNode) -> bool:
    return keyword(key.text or "") in _TABLE_NAMES
