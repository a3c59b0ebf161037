"""Sites that differ only in the units that they hold can be planned as one.

Without its sites such a problem is a relaxation of itself, so its bound holds. And every unit that is bought
can be given to a site that has sold one, so its plans are plans of the problem, at the same cost.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_fleet.plan.assignment import Portion, assign
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.plan.plan import FleetPlan
from pyomo_fleet.plan.units import replaced
from pyomo_fleet.problem import FleetProblem, Site, Varying
from pyomo_fleet.problem.values import FrozenDict


def without_sites(problem: FleetProblem) -> FleetProblem | None:
    """None unless each site only has to keep its number of units, and nothing else tells the sites apart."""
    scoped: tuple[Any, ...] = (*problem.budgets.values(), *problem.share_rules.values())
    differences = (
        *(problem.transfers, problem.conversions, problem.components, problem.infrastructure),
        *(problem.placed_orders, problem.scenarios, problem.demand_growth, problem.rent_price is not None),
        problem.has_income,
        any(site != Site() for site in problem.sites.values()),
        any(each.sites is not None for each in scoped),
        any(x.demand is not None or x.growth or x.must_serve != 1 for x in problem.classes.values()),
        any(kind.capacity != Varying() or kind.lease_cost is not None for kind in problem.types.values()),
    )
    if len(problem.sites) < 2 or any(differences):
        return None
    fleet = tuple(held.model_copy(update={"site": None}) for held in problem.starting_fleet)
    return problem.unchecked(sites=FrozenDict(), starting_fleet=fleet)


def added_up(decisions: Decisions) -> Decisions:
    """Over the sites. Such a problem has no other decisions than purchases and sales."""
    bought, sold = Counter[tuple](), Counter[tuple]()
    for total, counts in ((bought, decisions.bought), (sold, decisions.sold)):
        for key, count in counts.items():
            total["", *key[1:]] += count
    return Decisions(dict(bought), dict(sold))


def merged(plan: FleetPlan, problem: FleetProblem) -> FleetPlan:
    """The same plan, for its problem without sites."""
    return _with_verdict(FleetPlan.from_decisions(problem, added_up(plan.decisions)), plan, _units(plan))


def shared_out(plan: FleetPlan, problem: FleetProblem) -> FleetPlan:
    """The plan of a problem without sites, for the problem with them."""
    bought, sold = Counter[tuple](), Counter[tuple]()
    units = _units(plan)
    for batch in _batches(plan, problem, units):
        place = batch.site, batch.asset_class, batch.type
        if batch.bought_in is not None:
            bought[*place, batch.bought_in - batch.new_in, batch.bought_in] += batch.count
        sold[*place, batch.sold_in - batch.new_in, batch.sold_in] += batch.count
    return _with_verdict(FleetPlan.from_decisions(problem, Decisions(dict(bought), dict(sold))), plan, units)


def _units(plan: FleetPlan) -> list[Portion]:
    """What becomes of the starting units, over the whole horizon."""
    return list(replaced(plan._outcome.replay, assign(plan._outcome.replay, plan._advised)))


def _with_verdict(plan: FleetPlan, other: FleetPlan, units: list[Portion]) -> FleetPlan:
    """With the verdict of the other plan, and its advice for each unit."""
    plan._adopt_verdict(other)
    advised = defaultdict(list)
    for part in units:
        advised[part.holding, part.position].append((part.count, part.fate))
    plan._advised = dict(advised)
    return plan


@dataclass
class _Batch:
    """Units that are bought and sold together. `successor` is the type that is to replace them."""

    asset_class: str
    type: str
    new_in: int
    count: int
    bought_in: int | None
    sold_in: int
    site: str = ""
    successor: str = ""


@dataclass
class _Stock:
    """Of one class: what has been bought and has no site yet, and the places that sales have left open."""

    spare: dict[str, deque[_Batch]] = field(default_factory=lambda: defaultdict(deque))
    leaving: dict[int, list[_Batch]] = field(default_factory=lambda: defaultdict(list))

    def fill(self, period: int) -> Iterator[_Batch]:
        """Each place goes to the type that is meant for it while there is one, and then to any."""
        places = [replace(each) for each in self.leaving[period]]
        for anything in (False, True):
            for place in places:
                for name in list(self.spare) if anything else [place.successor or place.type]:
                    yield from self._take(self.spare[name], place, period)

    def _take(self, queue: deque[_Batch], place: _Batch, period: int) -> Iterator[_Batch]:
        for batch in (each for each in queue if each.sold_in > period):
            if count := min(batch.count, place.count):
                batch.count, place.count = batch.count - count, place.count - count
                self.leaving[batch.sold_in].append(given := replace(batch, count=count, site=place.site))
                yield given
        while queue and not queue[0].count:
            queue.popleft()


def _batches(plan: FleetPlan, problem: FleetProblem, units: list[Portion]) -> Iterator[_Batch]:
    replay, stocks = plan._outcome.replay, defaultdict[str, _Stock](_Stock)
    # By class, type and the period in which they were new: the sales that are not those of starting units.
    sales = defaultdict[tuple, Counter[int]](Counter)
    for (_, asset_class, name, age, period), count in plan.decisions.sold.items():
        sales[asset_class, name, period - age][period] += count
    for part in units:
        held = problem.starting_fleet[part.holding]
        (site, asset_class), sold = problem.job_of(held), part.fate.sold
        cohort = asset_class, held.type, -problem.age_of(held)
        batch = _Batch(*cohort, part.count, None, replay.periods if sold is None else sold, site)
        batch.successor = part.replaced_by
        sales[cohort][batch.sold_in] -= part.count
        stocks[asset_class].leaving[batch.sold_in].append(batch)
        yield batch
    purchases = defaultdict(list)
    for (_, asset_class, name, age, period), count in plan.decisions.bought.items():
        purchases[period].append(((asset_class, name, period - age), count))
    for period in range(replay.periods):
        for cohort, count in purchases[period]:
            for when in sorted(sales[cohort]):
                if when >= period and (part_count := min(count, sales[cohort][when])) > 0:
                    count, sales[cohort][when] = count - part_count, sales[cohort][when] - part_count
                    stocks[cohort[0]].spare[cohort[1]].append(_Batch(*cohort, part_count, period, when))
        for stock in stocks.values():
            yield from stock.fill(period)
    # A unit that no site ever needs goes to one that has its type, or else its class.
    homes: dict[tuple, str] = {(job[1], None): job[0] for job in problem.jobs}
    homes |= {(problem.job_of(x)[1], x.type): problem.job_of(x)[0] for x in problem.starting_fleet if x.count}
    for batch in (x for stock in stocks.values() for queue in stock.spare.values() for x in queue if x.count):
        batch.site = homes.get((batch.asset_class, batch.type)) or homes[batch.asset_class, None]
        yield batch
