"""Whether the cells of a column behave as its heading suggests.

A trial is such a test for one role. It returns the reason if the column fails, and None if it passes.
"""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from pyomo_fleet.files.findings import folded, quote
from pyomo_fleet.files.first_run.evidence import LONGEST_LIFE, Profile, this_year, time_covered, year_in
from pyomo_fleet.files.inventories.columns import InventoryColumn, is_believable
from pyomo_fleet.files.inventories.vocabulary.headings import LIKELY, SILENT, SURE, strength
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER, Kind, kind_of
from pyomo_fleet.files.inventories.vocabulary.states import PETROL, is_electric
from pyomo_fleet.files.tables.table import Row
from pyomo_fleet.files.tables.years import YEAR_LAST

Values = list[float | None]
# Enough rows for a verdict, and of one class for its pairs.
_MOST_ROWS, _MOST_OF_A_CLASS = 3_000, 200
# Two units make a pair if one is this many times as old as the other, and two years older.
_OLDER, _LEAST_PAIRS = 1.5, 6
# On an odometer, the older of a pair shows more in 80 to 95% of pairs. For a year's use it is half or fewer.
_RISING = 0.7
# A life is plausible within these factors of its kind's. A planned year may be that of an overhaul, at half.
_STATED_LIVES, _PLANNED_LIVES = (1 / 3, 3.0), (0.45, 3.0)
# No vehicle is priced below this in any currency, or below this share of its kind's price in dollars.
_LEAST_PRICE, _LEAST_OF_USUAL = 300, 0.15
# For purchase prices, the ratio of the older unit's to the younger one's lies between these.
_CHEAPER, _DEARER = 0.35, 1.8
# Amounts that typically differ from their class's median by more than this factor are not its prices.
_SCATTER = 1.7
# Hardly any car or van from before this year is electric. Carts, which cost less than this, often are.
_FIRST_ELECTRIC_CARS, _LEAST_CAR_PRICE = 2010, 25_000
# A few rows that disagree are slips. This share is a pattern.
_PATTERN = 0.2
_MOST_SITES = 300
# As a power of age, a year's amount grows by less than the first, and a total by more than the second.
_YEARLY_GROWTH, _TOTAL_GROWTH = 0.6, 0.9
# A column whose typical value is below this counts repairs, or is in thousands.
_LEAST_UPKEEP = 30


