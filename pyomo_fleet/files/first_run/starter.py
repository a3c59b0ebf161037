"""The figures that stand in for those an export lacks. Each kind has more in vocabulary/kinds.yaml."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from pyomo_fleet.files.findings import folded, quote
from pyomo_fleet.files.first_run.classes import RECENT_YEARS, FleetClass, Price
from pyomo_fleet.files.first_run.grouping import free_name
from pyomo_fleet.files.inventories.vocabulary.kinds import OTHER
from pyomo_fleet.files.inventories.vocabulary.states import (
    DIESEL,
    ELECTRICITY,
    HYDROGEN,
    NATURAL_GAS,
    PETROL,
    PROPANE,
)
from pyomo_fleet.files.problem_file.cells import CLASS_LIFE
from pyomo_fleet.files.problem_file.figures import CLASS_PRICE
from pyomo_fleet.files.problem_file.holdings import weighted_median
from pyomo_fleet.files.tables.values import NEEDED, PLACEHOLDER
from pyomo_fleet.wording import counted

Row = dict[str, Any]

# NREL T3CO (BSD-3), ResidualValues.csv, for heavy trucks aged 1 to 10. The later loss a year is a guess.
_VALUE_LEFT = (1, 0.81, 0.58, 0.51, 0.43, 0.39, 0.35, 0.27, 0.22, 0.21, 0.19)
_LATER_LOSS = 0.12
# Round guesses, with which a unit is cheapest to keep at least to its life. So the first plan follows
# the lives, and gives no advice that rests on a made-up cost curve.
_UPKEEP, _UPKEEP_GROWTH = 0.04, 0.05
#: Enough that a unit is replaced at its life when there is money, whatever that life is.
BACKLOG_WEIGHT = "20%"
# Or a plan would sell nearly new units, to move their successors away from a year with a tight budget.
_MIN_SALE_AGE = 3
# The curves go on to here, so that the user can raise a life.
_LAST_AGE = 50
# A unit has to be used this much more than is usual in its class before its meter makes it older.
_HEAVY_USE = 1.5
# A life by the meter that a class would reach this many times within its life is in another measure.
_FASTEST_WEAR = 3
#: Beside that of a unit which burns fuel.
ELECTRIC_UPKEEP = 0.7
# Costs that differ from the starter prices by more than this factor are in a currency of another size.
_OTHER_SCALE = 3
# A price that is off its kind's by the first factor is reported. Above the second, the kind is dropped.
_OTHER_PRICE, _OTHER_KIND = 5, 10
_LIKE_THE_DOLLAR = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD")
LITRES_PER_GALLON = 3.785
_EPA = "US EPA, GHG Emission Factors Hub, 2025"


class _Energy(NamedTuple):
    """A round price in dollars, kilograms of CO2, and how much does the work of a litre of the usual fuel."""

    price: float
    co2: float
    for_a_litre: float
    note: str


_ENERGIES = {
    PETROL: _Energy(1.2, 8.78 / LITRES_PER_GALLON, 1, f"A litre. CO2: 8.78 kg a US gallon ({_EPA})."),
    DIESEL: _Energy(1.3, 10.21 / LITRES_PER_GALLON, 1, f"A litre. CO2: 10.21 kg a US gallon ({_EPA})."),
    ELECTRICITY: _Energy(0.18, 0.177, 3.5, "A kWh. CO2: the UK's grid (UK DESNZ, 2025). Yours will differ."),
    NATURAL_GAS: _Energy(0.8, 1.9, 1.2, "A cubic metre. CO2: a round figure for fossil gas."),
    PROPANE: _Energy(0.8, 1.5, 1.4, "A litre. CO2: a round figure."),
    HYDROGEN: _Energy(12.0, 10.0, 0.18, "A kilogram. CO2: a round guess for hydrogen made from natural gas."),
}


def marked(figure: object) -> str:
    if isinstance(figure, float):  # with three decimals, its point could be taken for a thousands mark
        figure = f"{figure:.0f}" if figure.is_integer() else f"{figure:.4f}".removesuffix("00")
    return f"{figure} {PLACEHOLDER}"


def round_figure(amount: float, rounding: Any = round) -> float:
    """To two digits, as befits a guess."""
    step = 10.0 ** (math.floor(math.log10(amount)) - 1)
    return float(f"{rounding(amount / step) * step:.2g}")


def money_scale(classes: Sequence[FleetClass], currency: str | None) -> float:
    """How many of the export's units of money stand for a dollar, as far as its costs show."""
    ratios = ((x.price.amount / x.kind.price, x.size) for x in classes if x.price and x.kind.price)
    ratio = (currency not in _LIKE_THE_DOLLAR and weighted_median(ratios)) or 1
    return 1 if 1 / _OTHER_SCALE < ratio < _OTHER_SCALE else ratio


