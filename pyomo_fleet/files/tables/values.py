"""Numbers and answers, as people type them."""

from __future__ import annotations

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
# The commonest ways to write money, which are worth a short cut.
_WITH_COMMA = re.compile(r"\d+,\d\d?", re.ASCII)
_WITH_CENTS = re.compile(r"\$?([1-9]\d{0,2}(,\d{3})*|\d+)\.\d\d?", re.ASCII)
# Longer than any number that a program writes, and it keeps the patterns quick.
_LONGEST_NUMBER = 60
# What a spreadsheet shows in place of a result, in any of its languages.
_ERROR = re.compile(r"#(N/A|N/?V|N/D|UNCALCULATED|[^\W\d]+(/0)?[!?])|Err:\d+|#{3,}")
_DASH = re.compile("[-–—]")
#: Stands for a formula whose result the workbook does not hold.
UNCALCULATED = "#UNCALCULATED"
#: A text that starts with one of these is run as a formula by a spreadsheet.
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
#: Follows a figure that is a guess. Typing another figure into the cell removes it.
PLACEHOLDER = "(placeholder)"
#: Follows a figure that comes from the fleet's records.
FITTED = "(fitted)"
#: Stands for a price or a life that nobody has given, and that cannot be guessed.
NEEDED = "(needed)"


class Percent(float):
    """A number that a workbook shows as a percentage."""


@dataclass(frozen=True)
class NumberReading:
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


def read_number(text: str) -> NumberReading:
    if len(text) > _LONGEST_NUMBER:
        return NumberReading(None, None)
    if text.isascii() and text.isdigit():
        return NumberReading(float(text), float(text))
    if _WITH_CENTS.fullmatch(text):
        return NumberReading(float(text.lstrip("$").replace(",", "")), None)
    if _WITH_COMMA.fullmatch(text):
        return NumberReading(None, float(text.replace(",", ".")))
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    text = _plain_currency(text).strip(" '")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    found = _AMOUNT.fullmatch(re.sub(r"(?<=\d)[.,]-$", "", text))
    signs = found["before"] + found["after"] + found["last"] if found else ""
    if not found or len(signs) > 1:
        return NumberReading(None, None)

    def worth(mark: str) -> float | None:
        plain = _plain_digits(found["digits"].strip(), mark, grouped=not found["power"])
        if plain is None:
            return None
        value = float(Decimal(signs + plain + (found["power"] or "")) / (100 if found["percent"] else 1))
        return value if math.isfinite(value) else None

    return NumberReading(worth("."), worth(","))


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


def is_error(text: str) -> bool:
    return text.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(text))


def is_dash(value: object) -> bool:
    if not isinstance(value, str) or not _DASH.search(value) or len(value) > _LONGEST_NUMBER:
        return False
    return bool(_DASH.fullmatch(re.sub(_CURRENCY, "", _plain_currency(value)).strip()))


def is_accounting_zero(value: object) -> bool:
    """A spreadsheet's accounting format saves 0 as a dash, padded or with a currency. Typists do neither."""
    return is_dash(value) and len(str(value)) > 1


def _plain_currency(text: str) -> str:
    if text.isascii():
        return text.replace("$", "¤")
    return "".join("¤" if unicodedata.category(sign) == "Sc" else sign for sign in text)


def currency_in(text: str) -> str | None:
    """The currency code or sign in an amount or a heading."""
    if code := re.search(rf"(?<![A-Za-z])({_CODES})(?![A-Za-z])", text):
        return code[1]
    sign = next((sign for sign in text if unicodedata.category(sign) == "Sc"), None)
    return {"€": "EUR", "£": "GBP"}.get(sign or "", sign)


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
    if text.startswith("'") and text[1:].startswith(FORMULA_STARTS):  # how a CSV file keeps it text
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
