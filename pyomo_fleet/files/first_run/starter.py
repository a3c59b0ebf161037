"""The figures that stand in for those an export lacks. Each kind has more in vocabulary/kinds.yaml."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import Any

from pyomo_fleet.files.findings import folded
from pyomo_fleet.files.first_run.classes import RECENT_YEARS, FleetClass
from pyomo_fleet.files.inventories.vocabulary.states import DIESEL, ELECTRICITY, PETROL
from pyomo_fleet.files.tables.values import PLACEHOLDER
from pyomo_fleet.wording import counted

Row = dict[str, Any]

# NREL T3CO (BSD-3), ResidualValues.csv, for heavy trucks aged 1 to 10. The later loss a year is a guess.
_VALUE_LEFT = (1, 0.81, 0.58, 0.51, 0.43, 0.39, 0.35, 0.27, 0.22, 0.21, 0.19)
_LATER_LOSS = 0.12
# Round guesses, with which a unit is cheapest to keep to its life and no longer. So the first plan
# follows the lives, and gives no advice that rests on a made-up cost curve.
_UPKEEP, _UPKEEP_GROWTH, _OVERDUE_COST = 0.04, 0.05, "20%"
#: How long a unit may serve past its life.
OVERDUE_YEARS = 5
# Or a plan would sell nearly new units, to move their successors away from a year with a tight budget.
_MIN_SALE_AGE = 3
# The curves go on to here, so that the user can raise a life.
_LAST_AGE = 50
# A unit has to be used this much more than is usual in its class before its meter makes it older.
_HEAVY_USE = 1.5
_KWH_PER_LITRE, _ELECTRIC_UPKEEP = 3.5, 0.7
# Costs that differ from the starter prices by more than this factor are in a currency of another size.
_OTHER_SCALE = 3
_LIKE_THE_DOLLAR = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD")
_LITRES_PER_GALLON = 3.785
_EPA = "US EPA, GHG Emission Factors Hub, 2025"
# A round price in dollars, kilograms of CO2, and a note.
_ENERGIES = {
    PETROL: (1.2, 8.78 / _LITRES_PER_GALLON, f"A litre. CO2: 8.78 kg a US gallon ({_EPA})."),
    DIESEL: (1.3, 10.21 / _LITRES_PER_GALLON, f"A litre. CO2: 10.21 kg a US gallon ({_EPA})."),
    ELECTRICITY: (0.18, 0.177, "A kWh. CO2: the UK's grid (UK DESNZ, 2025). Yours will differ."),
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
    ratios = [each.price[0] / each.kind.price for each in classes if each.price]
    ratio = statistics.median(ratios) if ratios and currency not in _LIKE_THE_DOLLAR else 1
    return 1 if 1 / _OTHER_SCALE < ratio < _OTHER_SCALE else ratio


class StarterType:
    """The one type of a class: the export's figures where it has them, and placeholders for the rest."""

    def __init__(self, source: FleetClass, scale: float) -> None:
        self.source, kind = source, source.kind
        self.is_electric = source.fuel == ELECTRICITY
        usual = scale * ((self.is_electric and kind.electric_price) or kind.price)
        self.price = source.price[0] if source.price else round_figure(usual)
        self.life = source.life or kind.life
        # What costs a tenth of its kind's price is no such machine, and burns less.
        self.litres = kind.litres * min(1, 2 * self.price / usual)
        self.meter_life = source.meter_life
        if not self.meter_life and (use := source.yearly_use):
            self.meter_life = round_figure(_HEAVY_USE * use * self.life)

    @property
    def price_is_given(self) -> bool:
        """The cost of a purchase long ago is no more than a hint."""
        price = self.source.price
        return price is not None and price[2] >= self.source.first_year - 2 * RECENT_YEARS

    def _note(self) -> str:
        source = self.source
        price = source.price[1] if source.price else f"a round guess for the kind '{source.kind.name}'"
        life = "Life: from the export." if source.life else source.kind.source or "Life: a round guess."
        return f"{counted(source.size, 'unit')}. Price: {price}. {life}"

    def _energy(self, fuel: str) -> Row:
        use = self.litres * (_KWH_PER_LITRE if fuel == ELECTRICITY else 1)
        return {"energy": fuel, "energy_use": marked(round_figure(use))} if use else {}

    def row(self) -> Row:
        source, price = self.source, round(self.price, 2 if self.price < 1000 else None)
        row = {
            "type": source.name,
            "classes": source.name,
            "life": source.life or marked(self.life),
            "price": price if self.price_is_given else marked(price),
            "resale_value": marked("price x value left"),
            "running_cost": marked("price x upkeep"),
            "max_age": marked(f"life + {OVERDUE_YEARS}"),
            "overdue_cost": marked(_OVERDUE_COST),
            "min_sale_age": marked(min(_MIN_SALE_AGE, self.life)),
            "meter_life": source.meter_life or (self.meter_life and marked(self.meter_life)),
        }
        return row | self._energy(source.fuel) | {"note": self._note()}

    def electric_row(self, taken: set[str]) -> Row | None:
        """As a note, which has no effect until its # is removed."""
        kind, name = self.source.kind, f"Electric {self.source.name}"
        if self.is_electric or not kind.electric_price or not self.source.entries:
            return None
        dearer = kind.electric_price / kind.price
        own = {
            "type": f"# {name}{' (alternative)' * (folded(name) in taken)}",
            "price": marked(round_figure(self.price * dearer)),
            "running_cost": marked(f"{_ELECTRIC_UPKEEP / dearer:.0%} x price x upkeep"),
            "note": "Remove the # to offer it to this class. Chargers are extra: see the column 'needs'.",
        }
        return self.row() | self._energy(ELECTRICITY) | own


def energy_rows(scale: float) -> list[Row]:
    return [
        {
            "energy": name,
            "price": marked(round_figure(price * scale)),
            "co2": marked(co2) if name == ELECTRICITY else round(co2, 2),
            "note": note,
        }
        for name, (price, co2, note) in _ENERGIES.items()
    ]


def age_rows(longest_life: int) -> list[Row]:
    known = len(_VALUE_LEFT) - 1
    rows: list[Row] = [
        {
            "age": age,
            "value left": round(_VALUE_LEFT[min(age, known)] * (1 - _LATER_LOSS) ** max(0, age - known), 2),
            "upkeep": round(_UPKEEP * (1 + _UPKEEP_GROWTH * age), 4),
        }
        for age in range(max(_LAST_AGE, longest_life + OVERDUE_YEARS) + 1)
    ]
    rows[0]["note"] = (
        "Shares of the price. Value left to age 10: heavy trucks in NREL's T3CO. The rest are guesses."
    )
    return rows
