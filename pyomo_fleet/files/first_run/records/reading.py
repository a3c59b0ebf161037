"""A file of work orders or of sales: which columns hold what, and their cells as a data frame."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import Findings, Place, keyword, quote, refusal, some, suggestion
from pyomo_fleet.files.first_run.evidence import Profile
from pyomo_fleet.files.first_run.export import open_sheet
from pyomo_fleet.files.first_run.records.dates import has_day, moments
from pyomo_fleet.files.first_run.roles import NONE, ExportSheet
from pyomo_fleet.files.inventories.columns import MOSTLY, InventoryColumn, is_believable
from pyomo_fleet.files.inventories.vocabulary.headings import RULED_OUT, SILENT, is_known_heading, strength
from pyomo_fleet.files.tables.long_source import LongSource
from pyomo_fleet.files.tables.table import Dialect, Table
from pyomo_fleet.files.tables.values import as_text
from pyomo_fleet.problem.values import LARGEST_NUMBER
from pyomo_fleet.wording import counted

#: The headings for each role. Amounts under several are added.
Picked = dict[str, list[str]]
# An ID is the only text of a record that is ever shown, and only if it is a code like this.
_SHOWN_ID = re.compile(r"(?=.*\d)[A-Za-z0-9][A-Za-z0-9_/.-]{0,19}")
# Most amounts are written like this, which is worth a short cut.
_PLAIN = re.compile(r"-?(?!9{6})\d{1,9}(\.\d\d?)?", re.ASCII)
_LISTED_COLUMNS, _EXAMPLES = 40, 5


def amounts(values: Sequence[Any]) -> np.ndarray:
    """NaN for what is no amount. A credit is negative."""
    read = {each: float(each) for each in values if type(each) is str and _PLAIN.fullmatch(each)}
    # One plain amount with cents goes along, since it shows the others the decimal mark.
    others = [*islice((each for each in read if "." in each), 1), *(x for x in values if x not in read)]
    grid: Any = [(0, ["amount"]), *((0, (value,)) for value in others)]
    column = InventoryColumn(
        table := Table(grid, Place(""), ["amount"], Findings(), Dialect()), 0, quiet=True
    )
    for row in table:
        if (amount := column.amount_or_none(row, -LARGEST_NUMBER)) is not None and is_believable(amount):
            read[row.values[0]] = amount
    return np.array([read.get(each, np.nan) for each in values], dtype=float)


def identities(values: Sequence[Any]) -> np.ndarray:
    """A number that stands for each value, the same in every file, and NaN for an empty cell."""
    return np.array([hash(value) % 2**53 if value else np.nan for value in values], dtype=float)


def texts(values: Sequence[Any]) -> np.ndarray:
    return np.array([as_text(value) for value in values], dtype=object)


def added(columns: Sequence[np.ndarray], index: pd.Index) -> pd.Series:
    """Row by row. It is NaN only where no column has an amount."""
    return pd.DataFrame(dict(enumerate(columns)), index).sum(axis=1, min_count=1)


def best(sheet: ExportSheet, evidence: Callable[[Profile], float], taken: Collection[str] = ()) -> list[str]:
    """The heading of the free column with the most evidence, as a list that is empty if none has any."""
    scores = {name: evidence(each) for name, each in sheet.profiles.items() if name not in taken}
    return [name for name in sorted(scores, key=lambda name: -scores[name])[:1] if scores[name] > 0]


def date_evidence(profile: Profile, role: str) -> float:
    """Days come before years, and under an unknown heading only days count."""
    if (level := strength(profile.name, role)) == RULED_OUT or (level == SILENT and profile.numbers):
        return 0
    found = moments(profile.texts)
    if not len(found) or np.mean(~np.isnan(found)) < MOSTLY:
        return 0
    by_day = np.mean(has_day(found)) >= MOSTLY
    return (level > SILENT or by_day) * (1 + level + 3 * by_day + 8 * profile.filled)


class Role(NamedTuple):
    """``read`` gives a result for each value of a column. ``holds`` names the column in a message."""

    read: Callable[[Sequence[Any]], np.ndarray]
    holds: str


class RecordKind(NamedTuple):
    """``pick`` finds the columns that the user has not named. Of each of the ``needs``, one is required.

    ``inventory`` is a sheet of the export, which may be in the same workbook as the records.
    """

    noun: str
    flag: str
    roles: Mapping[str, Role]
    needs: Sequence[Sequence[str]]
    pick: Callable[[ExportSheet, Picked], Picked]
    inventory: ExportSheet


@dataclass
class Records:
    """``rows`` has a column for each role that was found, the ``row`` number, and its ``place``."""

    kind: RecordKind
    findings: Findings
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    places: list[Place] = field(default_factory=list)
    headings: Picked = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        self.findings.warn(self.places[0], message)

    def leave_out(self, which: Any, why: str) -> None:
        """Counts and names those rows, in one warning for each file or sheet."""
        if not (which := np.asarray(which, dtype=bool)).any():
            return
        for place, rows in self.rows[which].groupby("place"):
            ids = rows["unit"] if "unit" in rows else pd.Series("", rows.index)
            shown = ids.map({each: bool(_SHOWN_ID.fullmatch(each)) for each in ids.unique()})
            first = rows[~(shown & ids.duplicated())].head(_EXAMPLES)
            named = ", ".join(
                f"{rows.at[at, 'row']}{f' ({ids[at]})' * bool(shown[at])}" for at in first.index
            )
            more = f" and {len(rows) - len(first):,} more" if len(rows) > len(first) else ""
            message = f"{counted(len(rows), self.kind.noun)} {why}. Left out. Row{'s' * (len(rows) > 1)}:"
            self.findings.warn(self.places[place], f"{message} {named}{more}.")
        self.rows = self.rows[~which]


def named_columns(text: str | None, kind: RecordKind, place: Place) -> Picked:
    """From a text like ``unit=Asset; cost=Labour + Parts``."""
    given: Picked = {}
    for part in filter(str.strip, (text or "").split(";")):
        role, equals, headings = (each.strip() for each in part.partition("="))
        if not (equals and headings) or keyword(role) not in kind.roles:
            roles = some(kind.roles, len(kind.roles))
            raise refusal(
                place, f"cannot use {quote(part.strip())}. {kind.flag} takes ROLE=HEADING, for: {roles}."
            )
        given[keyword(role)] = (
            [] if keyword(headings) == NONE else [each.strip() for each in headings.split(" + ")]
        )
    return given


def _lacks(sheet: ExportSheet, kind: RecordKind, given: Picked) -> list[str]:
    """Picks the sheet's columns, and says what keeps it from being read."""
    spelled = {keyword(name): name for name in sheet.profiles}
    # Without a row of headings, the first record would be listed.
    has_headings = sum(map(is_known_heading, spelled)) > 1 and not any(each[:1].isdigit() for each in spelled)
    if absent := [name for names in given.values() for name in names if keyword(name) not in spelled]:
        hints = (suggestion(name, sheet.profiles) if has_headings else "" for name in absent)
        return [
            f"has no column {quote(x)}, which {kind.flag} names. {y}"
            for x, y in zip(absent, hints, strict=True)
        ]
    if not sheet.table.rows:
        return [f"has no {kind.noun} below its headings."]
    named = {role: [spelled[keyword(name)] for name in names] for role, names in given.items()}
    sheet.columns = {role: names for role, names in (kind.pick(sheet, named) | named).items() if names}
    listed = f"Its columns are {some(map(quote, sheet.profiles), _LISTED_COLUMNS)}."
    return [
        f"has no column of {kind.roles[roles[0]].holds}. Name it with {kind.flag} '{roles[0]}=HEADING'. "
        + (listed if has_headings else "It seems to have no row of headings.")
        for roles in kind.needs
        if sheet.columns.keys().isdisjoint(roles)
    ]


