"""Dates as moments: years with a fraction, so that 2020.5 is the start of July 2020."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from dateutil import parser

from pyomo_fleet.files.first_run.evidence import this_year
from pyomo_fleet.files.tables.years import EPOCH, YEAR_LAST, date_order, date_part, fiscal_year, read_year

_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ]\d+")
# The commonest form, which is worth a short cut.
_ISO = re.compile(r"20\d\d-\d\d-\d\d")
_DAYS_A_YEAR = 366


def moment_of(day: datetime.date) -> float:
    """The middle of that day. So a whole number is a year whose day is not known."""
    return day.year + (day.timetuple().tm_yday - 0.5) / _DAYS_A_YEAR


def _is_day_first(texts: Sequence[str]) -> bool:
    """By the dates that can be read in only one way. Without any, points mean that the day comes first."""
    pairs = [(int(found[1]), int(found[2])) for text in texts if (found := _DAY_AND_MONTH.fullmatch(text))]
    votes = sum((first > 12) - (second > 12) for first, second in pairs)
    return votes > 0 if votes else any("." in text for text in texts)


def _moment(text: str, order: str, day_first: bool) -> float:
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return moment_of(datetime.date.fromisoformat(text))
    try:
        year = read_year(text, this_year(), order)
    except ValueError:
        return np.nan
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return moment_of(EPOCH + datetime.timedelta(int(text[:5])))
    if re.fullmatch(r"\d{4}[-/]?(0[1-9]|1[0-2])", text):
        return moment_of(datetime.date(year, int(text[-2:]), 15))
    if not re.fullmatch(r"\d{4}([.,]0+)?|\d[.,]\d{3}", text) and fiscal_year(text, year) is None:
        year_first = text.startswith(str(year)) or order != YEAR_LAST
        with suppress(ValueError, OverflowError):
            middle = datetime.datetime(year, 7, 15)
            day_first = day_first and not year_first
            day = parser.parse(text, default=middle, dayfirst=day_first, yearfirst=year_first)
            return moment_of(day) + year - day.year
    return year


def moments(values: Sequence[Any]) -> np.ndarray:
    """NaN for what is no date. The values are those of one column, which writes all its dates alike."""
    texts = [date_part(value) for value in values]
    distinct = list(dict.fromkeys(texts))
    others = [text for text in distinct if not _ISO.fullmatch(text)]
    order, day_first = date_order(others, this_year()) or YEAR_LAST, _is_day_first(others)
    known = {text: _moment(text, order, day_first) for text in distinct}
    return np.array([known[text] for text in texts], dtype=float)


def has_day(moments: Any) -> Any:
    return moments % 1 > 0
