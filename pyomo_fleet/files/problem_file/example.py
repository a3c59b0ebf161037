"""The filled-in example that ``pyomo-fleet init`` writes. Its figures are illustrative."""

from __future__ import annotations

from typing import Any

SETTINGS: dict[str, Any] = {
    "format_version": 1,
    "name": "Town services fleet (illustrative figures)",
    "currency": "EUR",
    "first_year": 2027,
    "years": 10,
    "look_ahead": 5,
    "discount_rate": "4%",
    "budget": "budget",
    "co2_price": "CO2 price",
    "id_column": "Unit",
    "year_column": "Model year",
    "type_column": "Description",
    "site_column": "Depot",
    "meter_column": "Kilometres",
}


def _vehicle(name: str, job: str, life: int, price: int, upkeep: int, **more: Any) -> dict[str, Any]:
    return {
        "type": name,
        "classes": job,
        "life": life,
        "price": price,
        "resale_value": "price x value left",
        "running_cost": f"{upkeep} x wear",
        "max_age": "life + 3",
        "overdue_cost": "10%",
        "min_sale_age": 4,
        **more,
    }


_CAR, _VAN, _TRUCK = ({"meter_life": km} for km in (200_000, 250_000, 300_000))
_ELECTRIC = {"energy": "Electricity", "subsidy": "grant", "needs": "Charger: 0.5"}
_TYPES = [
    _vehicle("Petrol car", "Car", 8, 24000, 900, energy="Petrol", energy_use=950, **_CAR),
    _vehicle("Electric car", "Car", 8, 33000, 650, energy_use=2600, **_ELECTRIC, **_CAR),
    _vehicle("Diesel van", "Van", 8, 36000, 1500, energy="Diesel", energy_use=1900, **_VAN),
    _vehicle("Electric van", "Van", 8, 54000, 1100, energy_use=5800, **_ELECTRIC, **_VAN),
    _vehicle("Diesel truck", "Truck", 12, 120000, 4200, energy="Diesel", energy_use=6200, **_TRUCK),
    _vehicle("Biogas truck", "Truck", 12, 120000, 4700, energy="Biogas", energy_use=4600, **_TRUCK)
    | {"price": None, "resale_value": "120000 x value left", "overdue_cost": 12000}
    | {"base": "Diesel truck", "components": "Biogas kit"},
]
_VALUE_LEFT = [1, 0.76, 0.64, 0.54, 0.45, 0.38, 0.32, 0.26, 0.21, 0.17, 0.13, 0.1, 0.07, 0.05, 0.04, 0.03]
_WEAR = [1, 1, 1.1, 1.2, 1.35, 1.5, 1.7, 1.95, 2.25, 2.6, 3, 3.5, 4.1, 4.8, 5.5, 6.3]

# Description, depot, and a model year for each unit.
_UNITS = [
    (
        "Car, petrol",
        "Town hall",
        [2015, 2016, 2017, 2018, 2018, 2019, 2020, 2021, 2022, 2023, 2024, 2025, 2025, 2026],
    ),
    ("Car, electric", "Town hall", [2024, 2026]),
    (
        "Van, panel",
        "Works yard",
        [2015, 2016, 2017, 2017, 2018, 2019, 2019, 2020, 2021, 2022, 2024, 2025, 2026],
    ),
    ("Van, crew cab", "Works yard", [2016, 2018, 2019, 2020, 2021, 2023, 2024, 2025, 2025, 2026, 2026]),
    ("Tipper", "Works yard", [2015, 2018, 2021, 2024]),
    ("Refuse truck", "Refuse depot", [2014, 2019, 2020, 2022, 2023, 2025]),
    ("Trailer", "Works yard", [2009, 2018]),
]
_KM_A_YEAR = [11_300, 16_900, 13_400, 18_700, 9_800, 22_100, 14_600]

