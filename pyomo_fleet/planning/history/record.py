"""`PlanRecord`: what a later run needs of a plan, from the plan or from the tables that it left."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple

import pandas as pd
from pydantic import TypeAdapter

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.plan.fates import Fate
from pyomo_fleet.plan.stories import Stories
from pyomo_fleet.plan.units import fates_in
from pyomo_fleet.planning.history import inputs
from pyomo_fleet.planning.history.edits import CELL_COLUMNS
from pyomo_fleet.planning.history.inputs import Row
from pyomo_fleet.problem.variables import COUNTS, DECIDED

#: By label, its column in the table `decisions`, where that has another name.
_COLUMNS = dict.fromkeys(("type", "infrastructure", "component"), "name") | {"job": "class"}
_COLUMNS |= dict.fromkeys(("route", "work"), "number")
#: By decision, the columns of the table `decisions` that make up its key, before the period.
_KEYS = {name: tuple(_COLUMNS.get(label, label) for label in COUNTS[name].labels) for name in DECIDED}
_DECISION_COLUMNS = ["scenario", "decision", "site", "class", "name", "target", "age", "year", "count"]
TOTALS = ("total_cost", "total_co2", "objective", "whole_co2", "bound", "look_ahead", "cash_cost", "backlog")
YEARLY = ("capital", "co2", "cost", "bought")
_CONVERSION = re.compile(r"[Cc]onvert to (.+?) in (\d+), (?=convert to |sell in |keep to )")
_STEPS: TypeAdapter = TypeAdapter(list[tuple[int, str] | tuple[int, str, str]])
# What the reader calls a unit without an ID. Rows move from one export to the next.
_NO_ID = re.compile(r"\(.*row \d+\)")
#: The fate of a unit that has not been planned yet.
UNDECIDED = Fate()


class Unit(NamedTuple):
    """A unit, or some that share an ID or have none. Its fate is in calendar years."""

    id: str
    site: str
    asset_class: str
    type: str
    new_in: int
    number: int
    fate: Fate
    holding: int = -1
    position: int = 0
    story: str = ""

    @property
    def place(self) -> tuple[int, int]:
        """In the starting fleet."""
        return self.holding, self.position

    @property
    def identity(self) -> Any:
        return self.id if self.id and not _NO_ID.fullmatch(self.id) else self[1:5]


@dataclass(frozen=True, repr=False)
class PlanRecord:
    """A plan as plain data, to start from or to compare. What its tables did not hold is None.

    Attributes
    ----------
    first_year
        The first year of the plan.
    last_year
        The last year that it shows.
    currency
        That of its amounts.
    totals
        Its cost, CO2 and bound.
    yearly
        Its figures by year.
    units
        The advice for each starting unit.
    inputs
        The problem, as a flat table.
    decisions
        What it buys, sells, converts and builds, by scenario.
    cells
        The filled cells of its problem file, each as its table, row, column and text.
    """

    first_year: int
    last_year: int
    currency: str
    totals: Mapping[str, float]
    yearly: pd.DataFrame
    units: Sequence[Unit] | None = None
    inputs: Sequence[Row] | None = None
    #: The inputs that every output shows: demand, and the limits' amounts.
    shown_inputs: Sequence[Row] = ()
    #: By scenario, or under "".
    decisions: Mapping[str, Decisions] = field(default_factory=dict)
    cells: Sequence[tuple[str, ...]] | None = None

    @classmethod
    def of(cls, plan: FleetPlan) -> PlanRecord:
        """The record of a plan.

        Parameters
        ----------
        plan
            Any plan.

        Returns
        -------
        PlanRecord
            What a later run needs of it.
        """
        problem = plan.problem
        totals = [plan.total_cost, plan.total_co2, plan.objective, plan.whole.total_co2, plan.bound]
        totals += [problem.look_ahead, plan.cash_cost, plan._final_backlog]
        return cls(
            problem.first_year,
            problem.first_year + problem.periods - 1,
            problem.currency,
            {name: each for name, each in zip(TOTALS, totals, strict=True) if each is not None},
            plan.yearly.set_index("year")[list(YEARLY)].astype(float),
            units_of(plan),
            inputs.input_rows(problem),
            list(_shown_inputs({"limits": plan.limits, "cover": plan.cover})),
            {name: each.decisions for name, each in (plan.scenarios or {"": plan}).items()},
        )

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> PlanRecord:
        """The record that the tables of an output hold.

        Parameters
        ----------
        tables
            Under the names of an output's files, `plan_NAME.csv`. Their cells may be text.

        Returns
        -------
        PlanRecord
            What a later run needs of the plan.
        """
        for name in ("summary", "yearly"):
            if name not in tables:
                raise ValueError(f"The table {name!r} is missing.")
        summary, yearly = _Table("summary", tables["summary"]), _Table("yearly", tables["yearly"])
        items = dict(zip(summary.texts("item"), summary.texts("value"), strict=True))
        stated = {name: items[name] for name in TOTALS if items.get(name)}
        figures = _Table("summary", pd.DataFrame([stated]))
        years = yearly.numbers("year", int)
        if len(years) < 2 or years != list(range(years[0], years[0] + len(years))):
            raise ValueError(
                "The table 'yearly' should have a row for each year, and one that closes the plan."
            )
        return cls(
            years[0],
            years[-2],
            items.get("currency", ""),
            {name: figures.numbers(name, float)[0] for name in dict.fromkeys(["total_cost", *stated])},
            pd.DataFrame(
                {name: yearly.numbers(name, float) for name in YEARLY}, pd.Index(years, name="year")
            ),
            _units(_Table("units", tables["units"]), years[0]) if "units" in tables else None,
            _inputs(_Table("inputs", tables["inputs"])) if "inputs" in tables else None,
            list(_shown_inputs(tables)),
            _decisions(_Table("decisions", tables["decisions"]), years[0]) if "decisions" in tables else {},
            _cells(_Table("cells", tables["cells"])) if "cells" in tables else None,
        )

    def __repr__(self) -> str:
        return f"<PlanRecord {self.first_year} to {self.last_year}: cost {self.totals['total_cost']:,.2f}>"


def record_tables(plan: FleetPlan) -> dict[str, pd.DataFrame]:
    """The tables that an output needs beside the plan's own, for a later run to read it whole.

    Parameters
    ----------
    plan
        Any plan.

    Returns
    -------
    dict of str to DataFrame
        By the name of each table.
    """
    rows = [
        {"scenario": scenario, "decision": name, "year": plan.problem.first_year + key[-1], "count": count}
        | dict.fromkeys(("site", "class", "target"), "")
        | dict(zip(labels, key[:-1], strict=True))
        for scenario, future in (plan.scenarios or {"": plan}).items()
        for name, labels in _KEYS.items()
        for key, count in getattr(future.decisions, name).items()
        if count
    ]
    numbers = ["age"] + ["number"] * any("number" in row for row in rows)
    decisions = pd.DataFrame(rows, columns=_DECISION_COLUMNS + numbers[1:]).astype(
        dict.fromkeys(numbers, "Int64")
    )
    given = pd.DataFrame(inputs.input_rows(plan.problem), columns=["item", "year", "value"])
    return {
        "inputs": given.astype({"year": "Int64"}),
        "decisions": decisions,
    }


def units_of(plan: FleetPlan) -> list[Unit]:
    """A unit for each row of `plan.typical.units`."""
    table, first_year = _Table("units", plan.typical.units), plan.problem.first_year
    fates, holdings = fates_in(table.frame), table.numbers("holding", int)
    return list(
        map(
            Unit,
            *(table.texts(name, needed=False) for name in ("id", "site", "class", "type")),
            [first_year - age for age in table.numbers("age", int)],
            table.numbers("count", int),
            fates,
            holdings,
            table.numbers("position", int),
            map(Stories(plan.problem).of, holdings, fates),
        )
    )


def steps_text(fate: Fate, story: str) -> str:
    """A fate's moves and conversions as a later run reads them, unless its story tells them as well."""
    if not (fate.moves or fate.conversions) or (_told(story) == fate.conversions and not fate.moves):
        return ""
    return json.dumps(fate.changes, ensure_ascii=False)


