"""Cases of our own. Their figures are illustrative: plausible, but not taken from any real fleet."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.problem import FleetProblem, Scenario
from pyomo_fleet.problem.sampling import sample

_LIFE = 8


def _van(price: float, upkeep: float, **fields: Any) -> dict[str, Any]:
    """A van that loses a third of its price in the first year, and costs more to keep as it ages."""
    return {
        "life": _LIFE,
        "price": round(price),
        "resale_value": {"by_age": [round(price * 0.8 * 0.82**age) for age in range(_LIFE + 1)]},
        "running_cost": {"by_age": [round(upkeep * 1.12**age) for age in range(_LIFE)]},
        **fields,
    }


def _diesel(price: float = 38_000, **fields: Any) -> dict[str, Any]:
    emissions = {"production_emissions": 8, "operating_emissions": 7.5, "disposal_emissions": 0.5}
    return _van(price, 2_400, energy="diesel", energy_use=2_800, **emissions, **fields)


def _electric(price: float = 48_000, **fields: Any) -> dict[str, Any]:
    emissions = {"production_emissions": 12, "operating_emissions": 1.2, "disposal_emissions": 0.8}
    return _van(price, 1_500, energy="electricity", energy_use=7_000, **(emissions | fields))


def _common(periods: int) -> dict[str, Any]:
    return {
        "currency": "EUR",
        "first_year": 2027,
        "periods": periods,
        "discount_rate": 0.05,
        "energy_prices": {"diesel": 1.7, "electricity": 0.25},
        "co2_price": [60 + 15 * period for period in range(periods)],
    }


def upgrade_fleet(scale: int = 1) -> FleetProblem:
    """Illustrative: diesel and electric vans, a growing need for range, and campaigns that add to it.

    Parameters
    ----------
    scale
        The number of depots. Each has its own make of van and its own two campaigns. They share one workshop
        and one budget.

    Returns
    -------
    FleetProblem
        A problem whose model has disjunctions.
    """
    if not (isinstance(scale, int) and scale >= 1):
        raise ValueError(f"scale should be a whole number of at least 1, not {scale!r}.")
    periods, random = 6, np.random.default_rng(0)
    fields: dict[str, Any] = {"types": {}, "sites": {}, "components": {}}
    fields |= {"starting_fleet": [], "conversions": [], "campaign_rules": []}
    for number in range(1, scale + 1):
        _add_depot(fields, f" {number}" if scale > 1 else "", periods, random)
    fields["campaign_rules"].append({"kind": "at_most", "count": max(1, scale * 2 // 3)})
    return FleetProblem(
        name="Range upgrades (illustrative)",
        **_common(periods),
        **fields,
        budget=420_000 * scale,
        workshop_hours=200 * scale,
    )


def _add_depot(fields: dict[str, Any], suffix: str, periods: int, random: np.random.Generator) -> None:
    site, diesel, plain, extended, full, pack, pump = (
        name + suffix
        for name in ("depot", "diesel", "electric", "extended", "long range", "battery pack", "heat pump")
    )
    dearer, growth, setup = random.uniform([0.9, 0.06, 0.7], [1.1, 0.1, 1.3]).tolist()
    fields["types"] |= {
        diesel: _diesel(38_000 * dearer, capacity=300),
        plain: _electric(44_000 * dearer, capacity=200),
        extended: _electric(56_000 * dearer, capacity=300, components=[pack], production_emissions=15),
        full: _electric(60_000 * dearer, capacity=330, components=[pack, pump], production_emissions=15.3),
    }
    campaigns = {pack: (7_000, 3, 9_000 * setup, 4), pump: (1_500, 0.3, 3_000 * setup, 5)}
    for name, (price, tonnes, cost, least) in campaigns.items():
        campaign = {"setup_cost": round(cost), "min_size": least, "max_size": 14}
        details = {"price": price, "fitting_cost": 600, "production_emissions": tonnes}
        fields["components"][name] = {**details, "campaign": campaign}
    fields["conversions"] += [
        {"source": plain, "target": extended, "workshop_hours": 16},
        {"source": extended, "target": full, "workshop_hours": 6},
    ]
    fields["campaign_rules"].append({"kind": "needs_earlier", "campaigns": [pump, pack]})
    total = 0
    for name, ages in ((diesel, range(3, 8)), (plain, range(1, 5))):
        for age in ages:
            count = int(random.integers(2, 5) if name == diesel else random.integers(4, 8))
            fields["starting_fleet"].append({"site": site, "type": name, "age": age, "count": count})
            total += count * fields["types"][name]["capacity"]
    demand = [round(total * (1 + growth) ** period, -1) for period in range(periods)]
    fields["sites"][site] = {"demand": demand, "types": [diesel, plain, extended, full]}


def city_fleet() -> FleetProblem:
    """Illustrative: a town's vans at two sites, under every kind of rule at once.

    Returns
    -------
    FleetProblem
        A small problem with illustrative figures.
    """
    charged: dict = {"needs": {"charger": 0.5}, "lead_time": 1}
    held = [("centre", "diesel", 9, 2), ("centre", "diesel", 6, 4), ("centre", "diesel", 3, 4)]
    held += [("centre", "electric", 1, 3), ("county", "diesel", 7, 3), ("county", "diesel", 4, 3)]
    held += [("county", "diesel", 2, 2)]
    return FleetProblem(
        name="Town vans (illustrative)",
        **_common(6),
        end_of_horizon="hand_over",
        types={
            "diesel": _diesel(buy_periods=[0, 1, 2], lease_cost=10_500, lease_term=2),
            "electric": _electric(subsidy=[5_000, 5_000, 5_000, 2_000, 0, 0], max_purchases=4, **charged),
            "long range": _electric(59_000, components=["battery pack"], production_emissions=15, **charged),
        },
        sites={
            "centre": {"demand": [12, 12, 13, 13, 14, 14], "usage": 0.8},
            "county": {"demand": [8, 8, 8, 9, 9, 9], "types": ["diesel", "long range"], "usage": 1.3},
        },
        starting_fleet=[dict(zip(("site", "type", "age", "count"), each, strict=True)) for each in held],
        grace_periods=1,
        placed_orders=[{"site": "centre", "type": "electric", "period": 1, "count": 2}],
        order_cost=2_500,
        components={
            "battery pack": {
                "price": 7_000,
                "fitting_cost": 600,
                "starting_stock": 1,
                "production_emissions": 3,
                "campaign": {"setup_cost": 2_000, "min_size": 2},
            }
        },
        conversions=[{"source": "electric", "target": "long range", "workshop_hours": 16}],
        infrastructure={
            "charger": {"price": 9_000, "running_cost": 300, "lead_time": 1, "existing": {"centre": 2}}
        },
        budget=260_000,
        co2_cap={"amount": [190, 190, 160, 140, 120, 100], "overrun_price": 400},
        max_purchases=6,
        max_sales=7,
        workshop_hours=48,
    )


def uncertain_futures(count: int, seed: int = 0) -> dict[str, Scenario]:
    """Scenarios for `uncertain_fleet`.

    Parameters
    ----------
    count
        How many to draw.
    seed
        Another seed gives fresh ones to test a plan on.

    Returns
    -------
    dict of str to Scenario
        Equally likely scenarios, by name.
    """
    ranges = [
        {"field": "demand", "kind": "growth", "low": -0.2, "high": 0.25},
        {"field": "energy_price", "of": "diesel", "kind": "growth", "low": -0.08, "high": 0.12},
        {"field": "resale_value", "of": "electric", "low": 0.6, "high": 1.0},
        {"field": "co2_price", "kind": "growth", "low": -0.1, "high": 0.3},
    ]
    return sample(ranges, count, seed=seed, periods=5)


def uncertain_fleet(scenarios: int = 10, seed: int = 0) -> FleetProblem:
    """Illustrative: vans that are ordered a year ahead, while demand and prices are uncertain.

    Parameters
    ----------
    scenarios
        How many scenarios it is planned for.
    seed
        That of `uncertain_futures`.

    Returns
    -------
    FleetProblem
        A problem with scenarios.
    """
    return FleetProblem(
        name="Vans under uncertainty (illustrative)",
        **_common(5),
        types={"diesel": _diesel(lead_time=1), "electric": _electric(52_000, lead_time=1)},
        demand=30,
        rent_price=80_000,
        rent_emissions=7.5,
        starting_fleet=[{"type": "diesel", "age": age, "count": 5} for age in range(2, 8)],
        budget={"amount": 750_000, "overrun_price": 0.25},
        co2_cap={"amount": [400, 380, 360, 340, 320], "overrun_price": 150},
        scenarios=uncertain_futures(scenarios, seed),
        shared_periods=2,
    )
