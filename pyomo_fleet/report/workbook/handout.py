"""The workbook's first sheets, to be printed: the answer, spend by year and the first year's list."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import pandas as pd

from pyomo_fleet.files.tables.values import FORMULA_STARTS
from pyomo_fleet.report.page.answer import PageAnswer
from pyomo_fleet.report.page.departments import shortened
from pyomo_fleet.report.page.listings import yearly_figures
from pyomo_fleet.report.page.rosters import remarks, soonest_first
from pyomo_fleet.report.page.steps import Steps
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.workbook.cells import plain
from pyomo_fleet.report.workbook.xlsx import HEADING, limit_printing, set_up_printing

# The first sheet is a grid of equal columns, as wide as an upright page. Widths are in characters.
COLUMNS, WIDTH = 11, 12
# With more departments than fit on a page, the smallest are added up.
DEPARTMENTS = 30
# Spreadsheets do not fit the height of merged cells. These err on the tall side.
LINE_HEIGHT, LETTERS_PER_WIDTH = 14.5, 1.0
_TEXT = {"text_wrap": True, "valign": "top", "align": "left"}
_RULED = {"bottom": 1, "bottom_color": "#DDE3E9"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 18, "font_color": "#1F4E79"},
    "section": {"bold": True, "font_size": 13, "font_color": "#1F4E79"},
    "text": {},
    "note": {"font_color": "#566573"},
    "placeholders": {"bg_color": "#FFF6DD"},
    "alert": {"bg_color": "#FCF1EE"},
    "heading": HEADING | {"valign": "bottom"},
    "row": _RULED,
    "total": _RULED | {"bold": True},
}


class _Page:
    """Writes a sheet from top to bottom."""

    def __init__(self, book: Any, name: str, widths: Sequence[int]) -> None:
        self.sheet, self.widths, self.row = book.add_worksheet(name), widths, 0
        self._format = cache(lambda style, **more: book.add_format(_TEXT | _STYLES[style] | more))
        for index, width in enumerate(widths):
            self.sheet.set_column(index, index, width)
        self.sheet.hide_gridlines(2)
        set_up_printing(self.sheet)

    def line(self, values: Iterable[Any], spans: Sequence[int], style: str, words: int = 1) -> None:
        """Each value takes so many columns. Those after the first ``words`` are figures."""
        first, lines, size = 0, 1, _STYLES[style].get("font_size", 11) / 11
        for index, (value, span) in enumerate(zip(map(plain, values), spans, strict=True)):
            more: dict[str, Any] = {"align": "right"} if index >= words else {}
            if isinstance(value, str):
                more |= {"quote_prefix": True} if value.startswith(FORMULA_STARTS) else {}
                room = LETTERS_PER_WIDTH * sum(self.widths[first : first + span]) / size
                lines = max(lines, len(textwrap.wrap(value, int(room))) if len(value) > room else 1)
            elif value is not None:
                more |= {"num_format": "#,##0" if value % 1 == 0 or abs(value) >= 100 else "0.0"}
            look = self._format(style, **more)
            if span > 1:
                self.sheet.merge_range(self.row, first, self.row, first + span - 1, "", look)
            write = self.sheet.write_string if isinstance(value, str) else self.sheet.write
            write(self.row, first, value, look)
            first += span
        self.sheet.set_row(self.row, LINE_HEIGHT * size * lines + 2)
        self.row += 1

    def say(self, texts: Iterable[str], style: str = "text") -> None:
        for text in texts:
            self.line([text], [len(self.widths)], style)

    def section(self, title: str) -> None:
        self.row += 1
        self.say([title], "section")

    def table(self, headings: list[str], rows: Iterable[Sequence[Any]], spans: list[int], words: int) -> None:
        self.line(headings, spans, "heading", words)
        for row in rows:
            self.line(row, spans, "total" if row[0] == "Total" else "row", words)


def add_handout(book: Any, results: Results, told: PageAnswer, steps: Steps) -> None:
    page = _Page(book, "Plan", [WIDTH] * COLUMNS)
    page.say([results.title], "title")
    page.say([f"Fleet plan, {results.span}"], "note")
    page.section("The answer")
    for name, value, note, unit in told.figures:
        page.line([name, f"{value} {unit}".strip(), note], [3, 2, COLUMNS - 5], "row", 3)
    page.row += 1
    page.say(told.guesses, "placeholders")
    page.say(told.warnings, "alert")
    page.say(told.sentences)
    if len(departments := told.departments):
        page.section(f"By {str(departments.index.name).lower()}")
        spans = [2 if name.startswith("To spend") else 1 for name in departments]
        rows = shortened(departments, DEPARTMENTS)
        page.table([str(departments.index.name), *departments], rows, [COLUMNS - sum(spans), *spans], 1)

    page.section("Spend by year")
    yearly = yearly_figures(results)
    yearly = yearly.iloc[:, : COLUMNS - 1]  # the penalties, which come last, may not fit
    spans = [COLUMNS - len(yearly.columns), *[1] * len(yearly.columns)]
    page.table(["Year", *yearly], yearly.itertuples(), spans, 1)
    page.say(["End is the value of the fleet that is then held, which counts as income."], "note")

    page.section(f"What to do in {results.first_year}")
    if steps.rows:
        page.table(
            steps.headings, steps.rows, [2, 4, 2, 1, 2] if steps.words == 3 else [2, 6, 1, 2], steps.words
        )
    else:
        page.say(["Nothing: keep the fleet as it is."])
    page.section("How sure this is")
    page.say(told.certainty)
    page.row += 1
    hidden = (
        "The other tables are on hidden sheets: right-click a tab and choose Unhide. Each is a CSV file too."
    )
    page.say([f"The sheet 'key' gives the unit of every figure. {hidden}"], "note")
    _add_first_units(book, results)


def _add_first_units(book: Any, results: Results) -> None:
    units = soonest_first(results.units[results.units["next_action_in"] == results.years[0]])
    if units.empty:
        return
    wanted = {
        "Unit": (units["id"], 12),
        "Class": (units.get("class"), 22),
        "Type": (None if "class" in units and (units["type"] == units["class"]).all() else units["type"], 22),
        "Site": (units["site"], 22),
        "What happens": (units["plan"], 14 if units["plan"].str.len().max() < 40 else 40),
        "Replaced by": (units["replaced_by"], 22),
        "Why": (remarks(units), 50),
        "Age (years)": (units["age"], 8),
        "Count": (units["count"] if (units["count"] > 1).any() else None, 7),
        results.cash("At a cost of"): (units["replacement_cost"], 14),
    }
    columns = {name: each for name, each in wanted.items() if each[0] is not None and any(each[0].dropna())}
    words = sum(not pd.api.types.is_numeric_dtype(cells) for cells, _ in columns.values())
    page = _Page(book, "First year", [width for _, width in columns.values()])
    verbs = "sell, convert or move" if len(results.plan.transfers) else "sell or convert"
    page.say([f"Units to {verbs} in {results.first_year}"], "section")
    rows = zip(*(cells.tolist() for cells, _ in columns.values()), strict=True)
    page.table(list(columns), rows, [1] * len(columns), words)
    page.sheet.set_landscape()
    page.sheet.freeze_panes(2, 0)
    limit_printing(page.sheet, 2, len(units), len(columns))
