"""The parts of a `FleetProblem`. Each may also be given as a plain dict."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from pyomo_fleet.problem.values import (
    Ages,
    Amount,
    Count,
    CountBySite,
    Figure,
    GappedSeries,
    GappedShares,
    Name,
    Named,
    Names,
    Number,
    Part,
    PositiveCount,
    Rate,
    Series,
    SeriesBySite,
    Share,
    Shares,
    SignedFigure,
    Whole,
    in_period,
)

# Enough for a ship or a bridge counted in quarters. A greater age is a calendar year in the wrong column.
OLDEST_AGE = 500
Age = Annotated[Count, Field(le=OLDEST_AGE)]
#: "any" is an age that no asset reaches.
GreatestAge = Annotated[
    Age, BeforeValidator(lambda given: OLDEST_AGE if isinstance(given, str) and given == "any" else given)
]
# Defaults are validated like any input, so a plain number will do for a figure.
ZERO: Any = 0.0
ONE: Any = 1.0
# Enough units to find the row by.
LISTED_IDS = 3


class Limit(Part):
    """The most that a period may use.

    Attributes
    ----------
    amount
        A series, with None for a period without a limit.
    overrun_price
        The price of each unit above it. Without one, the limit is hard.
    """

    amount: GappedSeries
    overrun_price: Series | None = None


_AMOUNT: TypeAdapter = TypeAdapter(GappedSeries)


def _as_limit(given: Any) -> Any:
    if given is None or isinstance(given, Limit) or (isinstance(given, Mapping) and "by_period" not in given):
        return given
    return {"amount": _AMOUNT.validate_python(given)}


#: A bare number or list is a hard limit.
OptionalLimit = Annotated[Limit | None, BeforeValidator(_as_limit)]


class Fund(Part):
    """What is left of a budget carries over to the next period, with interest.

    Attributes
    ----------
    opening_balance
        What it holds at the start.
    interest
        The rate for one period.
    """

    opening_balance: Number = 0.0
    interest: Rate = 0.0


class Budget(Limit):
    """A limit on the capital for some sites, classes or types.

    Attributes
    ----------
    sites, classes, types
        What it covers. None stands for all.
    counts_sales
        Whether sales add to it.
    fund
        With one, what is left carries over.
    """

    sites: Names | None = None
    classes: Names | None = None
    types: Names | None = None
    counts_sales: bool = False
    fund: Fund | None = None

    def covers(self, site: str | None, asset_class: str | None, kind: str | None) -> bool:
        """None is spending that belongs to no one site, class or type."""
        return _among(site, self.sites) and _among(asset_class, self.classes) and _among(kind, self.types)


NamedBudget = Annotated[Budget, BeforeValidator(_as_limit)]


def _among(name: str | None, names: tuple[str, ...] | None) -> bool:
    return names is None or name in names


class ShareRule(Part):
    """Among the purchases or the stock of some sites and classes, some units make up a share.

    Attributes
    ----------
    among
        Units delivered and leases started, or units in service.
    classes, sites
        Where it counts. None stands for all.
    types, overdue
        The units that make up the share: those of these types, those at or past their life, or those that are
        both.
    at_least, at_most
        Series of shares from 0 to 1, with None for a period without one.
    window
        The first and last period over which the rule holds as a whole, and not in each period.
    overrun_price
        The price of each unit by which it is missed. Without one, the rule is hard.
    """

    among: Literal["purchases", "stock"]
    classes: Names | None = None
    sites: Names | None = None
    types: Names | None = None
    overdue: bool = False
    at_least: GappedShares | None = None
    at_most: GappedShares | None = None
    window: tuple[Count, Count] | None = None
    overrun_price: Series | None = None

    def periods(self, shares: Any, horizon: int) -> list[int]:
        """The periods in which `at_least` or `at_most` has a share, within the window."""
        first, last = self.window or (0, horizon)
        return [
            period for period in range(first, min(last + 1, horizon)) if in_period(shares, period) is not None
        ]

    def covers(self, site: str, asset_class: str) -> bool:
        return _among(site, self.sites) and _among(asset_class, self.classes)


class AssetClass(Part):
    """A job, such as sweeping.

    Attributes
    ----------
    demand
        The capacity needed: a series, or one for each site. By default, the capacity that it has today.
    growth
        Of that default, in each period.
    requires
        The modules that a unit needs for this job.
    income
        A series: what each unit of capacity that serves the demand earns in a period.
    must_serve
        A series: the share of the demand that has to be served.
    priority
        A factor on the penalties for its assets that serve past their life.
    """

    demand: SeriesBySite | None = None
    growth: Rate | None = None  # None: the problem's `demand_growth`
    requires: Names = ()
    income: Series = 0.0
    must_serve: Shares = 1.0
    priority: Amount = 1.0


class AssetType(Part):
    """A kind of asset, or one configuration of it. docs/model.md has the rules behind each field.

    Attributes
    ----------
    life, max_age, overdue_cost
        It is overdue from its life on, at that penalty in each period, and has to go at `max_age`. With
        `max_age="any"` it never has to.
    price, resale_value, running_cost, capacity
        Figures by age and period. Without a price it is not on sale.
    energy, energy_use
        The name of an energy price, and the units used in a period.
    production_emissions, operating_emissions, disposal_emissions
        Tonnes for each purchase, period in service, and sale.
    buy_ages, buy_periods, lead_time, subsidy, max_purchases
        The terms on which it can be bought.
    lease_cost, lease_term
        Those on which it can be leased.
    base, components
        The type that it is a configuration of, and the parts fitted.
    modules
        The components that can be fitted or removed, each by itself. Its configurations are generated.
    needs
        Infrastructure for each asset in service.
    classes
        Those that it can serve. None stands for all.
    meter_life, min_sale_age
        Its life by the meter, and the least age at which it is sold.
    keep_count
        Whether each site and class keeps as many of it as it has today. Only placed orders add to that.
    """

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

    classes: Names | None = None  # None: it can serve all
    meter_life: Annotated[Amount, Field(gt=0)] | None = None
    max_age: GreatestAge | None = None
    overdue_cost: Series = 0.0
    min_sale_age: Age = 0
    modules: Names = ()
    keep_count: bool = False

    @property
    def hard_age(self) -> int:
        """The age at which it can no longer serve."""
        return self.max_age or self.life


class Site(Part):
    """A place, such as a depot.

    Attributes
    ----------
    demand
        The capacity needed, as a series.
    types
        Those that may serve there. None stands for all.
    usage
        A factor on the running cost, energy and operating emissions there.
    rent_price
        For one unit of capacity in one period.
    """

    demand: Series | None = None
    types: Names | None = None
    usage: Amount = 1.0
    rent_price: Series | None = None


def _renamed(given: Any, **fields: str) -> Any:
    """Accepts other spellings of fields. One that is given twice is left to be refused."""
    if not isinstance(given, Mapping):
        return given
    spelled = {other: field for field, other in fields.items() if field not in given}
    return {spelled.get(key, key): value for key, value in given.items()}


class Holding(Part):
    """Assets that are there at the start.

    Attributes
    ----------
    type, age, count, site, asset_class
        What and where they are.
    ids
        One ID for them all, or one for each.
    meter, condition
        A reading, and the periods that their condition adds to their age.
    replacement_cost
        Shown in the plan. The model uses the price of the type.
    keep_until, replace_in
        Pins: the period through which they serve, and the one at whose start they are sold.
    fitted
        The modules that they have today.
    """

    type: Name
    age: Age | None  # None: the problem's `unknown_age`
    count: Count = 1
    site: Name | None = None
    asset_class: Name | None = None
    ids: Names = ()
    meter: Amount | None = None
    condition: Annotated[Whole, Field(ge=-OLDEST_AGE, le=OLDEST_AGE)] = 0
    replacement_cost: Amount | None = None
    keep_until: Count | None = None
    replace_in: Count | None = None
    fitted: Names = ()

    @model_validator(mode="before")
    @classmethod
    def _spellings(cls, given: Any) -> Any:
        given = _renamed(given, asset_class="class", ids="id")
        if isinstance(given, dict) and "ids" in given:
            ids = given["ids"]
            ids = () if ids is None else (ids,) if isinstance(ids, str | Integral) else ids
            if isinstance(ids, list | tuple):
                given["ids"] = tuple(str(each) if isinstance(each, Integral) else each for each in ids)
                if len(ids) > 1:
                    given.setdefault("count", len(ids))
        return given

    @property
    def label(self) -> str:
        """How a message names these assets."""
        if not self.ids:
            return f"the {self.type!r} of {'unknown age' if self.age is None else f'age {self.age}'}"
        more = f" and {len(self.ids) - LISTED_IDS:,} more" if len(self.ids) > LISTED_IDS else ""
        return f"unit{'s' * (len(self.ids) > 1)} {', '.join(map(repr, self.ids[:LISTED_IDS]))}{more}"

    @property
    def kept_periods(self) -> int:
        """In how many first periods its pins make it serve."""
        return max(0 if self.keep_until is None else self.keep_until + 1, self.replace_in or 0)


class PlacedOrder(Part):
    """New assets that are already ordered.

    Attributes
    ----------
    type, count, site, asset_class
        What they are, and where they go.
    period
        That in which they arrive.
    price
        What each then costs. By default the type's price, less its subsidy.
    """

    type: Name
    period: Count
    count: Count = 1
    site: Name | None = None
    price: Amount | None = None
    asset_class: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _spellings(cls, given: Any) -> Any:
        return _renamed(given, asset_class="class")


class Campaign(Part):
    """In a period either none of a component is fitted, or the set-up is paid and a batch is.

    Attributes
    ----------
    setup_cost
        Paid in each period in which it is run.
    min_size, max_size
        The units in a batch.
    """

    setup_cost: Series = 0.0
    min_size: PositiveCount = 1
    max_size: PositiveCount | None = None


class Component(Part):
    """A part that is fitted to assets, taken from them, and kept in the one store that all sites share.

    Attributes
    ----------
    price, resale_value, fitting_cost, removal_cost
        Series, for one part. Without a price it is not on sale.
    starting_stock
        What the store holds at the start.
    production_emissions
        Tonnes for each that is bought.
    campaign
        With one, it is fitted only in batches.
    adds_running_cost, adds_energy_use, adds_emissions, adds_capacity, adds_resale_value
        As a module: what it adds to these figures of the asset. They may be negative.
    workshop_hours, downtime
        As a module: the hours for fitting or removing it, and the share of a period lost by fitting it.
    needs, excludes
        As a module: the components that an asset with it must have, and must not have.
    """

    price: Series | None = None  # None: not on sale
    resale_value: Series = 0.0
    fitting_cost: Series = 0.0
    removal_cost: Series = 0.0
    starting_stock: Count = 0
    production_emissions: Series = 0.0
    campaign: Campaign | None = None

    adds_running_cost: SignedFigure = ZERO
    adds_energy_use: SignedFigure = ZERO
    adds_emissions: SignedFigure = ZERO
    adds_capacity: SignedFigure = ZERO
    adds_resale_value: SignedFigure = ZERO
    workshop_hours: Amount = 1.0
    downtime: Share = 0.0
    needs: Names = ()
    excludes: Names = ()


#: By the figure of a type, the field of a module that adds to it.
EFFECTS = {
    "running_cost": "adds_running_cost",
    "energy_use": "adds_energy_use",
    "operating_emissions": "adds_emissions",
    "capacity": "adds_capacity",
    "resale_value": "adds_resale_value",
}


class Conversion(Part):
    """One type may become another. The components in which they differ are removed and fitted.

    Attributes
    ----------
    source, target
        The two types. With `age_after` they may be the same, which is an overhaul.
    cost, workshop_hours
        For each asset, beside the cost of the components.
    min_age, max_age
        The ages of the source at which it can be done, both included.
    age_after
        The age that the asset then has in the target type. None keeps its age.
    downtime
        The share of that period in which the asset gives no capacity.
    """

    source: Name
    target: Name
    cost: Series = 0.0
    workshop_hours: Amount = 1.0
    min_age: Age = 0
    max_age: Age | None = None
    age_after: Age | None = None
    downtime: Share = 0.0

    def covers(self, age: Any) -> Any:
        """Whether an age, or each of an array, is within its window. An overhaul makes no asset older."""
        overhauls = self.source == self.target and self.age_after is not None
        least = max(self.min_age, (self.age_after or 0) + 1 if overhauls else 0)
        return (age >= least) & (self.max_age is None or age <= self.max_age)

    def new_age(self, age: Any) -> Any:
        return age if self.age_after is None else self.age_after


class Transfer(Part):
    """Assets may move between these sites and classes at the start of a period.

    Attributes
    ----------
    from_site, to_site, from_class, to_class
        None stands for any. As a destination, `"same"` is the site or the class that the asset comes from.
    cost
        A series, for each asset. Where several rows allow a move, the cheapest counts.
    """

    from_site: Name | None = None
    to_site: Name | None = None
    from_class: Name | None = None
    to_class: Name | None = None
    cost: Series = 0.0


class CampaignRule(Part):
    """A rule between the campaigns of components.

    Attributes
    ----------
    kind
        `"needs_earlier"`: the first needs each of the others in an earlier period. `"excludes"`: at most one
        of them is ever run. `"at_most"`: at most `count` of them are run in one period.
    campaigns
        The components. Without any, `"at_most"` covers all.
    count
        For `"at_most"`.
    """

    kind: Literal["needs_earlier", "excludes", "at_most"]
    campaigns: Names = ()
    count: Count = 1


class Infrastructure(Part):
    """What assets need at their site, such as chargers.

    Attributes
    ----------
    price, running_cost
        Series, for one unit. It is paid for when it is started.
    lead_time
        The periods until it is ready.
    existing
        A count, or one for each site.
    max_built
        A limit on the units started in a period.
    """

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
    "income",
]


class Change(Part):
    """What a scenario does to one field.

    Attributes
    ----------
    field
        Such as `"demand"` or `"price"`.
    of
        The names that it applies to. None stands for all.
    factor, value
        A series that multiplies the field, or one that replaces it.
    """

    field: Changeable
    of: Names | None = None
    factor: Series | None = None
    value: Series | None = None


class Scenario(Part):
    """One future.

    Attributes
    ----------
    weight
        Relative to the others. Weights need not add up to 1.
    changes
        How it differs from the problem's data.
    """

    weight: Annotated[Amount, Field(gt=0)] = 1.0
    changes: tuple[Change, ...] = ()