class Sample:
    """Rows of a sheet, each with its class and its year, against which the other columns are tried."""

    def __init__(
        self, profiles: Mapping[str, Profile], columns: Mapping[str, Sequence[str]], max_classes: int
    ) -> None:
        self.profiles, self.columns, self.max_classes = profiles, columns, max_classes
        rows = next(iter(profiles.values())).table.rows
        self.rows = rows[:: len(rows) // _MOST_ROWS + 1]

    def _picked(self, role: str) -> list[Profile]:
        return [self.profiles[name] for name in self.columns.get(role, ()) if name in self.profiles]

    def read(self, profile: Profile, reading: Callable[[InventoryColumn, Row], float | None]) -> Values:
        column = InventoryColumn(profile.table, profile.column.index, quiet=True)

        def value(row: Row) -> float | None:
            with suppress(ValueError):
                return reading(column, row) or None
            return None

        return list(map(value, self.rows))

    def amounts(self, profile: Profile) -> Values:
        return [x if x and is_believable(x) else None for x in self.read(profile, InventoryColumn.amount)]

    def years_in(self, profile: Profile, near: int) -> Values:
        return self.read(profile, lambda column, row: column.year(row, near, YEAR_LAST))

    @cached_property
    def years(self) -> Values:
        columns = [self.years_in(each, this_year()) for each in self._picked("year")]
        columns += [[age and this_year() - age for age in self.amounts(each)] for each in self._picked("age")]
        return [next((x[at] for x in columns if x[at]), None) for at in range(len(self.rows))]

    @cached_property
    def latest(self) -> float:
        return min(max(filter(None, self.years), default=this_year()), this_year() + 1)

    @cached_property
    def labels(self) -> list[str]:
        columns = [profile.column for profile in self._picked("class")]
        return [" ".join(column.filled(row) for column in columns) for row in self.rows]

    @cached_property
    def classes(self) -> list[tuple[Kind, list[int]]]:
        """The kind and the rows of each. Labels that are too many, or seldom repeat, go by their kind."""
        is_grouped = len(set(self.labels)) > min(self.max_classes, len(self.rows) / 2)
        members = defaultdict[tuple[Kind, str], list[int]](list)
        for at, label in enumerate(self.labels):
            kind = kind_of(label)
            members[kind or OTHER, "" if kind and is_grouped else folded(label)].append(at)
        return [(kind, rows) for (kind, _), rows in members.items()]

    def older_to_younger(self, values: Values) -> np.ndarray:
        """For pairs of one class, the ratio of their values. Empty if there are too few pairs."""
        for least_age in (2, 1):  # the newest units have had only part of a year
            ratios = [np.empty(0)]
            for _, rows in self.classes:
                known = [(self.latest + 1 - (self.years[at] or math.inf), values[at]) for at in rows]
                known = [(age, value) for age, value in known if value and age >= least_age]
                age, value = np.array(known[:: len(known) // _MOST_OF_A_CLASS + 1]).reshape(-1, 2).T
                is_pair = age[:, None] >= np.maximum(_OLDER * age, age + 2)
                ratios.append((value[:, None] / value)[is_pair])
            if len(found := np.concatenate(ratios)) >= _LEAST_PAIRS:
                return found
        return np.empty(0)

    def growth(self, profile: Profile) -> float | None:
        """The power of age with which its amounts grow, or None if there are too few pairs."""
        amounts = self.amounts(profile)
        ages = [x and year and self.latest + 1 - year for x, year in zip(amounts, self.years, strict=True)]
        ratios = self.older_to_younger(amounts)
        return (
            np.median(np.log(ratios)) / np.median(np.log(self.older_to_younger(ages)))
            if len(ratios)
            else None
        )


def _meter(profile: Profile, sample: Sample) -> str | None:
    ratios = sample.older_to_younger(sample.amounts(profile))
    if not len(ratios):
        return "its heading names a year, so it may be that year's use" if year_in(profile.name) else None
    if (rising := np.mean(ratios > 1)) >= _RISING:
        return None
    return (
        f"of two units of a class, the older shows more in only {rising:.0%} of pairs, "
        "so it looks like a year's use"
    )


def life_doubt(life: float, given: int, units: int, kind: Kind, planned: bool) -> str | None:
    """Why the median life of the ``given`` units that have one is not that of their class."""
    if 2 * given < units:
        return f"only {given:,} of {units:,} units have one"
    low, high = _PLANNED_LIVES if planned else _STATED_LIVES
    if 1 <= life <= LONGEST_LIFE and (kind is OTHER or low * kind.life <= life <= high * kind.life):
        return None
    usual = f", where {kind.life} is usual for the kind {quote(kind.name)}" * (kind is not OTHER)
    return f"it gives a life of {life:.3g} years{usual}"


def _lives(lives: Values, sample: Sample, planned: bool) -> str | None:
    """It fails if most of its cells lie in classes whose life it does not give."""
    doubts, believed = defaultdict[str, int](int), 0
    for kind, rows in sample.classes:
        if own := [life for at in rows if (life := lives[at])]:
            if doubt := life_doubt(statistics.median(own), len(own), len(rows), kind, planned):
                doubts[f"in the class {quote(sample.labels[rows[0]])}, {doubt}"] += len(own)
            else:
                believed += len(own)
    if believed and believed >= sum(doubts.values()):
        return None
    return max(doubts, key=doubts.__getitem__, default="it gives no life")


def _life(profile: Profile, sample: Sample) -> str | None:
    lives = [profile.life_in(row) for row in sample.rows]
    if len(ratios := sample.older_to_younger(lives)):
        if np.median(ratios) < 1 / _OLDER:
            return "it falls with age, so it looks like the life that is left"
        if np.median(ratios) > _OLDER:
            return "it rises with age, so it looks like an age"
    is_guess = profile.numbers and strength(profile.name, "life") < LIKELY
    if is_guess and (len(ratios) == 0 or np.mean(ratios == 1) < _RISING):
        return "its heading does not say that it is a life, and it is not the same throughout each class"
    return _lives(lives, sample, planned=bool(is_guess))


def _replacement_year(profile: Profile, sample: Sample) -> str | None:
    planned = sample.years_in(profile, this_year() + 30)
    lives = [end - start if end and start else None for end, start in zip(planned, sample.years, strict=True)]
    given = list(filter(None, planned))
    if len(given) > 2 and max(given) < sample.latest:
        return "all its years are past, so it looks like work that has been done"
    return _lives(lives, sample, planned=True)


def _prices(profile: Profile, sample: Sample) -> str | None:
    costs = sample.amounts(profile)
    if not any(costs):
        return None
    if (typical := statistics.median(filter(None, costs))) < _LEAST_PRICE:
        return f"its typical value of {typical:g} is too small for a price"
    shares, within, medians = [], [], []
    for kind, rows in sample.classes:
        newest = sorted((at for at in rows if costs[at]), key=lambda at: -(sample.years[at] or 0))
        own = np.log([costs[at] or 1 for at in newest])
        if kind is not OTHER:
            shares += (np.exp(own[: len(own) // 3 + 1]) / kind.price).tolist()
        if len(own) > 2:
            within += np.abs(own - np.median(own)).tolist()
            medians += [np.median(own)] * len(own)
    if shares and (share := statistics.median(shares)) < _LEAST_OF_USUAL:
        return f"for the newest units it is only {share:.0%} of a usual price"
    if len(ratios := sample.older_to_younger(costs)) and not _CHEAPER < np.median(ratios) < _DEARER:
        way = "falls with age, like a book value" if np.median(ratios) < 1 else "rises with age, like repairs"
        return f"it {way}"
    between = np.median(np.abs(medians - np.median(medians))) if medians else 0
    if within and np.median(within) > max(between, math.log(_SCATTER)):
        return "it differs more within classes than between them"
    return None


def _cost(profile: Profile, sample: Sample) -> str | None:
    for other in sample.profiles.values() if names_successor(profile.name) else ():
        if names_successor(other.name) and other.share(is_electric) > _PATTERN:
            return f"it may be the price of the electric successors in {quote(other.name)}"
    return _prices(profile, sample)


def names_successor(heading: str) -> bool:
    """Whether the heading is about the unit that is to replace this one."""
    return strength(heading, "successor") > SILENT


def describes_today(profile: Profile, sample: Sample) -> str | None:
    """Why a column of classes, fuels or descriptions is about planned units and not today's, if it is."""
    if names_successor(profile.name):
        return "by its heading it describes a planned successor, and not the unit as it is today"
    electric = [at for at, row in enumerate(sample.rows) if is_electric(profile.column.filled(row))]
    for other in sample.profiles.values() if electric else ():
        if other is not profile and tells_what_it_is(other):
            burning = sum(is_electric(other.column.filled(sample.rows[at])) is False for at in electric)
            if burning > max(2, _PATTERN * len(sample.rows)):
                return f"it calls {burning:,} units electric that burn fuel according to {quote(other.name)}"
    old = [at for at, year in enumerate(sample.years) if year and year < _FIRST_ELECTRIC_CARS]
    kinds = {at: kind_of(profile.column.filled(sample.rows[at])) or kind_of(sample.labels[at]) for at in old}
    cars = {at for at, x in kinds.items() if x and x.fuel == PETROL and x.price >= _LEAST_CAR_PRICE}
    if len(cars.intersection(electric)) > max(2, len(cars) / 2):
        return f"it calls most cars from before {_FIRST_ELECTRIC_CARS} electric, so it looks like a plan"
    return None


def tells_what_it_is(profile: Profile) -> bool:
    """Whether its heading suggests the class or the fuel of today's unit."""
    describes = max(strength(profile.name, role) for role in ("class", "fuel")) > SILENT
    return describes and not names_successor(profile.name)


def _site(profile: Profile, sample: Sample) -> str | None:
    count = len(profile.labels)
    if count > _MOST_SITES or count > max(20, profile.labels.total() / 2):
        return f"its {count:,} labels are too many for depots or departments"
    return None


def _whole_year(profile: Profile, sample: Sample) -> str | None:
    is_part = time_covered(profile.name) == "over_part_of_a_year"
    return "by its heading it covers only part of a year" if is_part else None


def _yearly_use(profile: Profile, sample: Sample) -> str | None:
    if not time_covered(profile.name) and strength(profile.name, "order_total") == SURE:
        return "its heading calls it a total, and does not say over what time"
    is_total = (sample.growth(profile) or 0) > _YEARLY_GROWTH
    return _whole_year(profile, sample) or ("it rises with age, like an odometer" if is_total else None)


def _upkeep(profile: Profile, sample: Sample, is_total: bool) -> str | None:
    """Where its heading does not say whether it is a year's cost or a life's, its cells have to."""
    if (typical := statistics.median(list(filter(None, sample.amounts(profile))) or [0])) < _LEAST_UPKEEP:
        return f"its typical value of {typical:g} is too small for a cost"
    growth, says = sample.growth(profile), time_covered(profile.name)
    if says is not None:
        is_falling = is_total and growth is not None and growth < 0
        return _whole_year(profile, sample) or (
            "it falls with age, so it is no total" if is_falling else None
        )
    if growth is None or _YEARLY_GROWTH < growth < _TOTAL_GROWTH:
        return "neither its heading nor its cells show whether it covers a year or a unit's life"
    if is_total == (growth >= _TOTAL_GROWTH):
        return None
    return "it hardly rises with age" if is_total else "it rises with age like a total over the unit's life"


#: In this order, since the later trials compare the units of each class.
TRIALS: dict[str, Callable[[Profile, Sample], str | None]] = {
    "class": describes_today,
    "fuel": describes_today,
    "meter": _meter,
    "life": _life,
    "replacement_year": _replacement_year,
    "replacement_cost": _cost,
    "cost": _cost,
    "site": _site,
    "maintenance": partial(_upkeep, is_total=False),
    "lifetime_maintenance": partial(_upkeep, is_total=True),
    "yearly_use": _yearly_use,
    "fuel_used": _whole_year,
}
