"""Two cities' inventories as `init` drafts them, with sites, electric types, chargers and a CO2 cap."""

from __future__ import annotations

import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

SITE_COLUMNS = {"toronto": "OWNER_DIVISION", "seattle": "Dept"}
FEATURES = ("sites", "scattered", "electric")
SAMPLE, YARDS, HEAVY_PRICE = 1200, 60, 120_000


def real_fleet(export: Path, features: tuple[str, ...]) -> Any:
    """The model keeps its sites. Only the planner would merge them."""
    from pyomo_fleet import build_model
    from pyomo_fleet.files import init_problem

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        flags = {"site_column": SITE_COLUMNS[export.stem] if "sites" in features else "none"}
        if "scattered" in features:
            export, flags = _scattered(export, Path(folder)), {"site_column": "Yard"}
        problem = init_problem(Path(folder) / "fleet.yaml", export, **flags).problem
    return build_model(_electrified(problem) if "electric" in features else problem)


def _scattered(export: Path, folder: Path) -> Path:
    """A sample of the units, spread over many yards of which most are small."""
    rows = pd.read_csv(export, dtype=str, keep_default_na=False).sample(SAMPLE, random_state=0)
    sizes = 1 / np.arange(1, YARDS + 1)
    rows["Yard"] = [
        f"Yard {k}" for k in np.random.default_rng(0).choice(YARDS, SAMPLE, p=sizes / sizes.sum())
    ]
    rows.to_csv(path := folder / "scattered.csv", index=False)
    return path


def _electrified(problem: Any) -> Any:
    """Each class that burns fuel is offered an electric type. The figures are illustrative."""
    types, years, units, tonnes = dict(problem.types), problem.horizon, Counter[str](), 0.0
    for held in problem.starting_fleet:
        units[held.type] += held.count
    priced = {name: kind for name, kind in types.items() if units[name] and kind.price}
    for name, kind in priced.items():
        emitted = float(kind.operating_emissions.of(0, 0)) if kind.operating_emissions else 0.0
        if not emitted or kind.energy == "Electricity":
            continue
        tonnes += units[name] * emitted
        heavy = (price := float(kind.price.of(0, 0))) > HEAVY_PRICE
        types[f"{name}, electrified"] = {field: getattr(kind, field) for field in kind.model_fields_set} | {
            "price": {"value": price * (1.8 if heavy else 1.3), "by_period": list(0.975 ** np.arange(years))},
            "energy": "Electricity",
            "energy_use": 3.5 * float(kind.energy_use.of(0, 0)),
            "operating_emissions": 0.15 * emitted,
            "needs": {"fast charger": 0.34} if heavy else {"charger": 0.25},
        }
    renewal = sum(units[name] * float(kind.price.of(0, 0)) / kind.life for name, kind in priced.items())
    return problem.replace(
        types=types,
        energy_prices={"Electricity": 0.18} | dict(problem.energy_prices),
        infrastructure={
            "charger": {"price": 22_000, "lead_time": 1},
            "fast charger": {"price": 140_000, "lead_time": 1},
        },
        budget={"amount": round(1.5 * renewal), "overrun_price": 1.0},
        co2_cap={"amount": list(tonnes * np.linspace(1.02, 0.4, years)), "overrun_price": 2_000},
    )
