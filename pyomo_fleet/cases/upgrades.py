"""Two ordinary cases of upgrading. Their figures are illustrative, and not taken from any real fleet."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.problem import FleetProblem

_BRANCHES = ("North", "South", "East", "West", "Centre")
#: A module, its price, and the job that needs it.
_MODULES = (
    ("hammer", 9_000, "Breaking"),
    ("grapple", 7_000, "Sorting"),
    ("tiltrotator", 15_000, "Landscaping"),
    ("grade control", 13_000, "Grading"),
    ("long arm", 11_000, "Dredging"),
    ("auger", 5_000, "Drilling"),
    ("mulcher", 12_000, "Clearing"),
    ("compactor", 6_000, "Backfilling"),
)
#: Jobs that need several modules, by their places above.
_COMBINED = {
    "Demolition": (0, 1),
    "Fine grading": (2, 3),
    "High-reach demolition": (0, 1, 4),
    "Canal work": (2, 3, 4),
    "Fencing": (1, 5),
    "Piling": (3, 4, 5),
}
_YEARS, _LIFE, _PRICE = 10, 8, 90_000


def rental_fleet(machines: int = 90, modules: int = 5, branches: int = 3, seed: int = 0) -> FleetProblem:
    """Illustrative: excavators that are rented out, for jobs of which more and more need modules.

    A machine changes its job at a branch for nothing, and its branch at a cost.

    Parameters
    ----------
    machines
        The size of the starting fleet.
    modules
        The number of modules, from 1 to 8.
    branches
        The number of branches.
    seed
        That of the demand, and of the machines' ages.

    Returns
    -------
    FleetProblem
        A problem with income, whose fitting campaigns are disjunctions.
    """
    sizes = {"machines": machines, "modules": modules, "branches": branches}
    for name, size in sizes.items():
        if not (isinstance(size, int) and size >= 1):
            raise ValueError(f"{name} should be a whole number of at least 1, not {size!r}.")
    if modules > len(_MODULES):
        raise ValueError(f"modules should be at most {len(_MODULES)}, not {modules}.")
    random, parts = np.random.default_rng(seed), {name: price for name, price, _ in _MODULES[:modules]}
    sites = [_BRANCHES[at] if branches <= len(_BRANCHES) else f"Branch {at + 1}" for at in range(branches)]
    jobs: dict[str, list[str]] = {"Digging": []} | {job: [name] for name, _, job in _MODULES[:modules]}
    jobs |= {
        job: [_MODULES[at][0] for at in needs] for job, needs in _COMBINED.items() if max(needs) < modules
    }
    today, demand = _demand(random, machines, branches, len(jobs))
    units = [
        {"type": "excavator", "site": site, "asset_class": job, "fitted": jobs[job], "age": int(age)}
        for site, counts in zip(sites, today.tolist(), strict=True)
        for job, count in zip(jobs, counts, strict=True)
        for age in random.integers(1, _LIFE, count)
    ]
    classes = {
        job: {
            "demand": dict(zip(sites, demand[:, at].tolist(), strict=True)),
            "requires": needs,
            "income": round(24_000 + 0.45 * sum(map(parts.__getitem__, needs))),
            "must_serve": 0,
        }
        for at, (job, needs) in enumerate(jobs.items())
    }
    return FleetProblem(
        name="Excavators for rent (illustrative)",
        currency="EUR",
        first_year=2027,
        periods=_YEARS,
        discount_rate=0.06,
        types={"excavator": _excavator(list(parts))},
        components={name: _module(price, machines) for name, price in parts.items()},
        sites={site: {} for site in sites},
        classes=classes,
        transfers=[{"to_site": "same"}, {"cost": 1_200}],
        starting_fleet=[unit | {"id": f"M{number:03}"} for number, unit in enumerate(units, 1)],
        budget=17_000 * machines,
        workshop_hours=8 * machines,
    )


def _demand(random: np.random.Generator, machines: int, branches: int, jobs: int) -> tuple[np.ndarray, ...]:
    """By branch and job: today's machines, and the demand in each year. Plain digging declines."""
    shares = random.uniform(0.5, 1.5, (branches, jobs))
    shares[:, 0] = jobs - 1
    today = random.multinomial(machines, shares.ravel() / shares.sum()).reshape(branches, jobs)
    trend = random.normal(0.05, 0.08, (branches, jobs, 1)) + random.normal(0, 0.08, (branches, jobs, _YEARS))
    trend[:, 0] -= 0.12
    return today, (machines * shares[..., None] / shares.sum() * np.exp(trend.cumsum(axis=2))).round()


