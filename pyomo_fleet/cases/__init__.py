"""Ready-made problems: the two published cases, and illustrative ones of our own."""

from pyomo_fleet.cases.illustrative import city_fleet, uncertain_fleet, uncertain_futures, upgrade_fleet
from pyomo_fleet.cases.published import battery_fleet, car_fleet
from pyomo_fleet.cases.upgrades import bus_rebuilds, rental_fleet

__all__ = [
    "battery_fleet",
    "bus_rebuilds",
    "car_fleet",
    "city_fleet",
    "rental_fleet",
    "uncertain_fleet",
    "uncertain_futures",
    "upgrade_fleet",
]
