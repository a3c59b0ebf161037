"""The cases of Chai, Hildebrand, Lachnit, Benfer, Lanza and Klinge, *Accelerating Fleet Upgrade Decisions
with Machine-Learning Enhanced Optimization*, arXiv 2508.00915. docs/cases.md lists what had to be assumed.
"""

from __future__ import annotations

from pyomo_fleet.problem import FleetProblem

# From Parthanadee, Buddhakulsomsiri and Charnsethikul (2012), by age.
_EMPIRICAL_PRICE = [1000e3, 910e3, 830e3, 820e3, 630e3, 620e3, 600e3, 590e3, 580e3, 510e3, 330e3]
_LINEAR_PRICE = [1000e3 - 53_685 * age for age in range(11)]
_EMPIRICAL_COST_PER_KM = [3.44, 3.53, 4.75, 3.75, 4.81, 3.82, 3.73, 4.91, 3.83, 5.02]
_PREFERRED_KM = [20e3, 20e3, 20e3, 20e3, 18e3, 16e3, 14e3, 12e3, 10e3, 8e3]


def car_fleet(scenario: int, periods: int = 3, discount_rate: float = 0.05) -> FleetProblem:
    """Published case 1: fifteen company cars in Thailand.

    Parameters
    ----------
    scenario
        From 1 to 8. They vary the price, cost and use by age.
    periods
        The years to plan.
    discount_rate
        For one year.

    Returns
    -------
    FleetProblem
        The case as published.
    """
    if scenario not in range(1, 9):
        raise ValueError(f"The car scenarios are 1 to 8, not {scenario!r}.")
    price = {"by_age": _EMPIRICAL_PRICE if scenario > 4 else _LINEAR_PRICE}
    cost_per_km = _EMPIRICAL_COST_PER_KM if scenario in (3, 4, 7, 8) else [3.0] * 10
    km, demand = ([20e3] * 10, 300e3) if scenario % 2 else (_PREFERRED_KM, 228e3)
    car = {
        "life": 10,
        "price": price,
        "resale_value": price,
        "running_cost": {"by_age": [rate * distance for rate, distance in zip(cost_per_km, km, strict=True)]},
        "capacity": {"by_age": km},
        "buy_ages": "any",
    }
    return FleetProblem(
        name=f"Car fleet, scenario {scenario}",
        currency="THB",
        periods=periods,
        discount_rate=discount_rate,
        demand=demand,
        types={"car": car},
        starting_fleet=[{"type": "car", "age": age, "count": 3} for age in (1, 3, 5, 7, 9)],
    )


def battery_fleet() -> FleetProblem:
    """Published case 2: electric cars with swappable batteries, which have to cover a total range.

    Returns
    -------
    FleetProblem
        The case, with our assumptions where the publication omits data.
    """
    worth = {"value": 60_000, "by_age": [1, 0.75, 0.625, *(0.5 - 0.05 * years for years in range(8))]}
    km_a_year, batteries = 11_733, {"75 kWh": (375, 12_000), "100 kWh": (500, 21_000)}
    car = {
        "life": 10,
        "running_cost": 576,
        "operating_emissions": {"value": km_a_year / 1e6, "by_period": [5.12, 5.05, 4.97]},
    }
    traded = {
        "price": worth,
        "resale_value": worth,
        "production_emissions": {"by_period": [12.6, 12.5, 12.4]},
    }
    return FleetProblem(
        name="Electric cars with swappable batteries",
        currency="EUR",
        first_year=2024,
        periods=3,
        discount_rate=0.05,
        demand=[5_000, 5_200, 5_400],
        co2_price=[45, 55, 65],
        types={"no battery": {**car, **traded, "capacity": 0, "buy_ages": "any"}}
        | {
            name: {**car, "capacity": km, "base": "no battery", "components": [name]}
            for name, (km, _) in batteries.items()
        },
        components={
            name: {"price": price, "resale_value": price / 2, "fitting_cost": 30}
            for name, (_, price) in batteries.items()
        },
        conversions=[
            {"source": source, "target": target}
            for name in batteries
            for source, target in (("no battery", name), (name, "no battery"))
        ],
        trade_base_only="all",
    )
