"""Cells that hold a number, a list, or a product of numbers, curves and the row's price."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_fleet.files.findings import Place, folded, keyword, quote, suggestion
from pyomo_fleet.files.layout import Column
from pyomo_fleet.files.problem_file.curves import Curve, Curves
from pyomo_fleet.files.tables.table import Cell
from pyomo_fleet.files.tables.values import is_dash, read_number

Path = tuple[str | int, ...]
#: In the price of a type: that of the first type of its class.
CLASS_PRICE = "class price"
_TIMES = re.compile(r" [xX] |[×*]")
# No share of a price is larger, even with wear, and few sums of money are smaller.
_LARGEST_SHARE = 10
# A cost this many times below the price was hardly meant as money.
_TINY = 1_000


@dataclass
class Figure:
    """``parts`` are the fields of a ``Varying``. ``factors`` holds the cells that each factor came from."""

    parts: dict[str, Any] = field(default_factory=lambda: {"value": 1.0})
    factors: list[list[Cell]] = field(default_factory=list)
    of_price: bool = False

    def multiply(self, part: str, values: Any) -> None:
        self.parts[part] = product([self.parts.get(part, 1.0), values])

    @property
    def is_placeholder(self) -> bool:
        return any(cell.is_placeholder for cells in self.factors for cell in cells)

    @property
    def as_figure(self) -> Any:
        return self.parts if len(self.parts) > 1 else self.parts["value"]

    @property
    def as_series(self) -> Any:
        return product([self.parts["value"], self.parts.get("by_period", 1.0)])

    @property
    def when_new(self) -> Figure:
        new = Figure()
        for part, values in self.parts.items():
            if part == "by_age":
                new.multiply("value", values[0])
            else:
                new.multiply(*(("by_period", values[0]) if part == "by_age_and_period" else (part, values)))
        return new

    @property
    def largest(self) -> float:
        return math.prod(max(map(abs, _flat(values)), default=0) for values in self.parts.values())


class FigureReader:
    """A method gives ``None`` after it has recorded an error."""

    def __init__(self, curves: Curves, places: dict[Path, Place]) -> None:
        self.curves, self.places = curves, places
        #: What ``own cost`` stands for in the price of each type.
        self.own_costs: dict[str, float] = {}

    def names(self, cell: Cell, word: str) -> bool:
        """Whether one of the cell's factors is this word, and no curve is called so."""
        return word not in self.curves.by_name and word in map(folded, _TIMES.split(cell.text))

    def mark_used(self, cell: Cell) -> None:
        """For a cell that cannot be read yet: its curves are not reported as unused."""
        for curve in filter(None, map(self.curves.by_name.get, map(folded, _TIMES.split(cell.text)))):
            curve.used = True

    def read(self, cell: Cell, column: Column, path: Path, price: Figure | None) -> Figure | None:
        """``price`` is that of the same row, if it has one. For a price itself, it is the class price."""
        figure = Figure()
        is_curve = folded(cell.text) in self.curves.by_name
        if ";" in cell.text and not is_curve and column.kind != "figure":
            cells = [replace(cell, value=text.strip()) for text in cell.text.split(";")]
            valid = [self._multiply(figure, "by_period", cells, column, path)]
        else:
            texts = [] if is_curve else _TIMES.split(cell.text)
            parts = [replace(cell, value=text) for text in texts] if len(texts) > 1 else [cell]
            valid = [self._factor(figure, part, column, path) for part in parts]
        if not all(valid):
            return None
        if column.kind != "figure" and figure.parts["value"] < 0:
            cell.error("should not be negative.")
            return None
        return _in_money(figure, cell, column, price) if column.money else figure

    def _factor(self, figure: Figure, cell: Cell, column: Column, path: Path) -> bool:
        reading = read_number(cell.text)
        if reading.point is not None or reading.comma is not None or cell.text.startswith("#"):
            number = cell.number()
            figure.multiply("value", number or 0.0)
            figure.factors.append([cell])
            return number is not None
        if curve := self.curves.by_name.get(folded(cell.text)):
            curve.used = True
            if curve.part != "by_period" and column.kind != "figure":
                cell.error(f"can vary by year only, but {quote(curve.name)} varies by age.")
                return False
            return self._curve(figure, curve, column, path)
        word = CLASS_PRICE if path[::2] == ("types", "price") else "price" if column.share_of_price else None
        if folded(cell.text) == word and not figure.of_price:
            figure.of_price = True
            return True
        if path[::2] == ("types", "price") and keyword(cell.text) == "own_cost":
            if (cost := self.own_costs.get(str(path[1]))) is None:
                cell.error(f"needs a unit of {quote(path[1])} with a replacement cost in the starting fleet.")
            figure.multiply("value", cost or 0.0)
            return cost is not None
        if not self.curves.incomplete:
            names = [curve.name for curve in self.curves.by_name.values()]
            hint = f" {suggestion(cell.text, names)}" if names else ""
            cell.error(f"{quote(cell.text)} is neither a number nor a curve.{hint}")
        return False

    def _curve(self, figure: Figure, curve: Curve, column: Column, path: Path) -> bool:
        own = (*path, curve.part) if column.kind == "figure" else path
        if curve.part == "by_age":
            return self._multiply(figure, curve.part, self.curves.over_ages(curve), column, own)
        if curve.part == "by_period":
            cells = self.curves.over_years(curve, gaps=column.kind == "limit")
            return self._multiply(figure, curve.part, cells, column, own)
        ages = self.curves.ages(curve) or ()
        table = [self.curves.over_years(curve, age) for age in ages]
        rows = [self._numbers(cells, column, (*own, age)) for age, cells in enumerate(table)]
        if None in rows or not rows:
            return False
        figure.multiply(curve.part, rows)
        figure.factors.append([cell for cells in table for cell in cells or ()])
        return True

    def _multiply(
        self, figure: Figure, part: str, cells: list[Cell] | None, column: Column, path: Path
    ) -> bool:
        if cells is None or (numbers := self._numbers(cells, column, path)) is None:
            return False
        figure.multiply(part, numbers)
        figure.factors.append(cells)
        return True

    def _numbers(self, cells: list[Cell] | None, column: Column, path: Path) -> list[float | None] | None:
        if cells is None:
            return None
        numbers = [cell.number() for cell in cells]
        for index, cell in enumerate(cells):
            self.places[(*path, index)] = cell.place
            if numbers[index] is None and column.kind == "limit":
                doubt_empty(cell, "no limit")
        wrong = any(number is None and not cell.empty for number, cell in zip(numbers, cells, strict=True))
        return None if wrong else numbers


