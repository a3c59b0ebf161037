"""Work orders as a cost for each unit and calendar year, with the years in which a unit had none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import quote, some
from pyomo_fleet.files.first_run.records.dates import has_day
from pyomo_fleet.files.first_run.records.oddities import irregular, years_older
from pyomo_fleet.files.first_run.records.reading import Records
from pyomo_fleet.files.first_run.records.units import FleetUnits, served
from pyomo_fleet.wording import counted, spans

# A year with less than this share of the usual orders for a unit is a gap in the file, or has stray dates.
_THIN_YEAR = 0.2
# A file starts or ends in mid-year if it has no order there for this many times the mean time between orders.
_LONG_WAIT = 6
# So much of a year counts as all of it.
_WHOLE = 0.9


class UnitYears(NamedTuple):
    """``year`` is the one whose prices count. ``last_year`` has each unit's last twelve months."""

    rows: pd.DataFrame
    year: int
    last_year: pd.DataFrame


def _uncovered(waits: np.ndarray) -> float:
    """The share of a year that the file leaves out at one end. ``waits`` run from that end to each order."""
    first = np.quantile(waits, 0.005, method="lower")
    return first if first > _LONG_WAIT / len(waits) else 0.0


def _covered(records: Records, units: FleetUnits) -> pd.DataFrame:
    """The calendar years that the file covers, each with the moments at which it begins and ends."""
    dates = records.rows.loc[records.rows["cost"] != 0, "date"]
    counts = np.floor(dates).value_counts().sort_index()
    counts = counts.reindex(np.arange(counts.index[0], counts.index[-1] + 1), fill_value=0)
    starts = np.sort(units.rows["start"].to_numpy()[records.rows["at"].unique()])
    rates = counts / np.maximum(np.searchsorted(starts, counts.index + 1), 1)
    usual = np.quantile(rates, 0.5, weights=counts, method="inverted_cdf")
    years = counts.index[rates >= _THIN_YEAR * usual].to_numpy(float)
    covered = pd.DataFrame({"calendar": years, "begins": years, "ends": years + 1})
    by_day = dates[has_day(dates)]
    for at, year in enumerate(years):
        is_first, is_last = year - 1 not in years, year + 1 not in years
        if (is_first or is_last) and len(parts := by_day[np.floor(by_day) == year].to_numpy() - year):
            covered.loc[at, "begins"] += _uncovered(parts) if is_first else 0
            covered.loc[at, "ends"] -= _uncovered(1 - parts) if is_last else 0
    if gaps := [int(year) for year in counts.index if years[0] < year < years[-1] and year not in years]:
        records.warn(
            f"has few or no costs in {spans(gaps)}. Those years are left out, and not taken as free."
        )
    return covered


def _without_absent(rows: pd.DataFrame, records: Records) -> pd.DataFrame:
    """A unit without any order cost nothing, unless its class has far more such units than chance gives."""
    units = rows.groupby("unit").agg(group=("group", "first"), years=("exposure", "sum"), n=("orders", "sum"))
    present = units[units["n"] > 0].groupby("group")
    rate = units["group"].map((present["n"].sum() - present.size()) / present["years"].sum())
    # Units differ widely, so their counts of orders are taken as geometric.
    by_chance = (1 / (1 + rate * units["years"])).groupby(units["group"]).transform("sum")
    silent = (units["n"] == 0).groupby(units["group"]).transform("sum")
    absent = units[(units["n"] == 0) & (rate.isna() | (silent > 2 * by_chance + 1))]
    if len(absent):
        classes = some(f"{n:,} of {quote(name)}" for name, n in absent["group"].value_counts().items())
        records.warn(
            f"has no order at all for {counted(len(absent), 'unit')}: {classes}. That is more than chance "
            "explains, so they are taken to be missing from the file, and not to be free."
        )
    return rows[~rows["unit"].isin(absent.index)]


def unit_years(records: Records, units: FleetUnits) -> UnitYears:
    covered = _covered(records, units)
    rows = units.rows[["unit", "group", "built", "start", "is_dated"]].merge(covered, how="cross")
    # Without the day of delivery, it is not known how much of its first year a unit served.
    rows["begins"] = np.maximum(rows["begins"], rows["start"].where(rows["is_dated"], np.ceil(rows["start"])))
    rows = rows.assign(exposure=rows["ends"] - rows["begins"], age=(rows["calendar"] - rows["built"]).clip(0))
    rows = rows[rows["exposure"] > 0].reset_index(drop=True)
    rows["older"] = years_older(rows)
    orders = records.rows.assign(calendar=np.floor(records.rows["date"]))
    index = pd.MultiIndex.from_frame(rows[["unit", "calendar"]])
    orders["cell"] = index.get_indexer(pd.MultiIndex.from_frame(orders[["at", "calendar"]]))
    orders = orders[orders["cell"] >= 0]
    own = rows[["group", "older"]].astype({"group": "category"}).iloc[orders["cell"]].set_axis(orders.index)
    apart = irregular(orders["cost"], own["group"], own["older"], orders.get("reason"))
    for name, values in {
        "amount": orders["cost"] - apart,
        "irregular": apart,
        "orders": None,
    }.items():
        rows[name] = np.bincount(orders["cell"], values, len(rows)).clip(0)  # a credit may come a year late
    shares = (covered["ends"] - covered["begins"]).clip(upper=_WHOLE).iloc[-2:]
    year = int(covered["calendar"][shares[::-1].idxmax()])
    rows = _without_absent(rows, records).assign(lifelong=False)
    last = _last_year(records, units.rows[units.rows["unit"].isin(rows["unit"])], covered)
    return UnitYears(rows.assign(year=rows["calendar"] - year), year, last)


def _last_year(records: Records, units: pd.DataFrame, covered: pd.DataFrame) -> pd.DataFrame:
    end, dates = covered["ends"].iloc[-1], records.rows["date"]
    begins = covered["begins"][covered["ends"] > end - 1].clip(lower=end - 1).min()
    spent = records.rows[(dates >= begins) & (dates < end)].groupby("at")["cost"].sum()
    return served(units.assign(amount=spent.reindex(units.index, fill_value=0)), begins, end)
