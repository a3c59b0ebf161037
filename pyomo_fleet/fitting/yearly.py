"""Yearly figures by age at constant use: running cost, and energy use.

Old units are mostly used less, so their yearly cost can fall while each mile gets dearer. The fleet's work
does not shrink with its age, so use is a term of the regression, and is held constant in the curve.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from pyomo_fleet.fitting.ages import AGE_TERMS, age_grid, regression_on_age, with_age_terms
from pyomo_fleet.fitting.fits import INFLATION, PRICE, Curve, Fit, Trial, enough, log_prices, records_by_age
from pyomo_fleet.fitting.regression import Prior, Regression
from pyomo_fleet.fitting.use import UseByAge

#: The power of use. Some upkeep goes by the calendar, and fuel goes by distance alone.
UPKEEP_BY_USE, FUEL_BY_USE = Prior(0.8, 0.4), Prior(1.0, 0.01)
# The standard deviation of the groups' levels once price is allowed for, on the log scale.
_LEVEL = 0.6
# That of one year's prices around their trend.
_YEAR = Prior(0, 0.05)
# A unit that hardly moves still costs something. Its use counts as at least this share of its group's.
_LEAST_USE = 0.02
# Below this power, the cost says too little of the use at which it holds.
_LEAST_ELASTICITY = 0.1


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Each group's units as they were in its last records. The curve is set to what these cost."""
    years = rows["year"].where(~rows["lifelong"], 0).clip(upper=0) if "year" in rows else 0 * rows["age"]
    latest = rows[years == years.groupby(rows["group"]).transform("max")]
    return latest.assign(exposure=latest["exposure"].where(~latest["lifelong"], 1.0), lifelong=False, year=0)


