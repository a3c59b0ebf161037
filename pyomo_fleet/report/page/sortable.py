"""A long table on a page. All its rows travel as data, so that the script can sort and filter them."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pyomo_fleet.files.findings import printable

# The rows that show at first, and so print: a few pages, which a phone draws at once.
STEP = 100


class SortableColumn(NamedTuple):
    """Each row's text is ``texts[codes[row]]``. The texts are in the order in which they sort."""

    name: str
    texts: list[str]
    codes: list[int]
    kind: str
    shown: bool
    filters: bool


def _naturally(value: Any) -> Any:
    """Unit 9 comes before unit 10."""
    if not isinstance(value, str):
        return value
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), value.casefold())


def column(
    name: str,
    values: pd.Series,
    kind: str = "text",
    *,
    text: Callable[[Any], str] = str,
    order: Callable[[Any], Any] = _naturally,
    shown: bool = True,
    filters: bool = False,
) -> SortableColumn:
    """``kind`` is the class of its cells: id, text, advice, number or prose."""
    codes, found = pd.factorize(values)
    distinct = found.tolist()
    ranked = sorted(range(len(distinct)), key=lambda index: order(distinct[index]))
    rank = {old: new for new, old in enumerate(ranked)} | {-1: len(ranked)}
    texts = [printable(text(distinct[index])) for index in ranked] + [""] * bool((codes < 0).any())
    filters = filters and len(texts) > 1
    return SortableColumn(name, texts, [rank[code] for code in codes.tolist()], kind, shown, filters)


class Sortable:
    """Columns without any text are left out."""

    def __init__(self, columns: Iterable[SortableColumn]) -> None:
        self.columns = [each for each in columns if any(each.texts)]
        self.shown = [each for each in self.columns if each.shown]
        self.length = len(self.columns[0].codes) if self.columns else 0

    @property
    def first_rows(self) -> Sequence[list[tuple[SortableColumn, str]]]:
        rows = range(min(self.length, STEP))
        return [[(each, each.texts[each.codes[row]]) for each in self.shown] for row in rows]

    @property
    def data(self) -> str:
        columns = [each._asdict() for each in self.columns]
        return json.dumps({"columns": columns, "step": STEP}, ensure_ascii=False, separators=(",", ":"))
