"""A problem as a flat table by calendar year, so that two can be compared without their files."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from pyomo_fleet.problem import FleetProblem, Varying
from pyomo_fleet.problem.values import over_periods

#: The item whose value changes with any input that bears on the plan.
FINGERPRINT = "fingerprint"
_LABELS = ("name", "currency")
_PERIODS = ("period", "buy_periods", "window", "keep_until", "replace_in")
#: An item, its year if it is one of a series, and its value.
Row = tuple[str, int | None, str]


def input_rows(problem: FleetProblem) -> list[Row]:
    """A row for each value that is not the default. A series has one for each year."""
    rows = [*_rows(problem, "", problem), *_fleet(problem)]
    # Without modules, the fingerprint is that of the releases that had none.
    holdings = [tuple(vars(held).values())[: None if held.fitted else -1] for held in problem.starting_fleet]
    digest = hashlib.sha256(repr(([row for row in rows if row[0] not in _LABELS], holdings)).encode())
    return [*rows, (FINGERPRINT, None, f"sha256:{digest.hexdigest()}")]


def fingerprint(rows: Iterable[Row]) -> str | None:
    return next((value for item, _, value in rows if item == FINGERPRINT), None)


def text(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(f"({text(each)})" if isinstance(each, tuple) else text(each) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _rows(problem: FleetProblem, item: str, value: Any) -> Iterator[Row]:
    if isinstance(value, Varying):
        series = tuple(value.value * each for each in value.by_period) if value.by_period else value.value
        yield from _rows(problem, item, series)
        for part in ("by_age", "by_age_and_period"):
            if factors := getattr(value, part):
                yield f"{item} / {part}", None, text(factors)
    elif isinstance(value, BaseModel):
        yield from _fields(problem, item, value)
    elif isinstance(value, Mapping):
        for name, each in value.items():
            yield from _rows(problem, f"{item} / {name}", each)
    elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        for number, each in enumerate(value, 1):
            yield from _rows(problem, f"{item} / {number}", each)
    elif isinstance(value, tuple) and value and (value[0] is None or isinstance(value[0], float)):
        for period, each in enumerate(over_periods(value, problem.horizon).tolist()):
            if period < max(problem.horizon, len(value)):
                yield item, problem.first_year + period, "none" if each == float("inf") else text(each)
    else:
        yield item, None, text(value)


def _fields(problem: FleetProblem, item: str, part: BaseModel) -> Iterator[Row]:
    stated = False
    for name, field in type(part).model_fields.items():
        value, default = getattr(part, name), field.get_default(call_default_factory=True)
        if isinstance(value, Varying) and not (value.by_age or value.by_period or value.by_age_and_period):
            value = value.value
        if value != default and name != "starting_fleet":
            stated = True
            value = _years(problem, value) if name in _PERIODS else value
            yield from _rows(problem, f"{item} / {name}" if item else name, value)
    if not stated:
        yield item, None, "listed"


def _years(problem: FleetProblem, periods: Any) -> Any:
    if isinstance(periods, tuple):
        return tuple(problem.first_year + each for each in periods)
    return problem.first_year + periods


def _fleet(problem: FleetProblem) -> Iterator[Row]:
    """By site, class and type. The units themselves are in the table `units`."""
    counts, years = Counter[str](), Counter[str]()
    for held in problem.starting_fleet:
        if held.count:
            item = " / ".join(filter(None, ("starting_fleet", *problem.job_of(held), problem.type_of(held))))
            counts[item] += held.count
            years[item] += held.count * (problem.first_year - problem.age_of(held))
        for pin in ("keep_until", "replace_in"):
            if (period := getattr(held, pin)) is not None:
                yield f"starting_fleet / {held.label} / {pin}", None, text(_years(problem, period))
    for item, count in counts.items():
        yield f"{item} / count", None, text(count)
        yield f"{item} / mean year new", None, f"{years[item] / count:.2f}"
