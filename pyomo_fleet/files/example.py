"""The filled-in example that ``pyomo-fleet init`` writes. Its figures are illustrative."""

from __future__ import annotations

from typing import Any

SETTINGS: dict[str, Any] = {
    "format_version": 1,
    "name": "Town services fleet (illustrative figures)",
    "currency": "EUR",
    "first_year": 2027,
    "years": 10,
    "discount_rate": "4%",
    "end_of_horizon": "sell",
    "grace_years": 1,
    "budget": "budget",
    "co2_cap": "CO2 cap",
    "co2_cap_covers": "operation",
    "co2_price": "CO2 price",
    "workshop_hours": 240,
    "replacement_age": 9,
    "id_column": "Unit",
    "year_column": "Model year",
    "type_column": "Description",
    "site_column": "Depot",
}


def _vehicle(
    name: str, life: int, price: int, upkeep: int, energy: str, use: int, **more: Any
) -> dict[str, Any]:
    row = {
        "type": name,
        "life": life,
        "price": price,
        "resale_value": f"{price} x value left",
        "running_cost": f"{upkeep} x wear",
        "energy": energy,
        "energy_use": use,
    }
    return row | more


_ELECTRIC = {"subsidy": "grant", "needs": "Charger: 0.5"}
_TYPES = [
    _vehicle("Petrol car", 12, 24000, 900, "Petrol", 950, operating_emissions=2.2, production_emissions=6),
    _vehicle(
        "Electric car",
        12,
        30000,
        650,
        "Electricity",
        2600,
        operating_emissions=0.5,
        production_emissions=9,
        **_ELECTRIC,
    )
    | {"price": "30000 x battery trend", "resale_value": "30000 x battery trend x value left"},
    _vehicle("Diesel van", 12, 36000, 1500, "Diesel", 1900, operating_emissions=5.1, production_emissions=8),
    _vehicle(
        "Electric van",
        12,
        52000,
        1100,
        "Electricity",
        5800,
        operating_emissions=1.1,
        production_emissions=13,
        **_ELECTRIC,
    )
    | {"price": "52000 x battery trend", "resale_value": "48000 x battery trend x value left"},
    _vehicle(
        "Diesel truck", 14, 110000, 4200, "Diesel", 6200, operating_emissions=16.6, production_emissions=22
    ),
    _vehicle(
        "Biogas truck", 14, 110000, 4700, "Biogas", 5600, operating_emissions=4.2, production_emissions=22
    )
    | {"price": None, "base": "Diesel truck", "components": "Biogas kit"},
]
_VALUE_LEFT = [1, 0.76, 0.64, 0.54, 0.45, 0.38, 0.32, 0.26, 0.21, 0.17, 0.13, 0.1, 0.07, 0.05, 0.04]
_WEAR = [1, 1, 1.1, 1.2, 1.35, 1.5, 1.7, 1.95, 2.25, 2.6, 3, 3.5, 4.1, 4.8, None]

# Description, depot, and a model year for each unit.
_UNITS = [
    (
        "Car, petrol",
        "Town hall",
        [2014, 2016, 2017, 2018, 2018, 2019, 2020, 2020, 2021, 2022, 2022, 2023, 2024, 2025],
    ),
    ("Car, electric", "Town hall", [2024, 2026]),
    (
        "Van, panel",
        "Works yard",
        [2015, 2016, 2017, 2017, 2018, 2019, 2019, 2020, 2021, 2021, 2022, 2023, 2024],
    ),
    ("Van, crew cab", "Works yard", [2016, 2018, 2019, 2020, 2020, 2022, 2023, 2023, 2025, 2025, 2026]),
    ("Tipper", "Refuse depot", [2015, 2018, 2020, 2023]),
    ("Refuse truck", "Refuse depot", [2016, 2019, 2021, 2022, 2024, 2025]),
    ("Trailer", "Works yard", [2009, 2018]),
]

#: A row whose first cell starts with "# " is a note: it shows the form without having an effect.
TABLES: dict[str, list[dict[str, Any]]] = {
    "types": _TYPES,
    "sites": [
        {"site": "Town hall", "demand": 16, "types": "Petrol car; Electric car"},
        {"site": "Works yard", "demand": "vans needed", "types": "Diesel van; Electric van"},
        {"site": "Refuse depot", "demand": 10, "types": "Diesel truck; Biogas truck"},
    ],
    "by_year": [
        {
            "year": 2027 + index,
            "budget": 480000 if index < 2 else 420000,
            "CO2 cap": 330 - 22 * index,
            "CO2 price": 60 + 5 * index,
            "vans needed": 24 + index // 3,
            "grant": 3000 if index < 3 else 0,
            "battery trend": round(1 - 0.02 * index, 2),
            "fuel trend": round(1.02**index, 2),
        }
        for index in range(10)
    ],
    "by_age": [
        {"age": age, "value left": left, "wear": wear}
        for age, (left, wear) in enumerate(zip(_VALUE_LEFT, _WEAR, strict=True))
    ],
    "energy": [
        {"energy": "Petrol", "price": "1.8 x fuel trend"},
        {"energy": "Diesel", "price": "1.7 x fuel trend"},
        {"energy": "Biogas", "price": 1.95},
        {"energy": "Electricity", "price": 0.24},
    ],
    "inventory": [
        {"Unit": f"T-{101 + number}", "Description": description, "Model year": year, "Depot": depot}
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
    "fleet": [{"type": "# Diesel van", "age": 3, "count": 5, "site": "Works yard"}],
    "orders": [{"type": "Diesel van", "year": 2027, "count": 1, "site": "Works yard"}],
    "infrastructure": [
        {
            "infrastructure": "Charger",
            "price": 6000,
            "running_cost": 150,
            "lead_time": 1,
            "existing": "Town hall: 2",
        }
    ],
    "components": [
        {
            "component": "Biogas kit",
            "price": 21000,
            "fitting_cost": 3000,
            "setup_cost": 8000,
            "min_campaign": 2,
        }
    ],
    "conversions": [{"from": "Diesel truck", "to": "Biogas truck", "workshop_hours": 80}],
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
