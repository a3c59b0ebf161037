"""The parts of a `FleetProblem`. Each may also be given as a plain dict."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter

from pyomo_fleet.problem.values import (
    Ages,
    Amount,
    Count,
    CountBySite,
    Figure,
    GappedSeries,
    Name,
    Named,
    Names,
    Part,
    PositiveCount,
    Series,
    SignedFigure,
)

# Enough for a ship or a bridge counted in quarters. A greater age is a calendar year in the wrong column.
OLDEST_AGE = 500
Age = Annotated[Count, Field(le=OLDEST_AGE)]
# Defaults are validated like any input, so a plain number will do for a figure.
ZERO: Any = 0.0
ONE: Any = 1.0


class Limit(Part):
    """The most that a period may use. It is hard, unless each unit above it has an `overrun_price`."""

    amount: GappedSeries
    overrun_price: Series | None = None


_AMOUNT: TypeAdapter = TypeAdapter(GappedSeries)


def _as_limit(given: Any) -> Any:
    if given is None or isinstance(given, Limit) or (isinstance(given, Mapping) and "by_period" not in given):
        return given
    return {"amount": _AMOUNT.validate_python(given)}


#: A bare number or list is a hard limit.
OptionalLimit = Annotated[Limit | None, BeforeValidator(_as_limit)]


class AssetType(Part):
    """A kind of asset, or one configuration of it. It serves at ages 0 to `life - 1`."""

    life: Annotated[PositiveCount, Field(le=OLDEST_AGE)]
    price: Figure | None = None  # None: not on sale
    resale_value: SignedFigure = ZERO
    running_cost: Figure = ZERO
    capacity: Figure = ONE
    energy: Name | None = None
    energy_use: Figure = ZERO

    production_emissions: Figure = ZERO
    operating_emissions: Figure = ZERO
    disposal_emissions: Figure = ZERO

    buy_ages: Ages = (0,)
    buy_periods: tuple[Count, ...] | None = None
    lead_time: Count = 0
    subsidy: Series = 0.0
    max_purchases: OptionalLimit = None
    lease_cost: Series | None = None
    lease_term: PositiveCount = 1

    base: Name | None = None
    components: Names = ()
    needs: Named[Amount] = Field(default_factory=dict)


class Site(Part):
    """A depot or a duty class. `usage` scales the running cost, energy and operating emissions there."""

    demand: Series
    types: Names | None = None
    usage: Amount = 1.0
    rent_price: Series | None = None


class Holding(Part):
    """Assets that are there at the start."""

    type: Name
    age: Age
    count: Count = 1
    site: Name | None = None


class PlacedOrder(Part):
    """New assets that arrive in `period`. Each then costs `price`: by default the type's, less subsidy."""

    type: Name
    period: Count
    count: Count = 1
    site: Name | None = None
    price: Amount | None = None


class Campaign(Part):
    """In a period either none of a component is fitted, or the set-up is paid and a batch is."""

    setup_cost: Series = 0.0
    min_size: PositiveCount = 1
    max_size: PositiveCount | None = None


class Component(Part):
    """A part that is fitted to assets, taken from them, and kept in the one store that all sites share."""

    price: Series | None = None  # None: not on sale
    resale_value: Series = 0.0
    fitting_cost: Series = 0.0
    removal_cost: Series = 0.0
    starting_stock: Count = 0
    production_emissions: Series = 0.0
    campaign: Campaign | None = None


class Conversion(Part):
    """`source` may become `target`. The components in which they differ are removed and fitted."""

    source: Name
    target: Name
    cost: Series = 0.0
    workshop_hours: Amount = 1.0


class CampaignRule(Part):
    """A rule between the campaigns of components.

    - `needs_earlier`: the first needs each of the others in an earlier period.
    - `excludes`: at most one of them is ever run.
    - `at_most`: at most `count` of them in one period. Without names it covers all campaigns.
    """

    kind: Literal["needs_earlier", "excludes", "at_most"]
    campaigns: Names = ()
    count: Count = 1


class Infrastructure(Part):
    """Chargers, say. A unit is paid for when it is started, and is ready `lead_time` periods later."""

    price: Series
    running_cost: Series = 0.0
    lead_time: Count = 0
    existing: CountBySite = 0
    max_built: OptionalLimit = None


ChangeableOfType = Literal[
    "price",
    "resale_value",
    "running_cost",
    "capacity",
    "energy_use",
    "operating_emissions",
    "subsidy",
    "lease_cost",
]
Changeable = Literal[
    "demand",
    ChangeableOfType,
    "component_price",
    "energy_price",
    "co2_price",
    "rent_price",
    "budget",
    "co2_cap",
]


class Change(Part):
    """Multiplies a field by `factor`, or sets it to `value`, for the names in `of` or else for all."""

    field: Changeable
    of: Names | None = None
    factor: Series | None = None
    value: Series | None = None


class Scenario(Part):
    """One future. Weights are relative: they need not add up to 1."""

    weight: Annotated[Amount, Field(gt=0)] = 1.0
    changes: tuple[Change, ...] = ()
