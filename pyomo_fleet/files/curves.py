"""Named curves over years, over ages, or over both, which cells of other tables refer to."""

from __future__ import annotations

from dataclasses import dataclass, field

from pyomo_fleet.files.findings import Findings, Place, folded, quote, some
from pyomo_fleet.files.tables import Cell, Row, Table, is_note_heading


@dataclass
class Curve:
    """``part`` is the field of ``Varying`` that it fills. Cells are keyed by age and period, or ``None``."""

    name: str
    part: str
    place: Place
    cells: dict[tuple[int | None, int | None], Cell] = field(default_factory=dict)
    used: bool = False


class Curves:
    def __init__(self, first_year: int, periods: int, findings: Findings) -> None:
        self.first_year, self.periods, self.findings = first_year, periods, findings
        self.by_name: dict[str, Curve] = {}
        self.incomplete = False  # a table of curves could not be read

    def _add(self, curve: Curve) -> None:
        if (first := self.by_name.setdefault(folded(curve.name), curve)) is not curve:
            self.findings.error(curve.place, f"the curve {quote(curve.name)} is also at {first.place}.")

    def _step(self, cell: Cell, origin: int) -> int | None:
        if cell.empty:
            cell.error("is empty.")
        return None if (number := cell.whole()) is None else number - origin

    def read_columns(self, table: Table, key: str) -> None:
        """A table whose ``key`` column is ``year`` or ``age``, with a curve in each other column."""
        rows: dict[int, Row] = {}
        for row in table:
            step = self._step(row[key], self.first_year if key == "year" else 0)
            if step is not None and (first := rows.setdefault(step, row)) is not row:
                row[key].error(f"{key} {row[key].text} is also at {first.place}.")
        for index, heading in enumerate(table.headings):
            if heading and folded(heading) != key and not is_note_heading(heading):
                curve = Curve(heading, "by_period" if key == "year" else "by_age", table.heading_place(index))
                for step, row in rows.items():
                    curve.cells[(None, step) if key == "year" else (step, None)] = row.at(index)
                self._add(curve)

    def read_long(self, table: Table) -> None:
        curves: dict[str, Curve] = {}
        for row in table:
            name, at = row["curve"], (self._step(row["age"], 0), self._step(row["year"], self.first_year))
            curve = curves.setdefault(folded(name.text), Curve(name.text, "by_age_and_period", name.place))
            if not name.text:
                name.error("is empty.")
            elif None not in at and (first := curve.cells.setdefault(at, row["value"])) != row["value"]:
                row["value"].error(f"this age and year are also at {first.place}.")
        for curve in curves.values():
            self._add(curve)

    def over_years(self, curve: Curve, age: int | None = None, gaps: bool = False) -> list[Cell] | None:
        """A cell for each year, and for the closing year if it is given."""
        cells = [curve.cells.get((age, period)) for period in range(min(self.periods, len(curve.cells) + 1))]
        if missing := [self.first_year + period for period, cell in enumerate(cells) if cell is None]:
            which = "" if age is None else f"age {age} in "
            last = self.first_year + self.periods - 1
            message = f"{quote(curve.name)} has no row for {which}{some(missing)}. The plan runs to {last}."
            self.findings.error(curve.place, message)
            return None
        closing = curve.cells.get((age, self.periods))
        found = [cell for cell in cells if cell] + ([closing] if closing and not closing.empty else [])
        return found if gaps else _complete(found)

    def ages(self, curve: Curve) -> range | None:
        filled = {age for (age, _), cell in curve.cells.items() if not cell.empty}
        listed = {age for age, _ in curve.cells}
        ages = range(max((age for age in filled if age is not None), default=0) + 1)
        if (missing := next((age for age in ages if age not in listed), None)) is not None:
            self.findings.error(curve.place, f"{quote(curve.name)} has no row for age {missing}.")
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


def _complete(cells: list[Cell]) -> list[Cell] | None:
    for cell in cells:
        if cell.empty:
            cell.error("is empty, but its curve needs a number here.")
    return None if any(cell.empty for cell in cells) else cells
