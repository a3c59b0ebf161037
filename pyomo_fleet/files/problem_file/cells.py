"""A cell as the value of a field, by the kind of its column."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo_fleet.files.findings import Place, folded, keyword, quote, some
from pyomo_fleet.files.inventories.labels import fits
from pyomo_fleet.files.layout import Column
from pyomo_fleet.files.problem_file.curves import Curves
from pyomo_fleet.files.problem_file.figures import CLASS_PRICE, Figure, FigureReader, Path, doubt_empty
from pyomo_fleet.files.tables.table import Cell
from pyomo_fleet.files.tables.values import FITTED, NEEDED, is_accounting_zero, is_dash, is_error
from pyomo_fleet.files.tables.years import EARLIEST_YEAR, fiscal_year
from pyomo_fleet.problem.parts import OLDEST_AGE
from pyomo_fleet.problem.transfers import SAME

_SPAN = re.compile(r"(?:from )?(\d{1,9})? ?(to|until|-|–|\.\.)? ?(\d{1,9})?")
_FISCAL_IN_SPAN = re.compile(r"\bfy ?\d+(/\d+)?|\b\d{4}/\d+")
_NUMERIC_KINDS = ("number", "whole", "life", "series", "limit", "figure", "demand")
#: What ``classes`` gives for a type that can serve them all.
ALL = "all"
#: As ``unknown_age``: undated units get the ages of their class.
SPREAD = "spread"
#: As the life of a type: that of the first type of its class.
CLASS_LIFE = "class life"


class CellReader:
    """Reads cells by the kind of their column, and remembers which cell each field came from.

    A method gives ``None`` after it has recorded an error.
    """

    def __init__(self, curves: Curves) -> None:
        self.curves = curves
        #: For each table, its names by their folded form.
        self.known: dict[str, dict[str, str]] = {}
        self.places: dict[Path, Place] = {}
        #: Fields that could not be read. What the problem says about them would only repeat that.
        self.failed: set[Path] = set()
        #: Fields that are marked as placeholders, or are worked out from one, with their heading and text.
        self.placeholders: dict[Path, tuple[str, str]] = {}
        #: Fields that are marked as fitted.
        self.fitted: set[Path] = set()
        #: Prices and lives that the user has yet to give, each with the field whose cell asks for it.
        self.needed: dict[Path, Path] = {}
        self.figures = FigureReader(curves, self.places)
        # Of the row that is being read. A cell may refer to those before it.
        self._fields: dict[str, Any] = {}
        self._row_figures: dict[Path, Figure] = {}
        # By class, its first type: where it is, its fields and its figures.
        self._first_types: dict[str, tuple[Path, dict[str, Any], dict[Path, Figure]]] = {}

    def record(self, cells: Mapping[str, Cell], columns: Mapping[str, Column], path: Path) -> dict[str, Any]:
        """The fields that these cells fill. An empty cell leaves its field at the default."""
        self._fields, self._row_figures = {}, {}
        for heading, given in cells.items():
            column = columns[heading]
            *outer, last = (column.field or heading).split(".")
            own, cell = (*path, *outer, last), _zero_for_dash(given, column)
            self.places[own] = cell.place
            self.places.setdefault(own[:-1], cell.place)
            if self._is_blank(cell, column):
                continue
            value = None if self._is_needed(cell, own) else self._value(cell, column, own)
            if value is None:
                self.failed.add(own)
                continue
            (self._fields.setdefault(outer[0], {}) if outer else self._fields)[last] = value
            if cell.is_placeholder or self._row_figures.get(own, Figure()).is_placeholder:
                self.placeholders[own] = heading, cell.text
        if path[:1] == ("types",):
            self._first_types.setdefault(self._first_class, (path, self._fields, self._row_figures))
        return self._fields

    @property
    def _first_class(self) -> str:
        classes = self._fields.get("classes")
        return classes[0] if isinstance(classes, list) and classes else ""

    def _is_needed(self, cell: Cell, path: Path) -> bool:
        if is_needed := path[0] == "types" and path[-1] in ("price", "life") and folded(cell.text) == NEEDED:
            self.needed[path] = path
        return is_needed

    def _of_class(self, cell: Cell, path: Path) -> Any:
        """The same figure of the first type of this row's class. If that is needed, so is this one."""
        home, fields, figures = self._first_types.get(self._first_class, ((), {}, {}))
        source = (*home, path[-1])
        if source in self.needed:
            self.needed[path] = self.needed[source]
        elif path[-1] not in fields and source not in self.failed:
            cell.error(f"needs an earlier type of the same class that has a {path[-1]}.")
        elif source in self.placeholders:
            self.placeholders[path] = str(path[-1]), cell.text
        return figures.get(source) or fields.get(str(path[-1]))

    def _value(self, cell: Cell, column: Column, path: Path) -> Any:
        if is_error(cell.text) and column.kind not in _NUMERIC_KINDS:
            cell.error(f"holds the error {quote(cell.text)}.")
            return None
        return getattr(self, column.kind)(cell, column, path)

    def _is_blank(self, cell: Cell, column: Column) -> bool:
        """``None`` and ``NA`` mean nothing, unless they are somebody's name."""
        if column.kind == "years" and folded(cell.text) == "none":
            return False
        blank = cell.empty and folded(cell.text) not in self._names(column)
        if blank:
            doubt_empty(cell, column.when_empty if column.kind in _NUMERIC_KINDS else "")
        return blank

    def _names(self, column: Column) -> Mapping[str, str]:
        return self.known.get(column.among, {}) if isinstance(column.among, str) else {}

    def text(self, cell: Cell, *_: Any) -> str:
        return cell.text

    def number(self, cell: Cell, column: Column, *_: Any) -> float | None:
        if column.money and cell.is_percent and cell.number():
            cell.error("is a share, but this is a sum of money. Write the amount.")
            return None
        return cell.number()

    def numbers(self, cell: Cell, *_: Any) -> list[float]:
        return [number for part in _split(cell, ";") if (number := part.number()) is not None]

    def whole(self, cell: Cell, *_: Any) -> int | None:
        return cell.whole()

    def calendar_year(self, cell: Cell, *_: Any) -> int | None:
        return cell.year()

    def assumed_age(self, cell: Cell, *_: Any) -> int | str | None:
        if folded(cell.text) in ("median", SPREAD):
            return folded(cell.text)
        if not cell.text[0].isdigit():
            cell.error(f"{quote(cell.text)} should be median, spread, or an age.")
            return None
        return cell.whole()

    def life(self, cell: Cell, _: Column, path: Path) -> int | None:
        return self._of_class(cell, path) if folded(cell.text) == CLASS_LIFE else cell.whole()

    def max_age(self, cell: Cell, *_: Any) -> int | None:
        if folded(cell.text) == "any":
            return OLDEST_AGE
        if found := re.fullmatch(r"life ?\+ ?(\d{1,9})", folded(cell.text)):
            return self._fields["life"] + int(found[1]) if "life" in self._fields else None
        return cell.whole()

    def answer(self, cell: Cell, *_: Any) -> bool | None:
        return cell.answer()

    def choice(self, cell: Cell, column: Column, *_: Any) -> str | None:
        word = "no" if cell.value is False else keyword(cell.text)
        if (found := next((each for each in column.among if keyword(each) == word), None)) is None:
            cell.error(f"{quote(cell.text)} should be one of: {some(column.among, 20)}.")
        return found

    def name(self, cell: Cell, column: Column, *_: Any) -> str:
        """As its own table spells it. The problem reports a name that is unknown."""
        return self._names(column).get(folded(cell.text), cell.text)

    def end(self, cell: Cell, column: Column, *_: Any) -> str:
        """Where a transfer starts or ends. The empty name stands for any."""
        words = {"any": "", ALL: "", "*": "", SAME: SAME} | dict(self._names(column))
        return words.get(folded(cell.text), cell.text)

    def names(self, cell: Cell, column: Column, *_: Any) -> list[str]:
        """Joined with ; or with commas. ``Electric*`` stands for all that start so."""
        known = self._names(column)
        parts = [cell] if folded(cell.text) in known else _split(cell, ";")
        parts = [p for part in parts for p in ([part] if folded(part.text) in known else _split(part, ","))]
        names = []
        for part in parts:
            is_pattern = "*" in part.text and folded(part.text) not in known
            matches = [name for name in known.values() if fits(name, part.text)] if is_pattern else []
            names += matches or [self.name(part, column)]
        return names

    def classes(self, cell: Cell, column: Column, *_: Any) -> list[str] | str:
        return (
            ALL if folded(cell.text) == ALL and ALL not in self._names(column) else self.names(cell, column)
        )

    def amounts(self, cell: Cell, column: Column, *_: Any) -> dict[str, float] | None:
        """``charger: 0.5; bay``, where a name alone stands for 1."""
        cells = self._by_name(cell, column)
        amounts: dict[str, Any] = {name: each.number() for name, each in (cells or {}).items()}
        return None if cells is None or None in amounts.values() else amounts

    def _by_name(self, cell: Cell, column: Column) -> dict[str, Cell] | None:
        cells: dict[str, Cell] = {}
        for part in _split(cell, ";"):
            name, colon, amount = part.text.rpartition(":")
            if not colon or folded(part.text) in self._names(column):
                name, amount = part.text, "1"
            name = self.name(replace(cell, value=name), column)
            if name in cells or replace(cell, value=amount).empty:
                cell.error(f"should give one number for {quote(name)}.")
                return None
            cells[name] = replace(cell, value=amount)
        return cells

    def counts(self, cell: Cell, column: Column, *_: Any) -> Any:
        return self.amounts(cell, column) if ":" in cell.text else cell.whole()

    def demand(self, cell: Cell, column: Column, path: Path) -> Any:
        """A series, or one for each site."""
        if ":" not in cell.text or folded(cell.text) in self.curves.by_name:
            return self.series(cell, column, path)
        cells = self._by_name(cell, replace(column, among="sites"))
        by_site = {name: self.series(each, column, (*path, name)) for name, each in (cells or {}).items()}
        return None if cells is None or None in by_site.values() else by_site

    def delivery(self, cell: Cell, *_: Any) -> int | None:
        """The period of a year. That of a past year is negative."""
        year, first = cell.year(), self.curves.first_year
        if year is not None and not min(first, EARLIEST_YEAR) <= year < first + self.curves.horizon:
            cell.error(f"{year} is not a year of the plan, {first} to {first + self.curves.horizon - 1}.")
            return None
        return None if year is None else year - first

    def ages(self, cell: Cell, *_: Any) -> list[int] | str | None:
        if folded(cell.text) in ("any", "all"):
            return "any"
        return [0] if folded(cell.text) == "new" else _spans(cell, 0, OLDEST_AGE, "0 to 3")

    def years(self, cell: Cell, *_: Any) -> list[int] | None:
        if folded(cell.text) in ("never", "none"):
            return []
        return self._periods(cell, 0, self.curves.horizon - 1)

    def window(self, cell: Cell, *_: Any) -> list[int] | None:
        """Its first and last period, which may lie outside the plan."""
        periods = self._periods(
            cell, -min(self.curves.first_year, OLDEST_AGE), self.curves.horizon + OLDEST_AGE
        )
        if periods is not None and (not periods or len(periods) <= periods[-1] - periods[0]):
            cell.error(f"{quote(cell.text)} should be one span of years, without a gap.")
            return None
        return periods and [periods[0], periods[-1]]

    def _periods(self, cell: Cell, least: int, most: int) -> list[int] | None:
        first = self.curves.first_year
        text = _FISCAL_IN_SPAN.sub(
            lambda found: str(fiscal_year(found[0], first) or found[0]), folded(cell.text)
        )
        if any(
            (int(number) < EARLIEST_YEAR) != (first < EARLIEST_YEAR)
            for number in re.findall(r"\d{1,9}", text)
        ):
            cell.error(f"{quote(cell.text)} does not fit the setting 'first_year', which is {first}.")
            return None
        years = _spans(replace(cell, value=text), first + least, first + most, f"{first} to {first + 3}")
        return None if years is None else [year - first for year in years]

    def _figure(self, cell: Cell, column: Column, path: Path) -> Figure | None:
        price = (*path[:-1], "price")
        # Only here is the mark taken off, since a type may be called "Van (fitted)".
        if cell.text.endswith(FITTED) and folded(cell.text) not in self.curves.by_name:
            cell = replace(cell, value=cell.text.removesuffix(FITTED))
            self.fitted.add(path)
        if price in self.failed and (cell.is_percent or "price" in folded(cell.text)):
            self.figures.mark_used(cell)
            return None
        given = self._row_figures.get(price)
        follows = path[::2] == ("types", "price") and self.figures.names(cell, CLASS_PRICE)
        if follows and (given := self._of_class(cell, path)) is None:
            return None
        if (figure := self.figures.read(cell, column, path, given)) is not None:
            figure.factors.append([cell])
            self._row_figures[path] = figure
        return figure

    def series(self, cell: Cell, column: Column, path: Path) -> Any:
        return (figure := self._figure(cell, column, path)) and figure.as_series

    limit = series

    def figure(self, cell: Cell, column: Column, path: Path) -> Any:
        return (figure := self._figure(cell, column, path)) and figure.as_figure


