"""Scenarios in a problem file: named ones, and ones drawn from ranges or from a history."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pyomo_fleet.files.findings import folded, quote
from pyomo_fleet.files.layout import TABLES
from pyomo_fleet.files.problem_file.book import Book
from pyomo_fleet.files.problem_file.cells import CellReader
from pyomo_fleet.files.problem_file.figures import Path
from pyomo_fleet.files.tables.table import Cell
from pyomo_fleet.problem import Scenario
from pyomo_fleet.problem.sampling import resample, sample

# Enough to see the spread, and each costs two solves.
USUAL_TESTS = 20
MOST_DRAWS = 10_000
# No scenario in a file can have this in its name, because spaces in a cell are collapsed.
_PROBE = "probe  "
_HOMES = {
    "demand": ("classes", "sites"),
    "income": ("classes",),
    "rent_price": ("sites",),
    "budget": ("budgets",),
    "component_price": ("components",),
    "energy_price": ("energy",),
}

Rows = Iterable[dict[str, Cell]]


def _change(row: Mapping[str, Cell], table: str, reader: CellReader, path: Path) -> dict[str, Any]:
    change = reader.record(row, TABLES[table].columns, path)
    if "of" in change:
        homes = _HOMES.get(change.get("field", ""), ("types",))
        known = {form: name for home in homes for form, name in reader.known[home].items()}
        change["of"] = [known.get(folded(name), name) for name in change["of"]]
    return change


def read_scenarios(rows: Rows, reader: CellReader) -> dict[str, Any]:
    scenarios: dict[str, Any] = {}
    spelling: dict[str, str] = {}
    for row in rows:
        cell, weight = row.pop("scenario"), row.pop("weight")
        if not cell.text:
            cell.error("needs a name.")
            continue
        name = spelling.setdefault(folded(cell.text), cell.text)
        scenario = scenarios.setdefault(name, {"changes": []})
        reader.places.setdefault(("scenarios", name), cell.place)
        if (value := weight.number()) is not None:
            reader.places.setdefault(("scenarios", name, "weight"), weight.place)
            if scenario.setdefault("weight", value) != value:
                weight.error(f"differs from the weight {scenario['weight']:g} that {quote(name)} has above.")
        if not all(each.empty for each in row.values()):
            path = ("scenarios", name, "changes", len(scenario["changes"]))
            if row["value"].is_percent:
                row["value"].error("would replace the figure by a fraction of 1. Put a share under 'factor'.")
            scenario["changes"].append(_change(row, "scenarios", reader, path))
    return scenarios


class Draws:
    """The stated ranges and histories. They vary independently of each other."""

    def __init__(self, ranges: Rows, history: Rows, reader: CellReader) -> None:
        self.reader = reader
        self.ranges: list[dict[str, Any]] = []
        self.histories: dict[tuple[Any, Any], dict[int, tuple[float, Cell]]] = {}
        self._probes: list[dict[str, Any]] = []
        for row in ranges:
            self._read_range(row)
        for row in history:
            self._read_past_year(row)
        for past in self.histories.values():
            if past and (len(past) < 3 or max(past) - min(past) >= len(past)):
                past[min(past)][1].error("starts a history, which needs at least three years and no gap.")

    def __bool__(self) -> bool:
        return bool(self.ranges or self.histories)

    def _read(self, row: dict[str, Cell], table: str, required: Iterable[str]) -> dict[str, Any]:
        change = _change(row, table, self.reader, ("scenarios", _PROBE, "changes", len(self._probes)))
        self._probes.append(
            {name: change[name] for name in ("field", "of") if name in change} | {"factor": 1}
        )
        for name in required:
            if row[name].empty:
                row[name].error("is required.")
        return change

    def _read_range(self, row: dict[str, Cell]) -> None:
        entry = self._read(row, "ranges", ["low", "high"])
        self.ranges.append(entry)
        if "low" in entry and "high" in entry:
            low, high, growth = entry["low"], entry["high"], entry.get("kind") == "growth"
            if low > high:
                row["high"].error(f"is below the low of {low:g}.")
            elif not low <= entry.get("mode", low) <= high:
                row["mode"].error("should lie between low and high.")
            elif growth and not -1 < low <= high <= 1:
                row["low" if low <= -1 else "high"].error("should be a growth a year, such as 3% or 0.03.")
            elif not growth and low < 0:
                row["low"].error("should be a factor, such as 0.8 for a fifth less.")

    def _read_past_year(self, row: dict[str, Cell]) -> None:
        entry = self._read(row, "history", ["year", "value"])
        past = self.histories.setdefault((entry.get("field"), tuple(entry.get("of", ())) or None), {})
        if entry.get("value", 1) <= 0:
            row["value"].error("should be above 0, because its changes are taken as ratios.")
        if entry.get("year") in past:
            row["year"].error(f"is also at {past[entry['year']][1].place}.")
        elif "year" in entry:
            past[entry["year"]] = entry.get("value", 1), row["year"]

    def probes(self) -> dict[str, Any]:
        """A scenario with a change for each row, through which the problem checks what the rows name."""
        return {_PROBE: {"changes": self._probes}} if self._probes else {}

    def take(self, count: int, seed: int, unseen: bool = False) -> dict[str, Scenario]:
        if not (self and count):
            return {}
        periods = self.reader.curves.horizon
        # Each source has its own stream, and the unseen futures have others than those planned for.
        first = (2 * seed + unseen) * (len(self.histories) + 1)
        sources = [sample(self.ranges, count, seed=first, periods=periods)] if self.ranges else []
        for stream, ((field, of), past) in enumerate(self.histories.items(), first + 1):
            values = [past[year][0] for year in sorted(past)]
            sources.append(resample(values, field, count, periods, of=of, seed=stream))
        return {
            f"{'test' if unseen else 'future'} {number}": Scenario(
                changes=tuple(change for part in parts for change in part.changes)
            )
            for number, parts in enumerate(zip(*(source.values() for source in sources), strict=True), 1)
        }


class SampleSizes(NamedTuple):
    planning: int
    testing: int
    seed: int


def read_sizes(options: Mapping[str, Any], draws: Draws, named: Mapping[str, Any], book: Book) -> SampleSizes:
    def fail(name: str, message: str) -> None:
        book.findings.error(book.setting_place(name), message)

    for name in ("planning_scenarios", "test_scenarios"):
        if not 0 <= options.get(name, 0) <= MOST_DRAWS:
            fail(name, f"should be from 0 to {MOST_DRAWS:,}.")
        elif options.get(name) and not draws:
            fail(name, "has nothing to draw from. Fill in the table 'ranges' or 'history'.")
    if options.get("planning_scenarios") and named:
        fail("planning_scenarios", "cannot be mixed with the table 'scenarios'. Plan for one or the other.")
    if options.get("seed", 0) < 0:
        fail("seed", "should not be negative.")
    return SampleSizes(
        options.get("planning_scenarios", 0),
        options.get("test_scenarios", USUAL_TESTS),
        options.get("seed", 0),
    )
