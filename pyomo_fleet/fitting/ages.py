"""Age as the terms of a regression, for records of one year and for totals over a unit's life."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pyomo_fleet.fitting.regression import Prior, Regression

# The terms are 0 at this age, so that a group's slope says little about its level.
_MIDDLE_AGE = 7
#: Together they give curves that are exponential, nearly straight, or steep at first and then flat.
AGE_TERMS = {"years": Prior(0, 0.2, 0.03), "log_years": Prior(0, 0.6, 0.15)}


def with_age_terms(rows: pd.DataFrame) -> pd.DataFrame:
    """A row that is ``lifelong`` covers all ages up to its ``age``, and gets the mean of their terms."""
    age, lifelong = rows["age"].to_numpy(float), np.asarray(rows.get("lifelong", False))
    return rows.assign(
        years=np.where(lifelong, age / 2, age) - _MIDDLE_AGE,
        log_years=np.where(lifelong, gammaln(age + 2) / (age + 1), np.log1p(age)) - np.log1p(_MIDDLE_AGE),
    )


def age_grid(groups: Sequence[str], last_age: int) -> pd.DataFrame:
    """A row for each age of each group, group by group."""
    index = pd.MultiIndex.from_product([groups, range(last_age + 1)], names=["group", "age"])
    return with_age_terms(index.to_frame(index=False))


def regression_on_age(rows: pd.DataFrame, terms: Mapping[str, Prior], level: float) -> Regression:
    """With lifelong rows it is fitted twice: a curve's mean is above its value at the mean of its terms."""
    model = Regression(rows := with_age_terms(rows), terms, level)
    if not np.any(rows.get("lifelong", False)):
        return model
    groups = pd.Index(rows["group"].unique())
    grid = age_grid(list(groups), int(rows["age"].max()))
    rates = model.rate(grid.assign(**{name: 0.0 for name in terms if name not in grid}))
    rates = rates.reshape(len(groups), -1)
    gaps = np.log(rates.cumsum(axis=1) / np.arange(1, rates.shape[1] + 1))
    gaps -= np.log(rates).cumsum(axis=1) / np.arange(1, rates.shape[1] + 1)
    offset = rows["lifelong"] * gaps[groups.get_indexer(rows["group"]), rows["age"].astype(int)]
    return Regression(rows.assign(offset=offset), terms, level)
