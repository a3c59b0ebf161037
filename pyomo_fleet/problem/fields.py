"""The fields of a `FleetProblem`, and what follows from them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, WrapValidator

from pyomo_fleet.problem.parts import (
    OLDEST_AGE,
    Age,
    AssetClass,
    AssetType,
    CampaignRule,
    Component,
    Conversion,
    Fund,
    Holding,
    Infrastructure,
    NamedBudget,
    OptionalLimit,
    PlacedOrder,
    Scenario,
    ShareRule,
    Site,
    Transfer,
)
from pyomo_fleet.problem.transfers import Group as Group
from pyomo_fleet.problem.transfers import Network, network_of
from pyomo_fleet.problem.values import (
    Amount,
    Count,
    Named,
    Number,
    Part,
    PositiveCount,
    Rate,
    Series,
    rounded,
    summed,
)

if TYPE_CHECKING:
    import networkx as nx

# Ten times the published scaling study.
MOST_PERIODS = 1_000_000
_AGE: TypeAdapter = TypeAdapter(Age)


def _unknown_age(given: Any, _: Any) -> Any:
    if isinstance(given, str) and given != "median" and not given.isdigit():
        raise ValueError(f"should be 'median' or an age, not {given!r}")
    return (
        given
        if given is None or (isinstance(given, str) and given == "median")
        else _AGE.validate_python(given)
    )


UnknownAge = Annotated[str | int | None, WrapValidator(_unknown_age)]


def _median(counts: Counter[int]) -> int:
    """Of two middle values, the higher: an undated unit is seldom a new one."""
    ages = sorted(counts)
    return ages[np.searchsorted(np.cumsum([counts[age] for age in ages]), counts.total() / 2, side="right")]


class ProblemFields(Part):
    """Each field is valid by itself. `FleetProblem` adds the checks between them."""

    name: str = ""
    currency: str = ""
    first_year: Count = 0
    periods: Annotated[PositiveCount, Field(le=MOST_PERIODS)]
    look_ahead: Annotated[Count, Field(le=MOST_PERIODS)] = 0
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    inflation: Rate = 0.0
    end_of_horizon: Literal["sell", "hand_over", "write_off"] = "sell"

    types: Named[AssetType]
    demand: Series | None = None
    demand_growth: Rate = 0.0
    sites: Named[Site] = Field(default_factory=dict)
    classes: Named[AssetClass] = Field(default_factory=dict)
    transfers: tuple[Transfer, ...] = ()
    starting_fleet: tuple[Holding, ...] = ()
    unknown_age: UnknownAge = None
    grace_periods: Age = 0
    backlog_weight: Amount = 0.0
    placed_orders: tuple[PlacedOrder, ...] = ()
    order_cost: Series = 0.0
    min_order: PositiveCount = 1
    energy_prices: Named[Series] = Field(default_factory=dict)
    co2_price: Series = 0.0
    rent_price: Series | None = None
    rent_emissions: Series = 0.0

    components: Named[Component] = Field(default_factory=dict)
    conversions: tuple[Conversion, ...] = ()
    trade_base_only: Literal["no", "used", "all"] = "no"
    campaign_rules: tuple[CampaignRule, ...] = ()
    infrastructure: Named[Infrastructure] = Field(default_factory=dict)

    budget: OptionalLimit = None
    budget_counts_sales: bool = False
    fund: Fund | None = None
    budgets: Named[NamedBudget] = Field(default_factory=dict)
    co2_cap: OptionalLimit = None
    co2_cap_covers: Literal["all", "operation"] = "all"
    max_purchases: OptionalLimit = None
    max_sales: OptionalLimit = None
    workshop_hours: OptionalLimit = None
    share_rules: Named[ShareRule] = Field(default_factory=dict)

    scenarios: Named[Scenario] = Field(default_factory=dict)
    shared_periods: PositiveCount = 1
    cvar_weight: Annotated[Amount, Field(le=1)] = 0.0
    cvar_level: Annotated[Amount, Field(lt=1)] = 0.9

    def unchecked(self, **fields: Any) -> Self:
        """A copy with these fields changed, which are taken to be valid."""
        return type(self).model_construct(**{**dict(self), **fields})

    @property
    def horizon(self) -> int:
        """The periods that are planned: those shown, and the look-ahead."""
        return self.periods + self.look_ahead

    @property
    def all_sites(self) -> Mapping[str, Site]:
        """The sites. A problem that names none has one, called ""."""
        return self.sites or {"": Site.model_construct(demand=self.demand)}

    @property
    def overdue(self) -> tuple[Holding, ...]:
        """The starting assets that are already at or past their life."""
        return tuple(
            held
            for held in self.starting_fleet
            if held.count and self.age_of(held) >= self.types[held.type].life
        )

    @property
    def probabilities(self) -> dict[str, float]:
        total = sum(scenario.weight for scenario in self.scenarios.values())
        return {name: scenario.weight / total for name, scenario in self.scenarios.items()}

    def when(self, period: int) -> str:
        """A period as a planner names it."""
        return str(self.first_year + period) if self.first_year else f"period {period}"

    @property
    def has_income(self) -> bool:
        return any(np.any(each.income) for each in self.classes.values())

    @property
    def has_modules(self) -> bool:
        return any(kind.modules for kind in self.types.values())

    def conversion_graph(self, plain: bool = False) -> nx.DiGraph:
        """The types as nodes, and an edge for each allowed conversion, or only for those that are `plain`."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self.types)
        listed = filter(self.is_plain, self.conversions) if plain else self.conversions
        graph.add_edges_from((each.source, each.target, {"conversion": each}) for each in listed)
        return graph

    def is_plain(self, conversion: Conversion) -> bool:
        """Whether it can be done at any age, and changes neither the age nor when the asset has to go."""
        before, after = self.types[conversion.source], self.types[conversion.target]
        window = conversion.min_age, conversion.max_age, conversion.age_after
        return window == (0, None, None) and before.hard_age == after.hard_age

    def conversion_at(self, source: str, target: str, age: int) -> Conversion | None:
        """The row that converts an asset of this age. The windows of several rows never overlap."""
        return next((each for each in self._conversions.get((source, target), ()) if each.covers(age)), None)

    @cached_property
    def _conversions(self) -> dict[tuple[str, str], list[Conversion]]:
        rows = defaultdict(list)
        for each in self.conversions:
            rows[each.source, each.target].append(each)
        return dict(rows)

    def job_of(self, assets: Holding | PlacedOrder) -> Group:
        return assets.site or next(iter(self.sites), ""), assets.asset_class or next(iter(self.classes), "")

    def group_of(self, assets: Holding | PlacedOrder) -> Group:
        job = self.job_of(assets)
        return self.network.group.get(job, job) if self.transfers else job

    def scope_of(self, group: Group) -> Group:
        """A job that stands for a group in budgets and share rules, which treat a pool's jobs alike."""
        return self.network.jobs.get(group, (group,))[0] if self.transfers else group

    def type_of(self, held: Holding) -> str:
        """The name of the configuration that these assets have today."""
        return self.configuration(held.type, held.fitted)

    def configuration(self, name: str, fitted: Collection[str]) -> str:
        """The name of a type with these of its modules."""
        return " + ".join([name, *filter(fitted.__contains__, self.types[name].modules)]) if fitted else name

    @property
    def jobs(self) -> tuple[Group, ...]:
        """Every site. With classes, each class at each site where it has a demand, assets or an order."""
        return self._jobs

    @cached_property
    def _jobs(self) -> tuple[Group, ...]:
        given: tuple[Any, ...] = (*self.starting_fleet, *self.placed_orders)
        used = {self.job_of(assets) for assets in given if assets.count}
        return tuple(
            (site, name)
            for site in self.all_sites
            for name in self.classes or ("",)
            if not name or (site, name) in used or self.stated_demand(site, name) is not None
        )

    @property
    def groups(self) -> tuple[Group, ...]:
        """Where stocks of assets are kept: at each job, or in a pool of jobs."""
        return tuple(self.network.jobs) if self.transfers else self.jobs

    @property
    def network(self) -> Network:
        return self._network

    @cached_property
    def _network(self) -> Network:
        return network_of(self)

    def types_for(self, site: str, asset_class: str = "") -> tuple[str, ...]:
        """The types that can serve a class at a site as they are, or any class of a pool."""
        if asset_class and asset_class not in self.classes and self.transfers:
            jobs = self.network.jobs.get((site, asset_class), ())
            return tuple(
                filter({name for job in jobs for name in self.types_for(*job)}.__contains__, self.types)
            )
        allowed = self.all_sites[site].types
        required = set(self.classes[asset_class].requires) if asset_class in self.classes else None
        return tuple(
            name
            for name, kind in self.types.items()
            if (allowed is None or name in allowed)
            and (kind.classes is None or not asset_class or asset_class in kind.classes)
            and (not required or required.issubset(kind.components))
            and (not kind.keep_count or (site, asset_class, name) in self._given_types)
        )

    @cached_property
    def _given_types(self) -> set[tuple[str, str, str]]:
        """By site, and by class or under "", the types that are held or on order."""
        given: tuple[Any, ...] = (*self.starting_fleet, *self.placed_orders)
        jobs = {(*self.job_of(assets), assets.type) for assets in given if assets.count}
        return jobs | {(site, "", name) for site, _, name in jobs}

    def priority_of(self, group: Group) -> float:
        """Classes share a pool only if they have the same priority."""
        return self.terms_of(self.scope_of(group)[1]).priority

    def age_limit(self, name: str) -> int:
        """No asset of this type gets older, whether its `max_age` or the end of the horizon stops it."""
        return min(self.types[name].hard_age + self.grace_periods, self._oldest + self.horizon)

    @cached_property
    def _oldest(self) -> int:
        ages = (self.age_of(held) for held in self.starting_fleet if held.type in self.types)
        return max([*ages, *map(self.oldest_at_entry, self.types)])

    def oldest_at_entry(self, name: str) -> int:
        """The greatest age at which an asset becomes one of this type, by purchase or by a rebuild."""
        kind = self.types[name]
        bought = (kind.life - 1,) if isinstance(kind.buy_ages, str) else kind.buy_ages
        return max((*bought, *(x.age_after or 0 for x in self.conversions if x.target == name)), default=0)

    def terms_of(self, asset_class: str) -> AssetClass:
        """A problem without classes has one, called "", with the default terms."""
        return self.classes[asset_class] if asset_class else AssetClass.model_construct()

    def stated_demand(self, site: str, asset_class: str = "") -> Series | None:
        demand = self.classes[asset_class].demand if asset_class else self.all_sites[site].demand
        return demand.get(site) if isinstance(demand, dict) else demand

    def growth_of(self, asset_class: str) -> float:
        own = self.classes[asset_class].growth if asset_class else None
        return self.demand_growth if own is None else own

    def demand_of(self, site: str, asset_class: str = "") -> Series:
        """The demand that is stated, or else the capacity held today, times the growth."""
        if (stated := self.stated_demand(site, asset_class)) is not None:
            return stated
        today, growth = self.capacity_today(site, asset_class), self.growth_of(asset_class)
        if not (today and growth):
            return today
        return tuple(rounded(today * (1 + growth) ** period) for period in range(self.horizon))

    def capacity_today(self, site: str, asset_class: str = "") -> float:
        return self._capacities.get((site, asset_class), 0.0)

    @cached_property
    def _capacities(self) -> dict[Group, float]:
        alike: dict[tuple, Counter[int]] = defaultdict(Counter)
        for held in self.starting_fleet:
            if held.count:
                alike[self.job_of(held), held.type, held.fitted][self.age_of(held)] += held.count
        totals: dict[Group, float] = defaultdict(float)
        for (job, name, fitted), counts in alike.items():
            figure = summed([self.types[name].capacity, *(self.components[x].adds_capacity for x in fitted)])
            totals[job] += figure.at(list(counts), 0) @ list(counts.values())
        return {job: rounded(total) for job, total in totals.items()}

    @property
    def starting_counts(self) -> dict[Group, dict[str, Counter[int]]]:
        """The starting fleet by group, type and effective age."""
        counts: dict[Group, dict[str, Counter[int]]] = defaultdict(lambda: defaultdict(Counter))
        for held in self.starting_fleet:
            if held.count:
                counts[self.group_of(held)][held.type][self.age_of(held)] += held.count
        return {group: dict(by_type) for group, by_type in counts.items()}

    def years_of(self, held: Holding) -> int:
        """The age in years: as stated, or else as assumed."""
        if held.age is not None:
            return held.age
        return self.unknown_age if isinstance(self.unknown_age, int) else self._median_age(held)

    def age_of(self, held: Holding) -> int:
        """The age that the plan takes: the larger of its years and its wear, plus its condition."""
        years, kind = self.years_of(held), self.types[held.type]
        if held.meter and kind.meter_life:
            worn = min(kind.life * held.meter / kind.meter_life, OLDEST_AGE)
            years = max(years, math.floor(rounded(worn)))
        return min(max(years + held.condition, 0), OLDEST_AGE)

    def wear_of(self, held: Holding) -> float:
        """Of units of one type and effective age, the one with the most wear goes first."""
        kind = self.types[held.type]
        return kind.life * (held.meter or 0.0) / (kind.meter_life or 1.0) + held.condition

    def _median_age(self, held: Holding) -> int:
        return self._medians.get(self.job_of(held)[1] or held.type, self._medians[""])

    @cached_property
    def _medians(self) -> dict[str, int]:
        """By class, or by type where there are no classes. Under "" is that of the whole fleet."""
        counts: dict[str, Counter[int]] = defaultdict(Counter)
        for held in self.starting_fleet:
            if held.age is not None and held.count:
                for name in ("", self.job_of(held)[1] or held.type):
                    counts[name][held.age] += held.count
        return {"": 0} | {name: _median(ages) for name, ages in counts.items()}
