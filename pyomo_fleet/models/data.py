"""What the rules read from `m.data`: the problem, the indices that exist, and which a block decides."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.models.bounds import Sizes
from pyomo_fleet.problem import AssetClass, Conversion, FleetProblem, PlacedOrder
from pyomo_fleet.problem.cohorts import Cohorts, cohorts_of, deliveries
from pyomo_fleet.problem.downtime import Work, works_of
from pyomo_fleet.problem.unit_costs import conversion_cost, overdue_penalties, parts_moved

Names = Iterable[str] | None


@dataclass(eq=False)
class Group:
    """A class, or a pool of classes, at a site. Indices start with `prefix`: those two, if they exist."""

    site: str
    asset_class: str
    prefix: tuple[str, ...]
    usage: float
    most_held: int
    most_bought: list[int]  # by period
    region: tuple[str, str]  # the first of the groups that transfers connect it with
    jobs: list[Job] = field(default_factory=list)
    types: set[str] = field(default_factory=set)  # all that can be here, even if only to be sold
    leasable: tuple[str, ...] = ()
    by_period: dict[str, list[list[tuple]]] = field(default_factory=dict)  # indices, by variable


@dataclass(eq=False)
class Job:
    """A class at a site, with its demand. It is `pooled` if other jobs share the assets of its group."""

    site: str
    asset_class: str
    prefix: tuple[str, ...]
    group: Group
    pooled: bool
    types: frozenset[str]  # those that can serve it


class Scope(NamedTuple):
    """Some assets. None stands for all types."""

    groups: tuple[Group, ...]
    types: frozenset[str] | None = None


class ComponentStore(NamedTuple):
    """A component in use."""

    fitting_periods: list[int]
    periods_on_sale: int
    most: int


class Facility(NamedTuple):
    """One kind of infrastructure at one site: when assets can need it, and when it can be started."""

    existing: int
    needed: list[int]
    starts: range
    most: int


def most_held_in(groups: Iterable[Group]) -> int:
    """The bound of a group is that of its whole region."""
    return sum({group.region: group.most_held for group in groups}.values())


@dataclass
class Data:
    """A block decides what is decided from period `first` up to `end`. An order is decided when placed."""

    problem: FleetProblem
    sizes: Sizes
    first: float = -math.inf
    end: float = math.inf
    groups: dict[tuple, Group] = field(default_factory=dict)  # by prefix
    jobs: dict[tuple, Job] = field(default_factory=dict)  # by prefix
    indices: dict[str, list[tuple]] = field(default_factory=lambda: defaultdict(list))  # by component
    given: Counter[tuple] = field(default_factory=Counter)  # the starting fleet and placed orders, by cohort
    placed: dict[int, list[tuple[Group, PlacedOrder]]] = field(default_factory=dict)  # by period
    stores: dict[str, ComponentStore] = field(default_factory=dict)  # by component
    facilities: dict[tuple, Facility] = field(default_factory=dict)  # by site, if there are any, and name
    #: By pool and period, and then by type and age of an assignment: the variables that supply it.
    pooled: dict[tuple[Group, int], dict[tuple[str, int], list[tuple[str, tuple]]]] = field(
        default_factory=dict
    )
    #: By group and period, and then by kind of work and age: the indices of its conversions.
    worked: dict[tuple[Group, int], dict[tuple[int, int], list[tuple]]] = field(default_factory=dict)
    scopes: dict[tuple, Scope] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: FleetProblem, sizes: Sizes) -> Data:
        """For an expanded problem."""
        data = cls(problem, sizes, end=problem.shared_periods if problem.scenarios else math.inf)
        held, network = problem.starting_counts, problem.network
        orders: dict[tuple, list[PlacedOrder]] = defaultdict(list)
        for order in problem.placed_orders:
            orders[problem.group_of(order)] += [order] * bool(order.count)
        for key, cohorts in cohorts_of(problem).items():
            usage, most = problem.all_sites[key[0]].usage, sizes.purchases[key].astype(int).tolist()
            prefix, region = tuple(filter(None, key)), network.region[key][0]
            group = data.groups[prefix] = Group(*key, prefix, usage, sizes.fleet[key], most, region)
            for job in network.jobs[key]:
                types = frozenset(problem.types_for(*job))
                group.jobs.append(Job(*job, tuple(filter(None, job)), group, job != key, types))
                data.jobs[group.jobs[-1].prefix] = group.jobs[-1]
            for order in orders[key]:
                data.given[*group.prefix, order.type, 0, order.period] += order.count
                data.placed.setdefault(order.period, []).append((group, order))
            for name, counts in held.get(key, {}).items():
                data.given.update({(*group.prefix, name, age, 0): count for age, count in counts.items()})
            eligible = problem.types_for(*key)
            data._add_indices(group, cohorts)
            group.leasable = tuple(name for name in eligible if problem.types[name].lease_cost is not None)
            for name in group.leasable:
                starts = np.flatnonzero(deliveries(problem, problem.types[name])).tolist()
                data.indices["leased"] += [(*group.prefix, name, period) for period in starts]
        data._add_stores()
        data._add_facilities()
        data._add_pools()
        data._add_works()
        return data

    def _add_indices(self, group: Group, by_type: dict[str, Cohorts]) -> None:
        """All sets share their tuples, and these their numbers: a large model holds millions."""
        periods = list(range(self.problem.periods + 1))

        def add(name: str, indices: list[tuple]) -> None:
            self.indices[name] += indices
            if indices and name not in group.by_period:
                group.by_period[name] = [[] for _ in periods]
            for index in indices:
                group.by_period[name][index[-1]].append(index)

        def labelled(flags: np.ndarray, *names: Any) -> list[tuple]:
            ages, columns = (each.tolist() for each in np.nonzero(flags))
            start = (*group.prefix, *names)
            return [(*start, age, periods[column]) for age, column in zip(ages, columns, strict=True)]

        for name, each in by_type.items():
            group.types.add(name)
            exists = np.any([each.serving, each.sold, *each.converted.values(), *each.sent.values()], axis=0)
            cohorts = labelled(exists, name)
            self.indices["balance"] += cohorts
            for family, flags in (("in_service", each.serving), ("bought", each.bought), ("sold", each.sold)):
                add(family, list(compress(cohorts, flags[exists].tolist())))
            for target, flags in each.converted.items():
                add("converted", labelled(flags, name, target))
            for family, by_route in (("sent", each.sent), ("received", each.received)):
                for route, flags in by_route.items():
                    add(family, labelled(flags, route, name))

    def _add_stores(self) -> None:
        made: dict[tuple, list[tuple]] = defaultdict(list)
        for index in self.indices["converted"]:
            made[index[-4:-2]].append(index)
        for name, part in self.problem.components.items():
            moves = [(count, index) for edge, count in self.fittings[name].items() for index in made[edge]]
            if moves or part.starting_stock:
                fitting = sorted({index[-1] for count, index in moves if count > 0})
                on_sale = 0 if part.price is None else max(fitting, default=-1) + 1
                held = most_held_in({self.group_at(index) for _, index in moves})
                # Parts may be bought for, or saved from, every period of the plan.
                turnover = (
                    held * max((abs(count) for count, _ in moves), default=0) * (self.problem.periods + 1)
                )
                self.stores[name] = ComponentStore(
                    fitting, on_sale, part.starting_stock + turnover + self.sizes.parts + 1
                )

    def _add_facilities(self) -> None:
        problem, types = self.problem, self.problem.types
        serving: dict[tuple[str, str], set[int]] = defaultdict(set)  # by site and type
        for index in self.indices["in_service"] if problem.infrastructure else ():
            serving[self.group_at(index).site, index[-3]].add(index[-1])
        for *prefix, name, start in self.indices["leased"] if problem.infrastructure else ():
            end = min(start + types[name].lease_term, problem.periods)
            serving[self.groups[tuple(prefix)].site, name].update(range(start, end))
        for name, each in problem.infrastructure.items():
            for site in problem.all_sites:
                users = [
                    key for key, kind in types.items() if kind.needs.get(name) and (site, key) in serving
                ]
                existing = each.existing.get(site, 0) if isinstance(each.existing, dict) else each.existing
                if users or existing:
                    needed = sorted(set().union(*(serving[site, key] for key in users)))
                    held = most_held_in(self.scope(sites=[site]).groups)
                    most = math.ceil(max((types[key].needs[name] for key in users), default=0) * held) + 1
                    starts = range(max(needed, default=-1) + 1 - each.lead_time)
                    self.facilities[(site, name) if site else (name,)] = Facility(
                        existing, needed, starts, most
                    )

    def _add_pools(self) -> None:
        problem, last = self.problem, self.problem.periods

        def add(family: str, index: tuple, cohort: tuple, end: int) -> None:
            """For an asset that serves in a period, and could go on up to the age `end`."""
            name, age, period = cohort
            handed_over = period + 1 == last and age + 1 < end and problem.end_of_horizon == "hand_over"
            for later in range(1 + handed_over):
                key = name, (age + later) * problem.types[name].capacity.varies_by_age
                stock = self.pooled.setdefault((self.group_at(index), period + later), {})
                stock.setdefault(key, []).append((family, index))

        for group in (group for group in self.groups.values() if group.jobs[0].pooled):
            for index in chain.from_iterable(group.by_period.get("in_service", ())):
                add("in_service", index, index[-3:], problem.types[index[-3]].hard_age)
        for index in (index for index in self.indices["leased"] if self.group_at(index).jobs[0].pooled):
            (name, start), term = index[-2:], problem.types[index[-2]].lease_term
            for period in range(start, min(start + term, last)):
                add("leased", index, (name, period - start, period), term)

    def _add_works(self) -> None:
        number = {id(each): at for at, work in enumerate(self.works) for each in work.conversions}
        for index in self.indices["converted"] if number else ():
            at = number.get(id(self.conversions[index[-4:-1]]))
            if at is not None and index[-1] < self.problem.periods:
                jobs = self.worked.setdefault((self.group_at(index), index[-1]), {})
                jobs.setdefault((at, self.works[at].age_key(index[-2])), []).append(index)

    def in_future(self, future: FleetProblem) -> Data:
        """The same indices, with a scenario's figures, for the block that decides the rest."""
        return replace(self, problem=future, first=self.end, end=math.inf)

    def __deepcopy__(self, memo: dict) -> Data:
        return self  # it never changes, so clones share it

    @property
    def knows_future(self) -> bool:
        """False for the shared stage of a model with scenarios."""
        return self.end == math.inf

    @property
    def certain(self) -> bool:
        """Whether the model has no scenarios."""
        return self.knows_future and self.first < 0

    def decides(self, period: int) -> bool:
        return self.first <= period < self.end

    def own(self, indices: Iterable[tuple]) -> Iterable[tuple]:
        """Of indices that end with the period of their decision, those that this block decides."""
        return indices if self.certain else [index for index in indices if self.decides(index[-1])]

    def group_at(self, index: tuple) -> Group:
        return self.groups[index[: self.prefix_length]]

    def job_at(self, index: tuple) -> Job:
        return self.jobs[index[: self.prefix_length]]

    @cached_property
    def prefix_length(self) -> int:
        return bool(self.problem.sites) + bool(self.problem.classes)

    def scope(self, sites: Names = None, classes: Names = None, types: Names = None) -> Scope:
        """None stands for all."""
        key = tuple(None if names is None else frozenset(names) for names in (sites, classes, types))
        if key not in self.scopes:
            groups = (
                group
                for group in self.groups.values()
                if (key[0] is None or group.site in key[0])
                and (key[1] is None or group.jobs[0].asset_class in key[1])
                and (key[2] is None or not key[2].isdisjoint(group.types))
            )
            self.scopes[key] = Scope(tuple(groups), key[2])
        return self.scopes[key]

    @cached_property
    def everything(self) -> Scope:
        return self.scope()

    @cached_property
    def inflows(self) -> dict[tuple[str, int], list[tuple[str, int]]]:
        """By type and age, the type and age of the assets that a conversion can bring to it."""
        result = defaultdict(list)
        for (source, target, age), each in self.conversions.items():
            result[target, each.new_age(age)].append((source, age))
        return dict(result)

    @cached_property
    def targets(self) -> dict[str, list[str]]:
        """By type, those that it can be converted to."""
        result: dict[str, dict] = {name: {} for name in self.problem.types}
        for each in self.problem.conversions:
            result[each.source][each.target] = None
        return {name: list(found) for name, found in result.items()}

    @cached_property
    def routes(self) -> dict[Group, tuple[list[int], list[int]]]:
        """By group, the routes that lead from it, and those that lead to it."""
        result: dict[Group, tuple[list[int], list[int]]] = {group: ([], []) for group in self.groups.values()}
        for number, sides in enumerate(self.route_ends):
            for side, ends in enumerate(sides):
                for end in ends:
                    result[self.groups[end]][side].append(number)
        return result

    @cached_property
    def route_ends(self) -> list[list[list[tuple]]]:
        """By route, the prefixes of its sources and those of its destinations."""
        return [
            [[tuple(filter(None, end)) for end in ends] for ends in (route.sources, route.destinations)]
            for route in self.problem.network.routes
        ]

    @cached_property
    def works(self) -> list[Work]:
        return works_of(self.problem)

    @cached_property
    def fittings(self) -> dict[str, dict[tuple[str, str], int]]:
        """By component and conversion, how many are fitted. Removals are negative."""
        result: dict[str, dict] = {name: {} for name in self.problem.components}
        for each in self.problem.conversions:
            fitted, removed = parts_moved(self.problem, each)
            for name in fitted + removed:
                result[name][each.source, each.target] = fitted[name] - removed[name]
        return result

    @cached_property
    def conversions(self) -> dict[tuple, Conversion]:
        """By source, target and age, for those that have a variable."""
        keys = dict.fromkeys(index[-4:-1] for index in self.indices["converted"])
        return {key: each for key in keys if (each := self.problem.conversion_at(*key))}

    @cached_property
    def conversion_costs(self) -> dict[tuple, Any]:
        """By the same and then by period, with the fitting and the removal."""
        costs = {id(each): conversion_cost(self.problem, each).tolist() for each in self.problem.conversions}
        return {key: costs[id(each)] for key, each in self.conversions.items()}

    @cached_property
    def penalties(self) -> dict[tuple[Group, str], list[list[float]]]:
        """By group and type, and then by age and period: that of an asset which serves past its life."""
        problem = self.problem
        ages = {(self.group_at(index), index[-3]): index[-2] + 1 for index in self.indices["in_service"]}
        return {
            (group, name): overdue_penalties(
                problem, problem.types[name], (group.site, group.asset_class), oldest
            ).tolist()
            for (group, name), oldest in ages.items()  # a type's indices rise in age
        }

    @cached_property
    def kept_counts(self) -> dict[tuple, int]:
        """By the prefix of a group and a type that keeps its count there, how many it has today."""
        problem = self.problem
        if not any(kind.keep_count for kind in problem.types.values()):
            return {}
        held = problem.starting_counts
        return {
            (*prefix, name): sum(held.get(key, {}).get(name, {}).values())
            for prefix, group in self.groups.items()
            for key in [(group.site, group.asset_class)]
            for name in problem.types_for(*key)
            if problem.types[name].keep_count
        }

    @cached_property
    def demand(self) -> dict[Job, Any]:
        return {job: self.problem.demand_of(job.site, job.asset_class) for job in self.jobs.values()}

    @cached_property
    def terms(self) -> dict[Job, AssetClass]:
        return {job: self.problem.terms_of(job.asset_class) for job in self.jobs.values()}

    @cached_property
    def peak_demand(self) -> dict[Job, float]:
        return {job: float(np.max(series)) for job, series in self.demand.items()}

    @cached_property
    def lead_times(self) -> dict[int, Scope]:
        """The types on sale, by their lead time."""
        names = defaultdict(list)
        for name, kind in self.problem.types.items():
            if kind.price is not None:
                names[kind.lead_time].append(name)
        return {lead_time: self.scope(types=each) for lead_time, each in names.items()}
