"""How a problem file says where its inventory is, and how to read it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_fleet.files.book import Book
from pyomo_fleet.files.cells import EARLIEST_YEAR
from pyomo_fleet.files.findings import FileError, folded, quote, suggestion
from pyomo_fleet.files.inventory import LEAVE_OUT, InventoryRules, LabelRule, Unit, read_units
from pyomo_fleet.files.layout import OTHER_SETTINGS
from pyomo_fleet.files.tables import Cell

_POLICIES = ("duplicate_ids", "future_years", "missing_years", "unmapped_labels")
_INVENTORY_COLUMNS = ("id_column", "year_column", "type_column")


def read_inventory(
    book: Book, options: Mapping[str, Any], fields: Mapping[str, Any], labels: Sequence[LabelRule]
) -> tuple[Unit, ...]:
    outside = options.get("inventory_file")
    if not outside and not book.has("inventory"):
        return ()
    if outside and book.has("inventory"):
        message = "names an inventory, and so does the table 'inventory'. Remove one of them."
        book.findings.error(book.setting_place("inventory_file"), message)
    missing = [name for name in _INVENTORY_COLUMNS if name not in options]
    for name in missing:
        book.findings.error(
            book.setting_place(name), f"is required with an inventory: {OTHER_SETTINGS[name].help}"
        )
    if fields.get("first_year", 0) < EARLIEST_YEAR:
        book.findings.error(
            book.setting_place("first_year"), "should be a calendar year, to give units an age."
        )
    elif not missing:
        rules = InventoryRules(
            options["id_column"],
            options["year_column"],
            [name.strip() for name in options["type_column"].split(";") if name.strip()] or [";"],
            fields["first_year"],
            fields["types"],
            fields["sites"],
            options.get("site_column"),
            labels,
            **{name: options[name] for name in _POLICIES if name in options},
        )
        try:
            table = book.inventory(outside, options.get("inventory_sheet"), rules.columns)
            return () if table is None else read_units(table, rules)
        except FileError as error:
            book.findings.absorb(error)
    return ()


def label_rule(row: Mapping[str, Cell], names: Mapping[str, dict[str, str]]) -> LabelRule:
    targets = {}
    for heading, home in (("type", "types"), ("site", "sites")):
        cell, known = row[heading], {LEAVE_OUT: LEAVE_OUT} | names[home]
        targets[heading] = known.get(folded(cell.text))
        if targets[heading] is None and not cell.empty:
            cell.error(f"there is no {heading} {quote(cell.text)}. {suggestion(cell.text, known.values())}")
            targets[heading] = LEAVE_OUT
    if not any(targets.values()):
        row["type"].error("is empty, and so is the site. Give one of them.")
    return LabelRule(row["label"].text or "*", row["site_label"].text or "*", **targets)
