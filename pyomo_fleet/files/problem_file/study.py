"""A problem file as a ``FleetProblem``, with what else it says. Every error points at a cell."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pyomo_fleet.files.findings import FileError, Finding, Findings, folded, quote, refusal
from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.layout import OTHER_SETTINGS, PARTS, PROBLEM_SETTINGS, TABLES
from pyomo_fleet.files.problem_file.ages import spread_undated, without_odd_meters
from pyomo_fleet.files.problem_file.book import Book
from pyomo_fleet.files.problem_file.cells import ALL, SPREAD, CellReader
from pyomo_fleet.files.problem_file.curves import Curves
from pyomo_fleet.files.problem_file.fields import (
    assign_classes,
    clip_windows,
    confine_types,
    set_aside_needed,
    settle_funds,
    split_energies,
)
from pyomo_fleet.files.problem_file.figures import Path as FieldPath
from pyomo_fleet.files.problem_file.filled_cells import FilledCell, filled_cells
from pyomo_fleet.files.problem_file.fits import FIT_TABLES, FitSummary, read_fits
from pyomo_fleet.files.problem_file.futures import Draws, read_scenarios, read_sizes
from pyomo_fleet.files.problem_file.holdings import (
    add_units,
    check_pinned_units,
    complete_counts,
    own_costs,
    read_pins,
)
from pyomo_fleet.files.problem_file.inventory_settings import (
    Inventory,
    label_rule,
    names_in_inventory,
    read_grades,
    read_inventory,
    type_rows,
)
from pyomo_fleet.files.problem_file.placeholders import Placeholder, placeholders_of
from pyomo_fleet.files.tables.sources import Source
from pyomo_fleet.files.tables.table import Cell, Table
from pyomo_fleet.files.tables.totals import drop_totals
from pyomo_fleet.problem import FleetProblem, ProblemError, Scenario
from pyomo_fleet.problem.values import LARGEST_NUMBER

# Far more than a report can show, and it catches a calendar year in this setting.
MAX_YEARS = 1_000
_CURVE_KEYS = {"by_year": "year", "by_age": "age"}
# The problem speaks of its fields, and the user knows the file's words for them.
_FILE_WORDS = {
    "periods": "years",
    "period": "year",
    "min_size": "min_campaign",
    "energy price": "energy",
    "asset_class": "class",
}
_CLASS_COLUMNS = (("types", "classes"), ("fleet", "class"), ("orders", "class"), ("labels", "class"))
# These may name the sites and classes that only the inventory brings.
_AFTER_THE_INVENTORY = ("budgets", "share_rules", "infrastructure", "transfers")


@dataclass(frozen=True)
class Study:
    """``tests`` are futures that the plan is not made for, and is tried on afterwards.

    ``unused_columns`` are those of the ``warnings`` that say a count or a meter is not used.
    ``unplanned`` has the number of units of each type whose price or life is still needed.
    ``cells`` are the file's filled cells, as they are typed.
    ``fits`` say what the figures that were fitted to the fleet's records rest on.
    """

    problem: FleetProblem
    units: tuple[InventoryUnit, ...] = ()
    warnings: tuple[Finding, ...] = ()
    replacement_age: int | None = None
    tests: Mapping[str, Scenario] = field(default_factory=dict)
    co2_prices: tuple[float, ...] = ()
    budget_cut: float | None = None
    sources: tuple[Path, ...] = ()
    min_saving: float | None = None
    placeholders: tuple[Placeholder, ...] = ()
    unused_columns: tuple[Finding, ...] = ()
    unplanned: Mapping[str, int] = field(default_factory=dict)
    cells: tuple[FilledCell, ...] = field(default=(), repr=False)
    gap: float | None = None
    fits: tuple[FitSummary, ...] = field(default=(), repr=False)


def read_study(path: str | os.PathLike[str], known: Source | None = None) -> Study:
    """Raises one ``FileError`` with everything that is wrong. ``known`` is a file that was read already."""
    findings = Findings()
    try:
        return _Assembly(Book(Path(path), findings, known)).study()
    except FileError as error:
        raise FileError({**findings.errors, **dict.fromkeys(error.errors)}, findings.warnings) from None


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """The first spelling of each name, by its folded form."""
    known: dict[str, str] = {}
    for name in filter(None, names):
        known.setdefault(folded(name), name)
    return known


class _Assembly:
    def __init__(self, book: Book) -> None:
        self.book, self.findings = book, book.findings
        self.unreadable: set[str] = set()
        self.unplanned: dict[str, int] = {}
        self.tables = {name: table for name in TABLES if (table := self._table(name)) is not None}
        #: The tables that the user fills in.
        self.typed = {name: table for name, table in self.tables.items() if name not in FIT_TABLES}
        drop_totals(self.typed, partial(names_in_inventory, book))
        self.reader = CellReader(self._curves())
        known = self.reader.known
        for name, layout in PARTS.items():
            if layout.key:
                known[name] = _spellings(row[layout.key].text for row in self.tables.get(name, ()))
        if not known["classes"]:  # without their table, classes are whatever other tables call so
            cells = (row[heading] for name, heading in _CLASS_COLUMNS for row in self.tables.get(name, ()))
            names = (part.strip() for cell in cells if not cell.empty for part in cell.text.split(";"))
            known["classes"] = _spellings(name for name in names if folded(name) != ALL and "*" not in name)

    def _table(self, name: str) -> Table | None:
        columns = TABLES[name].columns
        try:
            table = self.book.table(name, columns)
        except FileError as error:
            self.findings.absorb(error)
            self.unreadable.add(name)
            return None
        if table is None or not table.rows:
            return None
        table.rows = [row for row in table if not row.is_note]
        table.open_ended = name in _CURVE_KEYS
        if not table.open_ended:
            table.reject_unknown_columns()
        for row in table:
            if (stray := table.stray_cell(row)) and table.is_split(row):
                self.findings.error(stray, "has no heading. If a comma split a cell, put it in quotes.")
            elif stray:
                self.findings.warn(stray, "has no heading, and was not read.")
        # A row with nothing but a note is no entry.
        used = [index for heading, index in table.columns.items() if table.open_ended or heading in columns]
        table.rows = [row for row in table if any(row.at(index).text for index in used)]
        key = TABLES[name].key or _CURVE_KEYS.get(name)
        if key and not table.require([key]):
            self.unreadable.add(name)
            return None
        return table

    def _curves(self) -> Curves:
        errors, settings = len(self.findings.errors), self.book.settings
        first = settings["first_year"].year() if "first_year" in settings else 0
        periods, look_ahead = (
            name in settings and settings[name].whole() for name in ("years", "look_ahead")
        )
        for name, count in (("years", periods), ("look_ahead", look_ahead)):
            if count and count > MAX_YEARS:
                settings[name].error(f"is over the limit of {MAX_YEARS:,}. It counts the years to plan.")
        if len(self.findings.errors) > errors:  # every other year in the file would seem wrong
            self.findings.raise_errors()
        curves = Curves(first or 0, max(periods or 1, 1), max(look_ahead or 0, 0), self.findings)
        curves.incomplete = any(name.startswith("by_") for name in self.unreadable)
        for name, key in _CURVE_KEYS.items():
            if name in self.tables:
                curves.read_columns(self.tables[name], key)
        if "by_age_and_year" in self.tables:
            curves.read_long(self.tables["by_age_and_year"])
        return curves

    def rows(self, name: str) -> Iterator[dict[str, Cell]]:
        for row in self.tables.get(name, ()):
            yield {heading: row[heading] for heading in TABLES[name].columns}

    def _settings(self, columns: Mapping[str, Any], path: FieldPath) -> dict[str, Any]:
        for name, column in columns.items():
            own = (*path, *(column.field or name).split("."))
            self.reader.places[own] = self.book.setting_place(name)
        given = {name: self.book.settings[name] for name in columns if name in self.book.settings}
        return self.reader.record(given, columns, path)

    def _part(self, name: str) -> Any:
        layout = PARTS[name]
        home = str(layout.field)
        self.reader.places[home,] = self.book.place_of(name)
        entries: dict[Any, Any] = {}
        for row in self.rows(name):
            key: str | int = len(entries)
            if layout.key:
                cell = row.pop(layout.key)
                key = self.reader.known[name].get(folded(cell.text), "")
                if not key or key in entries:
                    first = self.reader.places.get((home, key))
                    cell.error(f"{quote(cell.text)} is also at {first}." if key else "needs a name.")
                    continue
                self.reader.places[home, key] = cell.place
            entry = self.reader.record(row, layout.columns, (home, key))
            if name == "orders" and entry.get("period", 0) < 0:
                row["year"].warn("is before the plan. The order is taken to be delivered, and in the fleet.")
            else:
                entries[key] = entry
        return entries if layout.key else list(entries.values())

    def _inventory(self, options: Mapping[str, Any], fields: Mapping[str, Any]) -> Inventory:
        if self.unreadable & {"types", "sites", "classes", "labels"}:
            return Inventory()  # every label would be reported as unknown
        known, guess = self.reader.known, options.get("unmapped_labels") == "guess"
        return read_inventory(
            self.book,
            options,
            fields,
            types=list(known["types"].values()),
            sites=fields["sites"],
            classes=list(known["classes"].values()),
            components=list(known["components"].values()),
            open_sites=guess if fields["sites"] else "demand" not in fields,
            open_classes=guess or not fields["classes"],
            mappings=[label_rule(row, known) for row in self.rows("labels")],
            type_rows=type_rows(self.rows("types"), known["types"]),
            grades=read_grades(self.rows("conditions")),
        )

    def _aged(
        self, inventory: Inventory, classes: Mapping[str, Any], options: Mapping[str, Any], fields: dict
    ) -> Sequence[InventoryUnit]:
        units: Sequence[InventoryUnit] = inventory.units
        if fields.get("unknown_age") == SPREAD:
            fields["unknown_age"] = "median"  # for undated rows of the table `fleet`
            units = spread_undated(units, classes, fields["types"])
        if options.get("odd_meters") == "leave out":
            place = self.book.setting_place("odd_meters")
            units = without_odd_meters(units, fields["types"], place, self.findings)
        return units

    def _fields(self, options: Mapping[str, Any]) -> tuple[dict[str, Any], Inventory]:
        reader, known = self.reader, self.reader.known
        fields = self._settings(PROBLEM_SETTINGS, ())
        fields |= {
            str(PARTS[name].field): self._part(name)
            for name in PARTS
            if name not in ("types", *_AFTER_THE_INVENTORY)
        }
        errors = len(self.findings.errors)
        inventory = self._inventory(options, fields)
        is_whole = len(self.findings.errors) == errors and not self.unreadable
        if not (is_whole or any(unit.type for unit in inventory.units)):
            reader.failed.add(("demand",))  # it may have come from the fleet
        for site in dict.fromkeys(unit.site for unit in inventory.units if unit.site):
            fields["sites"].setdefault(known["sites"].setdefault(folded(site), site), {})
        if any(unit.age is None and not unit.left_out for unit in inventory.units):
            fields.setdefault("unknown_age", "median")
        reader.figures.own_costs = own_costs(fields["starting_fleet"], inventory.units)
        fields["types"] = self._part("types")
        for kind in fields["types"].values():
            kind.pop("meter_column", None)
        classes = assign_classes(fields, inventory.units, reader)
        pins = read_pins(self.rows("pins"), reader.curves.first_year)
        complete_counts(fields["starting_fleet"], pins, reader)
        units = add_units(
            fields["starting_fleet"], self._aged(inventory, classes, options, fields), classes, pins, reader
        )
        self.unplanned = set_aside_needed(fields, reader)
        if is_whole:
            check_pinned_units(pins, fields["starting_fleet"], units)
        fields |= {str(PARTS[name].field): self._part(name) for name in _AFTER_THE_INVENTORY}
        fields["transfers"] = [{name: x for name, x in row.items() if x != ""} for row in fields["transfers"]]
        for settle in (confine_types, split_energies, settle_funds, clip_windows):
            settle(fields, reader)
        known["any"] = {form: name for names in list(known.values()) for form, name in names.items()}
        return fields, inventory._replace(units=units)

    def _problem(self, fields: dict[str, Any]) -> FleetProblem | None:
        try:
            return FleetProblem(**fields)
        except ProblemError as error:
            # With a table missing, most of what the problem finds would be about that.
            if not self.unreadable & {name for name, layout in PARTS.items() if layout.key}:
                self._locate(error)
            return None

    def _locate(self, error: ProblemError) -> None:
        told = {finding.place for finding in self.findings.errors}
        for path, message in error.errors:
            prefixes = [path[:length] for length in range(len(path), 0, -1)]
            place = next(filter(None, map(self.reader.places.get, prefixes)), self.book.place)
            if place not in told and not self.reader.failed.intersection(prefixes):
                # Names are in quotes, and stay as they are.
                words = rf"'[^']*'|\b({'|'.join(_FILE_WORDS)})\b"
                text = re.sub(words, lambda found: _FILE_WORDS.get(found[1], found[0]), message)
                self.findings.error(place, text if text.endswith((".", "?")) else f"{text}.")

    def _check_questions(self, options: Mapping[str, Any]) -> None:
        """The settings that ask the report for more."""

        def fail(name: str, message: str) -> None:
            self.findings.error(self.book.setting_place(name), message)

        if options.get("replacement_age", 1) < 1:
            fail("replacement_age", "should be at least 1.")
        if not 0 <= options.get("min_saving", 0) <= LARGEST_NUMBER:
            fail("min_saving", "should be an amount of 0 or more.")
        if not all(0 <= price <= LARGEST_NUMBER for price in options.get("co2_price_sweep", ())):
            fail("co2_price_sweep", "should be prices of 0 or more.")
        if not 0 <= options.get("gap", 0) < 1:
            fail("gap", "should be a share, such as 0.05%.")
        if not 0 <= options.get("budget_cut", 0) <= 1:
            fail("budget_cut", "should be a share, such as 15% or 0.15.")
        elif options.get("budget_cut") and (
            "budget" not in self.book.settings or self.book.settings["budget"].empty
        ):
            fail("budget_cut", "needs the setting 'budget'.")

    def study(self) -> Study:
        options = self._settings(OTHER_SETTINGS, ("options",))
        fields, inventory = self._fields(options)
        self._check_questions(options)
        named = read_scenarios(self.rows("scenarios"), self.reader)
        draws = Draws(self.rows("ranges"), self.rows("history"), self.reader)
        sizes = read_sizes(options, draws, named, self.book)
        fits = read_fits(self.rows("fits"), self.rows("fit_records"), self.reader)
        self.reader.curves.report_unused()
        problem = self._problem({**fields, "scenarios": named | draws.probes()})
        self.findings.raise_errors()
        tests: dict[str, Scenario] = {}
        if draws:
            place = self.book.place_of("ranges" if draws.ranges else "history")
            self.reader.places["scenarios",] = place
            try:
                planned, tests = (
                    draws.take(sizes.planning, sizes.seed),
                    draws.take(sizes.testing, sizes.seed, unseen=True),
                )
            except ValueError:
                raise refusal(place, f"lets a figure grow past the limit of {LARGEST_NUMBER:g}.") from None
            problem = self._problem({**fields, "scenarios": named or planned})
            if problem is not None and tests:
                self._problem({**fields, "scenarios": tests})
            self.findings.raise_errors()
        assert problem is not None
        return Study(
            problem,
            inventory.units,
            tuple(self.findings.warnings),
            options.get("replacement_age"),
            tests,
            tuple(options.get("co2_price_sweep", ())),
            options.get("budget_cut"),
            tuple(self.book.sources),
            options.get("min_saving"),
            placeholders_of(self.reader.placeholders, self.reader.places),
            inventory.unused,
            self.unplanned,
            tuple(filled_cells(self.book.settings, self.typed)),
            options.get("gap"),
            fits,
        )
