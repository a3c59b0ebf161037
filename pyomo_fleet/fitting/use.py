"""How much a unit was used at an age for which there is no reading."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pyomo_fleet.fitting.ages import AGE_TERMS, regression_on_age, with_age_terms

# Groups are measured in miles or in hours, so their levels have nothing in common.
_LEVEL = 3.0


class UseByAge:
    """Use follows the fleet's trend with age, and each unit keeps its own ratio to that trend.

    ``readings`` have the ``amount`` of use of a unit at an age, or over its life.
    """

    def __init__(self, readings: pd.DataFrame) -> None:
        self._model = regression_on_age(readings, AGE_TERMS, _LEVEL)
        readings = with_age_terms(readings)
        usual = self._model.rate(readings) * readings["exposure"]
        sums = readings.assign(usual=usual).groupby("unit")[["amount", "usual"]].sum()
        self._ratios = sums["amount"] / sums["usual"]
        yearly = readings[~readings["lifelong"]]
        self._read = (yearly["amount"] / yearly["exposure"]).groupby([yearly["unit"], yearly["age"]]).mean()
        self._groups = set(readings["group"])

    def of(self, rows: pd.DataFrame) -> np.ndarray:
        """A year's use for each row. It is NaN in a group without readings."""
        estimate = self._model.rate(with_age_terms(rows)) * rows["unit"].map(self._ratios).fillna(1.0)
        read = self._read.reindex(pd.MultiIndex.from_frame(rows[["unit", "age"]])).to_numpy()
        use = np.where(np.isnan(read) | np.asarray(rows.get("lifelong", False)), estimate, read)
        return np.where(rows["group"].isin(self._groups), use, np.nan)
