"""The settings and tables of a problem file for an export, and an account of each choice."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyomo_fleet.files.findings import Findings, Place, folded, quote, refusal, some
from pyomo_fleet.files.first_run.backlog import backlog_of
from pyomo_fleet.files.first_run.evidence import left_out_statuses, this_year
from pyomo_fleet.files.first_run.export import Export
from pyomo_fleet.files.first_run.grouping import entries_of, find_classes
from pyomo_fleet.files.first_run.roles import NONE, ROLES, flag
from pyomo_fleet.files.first_run.starter import (
    BACKLOG_WEIGHT,
    Row,
    StarterClass,
    age_rows,
    energy_rows,
    marked,
    money_scale,
)
from pyomo_fleet.files.inventories.inventory import InventoryUnit, account, read_units
from pyomo_fleet.files.inventories.labels import LabelRule
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER
from pyomo_fleet.files.inventories.vocabulary.states import years_for_grade
from pyomo_fleet.files.problem_file.cells import SPREAD
from pyomo_fleet.files.problem_file.inventory_settings import inventory_rules
from pyomo_fleet.files.tables.sources import Source
from pyomo_fleet.files.tables.table import Dialect, is_empty
from pyomo_fleet.files.tables.values import currency_in, is_error
from pyomo_fleet.wording import counted

# The end of the horizon distorts its last three years or so, and the look-ahead has to cover them.
YEARS, LOOK_AHEAD = 10, 5
# An export is an old one if it shows this many units in its last years, and then none for as many years.
_BUSY_UNITS, _STALE_YEARS = 25, 5
# The age of all units, in an export without years.
_ASSUMED_AGE = 4
# From this many units the search stops at this gap. Going on to 0.01% would about double its time.
_LARGE_FLEET, _GAP = 1_000, "0.08%"
# Of the classes that were taken for a kind of another name, so many are listed, the dearest first.
_KINDS_NAMED = 8
# The roles that have a setting, by its name.
_SETTINGS = {
    "class": "type_column",
    **{
        role: f"{role}_column"
        for role in ("id", "year", "age", "site", "count", "meter", "condition", "status", "fuel")
    },
    "replacement_cost": "replacement_cost_column",
}


class RecordFiles(NamedTuple):
    """``order_columns`` and ``sale_columns`` are as the user typed them."""

    work_orders: Sequence[Path] = ()
    sales: Sequence[Path] = ()
    order_columns: str | None = None
    sale_columns: str | None = None
    encoding: str | None = None


def _first_year(export: Export) -> tuple[int, str]:
    """Next year, unless the export is so old that its whole fleet would then seem overdue."""
    years = sorted(
        year for profile in export.profiles("year") for year in profile.years if year <= this_year()
    )
    latest = years[-1 - len(years) // 50] if years else this_year()  # a few model years lie ahead
    if (
        sum(year > latest - _STALE_YEARS for year in years) >= _BUSY_UNITS
        and latest <= this_year() - _STALE_YEARS
    ):
        return latest + 1, f"the export seems to date from {latest}"
    return this_year() + 1, "next year"


def _repeats_differ(units: Sequence[InventoryUnit]) -> bool:
    """Whether a repeated ID mostly stands for another unit, and not for the same one listed again."""
    first: dict[str, InventoryUnit] = {}
    pairs = [(first.setdefault(folded(unit.id), unit), unit) for unit in units if not unit.left_out]
    same = [(a.label, a.year, a.count) == (b.label, b.year, b.count) for a, b in pairs if a is not b]
    return sum(same) < len(same) / 2


def _without_repeats(units: Sequence[InventoryUnit]) -> list[InventoryUnit]:
    first: dict[str, InventoryUnit] = {}
    return [unit for unit in units if unit.left_out or first.setdefault(folded(unit.id), unit) is unit]


class Drafter:
    """``given`` are the roles whose column the user has named."""

    def __init__(
        self,
        source: Source,
        export: Export,
        given: Mapping[str, list[str]],
        first_year: int | None,
        max_classes: int,
    ) -> None:
        self.source, self.export, self.given = source, export, given
        self.columns = dict(export.columns)
        self.first_year, self.why_first_year = (first_year, "as given") if first_year else _first_year(export)
        self.reading = self._reading()
        units = self._units()
        self.classes = find_classes(entries_of(export, units), self.first_year, max_classes)
        if "class" not in self.columns:
            self.classes[-1].name = "Unit"
        self.currency = self._currency()
        self.scale = money_scale(self.classes, self.currency)
        self.types = [StarterClass(each, self.scale) for each in self.classes]
        self.backlog = backlog_of(self.types, YEARS)

    def _reading(self) -> dict[str, Any]:
        """The settings that say how to read the export."""
        settings = {
            name: "; ".join(self.columns[role]) for role, name in _SETTINGS.items() if role in self.columns
        }
        settings |= {_SETTINGS[role]: NONE for role in ("count", "meter") if self.given.get(role) == []}
        if any(each.role == "meter" for sheet in self.export.sheets for each in sheet.unused):
            settings.setdefault("meter_column", NONE)
        statuses = [
            status for profile in self.export.profiles("status") for status in left_out_statuses(profile)
        ]
        if statuses:
            settings["left_out_statuses"] = "; ".join(dict.fromkeys(statuses))
        if "meter" in self.columns:
            settings["odd_meters"] = "leave out"
        return settings | {"unmapped_labels": "guess", "odd_rows": "count"}

    def _units(self) -> Sequence[InventoryUnit]:
        options = {name: value for name, value in self.reading.items() if value != NONE}
        anything = {"types": [OTHER.name], "mappings": [LabelRule(type=OTHER.name)], "open_sites": True}
        rules = inventory_rules(
            options, self.first_year, missing_years="count", duplicate_ids="all", **anything
        )
        findings = Findings()  # they come again when the finished file is read
        tables = [
            self.source.table(each.name, rules.columns, findings, Dialect()) for each in self.export.sheets
        ]
        units = read_units(tables, rules)
        findings.raise_errors()
        if all(unit.left_out for unit in units):
            raise refusal(Place(self.source.path.name), f"has no unit to plan for. {account(units)}")
        if _repeats_differ(units):
            self.reading["duplicate_ids"] = "all"
            return units
        return _without_repeats(units)

    def _currency(self) -> str | None:
        costs = [*self.export.profiles("replacement_cost"), *self.export.profiles("cost")]
        found = Counter(currency_in(text) for profile in costs for text in [profile.name, *profile.texts])
        return next((name for name, _ in found.most_common() if name), None)

    def settings(self, path: Path) -> dict[str, Any]:
        source, is_dated = (
            self.source,
            any(entry.unit.year for each in self.classes for entry in each.entries),
        )
        try:
            export = Path(os.path.relpath(source.path.resolve(), path.resolve().parent))
        except ValueError:  # on another drive
            export = source.path.resolve()
        if export.parts[:2] == ("..", ".."):  # the two would hardly be moved together
            export = source.path.resolve()
        settings = {
            "format_version": 1,
            "name": source.path.stem,
            "currency": self.currency
            or (None if any(each.price for each in self.classes) else marked("USD")),
            "first_year": self.first_year,
            "years": YEARS,
            "look_ahead": LOOK_AHEAD,
            "discount_rate": marked("4%"),
            "unknown_age": SPREAD if is_dated else marked(_ASSUMED_AGE),
            "backlog_weight": BACKLOG_WEIGHT,
            "budget": self.backlog.budget and marked(self.backlog.budget),
            "gap": _GAP if sum(each.size for each in self.classes) >= _LARGE_FLEET else None,
            "inventory_file": export.as_posix(),
        }
        if len(source.sheets) > 1:
            settings["inventory_sheet"] = "; ".join(sheet.name for sheet in self.export.sheets)
        return {name: value for name, value in (settings | self.reading).items() if value is not None}

    def tables(self) -> dict[str, list[Row]]:
        taken = {folded(each.name) for each in self.classes}
        several_meters = len(self.columns.get("meter", ())) > 1
        rows = [row for each in self.types for row in each.rows(taken, several_meters)]
        grades = {
            folded(entry.unit.condition or ""): entry.unit.condition
            for each in self.classes
            for entry in each.entries
        }
        return {
            "types": rows + [row for each in self.types if (row := each.electric_row(taken, several_meters))],
            "classes": [
                {"class": each.name, "priority": 1, "note": counted(each.size, "unit")}
                for each in self.classes
            ],
            "energy": energy_rows(self.scale, {row["energy"] for row in rows}),
            "by_age": age_rows(max(each.life for each in self.types)),
            "labels": self._label_rows(),
            "conditions": [
                {"grade": grade, "years": marked(years_for_grade(grade) or 0)}
                for grade in grades.values()
                if grade
            ],
            "pins": [{"unit": "# An ID", "keep_until": self.first_year + 2}],
            "budgets": [{"budget": "# Grant", "amount": 100_000, "types": "Electric*"}],
            "share_rules": [
                {"rule": "# Clean purchases", "among": "purchases", "types": "Electric*", "at_least": "25%"}
            ],
        }

    def _label_rows(self) -> list[Row]:
        if "class" not in self.columns:
            return [{"label": "*", "type": self.classes[-1].name}]
        rows = {
            folded(label): {"label": label, "type": each.name}
            for each in self.classes
            for label in each.labels
            if label and folded(label) != folded(each.name)
        }
        return list(rows.values())

    def _picked(self, role: str) -> str:
        text = ", else ".join(map(quote, self.columns[role]))
        profile = next(iter(self.export.profiles(role)), None)
        if role == "class":
            labels = {
                folded(label)
                for each in self.classes
                for label in each.labels
                if not is_empty(label) and not is_error(label)
            }
            classes = counted(sum(bool(each.entries) for each in self.classes), "class")
            is_grouped = len(labels) > len(self.classes)
            return (
                f"{text}: {len(labels):,} labels, grouped by kind into {classes}"
                if is_grouped
                else f"{text}: {classes}"
            )
        if role in ("site", "status", "condition") and profile and profile.is_text:
            return f"{text}: {some(map(quote, dict(profile.labels.most_common())), 3)}"
        return text

    def choices(self) -> list[str]:
        """What was picked, and the flag that overrides it."""
        sheets = self.export.sheets
        rows = [("sheet", some((quote(sheet.name) for sheet in sheets), 10), "--sheet")] * (
            len(self.source.sheets) > 1
        )
        for role in ROLES:
            if role in self.columns:
                rows.append((role.replace("_", " "), self._picked(role), flag(role)))
        rows.append(("first year", f"{self.first_year}: {self.why_first_year}", "--first-year"))
        widths = [max(len(row[column]) for row in rows) for column in (0, 2)]
        lines = [f"From {self.source.path.name}, with its headings in row {sheets[0].table.heading_row}:"]
        lines += [f"  {what:{widths[0]}}  {option:{widths[1]}}  {text}" for what, text, option in rows]
        if absent := [flag(role) for role in ROLES if role not in self.columns]:
            lines.append(f"No column was picked for {', '.join(absent)}.")
        lines += dict.fromkeys(str(each) for sheet in sheets for each in sheet.unused)
        return lines + [f"Not read: the sheet {each}." for each in self.export.unread]

    def figures(self) -> list[str]:
        """Where the figures come from."""
        types = [each for each in self.types if each.source.entries]
        prices, lives = (
            sum(each.price_is_given for each in types),
            sum(bool(each.source.life) for each in types),
        )
        lines = [
            f"Of {counted(len(types), 'class')}, the export gives a recent price for {prices:,} "
            f"and a life for {lives:,}."
        ]
        guessed = [
            each for each in types if each.is_planned and not (each.price_is_given and each.source.life)
        ]
        guessed.sort(key=lambda each: -each.price * each.source.size)
        pairs = ((each.source.name, each.kind.name) for each in guessed if each.kind is not OTHER)
        if taken := [f"{quote(name)} for {kind}" for name, kind in pairs if folded(kind) not in folded(name)]:
            lines.append(f"The guesses take {some(taken, _KINDS_NAMED)}.")
        if self.backlog.budget:
            lines.append(
                f"Replacing all that is due in {self.first_year} would take {self.backlog.value:,.0f}. "
                f"A placeholder budget of {self.backlog.budget:,.0f} a year spreads that out: "
                "put in your own, or clear it."
            )
        return lines
