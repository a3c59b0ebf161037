"""Resale value by age, from a fleet's own sales.

A fleet sells its units old, so its sales say nothing of the first years. There, and past its oldest sales,
the curve keeps the shape of a ``usual`` one.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pyomo_fleet.fitting.ages import age_grid, with_age_terms
from pyomo_fleet.fitting.fits import INFLATION, Curve, Fit, Trial, enough, log_prices, records_by_age
from pyomo_fleet.fitting.regression import Prior, Regression

# Value falls by about a tenth a year, and nearly in proportion to the price.
_TERMS = {"years": Prior(-0.1, 0.08, 0.03), "log_price": Prior(1.0, 0.3), "year": INFLATION}
# The standard deviation of the groups' levels once price is allowed for, on the log scale.
_LEVEL = 0.7


def _whole_life(known: np.ndarray, young: int, old: int, usual: np.ndarray) -> np.ndarray:
    """From the price when new down to the first recorded age, through the records, and on from their end."""
    ages, ratio = np.arange(len(usual)), known[young] / usual[young]
    early = np.maximum(usual * ratio ** (ages / max(young, 1)), known[young])
    values = np.select([ages < young, ages > old], [early, usual * known[old] / usual[old]], known)
    return np.minimum.accumulate(np.concatenate([usual[:1], values[1:]]))


def fit_resale(sales: pd.DataFrame, prices: Mapping[str, float], usual: np.ndarray) -> Fit:
    """Each of the ``sales`` has a ``year``, which is 0 for the last. ``usual`` has shares of the price."""
    if (rows := enough(sales)).empty:
        return Fit()
    last_age = len(usual) - 1
    rows = with_age_terms(rows).assign(log_price=log_prices(rows["group"], prices))
    model = Regression(rows, _TERMS, _LEVEL)
    trial, curves = Trial(model), {}
    for group, own in rows.groupby("group", sort=False):
        grid = age_grid([group], last_age).assign(year=0, log_price=own["log_price"].iloc[0])
        young, old = (min(age, last_age) for age in trial.ages(group))
        is_mean = not trial.shows_trend(group, grid, sign=-1)
        today = model.rate(own.assign(year=0))
        known = np.full(last_age + 1, today.mean()) if is_mean else model.rate(grid)
        curves[group] = Curve(
            _whole_life(known, young, old, prices[group] * usual),
            # A new unit is worth its price, whatever the sales show.
            model.error(grid) * np.minimum(grid["age"].to_numpy() / max(young, 1), 1),
            is_mean,
            trial.units(group),
            (young, old),
            records_by_age(own.assign(by_prices=model.rate(own) / today), last_age),
            trial.held_out(group),
        )
    inflation = float(np.expm1(model.coefficient("year"))) if rows["year"].any() else None
    return Fit(curves, trial.held_out(), inflation=inflation)
