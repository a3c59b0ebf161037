"""Two real fleet inventories, loaded as they are, and a 15-year plan for Toronto's beside HiGHS.

    python -m benchmarks.inventories FOLDER [--time-limit 60] [--solvers ste_adam highs]

FOLDER holds toronto.csv (City of Toronto Fleet Services, 2026, Open Government Licence - Toronto) and
seattle.csv (City of Seattle, active fleet, August 2015), directly or in a folder `inventories`.
The units are real. Every cost, emission, budget and cap here is illustrative.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import pyomo_fleet
from pyomo_fleet.files.atomic import create_files
from pyomo_fleet.files.inventory import account
from pyomo_fleet.files.study import Study, read_study
from pyomo_fleet.files.template import problem_files

YEARS = 15
# Both bind: `main` prints in how many years.
BUDGET = 52_000_000
FIRST_CAP, LAST_CAP = 50_000, 21_000


class Duty(NamedTuple):
    """A class of work. The units that its labels match are its demand."""

    labels: tuple[str, ...]
    life: int
    price: int
    upkeep: int
    litres: int
    electric_price: int | None = None
    electric_from: int = 0
    charger: str = "slow charger"


# A label is UNIT_TYPE + CAT_GRP + CAT_DESC. The first duty that matches has the unit.
TORONTO = {
    "car": Duty(("LIGHT DUTY + SEDAN*",), 12, 36_000, 1_300, 1_300, 51_000),
    "pickup": Duty(("LIGHT DUTY + PICKU*",), 13, 58_000, 1_900, 2_500, 82_000),
    "van": Duty(("LIGHT DUTY*",), 13, 62_000, 2_000, 2_400, 88_000),
    "refuse truck": Duty(
        ("*DUTY + TRUCK-*LOAD +*",), 10, 380_000, 21_000, 17_000, 720_000, 3, "fast charger"
    ),
    "medium truck": Duty(("MEDIUM DUTY*",), 14, 115_000, 4_500, 4_600, 205_000, 1, "fast charger"),
    "heavy truck": Duty(("HEAVY DUTY*",), 15, 270_000, 11_000, 10_500, 540_000, 4, "fast charger"),
    "cart or bike": Duty(("OFF-ROAD + GM-BIKE*", "OFF-ROAD + GM-UT*"), 12, 14_000, 500, 250, 19_000),
    "off-road machine": Duty(("OFF-ROAD*",), 16, 140_000, 6_000, 3_600, 260_000, 5),
    "trailer or tool": Duty(("OTHER*",), 20, 24_000, 600, 120),
}
SEATTLE = {
    "trailer": Duty(("*TRAILER*",), 20, 15_000, 400, 0),
    "truck": Duty(("*TRUCK*", "FIRE*"), 15, 180_000, 8_000, 7_000),
    "pickup or van": Duty(("PICKUP*", "*VAN*"), 13, 35_000, 1_500, 2_200),
    "car": Duty(
        ("*COMPACT*", "*SEDAN*", "PATROL*", "SUV*", "MIDSIZE*", "FULLSIZE*"), 12, 26_000, 1_100, 1_400
    ),
    "equipment": Duty(("*",), 16, 60_000, 2_500, 1_200),
}
TONNES_PER_LITRE = 0.0026
KWH_PER_LITRE = 3.2
TONNES_PER_KWH = 0.00006


def _types(name: str, duty: Duty, first_year: int) -> list[dict[str, Any]]:
    fuelled = {
        "type": name,
        "life": duty.life,
        "price": duty.price,
        "resale_value": f"{duty.price} x value left",
        "running_cost": f"{duty.upkeep} x wear",
        "energy": "fuel",
        "energy_use": f"{duty.litres} x thirst",
        "operating_emissions": f"{duty.litres * TONNES_PER_LITRE:.4f} x thirst",
    }
    if duty.electric_price is None:
        return [fuelled]
    electric = {
        "type": f"electric {name}",
        "life": duty.life,
        "price": f"{duty.electric_price} x battery trend",
        "resale_value": f"{0.85 * duty.electric_price:.0f} x battery trend x value left",
        "running_cost": f"{0.7 * duty.upkeep:.0f} x wear",
        "energy": "electricity",
        "energy_use": duty.litres * KWH_PER_LITRE,
        "operating_emissions": f"{duty.litres * KWH_PER_LITRE * TONNES_PER_KWH:.4f}",
        "buy_years": f"from {first_year + duty.electric_from}",
        "needs": f"{duty.charger}: 0.5",
    }
    return [fuelled, electric]


def _tables(duties: dict[str, Duty], first_year: int) -> dict[str, list[dict[str, Any]]]:
    types = {name: _types(name, duty, first_year) for name, duty in duties.items()}
    labels = [
        {"label": f"{label}*ELECT*" if index else label, "type": kind["type"], "site": name}
        for name, duty in duties.items()
        for label in duty.labels
        for index, kind in reversed(list(enumerate(types[name])))
    ]
    return {
        "types": [kind for kinds in types.values() for kind in kinds],
        "sites": [
            {"site": name, "demand": 0, "types": "; ".join(kind["type"] for kind in kinds)}
            for name, kinds in types.items()
        ],
        "labels": labels,
        "energy": [{"energy": "fuel", "price": 1.5}, {"energy": "electricity", "price": 0.16}],
        "infrastructure": [
            {"infrastructure": "slow charger", "price": 14_000, "running_cost": 300, "lead_time": 1},
            {"infrastructure": "fast charger", "price": 110_000, "running_cost": 2_500, "lead_time": 1},
        ],
        "by_year": [{"year": first_year + n, "battery trend": round(0.98**n, 4)} for n in range(YEARS)],
        "by_age": [
            {
                "age": age,
                "value left": round(0.85 * 0.84**age, 4),
                "wear": round(1.11**age, 2),
                "thirst": round(1 + 0.01 * age, 2),
            }
            for age in range(21)
        ],
    }


def _load(folder: str | Path, city: str, duties: dict[str, Duty], **settings: Any) -> Study:
    """Through a problem file that points at the export, as a planner would."""
    paths = [Path(folder, inner, f"{city}.csv").resolve() for inner in ("inventories", "")]
    settings |= {
        "format_version": 1,
        "name": f"{city.title()} fleet (illustrative costs)",
        "years": YEARS,
        "discount_rate": 0.04,
        "grace_years": 3,
        "decimal_mark": "point",
        "inventory_file": str(next((path for path in paths if path.exists()), paths[-1])),
    }
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"{city}.yaml")
        create_files(problem_files(path, settings, _tables(duties, settings["first_year"])))
        return read_study(path)


def seattle_study(folder: str | Path) -> Study:
    columns = {"id_column": "EquipID", "year_column": "Year", "type_column": "Description"}
    return _load(folder, "seattle", SEATTLE, first_year=2015, currency="USD", **columns)


def toronto_study(folder: str | Path) -> Study:
    columns = {"id_column": "UNIT_NO", "year_column": "YEAR", "type_column": "UNIT_TYPE; CAT_GRP; CAT_DESC"}
    return _load(folder, "toronto", TORONTO, first_year=2026, currency="CAD", **columns)


def toronto(folder: str | Path) -> pyomo_fleet.FleetProblem:
    """Keep every duty at today's number of units, with chargers for today's electric ones."""
    problem = toronto_study(folder).problem

    def held(site: str, charger: str | None = None) -> int:
        fleet = [each for each in problem.starting_fleet if each.site == site]
        return sum(each.count for each in fleet if not charger or charger in problem.types[each.type].needs)

    return problem.replace(
        sites={name: {**dict(site), "demand": held(name)} for name, site in problem.sites.items()},
        infrastructure={
            name: {**dict(each), "existing": {site: (held(site, name) + 1) // 2 for site in problem.sites}}
            for name, each in problem.infrastructure.items()
        },
        budget=BUDGET,
        co2_cap=[round(FIRST_CAP + (LAST_CAP - FIRST_CAP) * n / (YEARS - 1)) for n in range(YEARS)],
        co2_cap_covers="operation",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--solvers", nargs="*", default=["ste_adam", "highs"])
    given = parser.parse_args()
    for study in (seattle_study(given.folder), toronto_study(given.folder)):
        print(f"{study.problem.name}. {account(study.units)}", *study.warnings, sep="\n  ")
    problem = toronto(given.folder)
    for solver in given.solvers:
        begun = time.perf_counter()
        try:
            # No gap, so that neither stops early with a plan that the other could then beat.
            plan = pyomo_fleet.solve(problem, solver, time_limit=given.time_limit, mipgap=0)
        except pyomo_fleet.NoPlanError as error:
            print(f"{solver}: {error}")
            continue
        tight = plan.limits[plan.limits["used"] >= 0.995 * plan.limits["amount"]]["limit"].value_counts()
        print(
            f"{solver}: cost {plan.total_cost:,.0f}, bound {plan.bound or float('nan'):,.0f}, "
            f"{time.perf_counter() - begun:.1f} s. Within 0.5% of the budget in "
            f"{tight.get('budget', 0)} years, and of the cap in {tight.get('co2_cap', 0)}."
        )


if __name__ == "__main__":
    main()
