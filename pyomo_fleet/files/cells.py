"""A cell as the value of a field: numbers, products of curves, names, and lists of them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_fleet.files.curves import Curve, Curves
from pyomo_fleet.files.findings import Place, folded, keyword, quote, some, suggestion
from pyomo_fleet.files.layout import Column
from pyomo_fleet.files.tables import Cell
from pyomo_fleet.files.values import read_number
from pyomo_fleet.problem.parts import OLDEST_AGE

Path = tuple[str | int, ...]
_TIMES = re.compile(r" [xX] |[×*]")
_SPAN = re.compile(r"(?:from )?(\d{1,9})? ?(to|until|-|–|\.\.)? ?(\d{1,9})?")
# A first year below this counts periods, and is no calendar year.
EARLIEST_YEAR = 1900


@dataclass
class CellReader:
    """Reads cells by the kind of their column, and remembers which cell each field came from.

    A method gives ``None`` after it has recorded an error.
    """

    curves: Curves
    #: For each table, its names by their folded form.
    known: dict[str, dict[str, str]] = field(default_factory=dict)
    places: dict[Path, Place] = field(default_factory=dict)
    #: Fields that could not be read. What the problem says about them would only repeat that.
    failed: set[Path] = field(default_factory=set)

    def record(self, cells: Mapping[str, Cell], columns: Mapping[str, Column], path: Path) -> dict[str, Any]:
        """The fields that these cells fill. An empty cell leaves its field at the default."""
        fields: dict[str, Any] = {}
        for heading, cell in cells.items():
            column = columns[heading]
            *outer, last = (column.field or heading).split(".")
            own = (*path, *outer, last)
            self.places[own] = cell.place
            self.places.setdefault(own[:-1], cell.place)
            if self._is_blank(cell, column):
                continue
            value = getattr(self, column.kind)(cell, column, own)
            if value is None:
                self.failed.add(own)
            else:
                (fields.setdefault(outer[0], {}) if outer else fields)[last] = value
        return fields

    def _is_blank(self, cell: Cell, column: Column) -> bool:
        """``None`` and ``NA`` mean nothing, unless they are somebody's name."""
        if column.kind == "years" and folded(cell.text) == "none":
            return False
        blank = cell.empty and folded(cell.text) not in self._names(column)
        if blank:
            _doubt_missing(cell)
        return blank

    def _names(self, column: Column) -> Mapping[str, str]:
        return self.known.get(column.among, {}) if isinstance(column.among, str) else {}

    def text(self, cell: Cell, *_: Any) -> str:
        return cell.text

    def number(self, cell: Cell, *_: Any) -> float | None:
        return cell.number()

    def numbers(self, cell: Cell, *_: Any) -> list[float]:
        return [number for part in _split(cell, ";") if (number := part.number()) is not None]

    def whole(self, cell: Cell, *_: Any) -> int | None:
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

    def names(self, cell: Cell, column: Column, *_: Any) -> list[str]:
        known = self._names(column)
        parts = [cell] if folded(cell.text) in known else _split(cell, ";")
        parts = [p for part in parts for p in ([part] if folded(part.text) in known else _split(part, ","))]
        return [self.name(part, column) for part in parts]

    def amounts(self, cell: Cell, column: Column, *_: Any) -> dict[str, float] | None:
        """``charger: 0.5; bay``, where a name alone stands for 1."""
        amounts: dict[str, Any] = {}
        for part in _split(cell, ";"):
            name, colon, amount = part.text.rpartition(":")
            if not colon or folded(part.text) in self._names(column):
                name, amount = part.text, "1"
            name = self.name(replace(cell, value=name), column)
            if name in amounts or replace(cell, value=amount).empty:
                cell.error(f"should give one number for {quote(name)}.")
                return None
            amounts[name] = replace(cell, value=amount).number()
        return None if None in amounts.values() else amounts

    def counts(self, cell: Cell, column: Column, *_: Any) -> Any:
        return self.amounts(cell, column) if ":" in cell.text else cell.whole()

    def year(self, cell: Cell, *_: Any) -> int | None:
        year, first = cell.whole(), self.curves.first_year
        if year is not None and not first <= year < first + self.curves.periods:
            cell.error(f"{year} is not a year of the plan, {first} to {first + self.curves.periods - 1}.")
            return None
        return None if year is None else year - first

    def ages(self, cell: Cell, *_: Any) -> list[int] | str | None:
        if folded(cell.text) in ("any", "all"):
            return "any"
        return [0] if folded(cell.text) == "new" else _spans(cell, 0, OLDEST_AGE, "0 to 3")

    def years(self, cell: Cell, *_: Any) -> list[int] | None:
        first, periods = self.curves.first_year, self.curves.periods
        if folded(cell.text) in ("never", "none"):
            return []
        numbers = re.findall(r"\d{1,9}", cell.text)
        if any((int(number) < EARLIEST_YEAR) != (first < EARLIEST_YEAR) for number in numbers):
            cell.error(f"{quote(cell.text)} does not fit the setting 'first_year', which is {first}.")
            return None
        years = _spans(cell, first, first + periods - 1, f"{first} to {first + 3}")
        return None if years is None else [year - first for year in years]

    def _factors(self, cell: Cell) -> tuple[float, list[Curve]] | None:
        """``52000 x trend`` as its number and its curves."""
        curves, number, valid = [], 1.0, True
        by_name = self.curves.by_name
        texts = [cell.value] if folded(cell.text) in by_name else _TIMES.split(cell.text)
        for part in [cell] if len(texts) == 1 else [replace(cell, value=text) for text in texts]:
            reading = read_number(part.text)
            if reading.point is None and reading.comma is None and not part.text.startswith("#"):
                if curve := by_name.get(folded(part.text)):
                    curve.used = True
                    curves.append(curve)
                    continue
                if not self.curves.incomplete:
                    names = [curve.name for curve in by_name.values()]
                    hint = f" {suggestion(part.text, names)}" if names else ""
                    cell.error(f"{quote(part.text)} is neither a number nor a curve.{hint}")
                valid = False
            elif (value := part.number()) is None:
                valid = False
            else:
                number *= value
        return (number, curves) if valid else None

    def _numbers(self, cells: list[Cell] | None, path: Path) -> list[float | None] | None:
        numbers = [cell.number() for cell in cells or ()]
        self.places.update({(*path, index): cell.place for index, cell in enumerate(cells or ())})
        for cell in cells or ():
            _doubt_missing(cell)
        wrong = any(n is None and not cell.empty for n, cell in zip(numbers, cells or (), strict=True))
        return None if cells is None or wrong else numbers

    def series(self, cell: Cell, _: Column, path: Path, gaps: bool = False) -> Any:
        if ";" in cell.text and folded(cell.text) not in self.curves.by_name:
            return self._numbers([replace(cell, value=text) for text in cell.text.split(";")], path)
        if (factors := self._factors(cell)) is None:
            return None
        number, curves = factors
        if by_age := [curve.name for curve in curves if curve.part != "by_period"]:
            cell.error(f"can vary by year only, but {quote(by_age[0])} varies by age.")
            return None
        lists = [self._numbers(self.curves.over_years(curve, gaps=gaps), path) for curve in curves]
        if number < 0:
            cell.error("should not be negative.")
            return None
        return None if None in lists else _product([number, *lists])

    def limit(self, cell: Cell, column: Column, path: Path) -> Any:
        return self.series(cell, column, path, gaps=True)

    def figure(self, cell: Cell, _: Column, path: Path) -> Any:
        if (factors := self._factors(cell)) is None:
            return None
        parts: dict[str, Any] = {"value": factors[0]}
        for curve in factors[1]:
            own = (*path, curve.part)
            values: Any
            if curve.part == "by_age_and_period":
                ages = self.curves.ages(curve) or ()
                rows = [self._numbers(self.curves.over_years(curve, age), (*own, age)) for age in ages]
                values = None if None in rows or not rows else rows
            else:
                cells = (self.curves.over_ages if curve.part == "by_age" else self.curves.over_years)(curve)
                values = self._numbers(cells, own)
            if values is None:
                return None
            parts[curve.part] = _product([parts.get(curve.part, 1.0), values])
        return parts if factors[1] else factors[0]


def _product(factors: list[Any]) -> Any:
    """Numbers and nested lists, entry by entry, as far as the shortest list goes. A gap stays a gap."""
    if lengths := [len(factor) for factor in factors if isinstance(factor, list)]:
        return [_product([f[i] if isinstance(f, list) else f for f in factors]) for i in range(min(lengths))]
    return None if None in factors else math.prod(factors)


def _doubt_missing(cell: Cell) -> None:
    """These words often stand for a figure that exists and is not known."""
    if folded(cell.text) in ("nan", "n/a", "na"):
        cell.table.findings.warn(cell.place, f"{quote(cell.text)} was read as an empty cell.")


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
