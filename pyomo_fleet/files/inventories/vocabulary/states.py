"""Words for a unit's status, condition and fuel."""

from __future__ import annotations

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
_FUELS = {
    DIESEL: Phrases("*diesel, dsl, gazole, gasoil, gasoleo, gasolio"),
    PETROL: Phrases("hybrid*, phev, petrol, gasoline, gas, unlead*, benzin*, essence, gasolina"),
    ELECTRICITY: Phrases(
        "electric, elect, elec, ev, bev, elektro*, elektrisch*, electrique, electrico, elettrico"
    ),
}


def has_left(status: str) -> bool:
    return _GONE.found_in(status) and not _NOT_YET.found_in(status)


def years_for_grade(grade: str) -> int | None:
    return next((years for years, phrases in _GRADES.items() if phrases.found_in(grade)), None)


def fuel_of(text: str) -> str | None:
    return next((fuel for fuel, phrases in _FUELS.items() if phrases.found_in(text)), None)