def _left(years: int) -> list[float]:
    """By age, the share of its price that a machine still sells for."""
    return [1.0, *(round(0.7 * 0.82**age, 3) for age in range(years))]


def _excavator(modules: list[str]) -> dict[str, Any]:
    return {
        "life": _LIFE,
        "price": _PRICE,
        "resale_value": {"value": _PRICE, "by_age": _left(_LIFE)},
        "running_cost": {"value": 3_000, "by_age": [round(1.2**age, 2) for age in range(_LIFE + 1)]},
        "production_emissions": 30,
        "operating_emissions": 14,
        "modules": modules,
    }


def _module(price: int, machines: int) -> dict[str, Any]:
    return {
        "price": price,
        "fitting_cost": 900,
        "removal_cost": 900,
        "production_emissions": price / 5_000,
        "campaign": {"setup_cost": max(6 * machines, 1_500)},
        "adds_running_cost": price / 20,
        "adds_resale_value": {"value": 0.3 * price, "by_age": _left(_LIFE)},
        "workshop_hours": price / 1_000,
        "downtime": 0.02,
    }


def bus_rebuilds() -> FleetProblem:
    """Illustrative: buses that last 16 years if they are rebuilt in mid-life, or get a new battery.

    Returns
    -------
    FleetProblem
        Fifty buses, whose workshop limits how many are rebuilt in a year.
    """
    left = [max(round(0.75**age, 3), 0.02) for age in range(17)]

    def bus(
        job: str, life: int, price: int, upkeep: int, tonnes: tuple[int, int], rebuilt: bool
    ) -> dict[str, Any]:
        wear = [round(1 + 0.1 * max(age - 4 * rebuilt, 0), 2) for age in range(17)]
        return {
            "classes": [job],
            "life": life,
            "price": None if rebuilt else price,
            "resale_value": {"value": price, "by_age": left},
            "running_cost": {"value": upkeep, "by_age": wear},
            "production_emissions": 0 if rebuilt else tonnes[0],
            "operating_emissions": tonnes[1],
        }

    diesel, electric = "Diesel routes", "Electric routes"
    fleet = [("diesel", diesel, "D", 2 + number % 10, number) for number in range(40)]
    fleet += [("e-bus", electric, "E", 1 + number % 5, number) for number in range(10)]
    return FleetProblem(
        name="Transit rebuilds (illustrative)",
        currency="USD",
        first_year=2027,
        periods=12,
        look_ahead=8,
        discount_rate=0.04,
        end_of_horizon="hand_over",
        types={
            "diesel": bus(diesel, 12, 550_000, 35_000, (40, 90), rebuilt=False),
            "diesel rebuilt": bus(diesel, 16, 550_000, 35_000, (40, 90), rebuilt=True),
            "e-bus": bus(electric, 8, 950_000, 25_000, (75, 20), rebuilt=False),
            "e-bus new battery": bus(electric, 16, 950_000, 25_000, (75, 20), rebuilt=True),
        },
        classes={diesel: {}, electric: {}},
        conversions=[
            {"source": "diesel", "target": "diesel rebuilt", "cost": 130_000, "workshop_hours": 600}
            | {"min_age": 6, "max_age": 8},
            {"source": "e-bus", "target": "e-bus new battery", "cost": 200_000, "workshop_hours": 120}
            | {"min_age": 6, "max_age": 8},
        ],
        starting_fleet=[
            {"type": name, "asset_class": job, "age": age, "id": f"{letter}{number:02}"}
            for name, job, letter, age, number in fleet
        ],
        workshop_hours=4_000,
    )