def _mean(values: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """By group."""
    weights, groups = rows["exposure"], rows["group"]
    return (values * weights).groupby(groups).sum(min_count=1) / weights.groupby(groups).sum()


class _Fitter:
    """``wear`` is the regression on age and use, and ``irregular`` that of the costs which stand apart."""

    def __init__(
        self,
        rows: pd.DataFrame,
        use: UseByAge | None,
        prices: Mapping[str, float],
        by_use: Prior,
        last_age: int,
    ) -> None:
        self._use, self._prices, latest = use, prices, _latest(rows)
        self._usual_use = _mean(pd.Series(use.of(latest) if use else np.nan, latest.index), latest)
        self.terms = {**AGE_TERMS, "log_price": PRICE}
        if use:
            self.terms["log_use"] = by_use
        # Calendar years may each have their own price level, beside the trend.
        self._years = sorted(rows["year"].unique()) if "year" in rows and not rows["lifelong"].any() else []
        if "year" in rows and rows["year"].any():
            self.terms["year"] = INFLATION
            self.terms |= {f"year {year}": _YEAR for year in self._years}
        self.wear = regression_on_age(rows, self.terms, _LEVEL, self._with_terms)
        self.rows, latest = self.wear.rows.copy(), self._with_terms(latest)
        self.elasticity = self.wear.coefficient("log_use") if use else None
        self.trial = Trial(self.wear)
        self._levels, rates = _mean(self.wear.rate(latest), latest), self.wear.rate(self.rows)
        last = {"year": 0, **{f"year {year}": year == 0 for year in self._years}}
        self.rows["by_prices"] = rates / self.wear.rate(self.rows.assign(**last))
        self.rows["by_use"] = rates / self.wear.rate(self.rows.assign(log_use=0.0))
        self.irregular = self._fit_irregular()
        grid = age_grid(list(self._levels.index), last_age).assign(year=0)
        grid = self._with_terms(grid, at_usual_use=True)
        of_use = (self.elasticity or 0) * use.error(self.rows, grid) if use else 0
        grid = grid.assign(rate=self.wear.rate(grid), error=np.hypot(self.wear.error(grid), of_use))
        self._own = [dict(iter(each.groupby("group"))) for each in (latest, self.rows, grid)]

    def _with_terms(self, rows: pd.DataFrame, at_usual_use: bool = False) -> pd.DataFrame:
        ratio = 1.0
        if self._use and not at_usual_use:
            ratio = (self._use.of(rows) / rows["group"].map(self._usual_use)).fillna(1.0)
        return with_age_terms(rows).assign(
            log_use=np.log(np.maximum(ratio, _LEAST_USE)),
            log_price=log_prices(rows["group"], self._prices),
            **{f"year {year}": rows["year"] == year for year in self._years},
        )

    def _fit_irregular(self) -> Regression | None:
        """Accidents and outsized orders cost the same at every age, and are a share of the other upkeep."""
        if "irregular" not in self.rows or not self.rows["irregular"].any():
            return None
        offset = np.log(self.rows["group"].map(self._levels) * self.rows["by_prices"])
        return Regression(self.rows.assign(amount=self.rows["irregular"], offset=offset), {}, _LEVEL)

    def curve(self, group: str) -> Curve:
        latest, rows, grid = (each[group] for each in self._own)
        last_age = len(grid) - 1
        ages, rates = np.minimum(latest["age"].to_numpy(int), last_age), grid["rate"].to_numpy()
        oldest = min(self.trial.ages(group)[1], last_age)
        is_mean = not self.trial.shows_trend(group, grid, sign=1)
        shape = np.ones(last_age + 1) if is_mean else _rising(rates, oldest)
        # Those units cost as much on the curve as they do at their own use.
        level, weights = self._levels[group], latest["exposure"]
        wear = shape * level / np.average(shape[ages], weights=weights)
        use_factor = level / np.average(rates[ages], weights=weights)
        errors = grid["error"].to_numpy()
        if is_mean:  # it may also be off by the trend that it leaves out
            errors = np.hypot(errors, np.log(rates * use_factor / wear))
        errors = errors * wear
        flat = 0.0
        if self.irregular:
            own = grid.iloc[:1].assign(offset=np.log(level))
            flat = self.irregular.rate(own)[0]
            errors = np.hypot(errors, flat * self.irregular.error(own)[0])
        return Curve(
            wear + flat,
            errors / (wear + flat),
            is_mean,
            self.trial.units(group),
            self.trial.ages(group),
            records_by_age(rows.assign(by_use=rows["by_use"] / use_factor), last_age),
            self.trial.held_out(group),
            self._constant_use(group, use_factor),
        )

    def inflation(self) -> float | None:
        if "year" not in self.terms or self.rows["year"].nunique() < 2:
            return None
        return float(np.expm1(np.polyfit(self.rows["year"], np.log(self.rows["by_prices"]), 1)[0]))

    def _constant_use(self, group: str, factor: float) -> float | None:
        if np.isnan(usual := self._usual_use[group]):
            return None
        power = self.elasticity or 0
        return float(usual * (factor ** (1 / power) if power > _LEAST_ELASTICITY else 1))


def _rising(rates: np.ndarray, oldest: int) -> np.ndarray:
    """It never falls, and past the oldest recorded age it goes on in a straight line."""
    known = isotonic_regression(rates[: oldest + 1]).x
    return np.concatenate([known, known[-1] + (known[-1] - known[-2]) * np.arange(1, len(rates) - oldest)])


def fit_yearly(
    rows: pd.DataFrame,
    use: UseByAge | None,
    prices: Mapping[str, float],
    by_use: Prior,
    last_age: int,
) -> Fit:
    """``rows`` are records by unit and age.

    Sums of money have a ``year``, in which 0 is the year whose prices the curves get. A part of the cost
    that age does not explain may stand apart, as ``irregular``.
    """
    if (rows := enough(rows)).empty:
        return Fit()
    groups = list(rows["group"].unique())
    fitter = _Fitter(rows, use, prices, by_use, last_age)
    return Fit(
        {group: fitter.curve(group) for group in groups},
        fitter.trial.held_out(),
        fitter.elasticity,
        fitter.inflation(),
    )
