"""A file of work orders: its columns, whether it is damaged, and which orders count."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pyomo_fleet.files.first_run.evidence import EVIDENCE, Profile
from pyomo_fleet.files.first_run.records.dates import has_day, moment_of, moments
from pyomo_fleet.files.first_run.records.oddities import TOO_LARGE, damage, slips
from pyomo_fleet.files.first_run.records.reading import (
    Picked,
    RecordKind,
    Records,
    Role,
    amounts,
    best,
    date_evidence,
    identities,
    texts,
)
from pyomo_fleet.files.first_run.records.units import EARLY, FleetUnits
from pyomo_fleet.files.first_run.roles import ExportSheet
from pyomo_fleet.files.inventories.vocabulary.headings import strength
from pyomo_fleet.files.inventories.vocabulary.phrases import plain
from pyomo_fleet.files.inventories.vocabulary.states import is_accident, is_cancelled
from pyomo_fleet.files.tables.values import as_text, read_answer
from pyomo_fleet.wording import percent

# If this share of the orders cost nothing, the user should know.
_MANY_FREE = 0.2
# Where this share of the orders with several rows have one amount on all of them, that is their total.
_REPEATED = 0.9


def _answers(test: Callable[[str], bool]) -> Callable[[Sequence[Any]], np.ndarray]:
    return lambda values: np.array([test(as_text(value)) for value in values], dtype=float)


def _says_accident(reason: str) -> bool:
    return is_accident(reason) or _says_yes(reason)


def _says_yes(text: str) -> bool:
    try:
        return len(text) < 5 and read_answer(text)
    except ValueError:
        return False


def _reason_evidence(profile: Profile) -> float:
    """Codes come before free text. A yes or a no counts only under a heading such as "Accident"."""
    level = strength(profile.name, "order_reason")
    test = _says_accident if is_accident(profile.name) else is_accident
    return max(0, level) + 2 - profile.unique if any(map(test, profile.labels)) else 0


def _money(profile: Profile, role: str) -> float:
    is_money = profile.texts and np.mean(~np.isnan(amounts(profile.texts))) > 0.5
    return max(0, strength(profile.name, role)) * bool(is_money)


def _pick(units: FleetUnits, sheet: ExportSheet, given: Picked) -> Picked:
    taken = [name for names in given.values() for name in names]

    def pick(evidence: Callable[[Profile], float]) -> list[str]:
        found = best(sheet, evidence, taken)
        taken.extend(found)
        return found

    parts = [name for name, each in sheet.profiles.items() if _money(each, "order_part")]
    # "Labor" beside "Labor cost" holds hours.
    parts = [name for name in parts if not any(plain(name) in plain(x) and x != name for x in parts)]
    total = pick(lambda each: 0 if each.name in parts else _money(each, "order_total") * (1 + each.filled))
    taken += parts
    return {
        "date": pick(partial(date_evidence, role="order_date")),
        "unit": units.id_column(sheet, taken),
        "cost": total or parts,
        "parts": parts if total and "cost" not in given else [],
        "meter": pick(EVIDENCE["meter"]),
        "order": pick(lambda each: max(0, strength(each.name, "order_number")) * (each.unique > 0.1)),
        "status": pick(
            lambda each: max(0, strength(each.name, "status")) * any(map(is_cancelled, each.labels))
        ),
        "reason": pick(_reason_evidence),
    }


def order_kind(units: FleetUnits) -> RecordKind:
    roles = {
        "unit": Role(texts, "unit IDs"),
        "date": Role(moments, "dates"),
        "cost": Role(amounts, "costs"),
        "parts": Role(amounts, "the parts of a total, such as labour"),
        "meter": Role(amounts, "meter readings"),
        "order": Role(identities, "order numbers"),
        "status": Role(_answers(is_cancelled), "statuses"),
        "reason": Role(_answers(_says_accident), "reasons"),
    }
    needs = [["unit"], ["date"], ["cost"]]
    return RecordKind(
        "work order", "--order-columns", roles, needs, partial(_pick, units), units.export.sheets[0]
    )


def _drop_repeats(records: Records) -> None:
    """An export with a row for each task may give the order's total on every one, and two may overlap."""
    rows, key = records.rows, ["order", "unit", "date"]
    several = rows[rows["order"].notna() & rows["order"].duplicated(keep=False)]
    costs = several.groupby(key)["cost"].agg(["size", "nunique"])
    if (costs["nunique"][costs["size"] > 1] == 1).mean() > _REPEATED:
        is_repeat = rows.index.isin(several.index[several.duplicated([*key, "cost"])])
        records.leave_out(is_repeat, "with the number, the unit, the date and the cost of an earlier one")


def usable_orders(records: Records, units: FleetUnits, prices: dict[str, float]) -> str | None:
    """Leaves those that count, each with the index of its unit as ``at``. Or says why none can be used."""
    if "status" in records.rows:
        records.leave_out(records.rows["status"] > 0, "that were cancelled")
    if why := damage(records.rows["cost"], records.rows.get("parts")):
        return f"the work orders seem damaged: {why}. Export them again"
    if (free := (records.rows["cost"] == 0).mean()) > _MANY_FREE:
        records.warn(
            f"{percent(free)} of the work orders cost nothing. If costs were lost, the curves are too low."
        )
    records.leave_out(records.rows["cost"].isna(), "without a cost that can be read")
    records.leave_out(records.rows["date"].isna(), "without a date that can be read")
    if "order" in records.rows:
        _drop_repeats(records)
    records.rows = records.rows.assign(at=units.match(records.rows["unit"]))
    others = ", or one without a year or a row of its own" if units.has_others else ""
    records.leave_out(records.rows["at"] < 0, f"whose ID matches no unit in the fleet{others}")
    own = units.rows[["start", "is_dated", "built"]].iloc[records.rows["at"]]
    dates = records.rows["date"].to_numpy()
    # Where the day of either is not known, only the years can be compared.
    start = np.where(has_day(dates), own["start"], np.floor(own["start"]))
    earliest = np.where(own["is_dated"], start, own["built"] - EARLY)
    is_outside = (dates < earliest) | (dates > moment_of(datetime.date.today()))
    records.leave_out(
        is_outside, "dated outside the unit's life: before it entered service, or in the future"
    )
    groups = units.rows["group"].astype("category").iloc[records.rows["at"]].set_axis(records.rows.index)
    records.leave_out(slips(records.rows["cost"], groups, prices), TOO_LARGE)
    if records.rows.empty:
        return "no work order fits a unit of the export"
    return None
