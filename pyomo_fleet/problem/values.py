"""The kinds of value that a problem is made of: numbers, series over periods, and tables over ages."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from numbers import Real
from typing import Annotated, Any, NoReturn, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WrapValidator,
)

# Solvers take 1e20 for infinity, and lose whole units well before that.
LARGEST_NUMBER = 1e15
LARGEST_COUNT = 10**9


class Part(BaseModel):
    """Frozen, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)


class FrozenDict(dict):
    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A FleetProblem is frozen. Make a changed copy with problem.replace(...).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple:
        return type(self), (dict(self),)


def _no_boolean(given: Any) -> Any:
    if isinstance(given, bool | np.bool_):
        raise ValueError("should be a number, not true or false")
    return given


def _name(given: str) -> str:
    if not given.strip():
        raise ValueError("a name cannot be empty")
    return given


Number = Annotated[
    float, Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER), BeforeValidator(_no_boolean)
]
Amount = Annotated[float, Field(allow_inf_nan=False, ge=0, le=LARGEST_NUMBER), BeforeValidator(_no_boolean)]
Whole = Annotated[int, BeforeValidator(_no_boolean)]
Count = Annotated[int, Field(ge=0, le=LARGEST_COUNT), BeforeValidator(_no_boolean)]
PositiveCount = Annotated[int, Field(ge=1, le=LARGEST_COUNT), BeforeValidator(_no_boolean)]
Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[
    tuple[Name, ...], BeforeValidator(lambda given: (given,) if isinstance(given, str) else given)
]
T = TypeVar("T")
Named = Annotated[dict[Name, T], AfterValidator(FrozenDict)]


def _is_single(given: Any) -> bool:
    return given is None or isinstance(given, str | Real) or not hasattr(given, "__iter__")


def _one_or_many(single: Any, many: Any) -> WrapValidator:
    """Picks the branch itself, because a union would report one mistake once for each of its branches."""
    one, several = TypeAdapter(single), TypeAdapter(many)

    def validate(given: Any, _: Any) -> Any:
        if isinstance(given, set | frozenset):
            raise ValueError("should be a list: a set has no order")
        return (one if _is_single(given) else several).validate_python(given)

    return WrapValidator(validate)


def _unwrap_periods(given: Any) -> Any:
    return given["by_period"] if isinstance(given, Mapping) and set(given) == {"by_period"} else given


_BY_PERIOD = BeforeValidator(_unwrap_periods)
#: One number for all periods, or one for each.
Series = Annotated[float | tuple[float, ...], _one_or_many(Amount, tuple[Amount, ...]), _BY_PERIOD]
#: A series in which None stands for a period without a value.
GappedSeries = Annotated[
    float | tuple[float | None, ...], _one_or_many(Amount, tuple[Amount | None, ...]), _BY_PERIOD
]
Share = Annotated[Amount, Field(le=1)]
Shares = Annotated[float | tuple[float, ...], _one_or_many(Share, tuple[Share, ...]), _BY_PERIOD]
GappedShares = Annotated[
    float | tuple[float | None, ...], _one_or_many(Share, tuple[Share | None, ...]), _BY_PERIOD
]
#: A change from one period to the next: 0.02 is 2%.
Rate = Annotated[Number, Field(gt=-1, le=1)]
_SERIES: TypeAdapter = TypeAdapter(Series)
_NAMED_SERIES: TypeAdapter = TypeAdapter(Named[Series])


def _series_by_site(given: Any, _: Any) -> Any:
    by_site = isinstance(given, Mapping) and set(given) != {"by_period"}
    return (_NAMED_SERIES if by_site else _SERIES).validate_python(given)


SeriesBySite = Annotated[
    float | tuple[float, ...] | dict[str, float | tuple[float, ...]], WrapValidator(_series_by_site)
]
CountBySite = Annotated[int | dict[str, int], _one_or_many(Count, Named[Count])]
Ages = Annotated[
    str | tuple[int, ...],
    _one_or_many(Annotated[str, Field(pattern="^any$")], tuple[Count, ...]),
    BeforeValidator(lambda given: (given,) if isinstance(given, int) else given),
]


