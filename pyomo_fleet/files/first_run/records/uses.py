"""The sources of a unit's yearly use, and the choice between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import quote
from pyomo_fleet.files.first_run.records.reading import Records
from pyomo_fleet.files.first_run.records.units import FleetUnits
from pyomo_fleet.fitting.fits import enough
from pyomo_fleet.fitting.use import UseByAge

# A year's use above this many times the median of its class is a slip.
_WILDEST_USE = 10
# A shorter stretch between two readings says little of a year's use.
_LEAST_YEARS_BETWEEN = 0.25


class Use(NamedTuple):
    """``headings`` says for each unit where its use comes from, and so what it is measured in."""

    readings: pd.DataFrame
    source: str
    headings: pd.Series

    def by_age(self, group: str = "group") -> UseByAge | None:
        readings = enough(self.readings.assign(group=self.readings[group]))
        return None if readings.empty else UseByAge(readings)


def _metered(records: Records, units: FleetUnits) -> pd.DataFrame:
    """A year's use, between the readings on a unit's orders. Each year's median reading ignores slips."""
    orders = records.rows[records.rows["meter"] > 0]
    points = orders.groupby(["at", np.floor(orders["date"]).rename("calendar")])[["date", "meter"]].median()
    steps = points.groupby("at").diff()
    steps = steps[(steps["date"] >= _LEAST_YEARS_BETWEEN) & (steps["meter"] > 0)]
    rates, middles = steps["meter"] / steps["date"], points["date"][steps.index] - steps["date"] / 2
    own = units.rows.iloc[steps.index.get_level_values("at")].reset_index(drop=True)
    # A stretch that spans two calendar years is a reading for both.
    ages = [(np.floor(middles.to_numpy() + shift) - own["built"]).clip(lower=0) for shift in (-0.25, 0.25)]
    return pd.concat(
        own.assign(amount=rates.to_numpy() / 2, age=x, exposure=0.5, lifelong=False) for x in ages
    )


def _believed(readings: pd.DataFrame) -> pd.DataFrame:
    """A use of 0 is mostly a missing reading."""
    readings = readings[readings["amount"] > 0].reset_index(drop=True)
    rates = readings["amount"] / readings["exposure"]
    return readings[rates <= _WILDEST_USE * rates.groupby(readings["group"]).transform("median")]


def find_use(units: FleetUnits, orders: Records | None, *preferred: str) -> Use | None:
    """The first source that has readings for at least half as many units as any.

    The sources are the readings on the `orders`, the export's `yearly_use`, and its `meter`.
    """
    found, columns, index = {}, units.export.columns, units.rows.index
    if orders and "meter" in orders.rows:
        headings = pd.Series(orders.headings["meter"][0], index)
        found["orders"] = Use(_metered(orders, units), "the orders' readings", headings)
    if heading := " + ".join(columns.get("yearly_use", ())):
        found["yearly_use"] = Use(units.last_year("yearly_use"), quote(heading), pd.Series(heading, index))
    if heading := " and ".join(map(quote, columns.get("meter", ()))):
        found["meter"] = Use(units.whole_life("odometer"), heading, units.rows["meter"])
    uses = [found[x]._replace(readings=_believed(found[x].readings)) for x in preferred if x in found]
    sizes = [use.readings["unit"].nunique() for use in uses]
    return next((use for use, size in zip(uses, sizes, strict=True) if 2 * size >= max(sizes) > 0), None)
