"""Numbers, dates and answers, as people type them."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from pyomo_fleet.files.findings import folded, quote

_YES = {"yes", "y", "true", "1", "x", "on", "ja", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "off", "nein", "non", "falsch", "faux"}
_CODES = "USD|EUR|GBP|CAD|AUD|NZD|CHF|SEK|NOK|DKK|PLN|CZK|HUF|JPY|CNY|INR|THB|BRL|MXN|ZAR|SGD|HKD|KRW|TRY"
_CURRENCY = rf"(?:{_CODES}|(?:US|CA|AU|NZ|HK|[ACRS])?¤|kr\.?|zł|Kč|Fr\.)"
_AMOUNT = re.compile(
    rf"(?P<before>[-+]?) ?(?:{_CURRENCY} ?)?(?P<after>[-+]?)(?P<digits>[\d.,' ]*\d[.]?)"
    rf"(?P<power>e[-+]?\d{{1,3}})? ?(?P<percent>%)?(?:{_CURRENCY})?(?P<last>-?)",
    re.IGNORECASE | re.ASCII,
)
# Longer than any number that a program writes, and it keeps the patterns quick.
_LONGEST_NUMBER = 60
# Dates as a spreadsheet counts them, from 1927 to 2119: no year or compact date lies in this range.
_SERIAL_DAYS = range(10_000, 80_000)


@dataclass(frozen=True)
class Reading:
    """What a text is worth with each decimal mark. ``None`` where that mark cannot be meant."""

    point: float | None
    comma: float | None

    @property
    def ambiguous(self) -> bool:
        return None not in (self.point, self.comma) and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this text gives away."""
        if (self.point is None) == (self.comma is None):
            return None
        return "." if self.comma is None else ","

    def using(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


def read_number(text: str) -> Reading:
    if len(text) > _LONGEST_NUMBER:
        return Reading(None, None)
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    text = "".join("¤" if unicodedata.category(sign) == "Sc" else sign for sign in text).strip(" '")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    found = _AMOUNT.fullmatch(re.sub(r"(?<=\d)[.,]-$", "", text))
    signs = found["before"] + found["after"] + found["last"] if found else ""
    if not found or len(signs) > 1:
        return Reading(None, None)

    def worth(mark: str) -> float | None:
        plain = _plain_digits(found["digits"].strip(), mark, grouped=not found["power"])
        if plain is None:
            return None
        value = float(Decimal(signs + plain + (found["power"] or "")) / (100 if found["percent"] else 1))
        return value if math.isfinite(value) else None

    return Reading(worth("."), worth(","))


def _plain_digits(digits: str, mark: str, grouped: bool) -> str | None:
    whole, _, fraction = digits.partition(mark)
    if fraction and not fraction.isdigit():
        return None
    if whole and not whole.isdigit():
        thousands = r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}"
        if not grouped or not re.fullmatch(thousands, whole):
            return None
    return f"{re.sub('[^0-9]', '', whole) or 0}.{fraction or 0}"


def read_answer(text: str) -> bool:
    if folded(text) not in _YES | _NO:
        raise ValueError(f"{quote(text)} is neither yes nor no.")
    return folded(text) in _YES


def read_year(value: object, near: int) -> int:
    """The year of a model year or a date. A two-digit year is the latest one up to ten years after ``near``.

    Whether 01/02/2024 is in January or in February does not change its year.
    """
    if isinstance(value, datetime.date):
        return value.year
    text = as_text(value)
    number = read_number(text) if text.count(".") < 2 else Reading(None, None)
    for amount in (number.point, number.comma):
        if amount is not None and amount.is_integer() and 1900 <= amount <= 2200:
            return int(amount)
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", text):
        return int(text[:4])
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in _SERIAL_DAYS:
        return (datetime.date(1899, 12, 30) + datetime.timedelta(int(text[:5]))).year
    date = re.sub(r"[T, ]+\d\d?:\d\d.*", "", text[:_LONGEST_NUMBER])
    years = re.findall(r"(?<!\d)(?:19|2[01])\d\d(?!\d)", date)
    if len(years) == 1 and not re.search(r"\d{3}", date.replace(years[0], "")):
        return int(years[0])
    if short := re.fullmatch(r"(\d\d?|[^\W\d]{3,})[-/. ]+(\d\d?|[^\W\d]{3,})[-/., ]+(\d\d)", date):
        return near + 10 - (near + 10 - int(short[3])) % 100
    raise ValueError(f"{quote(text)} is neither a four-digit year nor a date.")


def as_text(value: object) -> str:
    """A cell as its owner sees it: 12 and not 12.0, and without invisible padding."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text))
    text = " ".join(text.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