def _is_recent(price: Price | None, first_year: int) -> bool:
    """The cost of a purchase long ago is no more than a hint."""
    return price is not None and price.year >= first_year - 2 * RECENT_YEARS


def _cell(price: float) -> float:
    return round(price, 2 if price < 1000 else None)


class StarterClass:
    """The types of a class: the export's figures where it has them, and placeholders for the rest.

    Its first type has the price and the life, and those for other fuels follow it. A price or life of 0 is
    one that neither the export nor the kind gives.
    """

    def __init__(self, source: FleetClass, scale: float) -> None:
        self.source, self.kind = source, source.kind
        self.fuel, own = next(iter(source.by_fuel.items()))
        self.given_price = own.price or source.price
        usual = scale * self._usual_price(self.fuel)
        self.price = self.given_price.amount if self.given_price else usual and round_figure(usual)
        if usual and not 1 / _OTHER_PRICE < (ratio := self.price / usual) < _OTHER_PRICE:
            source.doubts.append(
                f"its price of {self.price:,.0f} is far from the {round_figure(usual):,.0f} that is usual "
                f"for the kind {quote(self.kind.name)}"
            )
            self.kind = OTHER if ratio > _OTHER_KIND else self.kind
        self.life = source.life or self.kind.life
        # What costs a tenth of its kind's price is no such machine, and burns less.
        self.litres = usual and self.kind.litres * min(1, 2 * self.price / usual)
        self.given_meter_life = self._believed_meter_life()
        use = _HEAVY_USE * (source.yearly_use or 0) * self.life
        self.meter_life = self.given_meter_life or (use and round_figure(use)) or None

    def _usual_price(self, fuel: str | None) -> float:
        return (fuel in (ELECTRICITY, HYDROGEN) and self.kind.electric_price) or self.kind.price

    def _believed_meter_life(self) -> float | None:
        limit, use = self.source.meter_life, self.source.yearly_use
        if limit and use and use * self.life > _FASTEST_WEAR * limit:
            self.source.doubts.append(
                f"its life by the meter of {limit:,.0f} is not used, since its units would reach that in "
                f"{limit / use:.1f} years"
            )
            return None
        return limit

    @property
    def is_planned(self) -> bool:
        return bool(self.price and self.life)

    @property
    def price_is_given(self) -> bool:
        return _is_recent(self.given_price, self.source.first_year)

    @property
    def fuels(self) -> dict[str | None, FleetClass]:
        """A trailer has one type, whatever the export says of its fuel."""
        burns_nothing = self.kind is not OTHER and not self.kind.litres
        return {None: self.source} if burns_nothing else self.source.by_fuel

    def _dearer(self, fuel: str | None) -> float:
        return round(self._usual_price(fuel) / self._usual_price(self.fuel), 2) if self.kind.price else 1

    def _recent_price(self, fuel: str | None) -> Price | None:
        """From the export, for a fuel other than the first."""
        price = self.fuels[fuel].price if fuel != self.fuel and fuel in self.fuels else None
        return price if _is_recent(price, self.source.first_year) else None

    def price_of(self, fuel: str | None) -> float:
        given = self._recent_price(fuel)
        return given.amount if given else self.price * self._dearer(fuel)

    def _note(self, size: int) -> str:
        kind, missing = self.kind, "not known, so type it in"
        guess = f"a round guess for the kind '{kind.name}'" if self.price else missing
        life = kind.source or f"Life: {'a round guess' if self.life else missing}."
        life = "Life: from the export." if self.source.life else life
        price = self.given_price.source if self.given_price else guess
        doubts = "".join(f" Check: {doubt}." for doubt in self.source.doubts)
        return f"{counted(size, 'unit')}. Price: {price}. {life}{doubts}"

    def _row(self, name: str, fuel: str | None, meter_column: bool) -> Row:
        row = {
            "type": name,
            "classes": self.source.name,
            "life": CLASS_LIFE,
            "price": None,
            "resale_value": marked("price x value left"),
            "running_cost": marked("price x upkeep"),
            "max_age": "any",
            "min_sale_age": marked(min(_MIN_SALE_AGE, self.life or _MIN_SALE_AGE)),
            "meter_life": self.given_meter_life or (self.meter_life and marked(self.meter_life)),
            "meter_column": self.source.meter_column if meter_column else None,
            "energy": fuel,
        }
        if fuel and self.litres:
            row["energy_use"] = marked(round_figure(self.litres * _ENERGIES[fuel].for_a_litre))
        if fuel == ELECTRICITY and self.kind.electric_price:
            share = ELECTRIC_UPKEEP * self.kind.price / self.kind.electric_price
            row["running_cost"] = marked(f"{share:.0%} x price x upkeep")
        return row

    def _share_of_class_price(self, fuel: str | None) -> str:
        return marked(CLASS_PRICE if self._dearer(fuel) == 1 else f"{self._dearer(fuel):.0%} x {CLASS_PRICE}")

    def rows(self, taken: set[str], meter_column: bool) -> Iterator[Row]:
        """A type for each fuel. With ``meter_column``, each says which meter its life is for."""
        source, ((fuel, own), *others) = self.source, self.fuels.items()
        price = _cell(self.price) if self.price_is_given else marked(_cell(self.price))
        yield self._row(source.name, fuel, meter_column) | {
            "life": source.life or (marked(self.life) if self.life else NEEDED),
            "price": price if self.price else NEEDED,
            "note": self._note(own.size),
        }
        for fuel, own in others:
            given = self._recent_price(fuel)
            note = f"{counted(own.size, 'unit')}. {f'Price: {given.source}. ' if given else ''}"
            name = (
                f"Electric {source.name}" if fuel == ELECTRICITY else f"{source.name} ({str(fuel).lower()})"
            )
            yield self._row(free_name(name, taken), fuel, meter_column) | {
                "price": _cell(given.amount) if given else self._share_of_class_price(fuel),
                "keep_count": "yes",
                "note": f"{note}Clear keep_count to let the plan choose how many.",
            }

    def electric_row(self, taken: set[str], meter_column: bool) -> Row | None:
        """As a note, which has no effect until its # is removed."""
        name = f"Electric {self.source.name}"
        if ELECTRICITY in self.fuels or not self.kind.electric_price or not self.source.entries:
            return None
        return self._row(
            f"# {name}{' (alternative)' * (folded(name) in taken)}", ELECTRICITY, meter_column
        ) | {
            "price": self._share_of_class_price(ELECTRICITY),
            "note": "Remove the # to offer it to this class. Chargers are extra: see the column 'needs'.",
        }


