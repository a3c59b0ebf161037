"""A CSV file or a workbook that holds a table, and which of its sheets that is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pyomo_fleet.files.findings import Findings, Place, keyword, quote, refusal, some, suggestion
from pyomo_fleet.files.tables.delimited import SEPARATORS, read_text, split_text
from pyomo_fleet.files.tables.grids import Grid
from pyomo_fleet.files.tables.table import HEADING_SEARCH_ROWS, Dialect, Table, heading_row
from pyomo_fleet.files.tables.workbooks import is_workbook, read_workbook


@dataclass(frozen=True)
class Source:
    """Delimited text has a ``separator``, and one sheet, whose name is empty."""

    path: Path
    sheets: Mapping[str, Grid]
    separator: str | None = None
    hidden: frozenset[str] = frozenset()

    def table(self, sheet: str, expected: Collection[str], findings: Findings, dialect: Dialect) -> Table:
        if self.separator:
            dialect = replace(dialect, delimited=True, usual_mark="." if self.separator == "," else None)
        return Table(self.sheets[sheet], Place(self.path.name, sheet or None), expected, findings, dialect)

    def named(self, sheets: str) -> list[str]:
        """The sheets in a text like ``North; South``."""
        known = {keyword(name): name for name in self.sheets}
        names = [sheets] if keyword(sheets) in known else [name.strip() for name in sheets.split(";")]
        for name in names:
            if keyword(name) not in known:
                message = f"has no sheet {quote(name)}. {suggestion(name, self.sheets)}"
                raise refusal(Place(self.path.name), message)
        return list(dict.fromkeys(known[keyword(name)] for name in names))

    def tables(
        self, expected: Collection[str], findings: Findings, dialect: Dialect, sheets: str | None = None
    ) -> list[Table]:
        """From the sheets that are named, or else from the one whose headings fit best."""
        if sheets and not self.separator:
            return [self.table(name, expected, findings, dialect) for name in self.named(sheets)]
        matches = {name: heading_row(grid, expected)[1] for name, grid in self.sheets.items()}
        best = [name for name in matches if matches[name] == max(matches.values())]
        best = [name for name in best if name not in self.hidden] or best
        if not best or (len(best) > 1 and matches[best[0]]):
            message = f"has several sheets that fit: {some(map(quote, best))}. Name one."
            raise refusal(Place(self.path.name), message if best else "has no sheet.")
        return [self.table(best[0], expected, findings, dialect)]


def read_source(
    path: Path, expected: Collection[str], findings: Findings, encoding: str | None = None
) -> Source:
    if is_workbook(path):
        sheets, hidden = read_workbook(path)
        return Source(path, sheets, hidden=hidden)
    place = Place(path.name)
    text, separator = with_separator(read_text(path, findings, encoding), expected, place)
    return Source(path, {"": split_text(text, separator, place)}, separator)


def with_separator(text: str, expected: Collection[str], place: Place) -> tuple[str, str]:
    """The text of a table, and the character that separates its cells."""

    def fit(separator: str) -> tuple[int, int, int]:
        """By the headings that it finds, then by how many rows it splits alike, and into how many cells."""
        start = split_text(text[:1_000_000], separator, place, most=10 * HEADING_SEARCH_ROWS)
        widths = Counter(len(row) for _, row in start if len(row) > 1)
        width, rows = max(widths.items(), key=lambda each: each[::-1], default=(0, 0))
        return heading_row(start, expected)[1], rows, width

    separator = max(SEPARATORS, key=fit)
    if fit(separator)[1] == 0 and (inner := _unwrapped(text, separator, place)):
        return inner, max(SEPARATORS, key=inner.partition("\n")[0].count)
    return text, separator


def _unwrapped(text: str, separator: str, place: Place) -> str | None:
    """A spreadsheet that opens a table with the wrong separator saves each line as one quoted cell."""
    rows = [row for _, row in split_text(text, separator, place)]
    if not (rows and text.lstrip().startswith('"') and all(len(row) == 1 for row in rows)):
        return None
    lines = [str(row[0]) for row in rows]
    is_table = any(all(mark in line for line in lines) for mark in SEPARATORS)
    return "\n".join(lines) if is_table else None
