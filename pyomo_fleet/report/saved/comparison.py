"""Two outputs side by side, as a page, a workbook and CSV tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pyomo_fleet.planning import Comparison, compare
from pyomo_fleet.planning.history.edits import EDIT_COLUMNS
from pyomo_fleet.report.page.charts import BESIDE_COLOUR, CO2_COLOUR, PALETTE, Chart, Series, bar_chart
from pyomo_fleet.report.page.rosters import identity
from pyomo_fleet.report.page.sortable import Sortable, column
from pyomo_fleet.report.page.template import Headline, Listing, render
from pyomo_fleet.report.saved.names import COMPARISON, COMPARISON_WORKBOOK, csv_name
from pyomo_fleet.report.saved.reading import SavedOutput
from pyomo_fleet.report.workbook.cells import columns_of, csv_bytes
from pyomo_fleet.report.workbook.xlsx import DataSheet, Label, workbook_bytes
from pyomo_fleet.wording import NOT_DISCOUNTED, amount, headed, percent, signed, whole

_CHANGES = {
    "earlier": "Earlier in B",
    "later": "Later in B",
    "conversion": "Other conversion",
    "only in a": "Only in A",
    "only in b": "Only in B",
}


@dataclass(frozen=True)
class Pair:
    a: SavedOutput
    b: SavedOutput

    @cached_property
    def comparison(self) -> Comparison:
        return compare(self.a.record, self.b.record)

    @property
    def sides(self) -> dict[str, SavedOutput]:
        return {"A": self.a, "B": self.b}

    @property
    def currency(self) -> str:
        return " or ".join(dict.fromkeys(filter(None, (self.a.record.currency, self.b.record.currency))))

    @property
    def placeholders(self) -> list[str]:
        shares = {side: each.placeholder_share for side, each in self.sides.items()}
        parts = [f"{percent(share)} of the cost of plan {side}" for side, share in shares.items() if share]
        return [f"Placeholders, which you did not give, carry {' and '.join(parts)}."] if parts else []

    @property
    def units(self) -> dict[str, str]:
        """Of the figures that are compared."""
        return {
            "capital": headed("Capital spend", self.currency, NOT_DISCOUNTED),
            "cost": headed("Cost", self.currency, "discounted"),
            "co2": headed("CO2 that a cap counts", "t"),
            "bought": headed("Bought", "units"),
            "cash_cost": headed("Cash cost in the years shown", self.currency, "discounted"),
            "backlog": headed("Past their life in the last year shown", "units"),
            "total_cost": headed("Cost in the years shown, with any penalties", self.currency, "discounted"),
            "total_co2": headed("All CO2 in the years shown", "t"),
            "objective": headed("What was minimised, with any look-ahead", self.currency, "discounted"),
            "whole_co2": headed("All CO2, with any look-ahead", "t"),
        }


def comparison_files(pair: Pair) -> dict[str, bytes]:
    frames = pair.comparison.tables()
    frames.setdefault("edits", pd.DataFrame(columns=EDIT_COLUMNS))
    frames["totals"] = frames["totals"].assign(meaning=frames["totals"]["item"].map(pair.units))
    tables = {name: columns_of(frame) for name, frame in frames.items()}
    units = {
        "capital": pair.currency,
        "cost": f"{pair.currency} discounted".strip(),
        "co2": "t",
        "bought": "",
    }
    labels = {
        f"{name}_{side}": Label(unit, f"{pair.units[name]}: {words}.")
        for name, unit in units.items()
        for side, words in (("a", "plan A"), ("b", "plan B"), ("difference", "B less A"))
    }
    return {
        COMPARISON: _page(pair),
        COMPARISON_WORKBOOK: workbook_bytes({name: DataSheet(each, labels) for name, each in tables.items()}),
        **{csv_name(name, "comparison"): csv_bytes(each) for name, each in tables.items()},
    }


def _page(pair: Pair) -> bytes:
    comparison = pair.comparison
    plans = [
        [side, str(each.folder), each.name, f"{each.record.first_year} to {each.record.last_year}"]
        for side, each in pair.sides.items()
    ]
    return render(
        "comparison.html.j2",
        title="Plan B beside plan A",
        comparison=comparison,
        placeholders=pair.placeholders,
        warnings=[*pair.a.warnings, *pair.b.warnings],
        plans=Listing(["Plan", "Folder", "Name", "Years"], plans, 4),
        figures=list(_figures(pair)),
        totals=_totals(pair),
        charts=list(_charts(pair)),
        yearly=_yearly(pair),
        edits=_edits(comparison.edits),
        inputs=_inputs(comparison.inputs),
        units=_units(comparison.units),
    )


def _figures(pair: Pair) -> Iterator[Headline]:
    a, b = pair.a.record, pair.b.record
    difference = pair.comparison.totals.set_index("item")["difference"]
    aheads = {each.totals.get("look_ahead", 0) for each in (a, b)}
    if (a.first_year, a.last_year, a.currency) == (b.first_year, b.last_year, b.currency) and len(
        aheads
    ) == 1:
        is_cash = pd.notna(difference["cash_cost"])
        cost, note = ("cash_cost", "in cash") if is_cash else ("total_cost", "with any penalties")
        yield Headline("Cost, B less A", signed(difference[cost]), f"{note}, discounted", a.currency)
        if is_cash and any(each.totals.get("backlog") for each in (a, b)):
            yield Headline("Backlog, B less A", signed(difference["backlog"]), f"in {a.last_year}", "units")
        yield Headline("CO2, B less A", signed(difference["total_co2"]), "from all sources", "t")
    if a.units is not None and b.units is not None:
        units = pair.comparison.units
        moved = units["count"][~units["change"].str.startswith("only")].sum()
        yield Headline(
            "Other advice", amount(moved), "of those in both plans", "unit" if moved == 1 else "units"
        )


def _totals(pair: Pair) -> Listing:
    totals = pair.comparison.totals.set_index("item")
    for name, shown in (("objective", "total_cost"), ("whole_co2", "total_co2"), ("total_cost", "cash_cost")):
        if totals.loc[name].equals(totals.loc[shown]):
            totals = totals.drop(name)
    order = ["cash_cost", "capital", "backlog", "total_co2", "total_cost", "objective", "whole_co2"]
    totals = totals.reindex(order).dropna(how="all")
    rows = [
        [pair.units[name], amount(a), amount(b), signed(more)] for name, a, b, more in totals.itertuples()
    ]
    return Listing(["Total", "A", "B", "B less A"], rows)


def _charts(pair: Pair) -> Iterator[Chart]:
    yearly = pair.comparison.yearly
    for name, title, colour in (("capital", "Capital spend", PALETTE[0]), ("co2", "Emissions", CO2_COLOUR)):
        a, b = ([None if pd.isna(each) else each for each in yearly[f"{name}_{side}"]] for side in "ab")
        if any(a) or any(b):
            yield bar_chart(
                Chart(name, title, f"{pair.units[name]}."),
                list(map(str, yearly["year"])),
                [Series("Plan B", b, colour)],
                beside=Series("Plan A", a, BESIDE_COLOUR),
            )


def _yearly(pair: Pair) -> Listing:
    names = ["capital_a", "capital_b", "capital_difference", "bought_a", "bought_b"]
    rows = [
        [str(year), amount(a), amount(b), signed(more), *map(amount, bought)]
        for year, a, b, more, *bought in pair.comparison.yearly[["year", *names]].itertuples(index=False)
    ]
    capital = [headed(name, pair.currency, NOT_DISCOUNTED) for name in ("Capital in A", "Capital in B")]
    return Listing(["Year", *capital, "B less A", "Units bought in A", "Units bought in B"], rows)


def _edits(edits: pd.DataFrame | None) -> Sortable:
    if edits is None or edits.empty:
        return Sortable([])
    headings = {"table": "Table", "row": "Row", "column": "Column", "a": "In A", "b": "In B"}
    return Sortable([column(text, edits[name], filters=name == "table") for name, text in headings.items()])


def _inputs(inputs: pd.DataFrame) -> Sortable:
    def value(text: str) -> str:
        return amount(float(text)) if text.isdecimal() and len(text) > len("2030") else text or "not given"

    return Sortable(
        [
            column("Input", inputs["item"], "id"),
            column("Year", inputs["year"], text=whole, filters=True),
            column("In A", inputs["a"], text=value),
            column("In B", inputs["b"], text=value),
        ]
    )


def _units(units: pd.DataFrame) -> Sortable:
    units = units.sort_values(["change", "sold_a", "sold_b"], kind="stable")
    return Sortable(
        [
            *identity(units),
            column("Change", units["change"].map(_CHANGES), "advice", filters=True),
            column("In A", units["a"]),
            column("In B", units["b"]),
            column("Years moved", units["moved"], "number", text=signed),
            column("Year sold in A", units["sold_a"], text=whole, shown=False, filters=True),
            column("Year sold in B", units["sold_b"], text=whole, shown=False, filters=True),
        ]
    )