def _zero_for_dash(cell: Cell, column: Column) -> Cell:
    if column.dash_is_zero and is_dash(cell.value):
        cell.warn(f"{quote(cell.text)} was read as 0.")
    elif is_accounting_zero(cell.value) and (
        column.kind == "limit" or keyword(cell.place.heading or "") == "age"
    ):
        cell.warn(f"{quote(cell.text)} was read as 0, which the accounting format shows as a dash.")
    else:
        return cell
    return replace(cell, value=0)


def _split(cell: Cell, separator: str) -> list[Cell]:
    return [replace(cell, value=text) for text in cell.text.split(separator) if text.strip()]


def _spans(cell: Cell, least: int, most: int, example: str) -> list[int] | None:
    """The whole numbers from ``least`` to ``most`` in a text like ``1 to 3; 7; from 9``."""
    numbers: set[int] = set()
    for text in re.split("[;,]", folded(cell.text)):
        found = _SPAN.fullmatch(text := text.strip())
        if found and (found[1] or found[3]) and (found[2] or not found[3]):
            is_open = found[2] or text.startswith("from")
            first, last = int(found[1] or least), int(found[3] or (most if is_open else found[1]))
            if first <= last or not (found[1] and found[3]):
                numbers.update(range(max(first, least), min(last, most) + 1))
                continue
        cell.error(f"{quote(cell.text)} should be whole numbers or spans joined with ; such as {example}.")
        return None
    return sorted(numbers)
