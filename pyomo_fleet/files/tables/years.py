"""The year of a model year, a fiscal year or a date. docs/reading.md states the rules."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

from pyomo_fleet.files.findings import quote
from pyomo_fleet.files.tables.values import as_text, read_number

#: A first year below this counts periods, and is no calendar year.
EARLIEST_YEAR = 1900
YEARS = range(EARLIEST_YEAR, 2201)
#: Day 0 of a spreadsheet's dates.
EPOCH = datetime.datetime(1899, 12, 30)
YEAR_FIRST, YEAR_LAST = "year first", "year last"
# Dates as a spreadsheet counts them, from 1927 to 2119: no year or compact date lies in this range.
_SERIAL_DAYS = range(10_000, 80_000)
# Systems write day 0 or 1 of their calendar where a date is missing: 1899, 1900, 1901, 1904 or 1970.
_LAST_EMPTY_YEAR = 1905
_UNIX_EPOCH = re.compile(r"1970-01-01|0?1[/.]0?1[/.]1970|1969-12-31|12/31/1969")
# Longer than any date, and it keeps the patterns quick.
_LONGEST_DATE = 60
_WORD = r"[^\W\d]{3,}"
# Beside a single number, only a month makes a date: "Van 20" is none.
_MONTH = (
    r"(?:jan|ene|gen|f[eé][bv]|m[aä]r|mrz|mrt|a[pbv]r|ma[iyjg]|mei|ju[nli]|giu|lug|aug|ago|ao[uû]|se[pt]|o[ckut]t"
    r"|nov|d[eéi][cz])(?:[tn]|uary?|ruary?|ch|il|[eyilzs]|ust|tember|ober|ember|r)?"
)
_FISCAL = re.compile(r"(?:S?FY|MY|GJ) ?'?(\d{4}|\d\d)(?: ?[-/–] ?(?:\d{4}|\d\d))?", re.IGNORECASE)
_SPAN = re.compile(r"(\d{4}) ?[-/–] ?(\d{4}|\d\d)")
_SHORT_DATE = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2(\d\d)")
_LIKE_A_DATE = re.compile(rf"(?:\d\d?|{_WORD})[-/. ]+(?:\d\d?|{_WORD})[-/., ]+(\d\d)")


class DoubtfulDate(ValueError):
    """It is a date, but does not tell the year. ``at_face_value`` is the year that it seems to end in."""

    def __init__(self, message: str, at_face_value: int) -> None:
        super().__init__(message)
        self.at_face_value = at_face_value


class AmbiguousYear(DoubtfulDate):
    """A date such as 24-03-15, in which either end can be the year."""


def _century(two_digits: int, near: int) -> int:
    """The latest year that ends in these digits, up to ten years after ``near``."""
    return near + 10 - (near + 10 - two_digits) % 100


def short_year(value: object, near: int) -> int | None:
    """A model year such as 98 or 05, which a spreadsheet turns into 5."""
    text = as_text(value)
    return _century(int(text), near - 9) if re.fullmatch(r"\d\d|[1-9]", text) else None


def date_part(value: object) -> str:
    return re.sub(r"[T, ]+\d\d?:\d\d.*", "", as_text(value)[:_LONGEST_DATE])


def fiscal_year(text: str, near: int) -> int | None:
    """FY2027 and FY27 are 2027. A year that spans two, as 2027/28 does, counts as the first."""
    if found := _FISCAL.fullmatch(text):
        return int(found[1]) if len(found[1]) == 4 else _century(int(found[1]), near)
    if (found := _SPAN.fullmatch(text)) and str(int(found[1]) + 1).endswith(found[2]):
        return int(found[1])
    return None


def _orders(date: str, near: int) -> dict[str, int] | None:
    """The year by each order in which a date of three short numbers can be meant."""
    if not (found := _SHORT_DATE.fullmatch(date)):
        return None
    first, middle, last = int(found[1]), int(found[3]), int(found[4])
    orders = {}
    if 1 <= min(first, middle) <= 12 and max(first, middle) <= 31:
        orders[YEAR_LAST] = _century(last, near)
    if len(found[1]) == 2 and 1 <= middle <= 12 and 1 <= last <= 31:
        orders[YEAR_FIRST] = _century(first, near)
    return {order: year for order, year in orders.items() if year <= near + 1} or orders


def date_order(values: Iterable[object], near: int) -> str | None:
    """The order of a column's short dates, if those that can be read in only one order agree."""
    readings = (_orders(date_part(value), near) for value in values if isinstance(value, str))
    shown = {order for orders in readings if orders and len(orders) == 1 for order in orders}
    return shown.pop() if len(shown) == 1 else None


def read_year(value: object, near: int, order: str | None = None) -> int:
    """Raises ``ValueError`` for what is no year. Whether 01/02/2024 is in January does not matter."""
    text, date = as_text(value), date_part(value)
    year = _year(date, near, order)
    if year is None and (found := _LIKE_A_DATE.fullmatch(date)):
        raise DoubtfulDate(f"{quote(text)} is no day of the calendar.", _century(int(found[1]), near))
    if year is None:
        raise ValueError(f"{quote(text)} is neither a four-digit year nor a date.")
    if year <= _LAST_EMPTY_YEAR or _UNIX_EPOCH.fullmatch(date):
        raise DoubtfulDate(f"{quote(date)} is what a system writes where it has no date.", year)
    return year


def _year(date: str, near: int, order: str | None) -> int | None:
    number = read_number(date if date.count(".") < 2 else "")
    for amount in (number.point, number.comma):
        if amount is not None and amount.is_integer() and int(amount) in YEARS:
            return int(amount)
    if (year := fiscal_year(date, near)) is not None:
        return year if year in YEARS else None
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?", date):
        return int(date[:4])
    if re.fullmatch(r"\d{5}([.,]\d+)?", date) and int(date[:5]) in _SERIAL_DAYS:
        return (EPOCH + datetime.timedelta(int(date[:5]))).year
    if found := re.fullmatch(r"(1905)-(0[1-9]|1[0-2])-([0-3]\d)", date):  # a year shown as a date
        serial = (datetime.datetime(1905, int(found[2]), 1) - EPOCH).days + int(found[3]) - 1
        return serial if serial in YEARS else None
    years = re.findall(r"(?<!\d)(?:19|2[01])\d\d(?!\d)", date)
    if len(years) == 1 and not re.search(r"\d{3}", date.replace(years[0], "")):
        return int(years[0])
    if orders := _orders(date, near):
        if order in orders:
            return orders[str(order)]
        if len(set(orders.values())) > 1:
            either = " or ".join(map(str, sorted(orders.values())))
            raise AmbiguousYear(f"{quote(date)} can be in {either}.", orders[YEAR_LAST])
        return next(iter(orders.values()))
    named = rf"(?:\d\d?[-/. ]*{_WORD}|{_WORD}[-/. ]+\d\d?|{_MONTH})[-/.,' ]+(\d\d)"
    return _century(int(found[1]), near) if (found := re.fullmatch(named, date, re.IGNORECASE)) else None
