"""How a problem file says where its inventory is, and how to read it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields as fields_of
from typing import Any, NamedTuple

from pyomo_fleet.files.findings import FileError, Finding, folded, quote, suggestion
from pyomo_fleet.files.inventories.columns import unused_columns
from pyomo_fleet.files.inventories.inventory import InventoryRules, InventoryUnit, read_units
from pyomo_fleet.files.inventories.labels import LEAVE_OUT, LabelRule, TypeRow
from pyomo_fleet.files.problem_file.book import Book
from pyomo_fleet.files.tables.table import Cell
from pyomo_fleet.files.tables.years import EARLIEST_YEAR

Rows = Iterable[Mapping[str, Cell]]
_WANTED = {
    "year_column": "Name its column of model years or in-service dates, or set 'age_column'.",
    "type_column": "Name its column of labels that tell the type.",
}
_LISTS = {
    "type_column": "type_columns",
    "year_column": "year_columns",
    "meter_column": "meter_columns",
    "fuel_column": "fuel_columns",
    "left_out_statuses": "left_out_statuses",
}


class Inventory(NamedTuple):
    """``unused`` are the warnings about columns that look like a count or a meter."""

    units: tuple[InventoryUnit, ...] = ()
    unused: tuple[Finding, ...] = ()


def inventory_rules(options: Mapping[str, Any], first_year: int, **context: Any) -> InventoryRules:
    """From the settings of a file, and from what its tables say."""
    given = {each.name: options[each.name] for each in fields_of(InventoryRules) if each.name in options}
    for setting, name in _LISTS.items():
        given[name] = [part.strip() for part in options.get(setting, "").split(";") if part.strip()]
    return InventoryRules(first_year, **given | context)


def read_inventory(
    book: Book, options: Mapping[str, Any], fields: Mapping[str, Any], **context: Any
) -> Inventory:
    outside = options.get("inventory_file")
    if not outside and not book.has("inventory"):
        return Inventory()
    if outside and book.has("inventory"):
        message = "names an inventory, and so does the table 'inventory'. Remove one of them."
        book.findings.error(book.setting_place("inventory_file"), message)
    if "unknown_age" in fields:
        context["missing_years"] = "count"
    met = {
        "year_column": "age_column" in options or isinstance(fields.get("unknown_age"), int),
        "type_column": any(rule.label == "*" and rule.type for rule in context["mappings"]),
    }
    missing = [name for name in met if name not in options and not met[name]]
    for name in missing:
        book.findings.error(book.setting_place(name), f"is required with an inventory. {_WANTED[name]}")
    if fields.get("first_year", 0) < EARLIEST_YEAR:
        book.findings.error(
            book.setting_place("first_year"), "should be a calendar year, to give units an age."
        )
    elif not missing:
        rules = inventory_rules(options, fields["first_year"], **context)
        try:
            tables = book.inventory(outside, options.get("inventory_sheet"), rules.columns)
        except FileError as error:
            book.findings.absorb(error)
            return Inventory()
        unset = [role for role in ("count", "meter") if not book.setting_text(f"{role}_column")]
        unused = [
            each for table in tables for role in unset for each in unused_columns(table, role, rules.columns)
        ]
        for finding in unused:
            book.findings.warn(finding.place, finding.message)
        return Inventory(read_units(tables, rules), tuple(unused))
    return Inventory()


def names_in_inventory(book: Book) -> set[str]:
    """The sites, classes and labels of its dated rows, folded."""
    naming, dating = (
        [part for role in roles for part in book.setting_text(f"{role}_column").split(";") if part.strip()]
        for roles in (("site", "class", "type"), ("year", "age"))
    )
    try:
        tables = book.inventory(
            book.setting_text("inventory_file"), book.setting_text("inventory_sheet"), naming
        )
    except FileError:  # it is told when the inventory is read
        return set()
    rows = (row for table in tables for row in table if not (dating and all(row[x].empty for x in dating)))
    return {folded(row[heading].text) for row in rows for heading in naming}


def label_rule(row: Mapping[str, Cell], names: Mapping[str, dict[str, str]]) -> LabelRule:
    targets = []
    for heading, home in (("type", "types"), ("site", "sites"), ("class", "classes")):
        cell, known = row[heading], ({} if heading == "class" else {LEAVE_OUT: LEAVE_OUT}) | names[home]
        targets.append(known.get(folded(cell.text)))
        if targets[-1] is None and not cell.empty:
            cell.error(f"there is no {heading} {quote(cell.text)}. {suggestion(cell.text, known.values())}")
            return LabelRule(row["label"].text or "*", row["site_label"].text or "*", LEAVE_OUT)
    if not any(targets):
        row["type"].error("is empty, and so are the site and the class. Give one of them.")
    return LabelRule(row["label"].text or "*", row["site_label"].text or "*", *targets)


def type_rows(rows: Rows, names: Mapping[str, str]) -> dict[str, TypeRow]:
    """The types are read in full only after the inventory, which can give them their price."""

    def text(cell: Cell) -> str:
        return "" if cell.empty else cell.text

    return {
        names[folded(row["type"].text)]: TypeRow(
            folded(text(row["classes"]).partition(";")[0]), text(row["energy"]), text(row["meter_column"])
        )
        for row in rows
        if folded(row["type"].text) in names
    }


def read_grades(rows: Rows) -> dict[str, int]:
    grades: dict[str, int] = {}
    for row in rows:
        if not (grade := folded(row["grade"].text)) or grade in grades:
            row["grade"].error("is in an earlier row too." if grade else "is empty.")
        grades[grade] = row["years"].whole() or 0
    return grades