def _told(story: str) -> tuple[tuple[int, str], ...]:
    return tuple((int(year), target) for target, year in _CONVERSION.findall(story))


def _fate(story: str, steps: str, sold: int | None) -> Fate:
    if not steps:
        return Fate(_told(story), sold)
    try:
        changes = _STEPS.validate_json(steps)
    except ValueError:
        raise ValueError(f"In the table 'units', 'steps' cannot be read: {steps[:40]!r}.") from None
    conversions, moves = (tuple(each for each in changes if len(each) == size) for size in (2, 3))
    return Fate(conversions, sold, moves)


def matched(
    before: Sequence[Unit], after: Sequence[Unit], first: int, last: int
) -> Iterator[tuple[Unit | None, Unit | None, int]]:
    """Pairs by ID, or else by site, class, type and year new, with the number of units in each pair.

    Where that leaves a choice, those with the same fate from `first` to `last` are paired first, and
    those that were to be sold before `first` are taken to be the ones that have gone.
    """
    sides: dict[Any, tuple[list, list]] = defaultdict(lambda: ([], []))
    for side, units in enumerate((before, after)):
        for unit in units:
            sides[unit.identity][side].append([unit, unit.number])

    def turn(entry: list) -> tuple:
        fate = entry[0].fate
        return fate.sold is not None and fate.sold < first, fate.urgency

    for old, new in sides.values():
        if len(old) > 1 or len(new) > 1:
            alike: dict[Fate, tuple[list, list]] = defaultdict(lambda: ([], []))
            for side, entries in enumerate((old, new)):
                entries.sort(key=turn)
                for entry in entries:
                    if entry[0].fate is not UNDECIDED:
                        alike[entry[0].fate.between(first, last)][side].append(entry)
            for pair in alike.values():
                yield from _in_turn(*pair)
        yield from _in_turn(old, new)
        yield from ((unit, None, left) for unit, left in old if left)
        yield from ((None, unit, left) for unit, left in new if left)


