"""Each unit's energy in a year, from the fuel that it used or from its fuel economy and its distance."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pyomo_fleet.files.first_run.classes import HOURS
from pyomo_fleet.files.first_run.starter import LITRES_PER_GALLON
from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases
from pyomo_fleet.files.inventories.vocabulary.states import DIESEL, ELECTRICITY, PETROL

_KM_PER_MILE, _LITRES_PER_IMPERIAL_GALLON = 1.609344, 4.54609
# US EPA: the energy that stands for a gallon in "miles per gallon equivalent".
_KWH_PER_GALLON = 33.7
# No electric vehicle does fewer miles on that, so a lower figure is about something else.
_LEAST_MPGE = 10
# Litres or kWh for 100 km. Outside this range, a figure is a slip or a default.
_BELIEVED = 1, 400
_MILES, _KM = Phrases("mile*, mi, vmt, mpg*"), Phrases("km*, kilomet*, quilomet*, chilometr*, *leistung")
_GALLONS, _KWH = Phrases("gal*, mpg*"), Phrases("kwh")
_LITRES, _PER_100 = Phrases("l, litr*, liter*, lts, kml, kmpl"), Phrases("100 km, 100km, l 100*, kwh 100*")


def _gallon(currency: str | None) -> float:
    return _LITRES_PER_IMPERIAL_GALLON if currency == "GBP" else LITRES_PER_GALLON


def _measure(heading: str, fuels: pd.Series, currency: str | None) -> pd.Series:
    """The factor from the heading's measure to litres or kWh. NaN if it does not fit the unit's fuel."""
    if _KWH.found_in(heading):
        return pd.Series(np.where(fuels == ELECTRICITY, 1.0, np.nan), fuels.index)
    litres = _gallon(currency) if _GALLONS.found_in(heading) else 1.0 if _LITRES.found_in(heading) else np.nan
    return pd.Series(np.where(fuels.isin([PETROL, DIESEL]), litres, np.nan), fuels.index)


def from_fuel_used(units: pd.DataFrame, heading: str, currency: str | None) -> pd.Series:
    return units["fuel_used"].where(units["fuel_used"] > 0) * _measure(heading, units["fuel"], currency)


def from_economy(
    units: pd.DataFrame, heading: str, use: np.ndarray, use_headings: pd.Series, currency: str | None
) -> pd.Series:
    """``use`` is a year's, in the measure that its heading names, or else in that of the fuel economy."""
    economy, measure = units["fuel_economy"], _measure(heading, units["fuel"], currency)
    if _GALLONS.found_in(heading):
        measure = measure.mask((units["fuel"] == ELECTRICITY) & (economy >= _LEAST_MPGE), _KWH_PER_GALLON)
    distance = _KM_PER_MILE if _MILES.found_in(heading) else 1.0
    for_a_km = measure * (economy / 100 if _PER_100.found_in(heading) else 1 / economy) / distance

    def in_km(text: str) -> float:
        if HOURS.found_in(text):
            return np.nan
        return 1.0 if _KM.found_in(text) else _KM_PER_MILE if _MILES.found_in(text) else distance

    return for_a_km.where((100 * for_a_km).between(*_BELIEVED)) * use * use_headings.map(in_km)
