"""How a setting or a column is described, and the descriptions that several share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    """``kind`` names a method of ``CellReader``. ``field`` is what it fills, if that is named otherwise."""

    kind: str
    help: str
    field: str | None = None
    #: The words allowed, or the table whose names are.
    among: tuple[str, ...] | str = ()
    #: A percentage cannot be meant here, unless it is a share of the price in the same row.
    money: bool = False
    share_of_price: bool = False
    #: Nobody writes a dash here for the default.
    dash_is_zero: bool = False

    @property
    def when_empty(self) -> str:
        """What an empty cell means, where that is not 0."""
        return self.help.partition("Empty: ")[2].partition(". ")[0].rstrip(".")


@dataclass(frozen=True)
class Layout:
    """A table with a ``key`` fills a mapping by that column's names, and one without fills a list."""

    about: str
    columns: Mapping[str, Column]
    field: str | None = None
    key: str | None = None


def money(kind: str, text: str, field: str | None = None) -> Column:
    return Column(kind, text, field, money=True)


def priced(kind: str, text: str) -> Column:
    """Money that may be given as a share of the price."""
    return Column(kind, text, money=True, share_of_price=True)


def limit(name: str, what: str, unit: str) -> dict[str, Column]:
    return {
        name: Column("limit", f"{what} Empty: no limit.", f"{name}.amount", money=unit == "unit of money"),
        f"{name}_overrun_price": money(
            "series",
            f"Makes that limit soft, at this cost for each {unit} above it. Empty: a hard limit.",
            f"{name}.overrun_price",
        ),
    }


def fund(carry_over: str, balance: str, interest: str) -> dict[str, Column]:
    return {
        carry_over: Column("answer", "Whether unspent budget carries over, as in a fund.", "fund.wanted"),
        balance: money("number", "What that fund holds at the start.", "fund.opening_balance"),
        interest: Column("number", "What that fund earns in a year, as 2%.", "fund.interest"),
    }


def choice(text: str, *words: str) -> Column:
    return Column("choice", text, among=words)


AS_TODAY = "Empty: what the starting fleet has."
DEMAND = Column("series", f"The capacity needed. {AS_TODAY}", dash_is_zero=True)
