"""Rows that add up other rows, and are no entries of their table."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from pyomo_fleet.files.findings import folded, quote
from pyomo_fleet.files.layout import TABLES
from pyomo_fleet.files.tables.table import Row, Table, is_empty
from pyomo_fleet.files.tables.values import NumberReading, as_text, is_error, read_number

#: The tables whose rows make up new names, each with the columns that no entry is without.
NAMING = {
    **dict.fromkeys(("sites", "classes", "components", "scenarios"), ()),
    "types": ("life",),
    "energy": ("price",),
    "infrastructure": ("price",),
    "budgets": ("amount",),
    "share_rules": ("among",),
    "conditions": ("years",),
    "by_age_and_year": ("age", "year"),
}
# A mean is shown rounded, to within this share.
MEAN_SHOWN = 0.05
NONE, SOME, ALL = range(3)
_WORD = (
    r"(?:(?:grand|sub|sous|fleet)[ -]?)?"
    r"(?:totals?|totaa?le?|totalt|totaux|sum|summa|somme|suma|razem|celkem|i alt|yhteensä|итого|合计|合計"
    r"|(?:zwischen|gesamt)?summe|(?:ins)?gesamt(?:ergebnis)?)(?: g[eé]n[eé]rale?| geral)?"
)
_ALONE = re.compile(rf"\W*{_WORD}[\W\d]*")
_AMONG_OTHERS = re.compile(rf"\W*{_WORD}\b.*|.*\b{_WORD}\W*")


def says_total(text: str) -> bool:
    """``Total``, ``Grand total:`` or ``Total (52)``."""
    return bool(_ALONE.fullmatch(folded(text)))


def may_be_total(text: str) -> bool:
    """Also ``North total``, and so ``Total station``, which is an instrument."""
    return bool(_AMONG_OTHERS.fullmatch(folded(text)))


def _numbers(row: Row) -> dict[int, float]:
    readings = {index: read_number(as_text(value)) for index, value in enumerate(row.values)}
    return {index: number for index, each in readings.items() if (number := each.point or each.comma)}


class _Sums:
    """The sum and the count of the numbers in each column of some rows."""

    def __init__(self, rows: Iterable[dict[int, float]] = ()) -> None:
        self.rows, self._sums, self._counts = 0, defaultdict[int, float](float), Counter[int]()
        for numbers in rows:
            self.add(numbers)

    def add(self, numbers: dict[int, float]) -> None:
        self.rows += 1
        for index, number in numbers.items():
            self._sums[index] += number
            self._counts[index] += 1

    def fit(self, numbers: dict[int, float]) -> int:
        """SOME if one number is its column's sum, and ALL if each of the rest is that or the mean."""
        rest = [index for index, number in numbers.items() if not math.isclose(number, self._sums[index])]
        means = ((numbers[index] * self._counts[index], self._sums[index]) for index in rest)
        if len(rest) == len(numbers):
            return NONE
        return ALL if all(b and math.isclose(a, b, rel_tol=MEAN_SHOWN) for a, b in means) else SOME


class _Candidate(NamedTuple):
    """A row that is named like a total, or not at all. ``fit`` says how well it adds up other rows."""

    row: Row
    name: str
    fit: int

    def leave_out(self) -> int:
        """Warns that the row is left out, and returns its `id`."""
        what = f"is a total, {quote(self.name)}" if self.name else "adds up the rows above"
        message = f"{what}, and was left out. If it is an entry, name it otherwise."
        self.row.table.findings.warn(self.row.place, message)
        return id(self.row)


def _candidates(table: Table, key: str) -> Iterator[_Candidate]:
    def name_of(row: Row) -> str | None:
        first = next(filter(None, map(as_text, row.values)), "")
        if not row[key].text and read_number(first).using(".") is not None:
            return ""
        return next((each for each in (first, row[key].text) if says_total(each) or may_be_total(each)), None)

    names = [name_of(row) for row in table]
    if len(names) < 2 or all(name is None for name in names):
        return
    numbers, above, since_last = [_numbers(row) for row in table], _Sums(), _Sums()
    others = _Sums(each for each, name in zip(numbers, names, strict=True) if name is None)
    for row, own, name in zip(table, numbers, names, strict=True):
        if name is not None:
            enough = above.rows > 1 or says_total(name)
            fit = max(each.fit(own) for each in (above, since_last, others)) if enough else NONE
            yield _Candidate(row, name, fit)
            if fit:
                since_last = _Sums()
                continue
        above.add(own)
        since_last.add(own)


def _mentions(table: Table, but: Container[int]) -> set[str]:
    """The folded names in a table's cells. Labels do not count: they are the inventory's own words."""
    label = table.columns.get("label")
    cells = (each for row in table if id(row) not in but for each in enumerate(row.values))
    texts = {as_text(value) for index, value in cells if index != label}
    return {folded(part) for text in texts for part in [text, *re.split("[;,:]", text)]}


def _is_whole(row: Row, needed: Iterable[str]) -> bool:
    return not any(row[each].empty for each in needed) and not any(is_error(as_text(x)) for x in row.values)


def drop_totals(tables: Mapping[str, Table], in_inventory: Callable[[], Container[str]]) -> None:
    """Leaves out the rows that add up others, unless something refers to them by name.

    ``in_inventory`` gives the folded names that the inventory's units go by.
    """
    keys = {name: TABLES[name].key or next(iter(TABLES[name].columns)) for name in tables if name != "labels"}
    found = {name: list(_candidates(tables[name], key)) for name, key in keys.items()}
    # A total with only numbers after its name is no reference to an entry of that name.
    bare = {id(each.row) for rows in found.values() for each in rows if each.fit and _is_bare(each.row)}
    mentions, in_inventory = cache(lambda name: _mentions(tables[name], bare)), cache(in_inventory)
    entries, totals = defaultdict[str, set[str]](set), set[int]()
    candidates = [(name, each) for name, rows in found.items() for each in rows]
    for table, each in (pair for pair in candidates if pair[0] in NAMING):
        name, others = folded(each.name), (mentions(other) for other in tables if other != table)
        is_second = bool(TABLES[table].key) and table in entries[name]
        if is_second or not _is_whole(each.row, (keys[table], *NAMING[table])):
            totals |= {each.leave_out()} if each.fit or says_total(name) else set()
        elif (
            not (each.fit == ALL or says_total(name))
            or any(name in x for x in others)
            or name in in_inventory()
        ):
            entries[name].add(table)
        elif each.fit == ALL:
            totals.add(each.leave_out())
        else:
            entries[name].add(table)
            message = (
                "does not add up the other rows, so it was read as an entry. If it is a total, delete it."
            )
            each.row.table.findings.warn(each.row.place, f"{quote(each.name)} {message}")
    # The other tables only use names. There a row called Total is kept if an entry has that name.
    for table, each in (pair for pair in candidates if pair[0] not in NAMING):
        is_entry = bool(entries[folded(each.name)]) and id(each.row) not in bare
        has_key = each.row[keys[table]].text not in ("", each.name)
        if not is_entry and (each.fit or (says_total(each.name) and not has_key)):
            totals.add(each.leave_out())
    for each_table in tables.values() if totals else ():
        each_table.rows = [row for row in each_table if id(row) not in totals]


def _is_bare(row: Row) -> bool:
    """Whether it has nothing but numbers after its name."""
    texts = [text for text in map(as_text, row.values) if not is_empty(text) and not is_error(text)]
    return all(read_number(text) != NumberReading(None, None) for text in texts[1:])