def energy_ratio(fuel: str, other: str) -> float:
    """How much of one energy does the work of a unit of the other."""
    return _ENERGIES[fuel].for_a_litre / _ENERGIES[other].for_a_litre


def energy_rows(scale: float, used: Collection[str | None]) -> list[Row]:
    return [
        {
            "energy": name,
            "price": marked(round_figure(each.price * scale)),
            "co2": round(each.co2, 2) if name in (PETROL, DIESEL) else marked(each.co2),
            "note": each.note,
        }
        for name, each in _ENERGIES.items()
        if name in (PETROL, DIESEL, ELECTRICITY, *used)
    ]


def value_left(age: int) -> float:
    known = len(_VALUE_LEFT) - 1
    return _VALUE_LEFT[min(age, known)] * (1 - _LATER_LOSS) ** max(0, age - known)


def age_rows(longest_life: int) -> list[Row]:
    rows: list[Row] = [
        {
            "age": age,
            "value left": round(value_left(age), 2),
            "upkeep": round(_UPKEEP * (1 + _UPKEEP_GROWTH * age), 4),
        }
        for age in range(max(_LAST_AGE, 2 * longest_life) + 1)
    ]
    rows[0]["note"] = (
        "Shares of the price. Value left to age 10: heavy trucks in NREL's T3CO. The rest are guesses."
    )
    return rows
