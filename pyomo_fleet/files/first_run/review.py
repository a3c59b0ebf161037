"""Checks on a drafted problem as a whole, whatever columns it came from. Each names a doubt."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from pyomo_fleet.files.findings import quote, some
from pyomo_fleet.files.first_run.evidence import this_year
from pyomo_fleet.files.first_run.export import Export
from pyomo_fleet.files.first_run.starter import StarterClass
from pyomo_fleet.files.inventories.vocabulary.headings import SILENT, strength
from pyomo_fleet.files.inventories.vocabulary.states import ELECTRICITY, is_electric
from pyomo_fleet.files.problem_file.study import Study
from pyomo_fleet.wording import counted, percent

# Fleets that are well behind have a third of their units overdue. More than this may be a misreading.
_OVERDUE = 0.5
# It is suspect if meters make this share of a class count as more than so many years older.
_WORN, _YEARS = 0.25, 2
# So few units of a class make no pattern.
_FEW = 5
# One year's purchases are a spike from this share of a class.
_SPIKE = 0.5
# An electric unit costs between these multiples of its class's price.
_ELECTRIC_PRICES = 0.7, 4.0
# So many doubts about single classes are listed, those of the largest classes first.
_LISTED = 8


def doubts(study: Study, export: Export, classes: Sequence[StarterClass]) -> list[str]:
    own = [
        f"In the class {quote(each.source.name)} ({counted(each.source.size, 'unit')}), {doubt}."
        for each in classes
        for doubt in (*each.source.doubts, *_electric_price(each))
    ]
    more = [f"{len(own) - _LISTED:,} smaller classes have such doubts too. See their notes in the types."]
    whole = [*_all_gone(export), *_overdue(study), *_worn(study), *_assumed(study), *_unknown_fuels(export)]
    return [*whole, *own[:_LISTED], *more * (len(own) > _LISTED)]


def _all_gone(export: Export) -> Iterator[str]:
    for name, profile in (each for sheet in export.sheets for each in sheet.profiles.items()):
        is_filled = profile.filled == 1 and strength(name, "disposal") > SILENT
        if is_filled and max(profile.years, default=math.inf) <= this_year():
            yield f"Every unit has a past date under {quote(name)}, so they may all have left the fleet."


def _unknown_fuels(export: Export) -> Iterator[str]:
    for profile in (each for each in export.profiles("fuel") if strength(each.name, "fuel") > SILENT):
        if unknown := {
            text: count for text, count in profile.labels.most_common() if is_electric(text) is None
        }:
            rows = counted(sum(unknown.values()), "row")
            yield (
                f"No known fuel is named in {rows} of {quote(profile.name)}: "
                f"{some(map(quote, unknown))}. Those units count with the usual fuel of their class."
            )


def _overdue(study: Study) -> Iterator[str]:
    problem = study.problem
    units = sum(held.count for held in problem.starting_fleet if problem.types[held.type].price)
    if (overdue := sum(held.count for held in problem.overdue)) > max(_OVERDUE * units, _FEW):
        yield (
            f"{overdue:,} of {units:,} units ({percent(overdue / units)}) are at or past their life in "
            f"{problem.first_year}. If the fleet is not that far behind, the lives are too short, the export "
            "is older than it seems (--first-year), or it lists units that have gone (--status-column)."
        )


def _worn(study: Study) -> Iterator[str]:
    problem, units, worn = study.problem, Counter[str](), Counter[str]()
    for held in problem.starting_fleet:
        name = problem.job_of(held)[1]
        units[name] += held.count
        worn[name] += held.count * (problem.age_of(held) - held.condition > problem.years_of(held) + _YEARS)
    if names := [name for name, count in worn.most_common() if count > max(_WORN * units[name], _FEW - 1)]:
        cases = some(f"{worn[name]:,} of {units[name]:,} in {quote(name)}" for name in names)
        yield (
            f"By their meters, many units count as over {_YEARS} years older than they are: {cases}. "
            "Check meter_life in the types, and that a class has distances or hours, and not both."
        )


def _assumed(study: Study) -> Iterator[str]:
    units, assumed = Counter[str](), defaultdict[str, Counter[int | None]](Counter)
    for unit in (unit for unit in study.units if not unit.left_out):
        units[unit.asset_class or ""] += unit.count
        assumed[unit.asset_class or ""][unit.age] += unit.count * (unit.year is None)
    if total := sum(ages.total() for ages in assumed.values()):
        yield (
            f"{total:,} of {units.total():,} units have no year. They are spread over the ages of their "
            "class, so the year in which each is due is an assumption."
        )
    for name, ages in assumed.items():
        if (most := max(ages.values())) > max(_SPIKE * units[name], _FEW - 1):
            yield f"{most:,} undated units of {quote(name)} are given one age, and so fall due together."


def _electric_price(each: StarterClass) -> Iterator[str]:
    if each.fuel != ELECTRICITY and ELECTRICITY in each.fuels and each.price:
        price, (low, high) = each.price_of(ELECTRICITY), _ELECTRIC_PRICES
        if not low * each.price <= price <= high * each.price:
            prices = f"the electric units cost {price:,.0f} and the others {each.price:,.0f}"
            yield f"{prices}, so they may do other jobs"
