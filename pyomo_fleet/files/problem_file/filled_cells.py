"""Every filled cell of a problem file, as it is typed, so that two runs can be compared edit by edit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

from pyomo_fleet.files.layout import TABLES
from pyomo_fleet.files.tables.table import Cell, Table, is_note_heading

#: The table, the name of the row, the heading and the text. A row itself is listed without a heading.
FilledCell = tuple[str, str, str, str]
# In a table without a key, columns of these kinds and names tell its rows apart.
_NAMING_KINDS, _NAMING_HEADINGS = ("text", "name", "end", "choice"), ("age", "year", "of")


def _naming(name: str) -> list[str]:
    layout = TABLES[name]
    if name == "labels":
        return ["label", "site_label"]
    naming = [x for x, each in layout.columns.items() if each.kind in _NAMING_KINDS or x in _NAMING_HEADINGS]
    return [layout.key] if layout.key else naming


def filled_cells(settings: Mapping[str, Cell], tables: Mapping[str, Table]) -> Iterator[FilledCell]:
    yield from (("settings", "", name, cell.text) for name, cell in settings.items() if not cell.empty)
    for name, table in tables.items():
        naming, seen = _naming(name), Counter[str]()
        skipped = {table.columns.get(heading) for heading in naming}
        headings = {
            index: heading
            for index, heading in enumerate(table.headings)
            if heading and index not in skipped and not is_note_heading(heading)
        }
        for row in table:
            title = " / ".join(filter(None, (row[heading].text for heading in naming)))
            seen[title] += 1
            title += f" ({seen[title]})" * (seen[title] > 1)
            yield name, title, "", "listed"
            cells = (
                (heading, row.at(index)) for index, heading in headings.items() if row.value(index) != ""
            )
            yield from ((name, title, heading, cell.text) for heading, cell in cells if not cell.empty)
