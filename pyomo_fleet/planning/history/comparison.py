"""`compare`: how one plan differs from another."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning.history.edits import edit_sentences, edits_between, same_value
from pyomo_fleet.planning.history.inputs import FINGERPRINT, Row, fingerprint
from pyomo_fleet.planning.history.record import YEARLY, PlanRecord, Unit, matched
from pyomo_fleet.wording import amount, counted, joined, money, more_or_less

UNIT_COLUMNS = ["id", "site", "class", "type", "count", "a", "b", "sold_a", "sold_b", "moved", "change"]
# Output files keep 13 digits.
ROUNDING = 1e-10


@dataclass(frozen=True, repr=False)
class Comparison:
    """Plan b against plan a. Every difference is b less a.

    Attributes
    ----------
    inputs
        The inputs that differ.
    totals
        Cost and CO2.
    yearly
        Spending by year.
    units
        The units whose advice differs.
    sentences
        All this in words.
    notes
        What could not be compared.
    edits
        The cells of the problem files that differ. None unless both plans come from outputs that list them.
    """

    inputs: pd.DataFrame
    totals: pd.DataFrame
    yearly: pd.DataFrame
    units: pd.DataFrame
    sentences: tuple[str, ...]
    notes: tuple[str, ...]
    edits: pd.DataFrame | None = None

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: getattr(self, name) for name in ("totals", "yearly", "edits", "inputs", "units")}
        return {name: table for name, table in tables.items() if table is not None}

    def __str__(self) -> str:
        return "\n".join((*self.sentences, *self.notes))


def compare(a: FleetPlan | PlanRecord, b: FleetPlan | PlanRecord) -> Comparison:
    """How one plan differs from another.

    Parameters
    ----------
    a
        The earlier plan, or its record.
    b
        The later one.

    Returns
    -------
    Comparison
        The inputs that differ, cost, CO2, spending by year, and the units whose advice differs.
    """
    a, b = _record(a), _record(b)
    first, last = max(a.first_year, b.first_year), min(a.last_year, b.last_year)
    notes = []
    if a.inputs is None or b.inputs is None:
        inputs = _differing(a.shown_inputs, b.shown_inputs, first, last)
        notes.append(
            "An output does not list its inputs, so only demand and the limits' amounts are compared."
        )
    else:
        ends = (each.last_year + int(each.totals.get("look_ahead", 0)) for each in (a, b))
        inputs = _differing(a.inputs, b.inputs, first, min(ends))
    if a.units is None or b.units is None:
        notes.append("An output does not list its units, so they are not compared.")
    rows = list(_moved(a.units, b.units, first, last)) if a.units is not None and b.units is not None else []
    units = pd.DataFrame(rows, columns=UNIT_COLUMNS).astype(
        dict.fromkeys(("sold_a", "sold_b", "moved"), "Int64")
    )

    totals = _totals(a, b)
    sentences = list(_answer(a, b, totals.set_index("item")["difference"], notes))
    edits = edits_between(a.cells, b.cells) if a.cells and b.cells else None
    if a.units is not None and b.units is not None:
        sentences.append(_units_sentence(units))
    if edits is not None and len(edits):
        counts = inputs["item"].str.fullmatch("starting_fleet / .* / count")
        sentences += edit_sentences(edits, fleet_differs=bool(counts.any()))
    elif a.inputs is not None and b.inputs is not None:
        same = fingerprint(a.inputs) == fingerprint(b.inputs)
        sentences.append(
            f"They differ in {counted(inputs['item'].nunique(), 'input')}."
            if len(inputs)
            else f"Their inputs {'are the same' if same else 'differ only in details of the starting units'}."
        )
    return Comparison(inputs, totals, _yearly(a, b), units, tuple(sentences), tuple(notes), edits)


def _record(plan: FleetPlan | PlanRecord) -> PlanRecord:
    if not isinstance(plan, FleetPlan | PlanRecord):
        raise TypeError(f"compare takes a FleetPlan or a PlanRecord, not {type(plan).__name__}.")
    return PlanRecord.of(plan) if isinstance(plan, FleetPlan) else plan


def _differing(a: Sequence[Row], b: Sequence[Row], first: int, last: int) -> pd.DataFrame:
    """A value without a year holds in all. Only the years of both plans count."""
    items: dict[str, tuple[dict, dict]] = defaultdict(lambda: ({}, {}))
    for side, rows in enumerate((a, b)):
        for item, year, value in rows:
            if item != FINGERPRINT and (year is None or first <= year <= last):
                items[item][side][year] = value
    found = []
    for item, sides in items.items():
        years = sorted({*sides[0], *sides[1]} - {None}) or [None]
        pairs = {year: tuple(side.get(year, side.get(None, "")) for side in sides) for year in years}
        if len(pairs) > max(last - first, 1) and len(set(pairs.values())) == 1:
            pairs = {None: pairs[years[0]]}
        found += [(item, year, *pair) for year, pair in pairs.items() if not same_value(*pair)]
    return pd.DataFrame(found, columns=["item", "year", "a", "b"]).astype({"year": "Int64"})


def _totals(a: PlanRecord, b: PlanRecord) -> pd.DataFrame:
    def figures(record: PlanRecord) -> dict[str, float]:
        totals = record.totals
        shown = {"total_cost": totals["total_cost"], "total_co2": totals.get("total_co2", math.nan)}
        return shown | {
            "capital": record.yearly["capital"].loc[: record.last_year].sum(),
            "objective": totals.get("objective", shown["total_cost"]),
            "whole_co2": totals.get(
                "whole_co2", math.nan if totals.get("look_ahead") else shown["total_co2"]
            ),
            **{name: totals.get(name, math.nan) for name in ("cash_cost", "backlog")},
        }

    table = pd.DataFrame({"a": figures(a), "b": figures(b)}).rename_axis("item").reset_index()
    return table.assign(difference=_difference(table["a"], table["b"]))


def _difference(a: pd.Series, b: pd.Series) -> pd.Series:
    return (b - a).mask((b - a).abs() <= ROUNDING * a.abs(), 0.0)


def _yearly(a: PlanRecord, b: PlanRecord) -> pd.DataFrame:
    """The year that closes a plan only values its fleet, and is left out."""
    first, second = a.yearly.loc[: a.last_year].align(b.yearly.loc[: b.last_year])
    columns: dict[str, pd.Series] = {}
    for name in YEARLY:
        columns |= {f"{name}_a": first[name], f"{name}_b": second[name]}
        columns[f"{name}_difference"] = _difference(first[name], second[name])
    return pd.DataFrame(columns).reset_index()


def change_of(before: Unit, after: Unit, first: int, last: int) -> str | None:
    """How the advice differs within these years, if it does."""
    one, other = (each.fate.between(first, last) for each in (before, after))
    if one.sold != other.sold:
        return "earlier" if other.urgency < one.urgency else "later"
    return None if one == other else "conversion" if one.conversions != other.conversions else "transfer"


def _moved(a: Sequence[Unit], b: Sequence[Unit], first: int, last: int) -> Iterator[tuple]:
    for before, after, count in matched(a, b, first, last):
        unit = after or before
        assert unit is not None
        if before and after:
            change = change_of(before, after, first, last)
        else:  # one that was sold before the other plan begins is missing for a good reason
            gone = unit.fate.sold is not None and unit.fate.sold < first
            change = None if gone else f"only in {'b' if after else 'a'}"
        if change:
            stories = (each.story if each else "" for each in (before, after))
            one, other = (each.fate.sold if each else None for each in (before, after))
            moved = None if one is None or other is None else other - one
            yield *unit[:4], count, *stories, one, other, moved, change


def _answer(a: PlanRecord, b: PlanRecord, difference: pd.Series, notes: list[str]) -> Iterator[str]:
    spans = [(each.first_year, each.last_year + int(each.totals.get("look_ahead", 0))) for each in (a, b)]
    if spans[0] != spans[1]:
        years = joined(f"{start} to {end}" for start, end in spans)
        notes.append(
            f"The plans cover different years, {years}. Compare them year by year, not by their totals."
        )
    if a.currency != b.currency:
        notes.append(f"The currencies differ, {a.currency!r} and {b.currency!r}, and are not converted.")
    if spans[0] != spans[1] or a.currency != b.currency:
        return
    # An output of an earlier release does not tell cash from penalties.
    is_cash, co2 = not math.isnan(difference["cash_cost"]), difference["total_co2"]
    cost = difference["cash_cost" if is_cash else "total_cost"]
    costs = f"costs {more_or_less(cost, a.currency)} than" if cost else "costs the same as"
    emits = "" if math.isnan(co2) else f", and emits {more_or_less(co2, 't') if co2 else 'the same'}"
    yield f"Plan B {costs} plan A ({'in cash' if is_cash else 'with any penalties'}, discounted){emits}."
    if not math.isnan(difference["backlog"]) and (a.totals["backlog"] or b.totals["backlog"]):
        backlogs = (amount(each.totals["backlog"]) for each in (b, a))
        yield "It ends with {} units past their life, against {}.".format(*backlogs)
    cost = difference["objective"]
    dearer = (b if cost > 0 else a).totals
    if cost and "bound" in dearer and abs(cost) <= (room := dearer.get("objective", 0) - dearer["bound"]):
        yield f"That is within the solver's noise: the worse plan's gap is {money(room, a.currency)}."


def _units_sentence(units: pd.DataFrame) -> str:
    words = {
        "earlier": "sold earlier in B",
        "later": "sold later in B",
        "conversion": "converted differently",
        "transfer": "moved differently",
        "only in a": "only in A",
        "only in b": "only in B",
    }
    counts = units.groupby("change")["count"].sum()
    parts = [f"{counted(counts[name], 'unit')} {each}" for name, each in words.items() if name in counts]
    return f"The advice differs: {joined(parts)}." if parts else "Every unit has the same advice in both."
