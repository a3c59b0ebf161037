"""A starting fleet from an export with one row per unit. Every row is counted, or left out for a reason."""

from __future__ import annotations

import fnmatch
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache

from pyomo_fleet.files.findings import Place, counted, folded, quote, some
from pyomo_fleet.files.tables import Row, Table
from pyomo_fleet.files.values import read_year

#: The type to which a label is mapped when its units are no part of the plan.
LEAVE_OUT = "leave out"


@dataclass(frozen=True)
class Unit:
    """One row of an inventory. ``left_out`` says why it is not in the starting fleet, if it is not."""

    row: int
    id: str
    label: str
    year: int | None = None
    type: str | None = None
    site: str | None = None
    age: int | None = None
    left_out: str | None = None
    remark: str | None = None


@dataclass(frozen=True)
class LabelRule:
    """Units with this label and this site label are of this type, or at this site. ``*`` matches any text."""

    label: str = "*"
    site_label: str = "*"
    type: str | None = None
    site: str | None = None


@dataclass(frozen=True)
class InventoryRules:
    id_column: str
    year_column: str
    type_columns: Sequence[str]
    first_year: int
    types: Collection[str]
    sites: Collection[str] = ()
    site_column: str | None = None
    mappings: Sequence[LabelRule] = ()
    duplicate_ids: str = "first"  # or "all", "error"
    future_years: str = "new"  # or "leave out", "error"
    missing_years: str = "error"  # or "leave out"
    unmapped_labels: str = "error"  # or "leave out"

    @property
    def columns(self) -> list[str]:
        return [self.id_column, self.year_column, *self.type_columns, *filter(None, [self.site_column])]


