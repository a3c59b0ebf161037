"""What a column of an export holds, and what its heading proposes it for. trials.py then tests that."""

from __future__ import annotations

import datetime
import math
import re
import statistics
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from pyomo_fleet.files.findings import folded
from pyomo_fleet.files.inventories.columns import MOSTLY, InventoryColumn, could_be, numbers_in, sample
from pyomo_fleet.files.inventories.vocabulary.headings import (
    LIKELY,
    POSSIBLE,
    RULED_OUT,
    SILENT,
    SURE,
    strength,
)
from pyomo_fleet.files.inventories.vocabulary.kinds import kind_of
from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases
from pyomo_fleet.files.inventories.vocabulary.states import has_left, is_electric, years_for_grade
from pyomo_fleet.files.tables.table import Row, Table, is_empty
from pyomo_fleet.files.tables.values import as_text, is_error, read_answer
from pyomo_fleet.files.tables.years import YEAR_LAST

#: No vehicle's age or life is above this, in years.
LONGEST_LIFE = 100
#: A life that is part of a description, as in ``VAN 4X2 10Y DIESEL``.
LIFE_IN_TEXT = re.compile(r"(?<![\w./-])(\d\d?) ?(?:y|yrs?|years?)\b", re.IGNORECASE)
# The commonest labels say what a column is about.
_LABELS_JUDGED = 120
# Below this share of distinct values, a column is no ID, even under such a heading.
_LEAST_UNIQUE = 0.6
# More kinds than this do not make a column better at telling jobs apart.
_ENOUGH_KINDS = 16
# In a shorter export, every label may well be different.
_FEW_ROWS = 20
# A make's model names tell jobs apart by accident, so the fleet's own classes come first.
_MODEL = Phrases("model*")
# Only the commonest models are in the vocabulary.
_FEW_KNOWN = 0.2
_ALL_BUT_A_FEW = 0.9
_MONTHS = Phrases("month*, mos, monat*, mois, meses")
# Lives that are mostly longer than this are in months.
_LONGEST_USUAL_LIFE = 45


def this_year() -> int:
    return datetime.date.today().year


class Profile:
    def __init__(self, table: Table, index: int, name: str) -> None:
        self.table, self.name, self.column = table, name, InventoryColumn(table, index)
        rows = sample(table.rows)
        self.texts = [text for row in rows if (text := self.column.filled(row))]
        self.filled = len(self.texts) / max(1, len(rows))

    @cached_property
    def labels(self) -> Counter[str]:
        """Of the whole column."""
        labels: Counter[str] = Counter()
        for value, count in Counter(row.value(self.column.index) for row in self.table).items():
            if not is_empty(text := as_text(value)) and not is_error(text):
                labels[text] += count
        return labels

    @cached_property
    def numbers(self) -> list[float]:
        return numbers_in(self.table, self.column.index)

    @cached_property
    def years(self) -> list[int]:
        """Empty, unless it mostly holds years. Zeros and the like are not held against it."""
        says_date = (
            max(strength(self.name, role) for role in ("model_year", "service_year", "disposal")) > SILENT
        )
        # Its own column, because this reading of short dates is only a trial.
        column = InventoryColumn(self.table, self.column.index, quiet=True)
        rows = [row for row in sample(self.table.rows) if column.filled(row) not in ("", "0")]
        dated, years = [row for row in rows if "1900" not in column.text(row)], list[int]()
        for tried, row in enumerate(dated):
            if tried - len(years) > len(dated) / 2:
                break
            # Five digits are a date only to a spreadsheet, and may as well be a price or a distance.
            if says_date or not re.fullmatch(r"[\d.,]{5,8}", column.text(row)):
                with suppress(ValueError):
                    years.append(column.year(row, this_year(), YEAR_LAST))
        return years if len(years) >= len(dated) / 2 else []

    def share(self, test: Callable[[str], object]) -> float:
        """Of the units, by the commonest labels."""
        common = self.labels.most_common(_LABELS_JUDGED)
        return sum(count for label, count in common if test(label)) / max(1, sum(dict(common).values()))

    @cached_property
    def in_months(self) -> bool:
        """Of a column of lives."""
        return _MONTHS.found_in(self.name) or statistics.median(self.numbers or [0]) > _LONGEST_USUAL_LIFE

    def life_in(self, row: Row) -> float | None:
        """In years. Of a column of lives, or of descriptions that give one."""
        if self.numbers and (life := self.column.amount_or_none(row)):
            return life / 12 if self.in_months else life
        return int(found[1]) if (found := LIFE_IN_TEXT.search(self.column.filled(row))) else None

    @cached_property
    def unique(self) -> float:
        return len(set(map(folded, self.labels))) / max(1, self.labels.total())

    @property
    def is_text(self) -> bool:
        return bool(self.texts) and not self.numbers and not self.years


