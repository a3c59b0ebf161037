"""Finds the inventory in an export: its sheets, and their rows of headings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyomo_fleet.files.findings import (
    FileError,
    Findings,
    Place,
    keyword,
    quote,
    refusal,
    some,
    suggestion,
)
from pyomo_fleet.files.first_run.evidence import Profile
from pyomo_fleet.files.first_run.roles import NONE, RECORD_ROLES, ROLES, ExportSheet, flag, pick
from pyomo_fleet.files.inventories.inventory import SHEET_NAME
from pyomo_fleet.files.inventories.vocabulary.headings import POSSIBLE, is_known_heading, strength
from pyomo_fleet.files.inventories.vocabulary.kinds import kind_of
from pyomo_fleet.files.inventories.vocabulary.states import has_left
from pyomo_fleet.files.tables.grids import Grid
from pyomo_fleet.files.tables.sources import Source
from pyomo_fleet.files.tables.table import HEADING_SEARCH_ROWS, Dialect, column_names, is_empty
from pyomo_fleet.files.tables.values import UNCALCULATED, as_text
from pyomo_fleet.wording import counted

# Enough of a wide export for the user to find their column.
_LISTED_COLUMNS = 60


def _headings(grid: Grid, given: Sequence[str]) -> list[str]:
    """The first row that has the most words, above all those known as headings, and the fewest figures."""

    def score(row: Sequence[object]) -> int:
        texts = {as_text(value) for value in row} - {""}
        words = {text for text in texts if sum(map(str.isalpha, text)) > sum(map(str.isdigit, text))}
        named = {keyword(text) for text in texts} & set(map(keyword, given))
        return 2 * len(words) - len(texts) + 2 * sum(map(is_known_heading, words)) + 10 * len(named)

    best = max((row for _, row in grid[:HEADING_SEARCH_ROWS]), key=score)
    return column_names([as_text(value) for value in best])


def open_sheet(source: Source, name: str, given: Mapping[str, list[str]]) -> ExportSheet:
    headings = _headings(source.sheets[name], [each for names in given.values() for each in names])
    table = source.table(name, list(filter(None, headings)), Findings(), Dialect())
    # A setting could not name the others.
    usable = ((index, each) for index, each in enumerate(headings) if not is_empty(each) and ";" not in each)
    return ExportSheet(name, table, {heading: Profile(table, index, heading) for index, heading in usable})


def _lacks(sheet: ExportSheet, given: Mapping[str, list[str]]) -> list[str]:
    """What keeps this sheet from being the inventory."""
    known = {*map(keyword, sheet.profiles), SHEET_NAME}
    faults = [
        f"has no column {quote(name)}, which {flag(role)} names. {suggestion(name, sheet.profiles)}"
        for role, names in given.items()
        for name in names
        if keyword(name) not in known
    ]
    if faults or not sheet.table.rows:
        return faults or ["has headings, but no units."]
    year, age = sheet.first("year"), sheet.first("age")
    if not ((year and year.years) or (age and age.numbers) or given.get("year") == []):
        faults.append(
            f"has no column of model years, in-service dates or ages that can be used. "
            f"Name it with {flag('year')} or {flag('age')}, "
            f"or pass {flag('year')} {NONE} to count all units at one assumed age."
        )
    if "class" not in sheet.columns and "class" not in given:
        faults.append(
            f"has no column that tells jobs apart, such as pickup, sweeper or sedan. "
            f"Name it with {flag('class')}, or pass {flag('class')} {NONE} if all units do the same job."
        )
        faults[-1] += "".join(f" {each}" for each in sheet.unused if each.role == "class")
    return faults


def _rank(sheet: ExportSheet) -> tuple[bool, float]:
    """Work orders and fuel logs have more rows than the inventory, but repeat their units."""
    labels, ids = sheet.first("class"), sheet.first("id")
    evidence = 2 * (labels.share(kind_of) if labels else 1) + 2 * (ids.unique if ids else 0)
    return not has_left(sheet.name), evidence + math.log10(1 + len(sheet.table.rows))


@dataclass
class Export:
    """``unread`` says which other sheets there are, and why they are not read."""

    sheets: list[ExportSheet]
    columns: dict[str, list[str]]
    unread: list[str]

    def profiles(self, role: str) -> list[Profile]:
        return [profile for sheet in self.sheets if (profile := sheet.first(role))]


def _note_uncalculated(sheet: ExportSheet, given: Mapping[str, list[str]], findings: Findings) -> None:
    """A column of such formulas looks empty, and so would be passed over whatever its heading says."""
    roles = [role for role in ROLES if role not in RECORD_ROLES]  # a draft can do without those columns
    picked = {name for role in roles for name in sheet.columns.get(role, ())}
    open_roles = [role for role in roles if role not in given and role not in sheet.columns]
    for name, profile in sheet.profiles.items():
        index = profile.column.index
        if rows := [row for row in sheet.table if row.value(index) == UNCALCULATED]:
            wanted = (role for role in open_roles if _could_fill(name, role))
            tell = findings.error if name in picked or any(wanted) else findings.warn
            tell(
                rows[0].at(index).place,
                f"the column {quote(name)} holds a formula that was never calculated, "
                f"in {counted(len(rows), 'row')}. Open the workbook and save it again.",
            )


def _could_fill(heading: str, role: str) -> bool:
    kinds = {"year": ["model_year", "service_year"], "cost": ["purchase_cost"]}.get(role, [role])
    return any(strength(heading, kind) >= POSSIBLE for kind in kinds)


def _refusal(
    source: Source, sheets: Sequence[ExportSheet], given: Mapping[str, list[str]], hidden: list[str]
) -> Exception:
    findings = Findings()
    for sheet in sheets:
        place = sheet.table.place_at(sheet.table.heading_row)
        listed = some(map(quote, filter(None, sheet.table.headings)), _LISTED_COLUMNS)
        _note_uncalculated(sheet, given, findings)
        for fault in _lacks(sheet, given):
            findings.error(place, f"{fault} Its columns are {listed}.")
    for name in hidden:
        findings.error(
            Place(source.path.name, name), "is hidden. If it is the inventory, name it with --sheet."
        )
    return FileError(findings.errors) if findings.errors else refusal(Place(source.path.name), "is empty.")


def _why_not(sheet: ExportSheet, chosen: Sequence[ExportSheet]) -> str | None:
    if has_left(sheet.name):
        return "by its name, its units have left the fleet"
    if any(sheet.columns.get(role) != chosen[0].columns.get(role) for role in ("class", "id")):
        return "it has other headings"
    return "it repeats units of another" if any(_repeats(sheet, other) for other in chosen) else None


def _repeats(sheet: ExportSheet, other: ExportSheet) -> bool:
    """Sheets that each number their rows from 1 share IDs too, but not the labels that go with them."""

    def units(each: ExportSheet) -> set[tuple[str, ...]]:
        columns = [profile.column for role in ("id", "class", "year") if (profile := each.first(role))]
        return {tuple(column.text(row) for column in columns) for row in each.table}

    if not sheet.ids & other.ids:
        return False
    own, others = units(sheet), units(other)
    return len(own & others) > min(len(own), len(others)) / 2


def find_inventory(
    source: Source, given: Mapping[str, list[str]], named: str | None, max_classes: int, findings: Findings
) -> Export:
    """``given`` has the columns that the user has named, and ``named`` the sheets."""
    names = source.named(named) if named and not source.separator else source.sheets
    hidden = [name for name in names if name in source.hidden and source.sheets[name] and not named]
    sheets = [open_sheet(source, name, given) for name in names if source.sheets[name] and name not in hidden]
    for sheet in sheets:
        pick(sheet, given, max_classes)
        if "class" not in {*sheet.columns, *given} and not source.separator and kind_of(sheet.name):
            sheet.columns["class"] = [SHEET_NAME]
    usable = sorted((sheet for sheet in sheets if not _lacks(sheet, given)), key=_rank, reverse=True)
    if not usable or (named and len(usable) < len(sheets)):
        raise _refusal(source, sheets, given, hidden)
    # Of two copies of an inventory, the later.
    copies = [usable[0], *(sheet for sheet in usable[1:] if _repeats(sheet, usable[0]))]
    chosen = [max(copies, key=lambda sheet: (not has_left(sheet.name), sheet.latest_year, len(sheet.ids)))]
    unread = [f"{quote(name)}: it is hidden. To read it, name it with --sheet" for name in hidden]
    for sheet in (each for each in sheets if each is not chosen[0]):
        cause = None if named else "it is no inventory" if _lacks(sheet, given) else _why_not(sheet, chosen)
        if cause:
            unread.append(f"{quote(sheet.name)} ({counted(len(sheet.table.rows), 'row')}): {cause}")
        else:
            chosen.append(sheet)
    for sheet in chosen:
        _note_uncalculated(sheet, given, findings)
    findings.raise_errors()
    columns = dict(chosen[0].columns)
    for sheet in chosen[1:]:
        for role, headings in sheet.columns.items():
            both = list(dict.fromkeys([*columns.get(role, ()), *headings]))
            columns[role] = both if role in ("year", "meter", "fuel") else columns.get(role, headings)
    return Export(sorted(chosen, key=lambda sheet: list(source.sheets).index(sheet.name)), columns, unread)
