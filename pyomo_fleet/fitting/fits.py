"""What a fit gives, and the test of whether a curve over age predicts better than a mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyomo_fleet.fitting.regression import Prior, Regression

#: With records of fewer units than these, a fleet or a group is not fitted.
LEAST_IN_FLEET, LEAST_IN_GROUP = 10, 3
#: Prices rise by about this much a year, unless the records show otherwise.
INFLATION = Prior(0.025, 0.03)
#: The power of the price in a yearly figure. It sets the level towards which a small group is shrunk.
PRICE = Prior(0.7, 0.3)
# A smaller group has too few held-out units to judge by, and follows the verdict for the fleet.
_JUDGED_ALONE = 30
# A trend counts from this many standard errors: chance gives that in one of ten groups.
_CLEAR = 1.28
# The ages between these quantiles count as recorded. The few records outside prove little.
_COVERED = 0.05, 0.95


@dataclass(frozen=True)
class Curve:
    """One group's figure. ``values`` and their relative standard ``errors`` go by age, from 0.

    ``records`` has, by age, the ``units``, their mean amount as ``recorded``, and that mean ``adjusted`` to
    the curve's use and prices. ``held_out`` are the mean absolute errors of the fit and of the group's mean.
    """

    values: np.ndarray
    errors: np.ndarray
    is_mean: bool
    units: int
    ages: tuple[int, int]
    records: pd.DataFrame
    held_out: tuple[float, float]
    use: float | None = None


@dataclass(frozen=True)
class Fit:
    """``elasticity`` is the power of use in the figure, and ``inflation`` its rise in a year."""

    curves: dict[str, Curve] = field(default_factory=dict)
    held_out: tuple[float, float] = (0.0, 0.0)
    elasticity: float | None = None
    inflation: float | None = None


def enough(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the groups that can be fitted."""
    sizes = rows["unit"].where(rows["amount"] > 0).groupby(rows["group"]).transform("nunique")
    rows = rows[sizes >= LEAST_IN_GROUP].reset_index(drop=True)
    return rows if rows.loc[rows["amount"] > 0, "unit"].nunique() >= LEAST_IN_FLEET else rows.iloc[:0]


def log_prices(groups: pd.Series, prices: Mapping[str, float]) -> pd.Series:
    """The log of each group's price, less the median of those logs. It is 0 for a group without a price."""
    known = pd.Series({name: np.log(price) for name, price in prices.items() if price}, dtype=float)
    return groups.map(known - (known.median() if len(known) else 0)).astype(float).fillna(0.0)


class Trial:
    """A regression, tried on held-out units beside each group's mean."""

    def __init__(self, model: Regression) -> None:
        self._model, errors = model, model.held_out()
        self._sums = errors.groupby("group").agg(
            fit=("fit", "sum"), mean=("mean", "sum"), exposure=("exposure", "sum"), units=("unit", "nunique")
        )
        self._rows = dict(iter(model.rows.groupby("group")))

    def held_out(self, group: str | None = None) -> tuple[float, float]:
        sums = self._sums.sum() if group is None else self._sums.loc[group]
        return float(sums["fit"] / sums["exposure"]), float(sums["mean"] / sums["exposure"])

    def units(self, group: str) -> int:
        return int(self._sums.loc[group, "units"])

    def ages(self, group: str) -> tuple[int, int]:
        rows = self._rows[group]
        young, old = np.quantile(rows["age"], _COVERED, method="nearest")
        return 0 if np.any(rows.get("lifelong", False)) else int(young), int(old)

    def shows_trend(self, group: str, by_age: pd.DataFrame, sign: int) -> bool:
        """Whether the fit beats the mean, and clearly rises (1) or falls (-1) over the recorded ages."""
        fit, mean = self.held_out(group if self.units(group) >= _JUDGED_ALONE else None)
        young, old = (by_age.iloc[[min(age, len(by_age) - 1)]] for age in self.ages(group))
        change = np.log(self._model.rate(old) / self._model.rate(young))
        return fit < mean and bool(sign * change[0] > _CLEAR * self._model.error(old, young)[0])


def records_by_age(rows: pd.DataFrame, last_age: int) -> pd.DataFrame:
    """``by_use`` and ``by_prices`` are the factors by which a row differs from the curve's use and prices.

    A total over a unit's life is shown at the middle of that life.
    """
    ages = np.where(rows.get("lifelong", False), rows["age"] // 2, rows["age"]).astype(int)
    priced = rows["exposure"] * rows["by_prices"]
    # A ratio of sums, since the ratio of a unit that hardly moved would swamp the others.
    rows = rows.assign(
        irregular=rows.get("irregular", 0.0), priced=priced, used=priced * rows.get("by_use", 1)
    )
    by_age = rows.groupby(np.minimum(ages, last_age))
    sums = by_age[["amount", "irregular", "exposure", "priced", "used"]].sum()
    return pd.DataFrame(
        {
            "units": by_age["unit"].nunique(),
            "recorded": (sums["amount"] + sums["irregular"]) / sums["exposure"],
            "adjusted": sums["amount"] / sums["used"] + sums["irregular"] / sums["priced"],
        }
    )