def _in_money(figure: Figure, cell: Cell, column: Column, price: Figure | None) -> Figure | None:
    """Percentages alone are no sum of money. They are a share of the price, where there is one."""
    factors = [[each for each in cells if each.number()] for cells in figure.factors]
    percents = [each for cells in factors for each in cells if each.is_percent]
    for cells in factors:
        sums = [each for each in cells if not each.is_percent and abs(each.number() or 0) > _LARGEST_SHARE]
        if sums and (share := next((each for each in cells if each.is_percent), None)):
            share.error(f"is a percentage among sums of money, such as {sums[0].text}. Write all in one way.")
            return None
    if figure.of_price or (percents and len(percents) == sum(map(len, factors)) and all(factors)):
        if price is None or not (column.share_of_price or figure.of_price):
            cause = "this row has no price" if column.share_of_price else "this is a sum of money"
            cell.error(f"is a share, but {cause}. Write the amount.")
            return None
        for part, values in price.when_new.parts.items():
            figure.multiply(part, values)
        figure.factors += price.factors
    elif price and column.share_of_price and 0 < figure.largest * _TINY <= price.largest:
        is_plain_one = figure.parts == {"value": 1}
        if percents or (figure.largest <= 1 and not is_plain_one):
            advice = f"For a share of the price, write {cell.text} x price."
            cell.warn(f"was read as a sum of money, of at most {figure.largest:g}. {advice}")
    return figure


def as_one_factor(name: str) -> str:
    """A curve's name that is not taken for a product, as "4 x 4" would be."""
    return _TIMES.sub("x", name)


def doubt_empty(cell: Cell, meaning: str) -> None:
    """Some ways to write nothing often stand for a zero, or for a figure that is not known."""
    if folded(cell.text) in ("nan", "n/a", "na"):
        cell.warn(f"{quote(cell.text)} was read as an empty cell.")
    elif meaning and is_dash(cell.text):
        cell.warn(f"{quote(cell.text)} was read as an empty cell: {meaning}. Write 0, or clear the cell.")


def product(factors: list[Any]) -> Any:
    """Numbers and nested lists, entry by entry, as far as the shortest list goes. A gap stays a gap."""
    if lengths := [len(factor) for factor in factors if isinstance(factor, list)]:
        return [product([f[i] if isinstance(f, list) else f for f in factors]) for i in range(min(lengths))]
    return None if None in factors else math.prod(factors)


def _flat(values: Any) -> Iterator[float]:
    if isinstance(values, list):
        for each in values:
            yield from _flat(each)
    elif values is not None:
        yield values