def over_periods(series: float | tuple[float | None, ...], periods: int) -> np.ndarray:
    """A series for periods 0 to `periods`. The closing period repeats the last, and a gap is infinite."""
    if not isinstance(series, tuple):
        return np.broadcast_to(float(series), periods + 1)
    values = np.array(series[: periods + 1], dtype=float)
    return np.where(np.isnan(values), np.inf, values)[np.minimum(np.arange(periods + 1), len(values) - 1)]


def in_period(series: Any, period: int) -> Any:
    """One entry of a series, which is None in a gap. Past the end of a list, its last entry."""
    return series[min(period, len(series) - 1)] if isinstance(series, tuple) else series


@cache
def is_series(part: type[Part], field: str) -> bool:
    """Whether the lists in this field have an entry for each period."""
    return "tuple[float" in str(part.model_fields[field].annotation)


def rounded(number: float) -> float:
    """Without the noise of float arithmetic: a demand of 30.000000000000004 reads badly in a report."""
    return float(f"{number:.12g}")


class Varying(Part):
    """A figure that varies by age, by period or by both: the product of the parts that are given.

    Attributes
    ----------
    value
        A constant factor.
    by_age
        From age 0. Past the end of a list, its last entry holds.
    by_period
        From period 0.
    by_age_and_period
        A row for each age.
    """

    value: Number = 1.0
    by_age: tuple[Number, ...] | None = None
    by_period: tuple[Number, ...] | None = None
    by_age_and_period: tuple[tuple[Number, ...], ...] | None = None

    @property
    def varies_by_age(self) -> bool:
        return bool(self.by_age or self.by_age_and_period)

    @property
    def extent(self) -> tuple[int, int]:
        """The ages and the periods for which it has entries."""
        table = self.by_age_and_period or ()
        return max(len(self.by_age or ()), len(table)), max(map(len, (self.by_period or (), *table)))

    @property
    def table(self) -> np.ndarray:
        """All its values, by age and period."""
        ages, periods = self.extent
        return self.at(*np.ogrid[: max(ages, 1), : max(periods, 1)])

    def of(self, age: int, period: int) -> float:
        """The figure at one age in one period."""
        result = self.value
        if by_age := self.by_age:
            result *= by_age[age if age < len(by_age) else -1]
        if self.by_period:
            result *= in_period(self.by_period, period)
        if self.by_age_and_period:
            result *= in_period(in_period(self.by_age_and_period, age), period)
        return result

    def at(self, age: Any, period: Any) -> np.ndarray:
        """The figure at these ages and periods, which broadcast. Past the end of a list, its last entry."""
        result = np.full(np.broadcast(age, period).shape, self.value)
        if self.by_age:
            result *= np.take(self.by_age, age, mode="clip")
        if self.by_period:
            result *= np.take(self.by_period, period, mode="clip")
        if self.by_age_and_period:
            width = max(map(len, self.by_age_and_period))
            table = np.array([row + row[-1:] * (width - len(row)) for row in self.by_age_and_period])
            result *= table[np.minimum(age, len(table) - 1), np.minimum(period, width - 1)]
        return result


def summed(figures: list[Varying]) -> Varying:
    """Their sum, which varies only in the ways that one of them does."""
    figures = [each for each in figures if each.value] or figures[:1]
    if len(figures) == 1:
        return figures[0]
    ages, periods = map(max, zip(*(each.extent for each in figures), strict=True))
    total = np.sum([each.at(*np.ogrid[: max(ages, 1), : max(periods, 1)]) for each in figures], axis=0)
    parts: dict[str, Any] = {"value": total.item(0)}
    if ages and periods:
        parts = {"by_age_and_period": tuple(map(tuple, total.tolist()))}
    elif ages or periods:
        parts = {"by_age" if ages else "by_period": tuple(total.ravel().tolist())}
    return Varying.model_construct(**parts)


def _as_varying(number: Any) -> BeforeValidator:
    single = TypeAdapter(number)

    def convert(given: Any) -> Any:
        if isinstance(given, Varying) or (isinstance(given, Mapping) and given):
            return given
        if _is_single(given):
            return {"value": single.validate_python(given)}
        raise ValueError("say how it varies: {'by_age': [...]}, {'by_period': [...]} or 'by_age_and_period'")

    return BeforeValidator(convert)


#: One number, or a `Varying`. Only a signed figure may be negative.
Figure = Annotated[Varying, _as_varying(Amount)]
SignedFigure = Annotated[Varying, _as_varying(Number)]
