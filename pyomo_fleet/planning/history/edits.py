"""The edits that lead from one problem file to another, as the user made them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from pyomo_fleet.wording import counted, joined

CELL_COLUMNS = ["table", "row", "column", "value"]
EDIT_COLUMNS = ["table", "row", "column", "a", "b"]
#: Each is a table, the name of a row, a heading and a text. A row itself is listed without a heading.
Cells = Sequence[tuple[str, ...]]
# So many edits are named in a sentence. The table has them all.
NAMED = 20


def same_value(a: str, b: str) -> bool:
    """A program that saves the table again may write 2019.00 as 2019, and a workbook has 4% as 0.04."""

    def number(text: str) -> float:
        return float(f"{float(text[:-1]) / 100:.12g}") if text.endswith("%") else float(text)

    try:
        return a == b or number(a) == number(b)
    except ValueError:
        return False


def edits_between(a: Cells, b: Cells) -> pd.DataFrame:
    """A row that only one has is one edit, whatever its cells."""
    before, after = ({cell[:3]: cell[3] for cell in cells} for cells in (a, b))
    rows = [
        (*key, before.get(key, ""), after.get(key, ""))
        for key in before | after
        if not key[2] or ((*key[:2], "") in before) == ((*key[:2], "") in after)
    ]
    return pd.DataFrame([row for row in rows if not same_value(*row[3:])], columns=EDIT_COLUMNS)


def edit_sentences(edits: pd.DataFrame, fleet_differs: bool) -> Iterator[str]:
    is_row = edits["column"] == ""
    counts = {
        "changed cell": (~is_row).sum(),
        "added row": (is_row & (edits["a"] == "")).sum(),
        "removed row": (is_row & (edits["b"] == "")).sum(),
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    parts += ["the starting fleet"] * fleet_differs
    yield f"They differ in {joined(parts)}:"
    for table, row, column, a, b in edits[:NAMED].itertuples(index=False):
        change = f"{a or 'empty'} to {b or 'empty'}" if column else "added" if b else "removed"
        yield f"- {', '.join(filter(None, (table, row, column)))}: {change}"
    if len(edits) > NAMED:
        yield f"- and {len(edits) - NAMED:,} more."