@dataclass
class _Reader:
    table: Table
    rules: InventoryRules
    first_rows: dict[str, int] = field(default_factory=dict)
    # Like findings are told once, with their rows: a real export can have hundreds of each.
    remarks: dict[tuple[bool, str], list[tuple[Place, str]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def __post_init__(self) -> None:
        self.classify = cache(self._classify)

    def _classify(self, label: str, site_label: str) -> tuple[str | None, str | None]:
        """A label's own row beats a type or site of that name, which beats the first pattern that matches."""
        rows = [
            row
            for row in self.rules.mappings
            if _fits(label, row.label) and _fits(site_label, row.site_label)
        ]
        types = [row.type for row in rows if "*" not in row.label]
        types += [name for name in self.rules.types if folded(name) == folded(label)]
        sites = [row.site for row in rows if "*" not in row.site_label]
        sites += [name for name in self.rules.sites if folded(name) == folded(site_label)]
        only_site = (
            list(self.rules.sites) if len(self.rules.sites) == 1 and not self.rules.site_column else []
        )
        return (
            next(filter(None, types + [row.type for row in rows]), None),
            next(filter(None, [*sites, *(row.site for row in rows), *only_site]), None),
        )

    def _tell(self, policy: str, message: str, place: Place, example: str) -> None:
        self.remarks[policy == "error", message].append((place, example))

    def _year(self, row: Row) -> int | None:
        cell = row[self.rules.year_column]
        try:
            return read_year(cell.value, self.rules.first_year)
        except ValueError:
            policy = self.rules.missing_years
            message = f"without a four-digit year or a date. {_consequence(policy, 'missing_years')}"
            self._tell(policy, message, cell.place, quote(cell.text))
            return None

    def unit(self, row: Row) -> Unit:
        rules = self.rules
        identity, labels = row[rules.id_column], [row[column] for column in rules.type_columns]
        label = " + ".join(cell.text for cell in labels)
        site_cell = row[rules.site_column] if rules.site_column else labels[0]
        kind, site = self.classify(label, site_cell.text if rules.site_column else "")
        name = f"(row {row.number})" if identity.empty else identity.text

        def left_out(reason: str, year: int | None = None) -> Unit:
            return Unit(row.number, name, label, year, left_out=reason)

        if stray := self.table.stray_cell(row):
            self._tell("error", "with more cells than headings. Put quotes around split cells.", stray, name)
            return left_out("more cells than headings")
        if all(cell.empty for cell in (row[rules.year_column], *labels)) and _is_footer(identity.text):
            self._tell("", "with no unit: a total or a note. Left out.", identity.place, quote(identity.text))
            return left_out("not a unit")
        if kind == LEAVE_OUT or site == LEAVE_OUT:
            return left_out("label left out on purpose")
        if kind is None or (rules.sites and site is None):
            what, cell, text = (
                ("type", labels[0], label) if kind is None else ("site", site_cell, site_cell.text)
            )
            message = (
                f"with the label {quote(text)}, which has no {what} in the table 'labels'. "
                f"{_consequence(rules.unmapped_labels, 'unmapped_labels')}"
            )
            self._tell(rules.unmapped_labels, message, cell.place, name)
            return left_out(f"label without a {what}")
        if (year := self._year(row)) is None:
            return left_out("no year")

        remarks = []
        if year > rules.first_year:
            result = "Counted as new." if rules.future_years == "new" else _consequence(rules.future_years)
            message = f"with a year in the future, after {rules.first_year}. {result}"
            self._tell(rules.future_years, message, row[rules.year_column].place, f"{name}: {year}")
            if rules.future_years != "new":
                return left_out("future year", year)
            remarks.append("future year, counted as new")
        if identity.empty:
            self._tell("", "without an ID. Counted, and listed by row number.", identity.place, label)
        elif (first := self.first_rows.setdefault(folded(name), row.number)) != row.number:
            result = {
                "first": "Only the first row of an ID is counted, unless 'duplicate_ids' is 'all'.",
                "all": "Each row is counted as a unit.",
            }.get(rules.duplicate_ids, "Give each unit its own ID.")
            self._tell(rules.duplicate_ids, f"with a duplicate ID. {result}", identity.place, name)
            if rules.duplicate_ids != "all":
                return left_out("duplicate ID", year)
            remarks.append(f"same ID as row {first}")
        age = max(0, rules.first_year - year)
        return Unit(row.number, name, label, year, kind, site, age, remark="; ".join(remarks) or None)

    def report(self) -> None:
        findings = self.table.findings
        for (fatal, message), cases in self.remarks.items():
            rows = some(f"{place.row or f'line {place.line}'} ({example})" for place, example in cases)
            text = f"{counted(len(cases), 'row')} {message} {'Rows' if len(cases) > 1 else 'Row'}: {rows}."
            (findings.error if fatal else findings.warn)(cases[0][0], text)


def _fits(text: str, pattern: str) -> bool:
    literal = folded(pattern).replace("[", "[[]").replace("?", "[?]")  # only * is special
    return fnmatch.fnmatchcase(folded(text), literal)


def _is_footer(text: str) -> bool:
    return not text or " " in text or folded(text).startswith(("total", "sum", "count", "#"))


def _consequence(policy: str, setting: str | None = None) -> str:
    if policy != "error":
        return "Left out."
    return f"Correct this, or set '{setting}' to '{LEAVE_OUT}'." if setting else "Correct this."


def read_units(table: Table, rules: InventoryRules) -> tuple[Unit, ...]:
    """One unit for each row of the table. Findings go to the table's collector."""
    if not table.require(rules.columns):
        return ()
    if not table.rows:
        table.findings.warn(table.place, "is an inventory without any unit.")
    reader = _Reader(table, rules)
    units = tuple(reader.unit(row) for row in table)
    reader.report()
    return units


def account(units: Sequence[Unit]) -> str:
    """A sentence whose numbers add up to the rows of the inventory."""
    reasons = Counter(unit.left_out for unit in units if unit.left_out)
    parts = [f"{len(units) - reasons.total():,} in the starting fleet"]
    parts += [f"{count:,} left out ({reason})" for reason, count in reasons.most_common()]
    return f"The inventory has {counted(len(units), 'row')}: {', '.join(parts)}."