def _dated(profile: Profile, role: str) -> float:
    level, years = strength(profile.name, role), profile.years
    if level == RULED_OUT or not years or statistics.median(years) > this_year() + 1:
        return 0
    is_constant = len(set(years)) == 1 and len(years) > _FEW_ROWS  # the date of the export
    is_stray = profile.filled < 0.5 or strength(profile.name, "id") > SILENT  # as a year in a few notes
    if level == SILENT and (is_constant or is_stray):
        return 0
    return 0 if is_constant and level < SURE else level + profile.filled


def _number_under(profile: Profile, role: str, most: float = math.inf, least_level: int = LIKELY) -> float:
    level, numbers = strength(profile.name, role), [number for number in profile.numbers if number]
    fits = level >= least_level and numbers and statistics.median(numbers) <= most
    return level + len(numbers) / len(profile.numbers) * profile.filled if fits else 0


def _life(profile: Profile) -> float:
    in_text = strength(profile.name, "class") > SILENT and profile.share(LIFE_IN_TEXT.search) >= MOSTLY
    return _number_under(profile, "life", most=12 * LONGEST_LIFE, least_level=POSSIBLE) or float(in_text)


def _cost(profile: Profile) -> float:
    if profile.years or strength(profile.name, "replacement_cost") > SILENT:
        return 0
    return _number_under(profile, "purchase_cost")


def _id(profile: Profile) -> float:
    level, unique = strength(profile.name, "id"), profile.unique
    if level == RULED_OUT or unique < _LEAST_UNIQUE or profile.filled < _LEAST_UNIQUE:
        return 0
    # Unless its heading speaks for it, an ID is a code with a digit, in the first column.
    is_code = profile.share(lambda text: re.fullmatch(r"[\w/-]*\d[\w/-]*", text)) >= MOSTLY
    if level == SILENT and not (is_code and profile.column.index == 0 and not profile.years):
        return 0
    # Row numbers name other units in the next export.
    is_row_number = all(str(number) in profile.labels for number in range(1, len(profile.labels) + 1))
    return max(0.1, level + 2 * unique * profile.filled - 2 * is_row_number)


def class_evidence(profile: Profile, max_classes: int) -> float:
    """Best is a column whose labels name many kinds of asset, and are few enough to be classes."""
    level = strength(profile.name, "class")
    if level == RULED_OUT or profile.filled < 0.5:
        return 0
    known = profile.share(kind_of)
    is_code = level == SURE and not profile.years  # classes may be numbered
    is_model = level == POSSIBLE and _MODEL.found_in(profile.name)
    if known < (_FEW_KNOWN if is_model else 0.5) and (level < LIKELY or not (profile.is_text or is_code)):
        return 0
    kinds = {kind_of(label) for label, _ in profile.labels.most_common(_LABELS_JUDGED)} - {None}
    variety = math.log2(min(max(len(kinds), 1), _ENOUGH_KINDS))
    evidence = 0.7 * level + 2 * known + 0.75 * variety + profile.filled
    doubts = (
        2 * (len(profile.labels) > max_classes)
        + 2 * profile.unique * (profile.labels.total() >= _FEW_ROWS)
        + 2 * (len(profile.labels) == 1)
        + 3 * is_model
    )
    return max(0.1, evidence - doubts)


def _answers(profile: Profile, wanted: bool) -> list[str] | None:
    """Its labels that give this answer, if all are yes or no."""
    try:
        return [label for label in profile.labels if read_answer(label) == wanted]
    except ValueError:
        return None


