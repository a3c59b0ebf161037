"""The economic life: the age of replacement at which a unit costs least a year, with a range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

#: The range is meant to hold the true life this often.
CONFIDENCE = 0.9
_DRAWS = 2_000


class Uncertain(NamedTuple):
    """Amounts by age from 0, with relative standard errors for the first of those ages, or for none.

    ``may_rise`` marks a mean that is used in place of a rising curve. The draws are centred near that curve.
    """

    values: np.ndarray
    errors: Sequence[float] = ()
    may_rise: bool = False


class EconomicLife(NamedTuple):
    """``yearly_costs`` has the equivalent annual cost of each life, from a life of 1."""

    low: int
    high: int
    yearly_costs: np.ndarray


def _drawn(figure: Uncertain, random: np.random.Generator) -> np.ndarray:
    """Curves that are off by a common factor, and by a tilt around the age that is known best."""
    errors, count = np.asarray(figure.errors, float)[: len(figure.values)], len(figure.values)
    if not errors.any():
        return figure.values[None]
    pivot = int(np.argmin(errors))
    tilt = np.sign(np.arange(len(errors)) - pivot) * np.sqrt(errors**2 - errors[pivot] ** 2)
    tilt = np.pad(tilt, (0, count - len(tilt)), mode="edge")
    level, slope = random.standard_normal((2, _DRAWS, 1))
    return figure.values * np.exp(level * errors[pivot] + (slope + figure.may_rise) * tilt)


def _yearly_costs(price: float, running: np.ndarray, resale: np.ndarray, rate: float) -> np.ndarray:
    """A unit is bought and sold at the start of a year, and its running costs fall at the end."""
    worth = (1 + rate) ** -np.arange(1.0, running.shape[-1])
    return (price + np.cumsum(running[..., :-1] * worth, axis=-1) - resale[..., 1:] * worth) / worth.cumsum()


def economic_life(
    price: float, running: Sequence[Uncertain], resale: Uncertain, rate: float, least: int = 1
) -> EconomicLife:
    """Of the lives from ``least`` to the last age of the curves. ``running`` are the yearly costs."""
    random, skipped = np.random.default_rng(0), min(max(least, 1), len(resale.values) - 1) - 1
    costs = _yearly_costs(price, np.sum([each.values for each in running], axis=0), resale.values, rate)
    drawn = sum((_drawn(each, random) for each in running), np.zeros((1, 1)))
    resold = np.minimum(_drawn(resale, random), resale.values[0])
    lives = _yearly_costs(price, drawn, resold, rate)[:, skipped:].argmin(axis=1)
    low, high = np.quantile(lives, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], method="nearest").tolist()
    return EconomicLife(low + skipped + 1, max(high, int(costs[skipped:].argmin())) + skipped + 1, costs)
