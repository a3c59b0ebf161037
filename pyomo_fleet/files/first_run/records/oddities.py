"""Amounts that are not ordinary wear: damaged files, typing errors, accidents and outsized costs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pyomo_fleet.wording import percent

# Warranty work and open orders cost nothing, but no workshop has this share of such orders.
_MOST_FREE = 0.5
# Above this share of orders whose total is 0 though their parts are not, the totals have been lost.
_MOST_CONTRADICTED = 0.1
# An amount is taken for a typing error above this many times the price, or else its class's median.
_TIMES_THE_PRICE, _TIMES_THE_MEDIAN = 5, 1_000
# A cost is outsized above this many times its class's mean, and in the top hundredth.
_OUTSIZED, _TOP = 10, 0.99
# Outsized costs are wear if their units are older than the rest by this many standard errors.
_OLDER = 2.0
#: What is said of the records that `slips` finds.
TOO_LARGE = "with an amount too large to believe"


def damage(costs: pd.Series, parts: pd.Series | None = None) -> str | None:
    """Why these amounts cannot be what was spent, if they cannot."""
    is_free = costs.fillna(0) == 0
    if is_free.mean() > _MOST_FREE:
        return f"{percent(is_free.mean())} of the amounts are zero, empty or unreadable"
    if parts is not None and (share := (is_free & (parts > 0)).mean()) > _MOST_CONTRADICTED:
        return (
            f"{percent(share)} of the rows have a total of zero, though their labour or parts cost something"
        )
    return None


def slips(amounts: pd.Series, groups: pd.Series, prices: dict[str, float]) -> pd.Series:
    """Which amounts are too large to believe. ``prices`` are those that the export gives."""
    medians = amounts.where(amounts > 0).groupby(groups, observed=True).transform("median")
    limits = (_TIMES_THE_PRICE * groups.map(prices).astype(float)).fillna(_TIMES_THE_MEDIAN * medians)
    return amounts.abs() > limits


def years_older(rows: pd.DataFrame) -> pd.Series:
    """How many years older each row's unit is than the mean of its group."""
    years = (rows["age"] * rows["exposure"]).groupby(rows["group"]).transform("sum")
    return rows["age"] - years / rows.groupby("group")["exposure"].transform("sum")


def irregular(
    costs: pd.Series, groups: pd.Series, older: pd.Series, accidents: pd.Series | None = None
) -> pd.Series:
    """The part of each cost that is not taken to depend on age.

    That is all of an accident, and the excess of an outsized cost, unless older units have more of those.
    """
    is_accident = pd.Series(False, costs.index) if accidents is None else accidents > 0
    repairs = costs.where(~is_accident & (costs > 0)).groupby(groups, observed=True)
    top = repairs.transform("quantile", _TOP, interpolation="lower")
    excess = (costs - np.maximum(_OUTSIZED * repairs.transform("mean"), top)).clip(lower=0).fillna(0)
    older = older[(excess > 0) & ~is_accident]
    if len(older) > 1 and older.mean() * np.sqrt(len(older)) > _OLDER * older.std():
        excess *= 0
    return costs.where(is_accident, excess)
