"""What is wrong or doubtful in a user's files, and where."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from pyomo_fleet.wording import counted

# Enough of a cell to recognise it, and short enough for one line of a terminal.
QUOTED_LENGTH = 60


@dataclass(frozen=True)
class Place:
    """A file, or a part of one, as the user sees it in a spreadsheet or an editor."""

    file: str
    sheet: str | None = None
    row: int | None = None
    column: int | None = None
    heading: str | None = None
    line: int | None = None

    def at(self, row: int, column: int | None = None, heading: str | None = None) -> Place:
        return Place(self.file, self.sheet, row, column, heading)

    def __str__(self) -> str:
        parts = [self.file]
        if self.sheet is not None:
            parts.append(f"sheet {quote(self.sheet)}")
        if self.line is not None:
            parts.append(f"line {self.line}")
        if self.row is not None:
            parts.append(f"row {self.row}")
        if self.column is not None:
            parts.append(f"column {column_letters(self.column)}")
        return printable(", ".join(parts) + (f" ({self.heading})" if self.heading else ""))


@dataclass(frozen=True)
class Finding:
    place: Place
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {printable(self.message)}"


class FileError(ValueError):
    """A problem file cannot be used.

    Attributes
    ----------
    errors
        Every cause, each with its place.
    warnings
        What else was doubtful.
    """

    def __init__(self, errors: Iterable[Finding], warnings: Iterable[Finding] = ()) -> None:
        self.errors = tuple(errors)
        self.warnings = tuple(warnings)
        lines = "".join(f"\n- {error}" for error in self.errors)
        super().__init__(f"{counted(len(self.errors), 'error')} in the input:{lines}")

    def __reduce__(self) -> tuple:
        return type(self), (self.errors, self.warnings)


def refusal(place: Place, message: str) -> FileError:
    return FileError([Finding(place, message)])


@dataclass
class Findings:
    """Collects findings, so that the user hears of them all at once. Repeats are kept once."""

    errors: dict[Finding, None] = field(default_factory=dict)
    warnings: dict[Finding, None] = field(default_factory=dict)

    def error(self, place: Place, message: str) -> None:
        self.errors[Finding(place, message)] = None

    def warn(self, place: Place, message: str) -> None:
        self.warnings[Finding(place, message)] = None

    def absorb(self, error: FileError) -> None:
        self.errors.update(dict.fromkeys(error.errors))

    def raise_errors(self) -> None:
        if self.errors:
            raise FileError(self.errors, self.warnings)


def column_letters(column: int) -> str:
    """1 is A, and 27 is AA."""
    letters = ""
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return letters


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey and a workbook cannot hold."""
    return re.sub(
        "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
        lambda found: found[0].encode("unicode_escape").decode(),
        text,
    )


def quote(value: object) -> str:
    text = str(value)
    return f"'{text[:QUOTED_LENGTH]}…'" if len(text) > QUOTED_LENGTH else f"'{text}'"


@lru_cache(maxsize=16384)  # an inventory repeats its few labels in every row
def folded(name: str) -> str:
    """The form in which names are compared: letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=4096)  # every cell is looked up by its heading
def keyword(name: str) -> str:
    """The form in which headings are compared: ``Running cost`` is ``running_cost``."""
    return re.sub(r"[\s_-]+", "_", folded(name)).strip("_")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists some."""
    by_form = {keyword(each): each for each in known}
    if close := difflib.get_close_matches(keyword(name)[:QUOTED_LENGTH], by_form, n=1):
        return f"Did you mean {quote(by_form[close[0]])}?"
    return f"Known: {some(by_form.values(), 25)}." if by_form else "None is defined."


def some(items: Iterable[object], most: int = 5) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