def _sheets(source: LongSource, kind: RecordKind, given: Picked) -> list[ExportSheet]:
    """The longest sheet that has the columns, and those with its headings, as when each year has one."""
    sample = source.sample
    shown = [name for name in sample.sheets if sample.sheets[name] and name not in sample.hidden]
    sheets = sorted((open_sheet(sample, name, given) for name in shown), key=lambda x: -len(x.table.rows))
    # Its purchase prices and dates could pass for those of records.
    sheets = [x for x in sheets if x.profiles.keys() != kind.inventory.profiles.keys()] or sheets
    faults = [_lacks(sheet, kind, given) for sheet in sheets]
    if usable := [sheet for sheet, lacks in zip(sheets, faults, strict=True) if not lacks]:
        return [sheet for sheet in usable if sheet.profiles.keys() == usable[0].profiles.keys()]
    findings = Findings()
    for sheet, lacks in zip(sheets, faults, strict=True):
        for fault in lacks:
            findings.error(sheet.table.place_at(sheet.table.heading_row), fault)
    findings.raise_errors()
    raise refusal(Place(sample.path.name), "is empty.")


def _frame(source: LongSource, sheet: ExportSheet, kind: RecordKind) -> pd.DataFrame:
    index = {name: sheet.profiles[name].column.index for names in sheet.columns.values() for name in names}
    found = source.columns(sheet.table, set(index.values()))
    frame = pd.DataFrame({"row": found.numbers, "is_split": found.is_split})
    for role, names in sheet.columns.items():
        coded = (found.by_index[index[name]] for name in names)
        read = [kind.roles[role].read(values)[codes] for values, codes in coded]
        column = read[0] if len(read) == 1 else added(read, frame.index)
        frame[role] = pd.Series(column, dtype=object if read[0].dtype == object else None)
    return frame


def read_records(
    paths: Sequence[Path], kind: RecordKind, named: str | None, encoding: str | None, findings: Findings
) -> Records:
    """``named`` are the columns that the user has given with the flag."""
    records, frames = Records(kind, findings), list[pd.DataFrame]()
    given = named_columns(named, kind, Place(paths[0].name))
    for path in paths:
        source = LongSource(path, [name for names in given.values() for name in names], findings, encoding)
        for sheet in _sheets(source, kind, given):
            frames.append(_frame(source, sheet, kind).assign(place=len(frames)))
            records.headings |= sheet.columns
            records.places.append(sheet.table.place)
            picked = (f"{role}={' + '.join(map(quote, names))}" for role, names in sheet.columns.items())
            rows = counted(len(frames[-1]), kind.noun)
            records.lines.append(f"From {sheet.table.place}, {rows}. {kind.flag}: {'; '.join(picked)}")
    records.rows = pd.concat(frames, ignore_index=True)
    for role in (role for role in records.rows if role in kind.roles and kind.roles[role].read is texts):
        records.rows[role] = records.rows[role].fillna("")
    records.leave_out(records.rows["is_split"], "with more cells than headings")
    return records
