"""How much a unit was used at an age for which there is no reading."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pyomo_fleet.fitting.ages import AGE_TERMS, regression_on_age, with_age_terms
from pyomo_fleet.fitting.regression import Prior

# Groups are measured in miles or in hours, so their levels have nothing in common.
_LEVEL = 3.0
# Totals over a life show too little of the late years for more than one steady trend.
_STEADY = {"years": Prior(0, 0.2, 0.015)}


class UseByAge:
    """Use follows the fleet's trend with age, and each unit keeps its own ratio to that trend.

    ``readings`` have the ``amount`` of use of a unit at an age, or over its life.
    """

    def __init__(self, readings: pd.DataFrame) -> None:
        self._model = regression_on_age(
            readings, _STEADY if readings["lifelong"].any() else AGE_TERMS, _LEVEL
        )
        readings = self._model.rows
        usual = self._model.rate(readings) * readings["exposure"]
        sums = readings.assign(usual=usual).groupby("unit")[["amount", "usual"]].sum()
        self._ratios = sums["amount"] / sums["usual"]
        yearly = readings[~readings["lifelong"]]
        self._read = (yearly["amount"] / yearly["exposure"]).groupby([yearly["unit"], yearly["age"]]).mean()
        self._groups = set(readings["group"])

    def _as_read(self, rows: pd.DataFrame) -> np.ndarray:
        read = self._read.reindex(pd.MultiIndex.from_frame(rows[["unit", "age"]])).to_numpy(float)
        return np.where(rows.get("lifelong", False), np.nan, read)

    def of(self, rows: pd.DataFrame) -> np.ndarray:
        """A year's use for each row. It is NaN in a group without readings."""
        estimate = self._model.rate(with_age_terms(rows)) * rows["unit"].map(self._ratios).fillna(1.0)
        use = np.where(np.isnan(read := self._as_read(rows)), estimate, read)
        return np.where(rows["group"].isin(self._groups), use, np.nan)

    def error(self, rows: pd.DataFrame, by_age: pd.DataFrame) -> np.ndarray:
        """The standard error of log use at each age, relative to the group's mean age. Readings have none."""
        estimated = np.isnan(self._as_read(rows)) & rows["group"].isin(self._groups)
        means = rows[["group", "age"]].assign(share=estimated).groupby("group").mean().loc[by_age["group"]]
        middle = with_age_terms(by_age.assign(age=means["age"].to_numpy()))
        return means["share"].to_numpy() * self._model.error(by_age, middle)
