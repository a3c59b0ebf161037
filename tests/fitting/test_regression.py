"""The regression and the economic life, each beside an answer that is worked out another way."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from pyomo_fleet.fitting.life import Uncertain, economic_life
from pyomo_fleet.fitting.regression import Prior, Regression

TERMS = {"x": Prior(0, 1, 0.1)}


def rows(seed, units=60, years=5):
    """The years of a unit share a factor, so they are worth far less than as many units."""
    random, unit = np.random.default_rng(seed), np.arange(units).repeat(years)
    x = random.uniform(-1, 1, units)[unit]
    amount = 100 * np.exp(0.5 * x) * random.gamma(4, 1 / 4, units)[unit] * random.gamma(9, 1 / 9, len(unit))
    return pd.DataFrame({"unit": unit, "group": "a", "x": x, "amount": amount, "exposure": 1.0})


def test_with_many_rows_it_solves_the_poisson_equations():
    found = rows(0, units=2_000)
    x, amount = found["x"], found["amount"]
    slope = brentq(lambda b: np.average(x, weights=np.exp(b * x)) - np.average(x, weights=amount), -5, 5)
    rates = Regression(found, TERMS, 0.5).rate(found)
    assert rates == pytest.approx(np.exp(slope * x) * amount.sum() / np.exp(slope * x).sum(), rel=1e-3)


def test_the_standard_error_is_the_scatter_between_samples():
    at, models = (
        pd.DataFrame({"group": ["a"], "x": [1.0]}),
        [Regression(rows(x), TERMS, 0.5) for x in range(50)],
    )
    scatter = np.log([model.rate(at) for model in models]).std()
    assert np.mean([model.error(at) for model in models]) == pytest.approx(scatter, rel=0.25)


def test_no_unit_helps_to_predict_itself():
    found = rows(0)
    found.loc[found["unit"] == 7, "amount"] = 1e4
    errors = Regression(found, TERMS, 0.5).held_out()
    assert (errors.loc[found["unit"] == 7, ["fit", "mean"]] > 1e4 - 250).all(axis=None)


def test_the_economic_life_is_the_square_root_rule():
    """Without interest or resale, a price P and a cost that rises by b a year give the root of 2 P / b."""
    running, nothing = 200 * np.arange(40.0), Uncertain(np.zeros(40))
    sure = economic_life(10_000, [Uncertain(running)], nothing, 0.0)
    assert (sure.low, sure.high) == (10, 10) and sure.yearly_costs[9] == pytest.approx(1_900)
    unsure = economic_life(10_000, [Uncertain(running, [0.4] * 40)], nothing, 0.0)
    assert [unsure.low, unsure.high] == pytest.approx(
        10 * np.exp(0.4 * 1.645 / 2 * np.array([-1, 1])), abs=0.6
    )
