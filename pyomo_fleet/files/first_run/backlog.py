"""A level budget that spreads a backlog over some years, as a fleet manager would."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_fleet.files.findings import Findings, Place
from pyomo_fleet.files.first_run.starter import StarterClass, round_figure
from pyomo_fleet.files.problem_file.ages import spread_undated, without_odd_meters
from pyomo_fleet.files.problem_file.guesses import capital_due
from pyomo_fleet.problem import AssetType, FleetProblem, Holding

# The budget catches up with the backlog in so many years.
_CATCH_UP_YEARS = 5
# A budget is set only if it takes at least this share off the first year.
_LEAST_RELIEF = 0.25
# Units come whole, so a budget has to be this many times the dearest one to be of use.
_ROOM = 1.5


class Backlog(NamedTuple):
    """``value`` is the cost of all that is due in the first year."""

    value: float
    budget: float | None


def _fleet(classes: Sequence[StarterClass], years: int) -> FleetProblem:
    """The starting fleet as the file will give it, with nothing but prices and lives."""
    figures, units = {}, []
    for each in classes:
        source = each.source
        for fuel, own in each.fuels.items():
            name = f"{source.name}, {fuel}"
            figures[name] = {"life": each.life, "meter_life": each.meter_life, "price": each.price_of(fuel)}
            units += [
                replace(x.unit, type=name, asset_class=source.name, meter=x.reading(source.meter_column))
                for x in own.entries
            ]
    alike = Counter[tuple]()
    for unit in without_odd_meters(spread_undated(units, {}, figures), figures, Place(""), Findings()):
        alike[unit.type, unit.age, unit.meter and round_figure(unit.meter), unit.condition_years] += (
            unit.count
        )
    holdings = tuple(
        Holding.model_construct(type=name, age=age, count=count, meter=meter, condition=condition)
        for (name, age, meter, condition), count in alike.items()
    )
    types = {name: AssetType.model_validate(each) for name, each in figures.items()}
    return FleetProblem.model_construct(periods=years, types=types, starting_fleet=holdings)


def backlog_of(classes: Sequence[StarterClass], years: int) -> Backlog:
    """The budget is the least that has caught up after some years, and then keeps up."""
    if not (planned := [each for each in classes if each.is_planned and each.source.entries]):
        return Backlog(0, None)
    needs = np.sum(list(capital_due(_fleet(planned, years)).values()), axis=0)
    means = needs.cumsum() / np.arange(1, years + 1)
    dearest = max(each.price_of(fuel) for each in planned for fuel in each.fuels)
    level = round_figure(max(*means[_CATCH_UP_YEARS - 1 :].tolist(), _ROOM * dearest), math.ceil)
    return Backlog(float(needs[0]), level if level <= (1 - _LEAST_RELIEF) * needs[0] else None)
