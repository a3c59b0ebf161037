"""Age as the terms of a regression, for records of one year and for totals over a unit's life."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pyomo_fleet.fitting.regression import Prior, Regression

# The terms are 0 at this age, so that a group's slope says little about its level.
_MIDDLE_AGE = 7
# The offsets of lifelong rows hardly change after this many refits.
_REFITS = 5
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


def _year_by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """Lifelong rows as a row for each year served, counted back from today. They keep their index."""
    years = rows.loc[rows.index.repeat(np.ceil(rows["exposure"]))]
    back = years.groupby(level=0).cumcount().to_numpy()
    exposure, age = np.minimum(years["exposure"] - back, 1), np.maximum(years["age"] - back, 0)
    return years.assign(exposure=exposure, age=age, year=-back, lifelong=False)


def regression_on_age(
    rows: pd.DataFrame,
    terms: Mapping[str, Prior],
    level: float,
    with_terms: Callable[[pd.DataFrame], pd.DataFrame] = with_age_terms,
) -> Regression:
    """The rows are all lifelong, or none is.

    A life's mean cost is not the cost at the mean of its terms. So lifelong rows are fitted again, each with
    the offset that makes it the sum of its years.
    """
    model = Regression(whole := with_terms(rows), terms, level)
    if not rows["lifelong"].any():
        return model
    years = with_terms(_year_by_year(rows).reset_index(names="life"))
    for _ in range(_REFITS):
        totals = (model.rate(years) * years["exposure"]).groupby(years["life"]).sum()
        offset = np.log(totals / rows["exposure"] / model.rate(whole))
        model = Regression(whole.assign(offset=offset), terms, level)
    return model
