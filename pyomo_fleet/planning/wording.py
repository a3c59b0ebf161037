"""Numbers and lists in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterable

from pyomo_fleet.plan.wording import figure


def joined(parts: Iterable[object]) -> str:
    """As in "a, b and c"."""
    *first, last = map(str, parts)
    return f"{', '.join(first)} and {last}" if first else last


def money(amount: float, currency: str) -> str:
    return f"{figure(amount)} {currency}".strip()


def money_rounded(amount: float, currency: str, up: bool) -> str:
    """For an amount that has to be enough, or one that nothing is below."""
    step = 10.0 ** min(math.floor(math.log10(amount)) - 2, 0) if amount > 0 else 1.0
    return money((math.ceil if up else math.floor)(round(amount / step, 7)) * step, currency)


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def more_or_less(difference: float, unit: str) -> str:
    return f"{money(abs(difference), unit)} {'more' if difference > 0 else 'less'}"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def two_digits(number: float) -> float:
    return float(f"{number:.2g}")
