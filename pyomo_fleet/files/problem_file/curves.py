"""Named curves over years, over ages, or over both, which cells of other tables refer to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from pyomo_fleet.files.findings import Findings, Place, folded, quote, some
from pyomo_fleet.files.tables.table import Cell, Row, Table, is_note_heading
from pyomo_fleet.files.tables.values import is_accounting_zero


@dataclass
class Curve:
    """``part`` is the field of ``Varying`` that it fills. Cells are keyed by age and period, or ``None``."""

    name: str
    part: str
    place: Place
    cells: dict[tuple[int | None, int | None], Cell] = field(default_factory=dict)
    used: bool = False
    #: A row of its table could not be read, so a missing row is no news.
    damaged: bool = False


class Curves:
    def __init__(self, first_year: int, periods: int, look_ahead: int, findings: Findings) -> None:
        self.first_year, self.periods, self.findings = first_year, periods, findings
        self.horizon = periods + look_ahead
        self.by_name: dict[str, Curve] = {}
        self.incomplete = False  # a table of curves could not be read

    def _add(self, curve: Curve) -> None:
        if (first := self.by_name.setdefault(folded(curve.name), curve)) is not curve:
            self.findings.error(curve.place, f"the curve {quote(curve.name)} is also at {first.place}.")

    def _step(self, cell: Cell, key: str) -> int | None:
        if cell.empty:
            cell.error("is empty.")
        if key == "age":
            return cell.whole()
        return None if (year := cell.year()) is None else year - self.first_year

    def read_columns(self, table: Table, key: str) -> None:
        """A table whose ``key`` column is ``year`` or ``age``, with a curve in each other column."""
        rows: dict[int, Row] = {}
        for row in table:
            step = self._step(_zero_or_same(row[key]), key)
            if step is not None and (first := rows.setdefault(step, row)) is not row:
                row[key].error(f"{key} {row[key].text} is also at {first.place}.")
        for index, heading in enumerate(table.headings):
            if heading and folded(heading) != key and not is_note_heading(heading):
                curve = Curve(heading, "by_period" if key == "year" else "by_age", table.heading_place(index))
                curve.damaged = len(rows) < len(table.rows)
                for step, row in rows.items():
                    curve.cells[(None, step) if key == "year" else (step, None)] = _zero_or_same(
                        row.at(index)
                    )
                self._add(curve)

    def read_long(self, table: Table) -> None:
        curves: dict[str, Curve] = {}
        for row in table:
            name, value = row["curve"], _zero_or_same(row["value"])
            at = self._step(_zero_or_same(row["age"]), "age"), self._step(row["year"], "year")
            curve = curves.setdefault(folded(name.text), Curve(name.text, "by_age_and_period", name.place))
            if not name.text:
                name.error("is empty.")
            elif None in at:
                curve.damaged = True
            elif (first := curve.cells.setdefault(at, value)) is not value:
                value.error(f"this age and year are also at {first.place}.")
        for curve in curves.values():
            self._add(curve)

    def over_years(self, curve: Curve, age: int | None = None, gaps: bool = False) -> list[Cell] | None:
        """A cell for each year of the horizon, and for the closing year if it is given.

        A curve that ends early holds its last value. In a limit, an empty cell is a year without one.
        """
        given = {
            period: cell for (at, period), cell in curve.cells.items() if at == age and period is not None
        }
        last = max((period for period, cell in given.items() if gaps or not cell.empty), default=self.periods)
        shown = [given.get(min(period, last)) for period in range(self.periods)]
        if missing := [self.first_year + period for period, cell in enumerate(shown) if cell is None]:
            which = "" if age is None else f"age {age} in "
            self._fail(curve, f"has no row for {which}{some(missing)}.")
            return None
        if last < self.periods - 1 and not given[last].empty and not curve.damaged:
            message = f"ends in {self.first_year + last}, and holds that value to the end of the plan."
            self.findings.warn(curve.place, f"the curve {quote(curve.name)} {message}")
        cells = [cell for cell in shown if cell]
        for period in range(self.periods, self.horizon + 1):
            if period in given and not given[period].empty:
                cells.append(given[period])
            elif period < self.horizon:
                cells.append(cells[-1])
        return cells if gaps else _complete(cells)

    def _fail(self, curve: Curve, message: str) -> None:
        if not curve.damaged:
            self.findings.error(curve.place, f"{quote(curve.name)} {message}")

    def ages(self, curve: Curve) -> range | None:
        filled = {age for (age, _), cell in curve.cells.items() if not cell.empty}
        listed = {age for age, _ in curve.cells}
        ages = range(max((age for age in filled if age is not None), default=0) + 1)
        if (missing := next((age for age in ages if age not in listed), None)) is not None:
            self._fail(curve, f"has no row for age {missing}.")
            return None
        return ages

    def over_ages(self, curve: Curve) -> list[Cell] | None:
        """A cell for each age from 0, down to the last that is filled."""
        ages = self.ages(curve)
        return None if ages is None else _complete([curve.cells[age, None] for age in ages])

    def report_unused(self) -> None:
        for curve in self.by_name.values():
            if not curve.used and not all(cell.empty for cell in curve.cells.values()):
                message = f"the curve {quote(curve.name)} has no effect, because no cell names it."
                self.findings.warn(curve.place, message)


def _zero_or_same(cell: Cell) -> Cell:
    if not is_accounting_zero(cell.value):
        return cell
    cell.warn(f"{quote(cell.text)} was read as 0, which the accounting format shows as a dash.")
    return replace(cell, value=0)


def _complete(cells: list[Cell]) -> list[Cell] | None:
    for cell in cells:
        if cell.empty:
            cell.error("is empty, but its curve needs a number here.")
    return None if any(cell.empty for cell in cells) else cells
