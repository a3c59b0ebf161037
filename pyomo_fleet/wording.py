"""Numbers and lists as a reader wants to see them, in messages, on pages and in workbooks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

NOT_DISCOUNTED = "not discounted"
# Less than this of any currency is the noise of arithmetic.
NO_MONEY = 0.005
# Enough sentences to see the pattern.
LISTED = 10
_SHORT = ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))


class Measure(NamedTuple):
    """How plans are compared: by their cost or, where there is income, by their profit."""

    profit: bool

    @property
    def noun(self) -> str:
        return "profit" if self.profit else "cost"

    @property
    def verb(self) -> str:
        return "earns" if self.profit else "costs"

    @property
    def worse(self) -> str:
        return "below" if self.profit else "above"

    @property
    def gain(self) -> str:
        """What a better plan does with an amount."""
        return "gain" if self.profit else "save"

    def of(self, cost: Any) -> Any:
        """From a cost that is net of income."""
        return 0.0 - cost if self.profit else cost

    def beside(self, extra_cost: float, currency: str) -> str:
        """Such as: costs 500 EUR more."""
        return f"{self.verb} {more_or_less(self.of(extra_cost), currency) if extra_cost else 'the same'}"


def figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def listed(sentences: Sequence[str]) -> str:
    more = [f"... and {len(sentences) - LISTED:,} more."] if len(sentences) > LISTED else []
    return "".join(f"\n- {sentence}" for sentence in [*sentences[:LISTED], *more])


def where(site: str | None, asset_class: str | None) -> str:
    return f" in the class {asset_class!r}" * bool(asset_class) + f" at {site!r}" * bool(site)


def joined(parts: Iterable[object]) -> str:
    """As in "a, b and c"."""
    *first, last = map(str, parts)
    return f"{', '.join(first)} and {last}" if first else last


def money(value: float, currency: str, cents: bool = False) -> str:
    """With a plain minus sign, which every terminal can show."""
    return f"{f'{value:,.2f}' if cents else amount(value).replace('−', '-')} {currency}".strip()


def money_rounded(value: float, currency: str, up: bool) -> str:
    """For an amount that has to be enough, or one that nothing is below."""
    step = 10.0 ** min(math.floor(math.log10(value)) - 2, 0) if value > 0 else 1.0
    return money((math.ceil if up else math.floor)(round(value / step, 7)) * step, currency)


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def more_or_less(difference: float, unit: str) -> str:
    return f"{money(abs(difference), unit)} {'more' if difference > 0 else 'less'}"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def two_digits(number: float) -> float:
    return float(f"{number:.2g}")


def amount(value: float | None) -> str:
    """Whole from 100 up, and to three digits below that. A dash stands for no value."""
    if value is None or not math.isfinite(value):
        return "–"
    text = f"{value:,.0f}" if abs(value) >= 99.95 else f"{round(value, 4) + 0.0:.3g}"
    return text.replace("-", "−")


def signed(value: float) -> str:
    return f"{'+' * bool(value > 0)}{amount(value)}"


def whole(value: float) -> str:
    """A year, which has no separator."""
    return str(int(value))


def headed(name: str, *units: str) -> str:
    """Such as: Capital (EUR, not discounted)."""
    return f"{name} ({', '.join(filter(None, units))})" if any(units) else name


def compact(value: float, digits: int = 3) -> str:
    """1,250,000 is 1.25M."""
    size, suffix = next((pair for pair in _SHORT if abs(value) >= pair[0]), (1, ""))
    return f"{value / size + 0.0:.{digits}g}{suffix}".replace("-", "−")


def percent(share: float) -> str:
    if 0.995 <= share < 0.9995:  # nearly all is not all
        return f"{100 * share:.1f}%"
    return f"{amount(float(f'{100 * share:.2g}') if abs(share) < 0.1 else round(100 * share))}%"


def percent_up(share: float) -> str:
    """Rounded up to two digits, so that "at most" stays true."""
    step = 10.0 ** (math.floor(math.log10(max(100 * share, 0.001))) - 1)
    return f"{amount(max(math.ceil(100 * share / step - 1e-9) * step, 0.001))}%"


def spans(years: list[int]) -> str:
    """2026 to 2029 and 2031."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and runs[-1][-1] == year - 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return joined(
        [text for run in runs for text in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run))]
    )