def _in_turn(old: list[list], new: list[list]) -> Iterator[tuple[Unit, Unit, int]]:
    """An entry is a unit, and how many of it are still without a partner."""
    waiting = iter(new)
    other: list | None = [None, 0]
    for one in old:
        while one[1] and other is not None:
            if count := min(one[1], other[1]):
                one[1], other[1] = one[1] - count, other[1] - count
                yield one[0], other[0], count
            else:
                other = next(waiting, None)


class _Table(NamedTuple):
    name: str
    frame: pd.DataFrame

    def texts(self, column: str, needed: bool = True) -> list[str]:
        if column not in self.frame:
            if needed:
                raise ValueError(f"The table {self.name!r} has no {column!r}.")
            return [""] * len(self.frame)
        cells = self.frame[column]
        return [
            "" if blank else str(cell)
            for cell, blank in zip(cells.tolist(), cells.isna().tolist(), strict=True)
        ]

    def numbers(self, column: str, kind: Callable, blank: bool = False) -> list:
        """With `blank`, an empty cell is None."""

        def number(cell: str) -> Any:
            if blank and not cell:
                return None
            try:
                if kind(float(cell)) == float(cell):
                    return kind(float(cell))
            except (ValueError, OverflowError):
                pass
            wanted = "a whole number" if kind is int else "a number"
            raise ValueError(f"In the table {self.name!r}, {column!r} should be {wanted}, not {cell!r}.")

        cells = self.texts(column)
        known = {cell: number(cell) for cell in dict.fromkeys(cells)}
        return [known[cell] for cell in cells]


def _units(table: _Table, first_year: int) -> list[Unit]:
    stories = table.texts("plan")
    table = table._replace(frame=table.frame.loc[[not story.startswith("Left out") for story in stories]])
    stories = table.texts("plan")
    fates = map(_fate, stories, table.texts("steps", needed=False), table.numbers("sold_in", int, blank=True))
    counts = table.numbers("count", int) if "count" in table.frame else [1] * len(table.frame)
    return list(
        map(
            Unit,
            *(table.texts(name, needed=name in ("id", "type")) for name in ("id", "site", "class", "type")),
            [first_year - (age or 0) for age in table.numbers("age", int, blank=True)],
            [max(count, 0) for count in counts],
            fates,
            repeat(-1),
            repeat(0),
            stories,
        )
    )


def _inputs(table: _Table) -> list[Row]:
    return list(
        zip(table.texts("item"), table.numbers("year", int, blank=True), table.texts("value"), strict=True)
    )


def _cells(table: _Table) -> list[tuple[str, ...]]:
    return list(zip(*map(table.texts, CELL_COLUMNS), strict=True))


def _shown_inputs(tables: Mapping[str, pd.DataFrame]) -> Iterator[Row]:
    for name, figure, labels in (
        ("limits", "amount", ("limit", "of")),
        ("cover", "demand", ("site", "class")),
    ):
        if name in tables:
            table = _Table(name, tables[name])
            names = zip(*(table.texts(label, needed=False) for label in labels), strict=True)
            values = table.numbers(figure, float, blank=True)
            for parts, year, value in zip(names, table.numbers("year", int), values, strict=True):
                item = " / ".join(filter(None, (figure if name == "cover" else "", *parts)))
                yield item, year, "none" if value is None else inputs.text(float(f"{value:.10g}"))


def _decisions(table: _Table, first_year: int) -> dict[str, Decisions]:
    columns: dict[str, list] = {name: table.texts(name) for name in _DECISION_COLUMNS}
    columns |= {name: table.numbers(name, int, blank=name == "age") for name in ("age", "year", "count")}
    numbered = "number" in table.frame
    columns["number"] = table.numbers("number", int, blank=True) if numbered else [None] * len(table.frame)
    found: dict[str, dict] = defaultdict(lambda: {name: {} for name in _KEYS})
    for cells in zip(*columns.values(), strict=True):
        row: dict[str, Any] = dict(zip(columns, cells, strict=True))
        if row["decision"] not in _KEYS:
            raise ValueError(f"In the table 'decisions', {row['decision']!r} is no kind of decision.")
        key = (*(row[label] for label in _KEYS[row["decision"]]), row["year"] - first_year)
        found[row["scenario"]][row["decision"]][key] = row["count"]
    return {scenario: Decisions(**counts) for scenario, counts in found.items()}