#: A row whose first cell starts with "# " is a note: it shows the form without having an effect.
TABLES: dict[str, list[dict[str, Any]]] = {
    "types": _TYPES,
    "classes": [{"class": "Car"}, {"class": "Van", "demand": "Works yard: vans needed"}, {"class": "Truck"}],
    "sites": [{"site": "Town hall"}, {"site": "Works yard"}, {"site": "Refuse depot"}],
    "by_year": [
        {
            "year": 2027 + index,
            "budget": 480000 if index < 3 else 660000,
            "CO2 price": 60 + 5 * index,
            "vans needed": 24 + index // 3,
            "grant": 3000 if index < 3 else 0,
            "fuel trend": round(1.02**index, 2),
        }
        for index in range(15)
    ],
    "by_age": [
        {"age": age, "value left": left, "wear": wear}
        for age, (left, wear) in enumerate(zip(_VALUE_LEFT, _WEAR, strict=True))
    ],
    "energy": [
        {"energy": "Petrol", "price": "1.8 x fuel trend", "co2": 2.3},
        {"energy": "Diesel", "price": "1.7 x fuel trend", "co2": 2.7},
        {"energy": "Biogas", "price": 1.95, "co2": 0.75},
        {"energy": "Electricity", "price": 0.24, "co2": 0.2},
    ],
    "inventory": [
        {
            "Unit": f"T-{101 + number}",
            "Description": description,
            "Model year": year,
            "Depot": depot,
            "Kilometres": None if description == "Trailer" else (2027 - year) * _KM_A_YEAR[number % 7],
        }
        for number, (description, depot, year) in enumerate(
            (description, depot, year) for description, depot, years in _UNITS for year in years
        )
    ],
    "labels": [
        {"label": "Car, petrol", "type": "Petrol car"},
        {"label": "Car, electric", "type": "Electric car"},
        {"label": "Van*", "type": "Diesel van"},
        {"label": "Tipper", "type": "Diesel truck"},
        {"label": "Refuse truck", "type": "Diesel truck"},
        {"label": "Trailer", "type": "leave out"},
    ],
    "conditions": [{"grade": "# Poor", "years": 2}],
    "pins": [{"unit": "# T-107", "keep_until": 2029}],
    "fleet": [{"type": "# Diesel van", "age": 3, "count": 5, "site": "Works yard"}],
    "orders": [{"type": "Diesel van", "year": 2027, "count": 1, "site": "Works yard"}],
    "budgets": [
        {"budget": "# Refuse service", "amount": 150000, "sites": "Refuse depot", "carries_over": "yes"}
    ],
    "share_rules": [
        {"rule": "# Clean purchases", "among": "purchases", "classes": "Car; Van", "types": "Electric*"}
        | {"at_least": "50%", "window": "2027 to 2030"}
    ],
    "infrastructure": [
        {
            "infrastructure": "Charger",
            "price": 6000,
            "running_cost": 150,
            "lead_time": 1,
            "existing": "Town hall: 2",
        }
    ],
    "components": [{"component": "Biogas kit", "price": 18000, "fitting_cost": 3000}],
    "conversions": [{"from": "Diesel truck", "to": "Biogas truck"}],
    "transfers": [{"from_site": "# Works yard", "to_site": "Town hall", "to_class": "same", "cost": 200}],
    "campaign_rules": [{"rule": "# at_most", "count": 1}],
    "by_age_and_year": [{"curve": "# used prices", "age": 0, "year": 2027, "value": 36000}],
    "scenarios": [
        {"scenario": "# As expected", "weight": 2},
        {"scenario": "# Dear diesel", "weight": 1, "change": "energy_price", "of": "Diesel", "factor": 1.4},
    ],
    "ranges": [
        {"change": "# energy_price", "of": "Petrol; Diesel", "low": 0.8, "high": 1.4, "kind": "level"}
    ],
    "history": [{"change": "# energy_price", "of": "Electricity", "year": 2025, "value": 0.31}],
}
