"""Words for a unit's status, condition and fuel, and for a work order's status and reason."""

from __future__ import annotations

import re
from functools import lru_cache

from pyomo_fleet.files.inventories.vocabulary.phrases import Phrases

# "Out of service" is not among them: in most systems, that is a unit in the workshop.
_GONE = Phrases(
    "sold, dispos*, scrap*, retired, salvage*, surplus*, auction*, written off, write off, totaled, "
    "totalled, decommission*, deleted, inacti*, traded, stolen, junk*, verkauft, ausgemustert, "
    "ausgesondert, verschrottet, abgemeldet, stillgelegt, inaktiv, vendu*, reforme*, cede*, vendid*, "
    "baja, desguaz*, rottamato, dismesso, baixado, verkocht, afgevoerd, sald, skrotad, sprzedany, списан*"
)
_NOT_YET = Phrases("not, pending, awaiting, to be, for, due, planned, scheduled")
# The years that a grade adds to a unit's age. They are a guess, and `init` marks them so.
_GRADES = {
    4: Phrases("very poor, bad, critical, failed, unserviceable, sehr schlecht, tres mauvais, muy malo"),
    2: Phrases("poor, marginal, worn, schlecht, mangelhaft, mauvais, malo, ruim, scarso, slecht, dalig"),
    -1: Phrases(
        "excellent, very good, like new, sehr gut, tres bon, excelente, muy bueno, ottimo, uitstekend"
    ),
    1: Phrases("fair, ausreichend, passable, regular, matig"),
    0: Phrases(
        "good, new, ok, average, adequate, gut, mittel, befriedigend, bon, moyen, bueno, bom, buono, goed"
    ),
}
PETROL, DIESEL, ELECTRICITY = "Petrol", "Diesel", "Electricity"
NATURAL_GAS, PROPANE, HYDROGEN = "Natural gas", "Propane", "Hydrogen"
# The first that matches counts, so natural gas is not American petrol.
_FUELS = {
    HYDROGEN: Phrases("hydrogen*, fuel cell, fcev, wasserstoff, hidrogeno, idrogeno, waterstof"),
    NATURAL_GAS: Phrases(
        "natural gas, nat gas, cng, lng, rng, ngv, methan*, metano, biogas, erdgas, aardgas, gaz naturel, "
        "gas natural, gnv, gnc, gnl"
    ),
    PROPANE: Phrases("propan*, lpg, lp gas, petroleum gas, autogas, flussiggas, gpl, glp"),
    DIESEL: Phrases("*diesel, dsl, dies, ulsd, b20, hvo, gazole, gasoil, gas oil, gasoleo, gasolio, gnr"),
    PETROL: Phrases("petrol, gasoline, gas, unlead*, unl, e85, ethanol, flex, benzin*, essence, gasolina"),
    ELECTRICITY: Phrases(
        "electric, electricity, elect, elec, battery, ev, bev, trolleybus, elektro*, elektrisch*, "
        "electrique*, electrico*, eletrico*, elettric*"
    ),
}
# A cell of a fuel column that has nothing else.
_FUEL_CODES = {"d": DIESEL, "g": PETROL, "u": PETROL, "lp": PROPANE}
# These burn a fuel, and do not say which.
_BURNS = Phrases(
    "hybrid*, hibrid*, ibrid*, hev, phev, ice, icev, combustion, conventional, verbrenner, thermique"
)
_CANCELLED = Phrases("cancel*, void*, deleted, rejected, storn*, annul*, anulad*, geannuleerd")
# A plain pattern on lower case, since it may meet a million different descriptions.
_ACCIDENT = re.compile(
    r"(?<!non[ -])(?<!no )(?<!not )\b(?:accident|collision|crash|vandal|damage\b|abuse|misuse|user caused"
    r"|unfall|sinistr|siniestr|acidente|incidente|colis[aãi]|ongeval|wypad)"
)


def is_cancelled(status: str) -> bool:
    return _CANCELLED.found_in(status)


def is_accident(reason: str) -> bool:
    return bool(_ACCIDENT.search(reason.lower()))


def has_left(status: str) -> bool:
    return _GONE.found_in(status) and not _NOT_YET.found_in(status)


def years_for_grade(grade: str) -> int | None:
    return next((years for years, phrases in _GRADES.items() if phrases.found_in(grade)), None)


@lru_cache(maxsize=16384)
def fuel_of(text: str) -> str | None:
    code = _FUEL_CODES.get(text.strip().casefold())
    fuel = code or next((fuel for fuel, phrases in _FUELS.items() if phrases.found_in(text)), None)
    return None if fuel == ELECTRICITY and _BURNS.found_in(text) else fuel


def is_electric(text: str) -> bool | None:
    """None if the text does not say. "ICE" says that it is not, without naming the fuel."""
    if fuel := fuel_of(text):
        return fuel == ELECTRICITY
    return False if _BURNS.found_in(text) else None