def left_out_statuses(profile: Profile) -> list[str]:
    """What has to be stated beside this column. The usual words for a unit that has gone need not be."""
    if strength(profile.name, "disposal") > SILENT and not profile.share(has_left):
        answers = _answers(profile, True)
        return ["*"] if answers is None else answers or ["yes"]
    return _answers(profile, False) or []


def _status(profile: Profile) -> float:
    level = max(strength(profile.name, role) for role in ("status", "disposal"))
    listed = left_out_statuses(profile) if level > SILENT and profile.labels else []
    if listed == ["*"]:
        is_past = profile.years and statistics.median(profile.years) <= this_year()
        gone = profile.filled if is_past else 0
    else:
        gone = (
            profile.share(listed.__contains__ if listed else has_left) * profile.filled
            if level > SILENT
            else 0
        )
    if gone == 1 or not (gone or (strength(profile.name, "status") == SURE and profile.is_text)):
        return 0
    return 1 + gone


def _words(role: str, test: Callable[[str], object]) -> Callable[[Profile], float]:
    return lambda profile: (
        max(0, level := strength(profile.name, role)) and level * (profile.share(test) >= 0.5)
    )


def _site(profile: Profile) -> float:
    level = strength(profile.name, "site")
    fits = level > SILENT and profile.filled >= MOSTLY and len(profile.labels) > 1
    return level + 1 / len(profile.labels) if fits else 0


def _fuel(profile: Profile) -> float:
    """A column that names nothing but fuels gives them, even as "Type"."""
    level = strength(profile.name, "fuel")
    if level == RULED_OUT:
        return 0
    share = profile.share(lambda text: is_electric(text) is not None and (level > SILENT or len(text) > 2))
    fits = (
        share >= 0.5 if level > SILENT else share >= _ALL_BUT_A_FEW and profile.share(kind_of) <= _FEW_KNOWN
    )
    return level + share if fits else 0


def year_in(heading: str) -> int | None:
    found = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", heading)
    return int(found[0]) if found else None


def time_covered(heading: str) -> str | None:
    """One of the roles `over_a_life`, `over_part_of_a_year` and `over_a_year`, if the heading says which."""
    spans = ("over_a_life", "over_part_of_a_year", "over_a_year")
    return next((x for x in spans if strength(heading, x) > SILENT), spans[-1] if year_in(heading) else None)


def _over(role: str, *spans: str | None) -> Callable[[Profile], float]:
    """For a column that covers one of the ``spans``. Whole years, totals and later years score higher."""

    def evidence(profile: Profile) -> float:
        if (span := time_covered(profile.name)) not in spans or not (found := _number_under(profile, role)):
            return 0
        is_total = strength(profile.name, "order_total") == SURE
        return found + 2 * is_total + 4 * (span != "over_part_of_a_year") + (year_in(profile.name) or 0) / 8

    return evidence


#: In the order in which they take their columns. 0 means that a column does not fit.
EVIDENCE: dict[str, Callable[[Profile], float]] = {
    "replacement_year": lambda each: max(0, strength(each.name, "replacement_year")) * bool(each.years),
    "service_year": lambda each: (
        _dated(each, "service_year") * (strength(each.name, "service_year") > POSSIBLE)
    ),
    "model_year": lambda each: _dated(each, "model_year"),
    "age": lambda each: _number_under(each, "age", most=LONGEST_LIFE),
    "meter_life": lambda each: _number_under(each, "meter_life"),
    "life": _life,
    "count": lambda each: _number_under(each, "count") * could_be("count", each.numbers),
    "fuel_economy": lambda each: _number_under(each, "fuel_economy"),
    "meter": lambda each: _number_under(each, "meter"),
    "replacement_cost": lambda each: _number_under(each, "replacement_cost"),
    "cost": _cost,
    "lifetime_maintenance": _over("maintenance", "over_a_life"),
    "maintenance": _over("maintenance", "over_a_year", "over_part_of_a_year", None),
    "yearly_use": _over("yearly_use", "over_a_year", "over_part_of_a_year"),
    "fuel_used": _over("fuel_used", "over_a_year", "over_part_of_a_year"),
    "condition": _words("condition", lambda grade: years_for_grade(grade) is not None),
    "status": _status,
    "fuel": _fuel,
    "site": _site,
    "id": _id,
}
