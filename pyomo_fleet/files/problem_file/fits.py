"""The tables that say what fitted figures rest on. They inform the report, and never the plan."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo_fleet.files.findings import quote
from pyomo_fleet.files.layout import TABLES
from pyomo_fleet.files.problem_file.cells import CellReader
from pyomo_fleet.files.tables.table import Cell
from pyomo_fleet.problem.parts import OLDEST_AGE
from pyomo_fleet.problem.values import LARGEST_NUMBER

FIT_TABLES = ("fits", "fit_records")
FIGURES = {"running_cost": "Running cost", "energy_use": "Energy use", "resale_value": "Resale value"}
#: A year's running costs should be within this share of what the records show.
CLOSE_TO_RECORDS = 0.1
# An error of this size already leaves the figure open by a factor of thousands.
LARGEST_ERROR = 5.0
_LIMITS = {"age": OLDEST_AGE, "oldest": OLDEST_AGE, "error": LARGEST_ERROR}


class Recorded(NamedTuple):
    """A row of the table ``fit_records``."""

    units: int = 0
    recorded: float | None = None
    adjusted: float | None = None
    error: float = 0.0


@dataclass(frozen=True)
class FitSummary:
    """A row of the table ``fits``. ``in_use`` says whether the type's cell is still marked as fitted."""

    type: str
    figure: str
    in_use: bool
    units: int = 0
    form: str = "curve"
    oldest: int = 0
    use: float | None = None
    use_power: float | None = None
    last_year: float | None = None
    last_year_units: float | None = None
    fit_error: float | None = None
    mean_error: float | None = None
    by_age: dict[int, Recorded] = field(default_factory=dict)

    @property
    def errors(self) -> list[float]:
        """By age from 0. An age without a row has the error of the one before."""
        errors = [self.by_age[min(self.by_age)].error] if self.by_age else []
        for age in range(1, max(self.by_age, default=0) + 1):
            errors.append(self.by_age[age].error if age in self.by_age else errors[-1])
        return errors


def _entries(rows: Iterable[dict[str, Cell]], table: str, reader: CellReader) -> Iterable[dict[str, Any]]:
    """The rows of a type that has been renamed or deleted are passed over, with one warning."""
    unknown = set[str]()
    for number, row in enumerate(rows):
        entry = reader.record(row, TABLES[table].columns, ("options", table, number))
        for name, value in entry.items():
            most = _LIMITS.get(name, LARGEST_NUMBER)
            if name not in ("type", "figure", "form", "use_power") and not 0 <= value <= most:
                row[name].error(f"should be from 0 to {most:g}.")
        for name in (name for name in ("type", "figure", "age") if name in row and row[name].empty):
            row[name].error("is required.")
        if entry.get("type") not in {*reader.known["types"].values(), None, *unknown}:
            unknown.add(entry["type"])
            if table == "fits":
                row["type"].warn(f"{quote(entry['type'])} is no type, so the report leaves out its records.")
        elif entry.keys() >= {"type", "figure"} and entry["type"] not in unknown:
            yield entry


def read_fits(
    fits: Iterable[dict[str, Cell]], records: Iterable[dict[str, Cell]], reader: CellReader
) -> tuple[FitSummary, ...]:
    """A type whose price or life is still needed has no figures in the plan, and so no fit."""
    found, waiting = {}, {path[1] for path in reader.needed}
    for entry in _entries(fits, "fits", reader):
        key = entry["type"], entry["figure"]
        if entry["type"] not in waiting:
            found[key] = FitSummary(**entry, in_use=("types", *key) in reader.fitted)
    for entry in _entries(records, "fit_records", reader):
        key, age = (entry.pop("type"), entry.pop("figure")), entry.pop("age", None)
        if key in found and age is not None:
            found[key].by_age[age] = Recorded(**entry)
    return tuple(found.values())
