"""Scenarios drawn from stated ranges, or from the history of a series."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import TypeAdapter, ValidationError, model_validator

from pyomo_fleet.problem.errors import ProblemError, field_errors
from pyomo_fleet.problem.parts import Change, Changeable, Scenario
from pyomo_fleet.problem.values import Names, Number, Part

# A hundred times what one machine solves as one model.
MOST_SCENARIOS = 100_000


class Range(Part):
    """An uncertain figure.

    Attributes
    ----------
    field, of
        As in a `Change`.
    kind
        `"level"`: one factor for all periods. `"yearly"`: a factor that is drawn anew for each period.
        `"growth"`: one rate, such as 0.03, that compounds from period 0.
    low, high, mode
        It is drawn evenly between the first two, or from a triangle if it has a mode.
    """

    field: Changeable
    of: Names | None = None
    kind: Literal["level", "yearly", "growth"] = "level"
    low: Number
    high: Number
    mode: Number | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low <= (self.low if self.mode is None else self.mode) <= self.high:
            raise ValueError("should have low <= mode <= high" if self.mode else "should have low <= high")
        if self.low < (least := -1 if self.kind == "growth" else 0):
            raise ValueError(f"low should be at least {least}, for the kind {self.kind!r}")
        return self

    def draw(self, random: np.random.Generator, periods: int) -> Change:
        size = periods if self.kind == "yearly" else 1
        if self.mode is None or self.low == self.high:
            drawn = random.uniform(self.low, self.high, size)
        else:
            drawn = random.triangular(self.low, self.mode, self.high, size)
        factor = (1 + drawn) ** np.arange(periods) if self.kind == "growth" else drawn
        return Change(
            field=self.field, of=self.of, factor=factor[0] if self.kind == "level" else tuple(factor)
        )


def _names(count: int, prefix: str) -> list[str]:
    if not (isinstance(count, int | np.integer) and 1 <= count <= MOST_SCENARIOS):
        raise ValueError(f"count should be a whole number from 1 to {MOST_SCENARIOS:,}, not {count!r}.")
    return [f"{prefix} {number}" for number in range(1, count + 1)]


def sample(
    ranges: Iterable[Range | Mapping[str, Any]], count: int, seed: int = 0, periods: int | None = None
) -> dict[str, Scenario]:
    """Draw scenarios from ranges, each independently of the others.

    Parameters
    ----------
    ranges
        The uncertain figures.
    count
        How many scenarios. A larger count keeps the earlier ones.
    seed
        The same seed gives the same scenarios.
    periods
        Needed for the kinds `"yearly"` and `"growth"`.

    Returns
    -------
    dict of str to Scenario
        Equally likely scenarios, by name.
    """
    try:
        checked = TypeAdapter(tuple[Range, ...]).validate_python(ranges)
    except ValidationError as error:
        errors = field_errors(Range, error)
        raise ProblemError(each._replace(path=("ranges", *each.path)) for each in errors) from None
    if not periods and any(each.kind != "level" for each in checked):
        raise ValueError("Ranges of the kinds 'yearly' and 'growth' need `periods`.")
    random = np.random.default_rng(seed)
    return {
        name: Scenario(changes=tuple(each.draw(random, periods or 1) for each in checked))
        for name in _names(count, "sample")
    }


def resample(
    history: Sequence[float],
    field: Changeable,
    count: int,
    periods: int,
    of: str | Sequence[str] | None = None,
    seed: int = 0,
    block: int = 1,
) -> dict[str, Scenario]:
    """Draw scenarios in which a field moves from its planned value as a series did in the past.

    The changes compound from period 0. They include the history's trend, so give the problem a level series
    to apply them to.

    Parameters
    ----------
    history
        The past values, oldest first.
    field
        As in a `Change`.
    count
        How many scenarios.
    periods
        How many periods each covers.
    of
        As in a `Change`.
    seed
        The same seed gives the same scenarios.
    block
        The changes from one value to the next are drawn in runs of this length.

    Returns
    -------
    dict of str to Scenario
        Equally likely scenarios, by name.
    """
    values = np.asarray(history, dtype=float)
    if values.ndim != 1 or len(values) < 3 or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("history should hold at least three numbers, all above zero, oldest first.")
    steps = values[1:] / values[:-1]
    if not 1 <= block <= len(steps) or periods < 1:
        raise ValueError(f"block should be from 1 to {len(steps)}, and periods at least 1.")
    random, scenarios = np.random.default_rng(seed), {}
    for name in _names(count, "resample"):
        # Runs wrap around, so that the first and last changes are drawn as often as the others.
        runs = random.integers(len(steps), size=(periods, 1)) + np.arange(block)
        path = np.cumprod([1.0, *np.take(steps, runs.ravel()[: periods - 1], mode="wrap")])
        scenarios[name] = Scenario(
            changes=(Change.model_validate({"field": field, "of": of, "factor": path}),)
        )
    return scenarios
