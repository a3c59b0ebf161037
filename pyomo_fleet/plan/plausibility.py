"""Signs that a problem does not say what its author meant: in its data, and in its plan.

Each kind of sign gives one sentence at most, with its largest cases as examples.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import networkx as nx
import numpy as np

from pyomo_fleet.plan.lots import Lots
from pyomo_fleet.plan.simulate import Replay
from pyomo_fleet.problem import AssetType, FleetProblem
from pyomo_fleet.problem.values import in_period, over_periods
from pyomo_fleet.wording import figure, money, where

# An electric bus costs a little over twice its diesel twin, and does the same job.
UNLIKE_PRICE = 3.0
UNLIKE_LIFE = 2.0
# A unit is young for its life divided by this. An economic life is seldom shorter.
YOUTH = 3
# Sales are in bulk from this share of a type's units.
BULK = 0.25
# So few units, or periods, make no pattern: a small fleet's purchases are lumpy in any plan.
FEW = 3
# A young unit that is sold within this many periods was not bought to be used.
QUICK = 2
# The first year's purchases stand out from this many times the later mean.
SPIKE = 4.0
# Figures are far apart when one is this many times the other. A reserve or a year's growth is less.
FAR = 1.5
# Ages of replacement tie if their costs differ by less than this share.
TIE = 1e-3
EXAMPLES = 3
_CLASSES = "If they do different jobs, give each its own class."
_LEAST_AGE = "Check the subsidy and the resale values, or set min_sale_age."


def problem_warnings(problem: FleetProblem) -> tuple[str, ...]:
    """What the data alone show of a plan that nobody would believe.

    Parameters
    ----------
    problem
        The fleet, its demand and its rules.

    Returns
    -------
    tuple of str
        A sentence for each sign.
    """
    problem = problem.configured
    signs = _unlike_rivals, _churn_pays, _due_at_once, _odd_demand, _beyond_budget
    return tuple(text for sign in signs for text in sign(problem))


def plan_warnings(problem: FleetProblem, replay: Replay) -> tuple[str, ...]:
    signs: list[Iterable[str]] = [
        sign(replay, problem.periods) for sign in (_type_leaves, _early_sales, _early_rebuilds)
    ]
    signs += [_spike(replay), _odd_demand(problem.configured), _beyond_budget(problem.configured)]
    return tuple(text for sign in signs for text in sign)


def _told(start: str, cases: dict[str, float], advice: str) -> list[str]:
    largest = sorted(cases, key=cases.__getitem__, reverse=True)[:EXAMPLES]
    more = f"; and {len(cases) - EXAMPLES:,} more" * (len(cases) > EXAMPLES)
    return [f"{start}: {'; '.join(largest)}{more}. {advice}"] if cases else []


def _size(kind: AssetType) -> float:
    return float(kind.capacity.at(0, 0))


class _Likeness:
    """Types that conversions connect are alike, whatever their figures. Prices are per unit of capacity."""

    def __init__(self, problem: FleetProblem) -> None:
        self.types = problem.types
        self.prices = {
            name: float((kind.price or kind.resale_value).at(0, 0)) / (_size(kind) or np.inf)
            for name, kind in problem.types.items()
        }
        families = nx.weakly_connected_components(problem.conversion_graph())
        self.family = {name: number for number, names in enumerate(families) for name in names}

    def contrast(self, old: str, new: str) -> str | None:
        prices, lives = (self.prices[new], self.prices[old]), (self.types[new].life, self.types[old].life)
        if self.family[old] == self.family[new]:
            return None
        if max(prices) >= UNLIKE_PRICE * min(prices) > 0:
            measure = "" if _size(self.types[old]) == _size(self.types[new]) == 1 else " per unit of capacity"
            return f"{old!r} by {new!r}, which costs {figure(prices[0])}{measure}, not {figure(prices[1])}"
        if max(lives) >= UNLIKE_LIFE * min(lives):
            return f"{old!r} by {new!r}, whose life is {lives[0]}, not {lives[1]}"
        return None


def _unlike_rivals(problem: FleetProblem) -> list[str]:
    likeness, held, rivals = _Likeness(problem), Counter[str](), dict[str, str]()
    yearly = {name: price / problem.types[name].life for name, price in likeness.prices.items()}
    for group, by_type in problem.starting_counts.items():
        offers = [name for name in problem.types_for(*group) if problem.types[name].price and yearly[name]]
        offers.sort(key=yearly.__getitem__)
        for old, ages in by_type.items():
            contrasts = (likeness.contrast(old, new) for new in offers if FAR * yearly[new] < yearly[old])
            if contrast := next(filter(None, contrasts), None):
                held[old] += ages.total()
                rivals.setdefault(old, contrast)
    cases = {contrast: float(held[old]) for old, contrast in rivals.items()}
    return _told("A plan is free to replace a type by a very different one", cases, _CLASSES)


def _type_leaves(replay: Replay, periods: int) -> list[str]:
    """Half of a type's units in a group go, and types unlike it gain there more than its like."""
    likeness, swaps = _Likeness(replay.problem), Counter[str]()
    start, end = replay.starting, replay.serving[replay.serving.period == periods - 1]
    before, after = np.zeros((2, len(replay.groups), len(replay.names)), dtype=int)
    np.add.at(before, (start.place, start.kind), start.count)
    np.add.at(after, (end.place, end.kind), end.count)
    for place, kind in np.argwhere((before > 0) & (2 * after <= before)):
        gained, gains = after[place] - before[place], Counter[str | None]()
        for other in np.flatnonzero(gained > 0):
            gains[likeness.contrast(replay.names[kind], replay.names[other])] += gained[other]
        if 2 * gains.pop(None, 0) < -gained[kind] and gains:
            swaps[str(gains.most_common(1)[0][0])] -= int(gained[kind])
    cases = {f"{count:,} of {contrast}": float(count) for contrast, count in swaps.items()}
    return _told("The plan replaces a type by a very different one", cases, _CLASSES)


def _gone(replay: Replay, lots: Lots) -> Counter[str]:
    """By type, how many of these lots are not in service at their age and period, even if changed."""
    family, left, gone = _Likeness(replay.problem).family, Counter[tuple](), Counter[str]()
    region = [replay.problem.network.region[group][0] for group in replay.groups]
    renewed = replay.sources[replay.sources.age != replay.targets.age]
    kept = replay.owned + renewed.lasting(replay.periods - renewed.period)
    for place, kind, *when, count in kept[kept.age <= lots.age.max(initial=-1)].rows():
        left[region[place], family[replay.names[kind]], *when] += count
    for place, kind, *when, count in lots.rows():
        key = region[place], family[replay.names[kind]], *when
        gone[replay.names[kind]] += max(count - left[key], 0)
        left[key] = max(left[key] - count, 0)
    return gone


def _in_bulk(replay: Replay, gone: Counter[str], among: Lots, least: int) -> dict[str, float]:
    sizes = dict(zip(replay.names, np.bincount(among.kind, among.count, len(replay.names)), strict=True))
    return {f"{n:,} of {name!r}": n for name, n in gone.items() if n >= max(least, BULK * sizes[name])}


def _early_sales(replay: Replay, periods: int) -> Iterator[str]:
    problem, held, bought = replay.problem, replay.starting, replay.bought[replay.bought.period < periods]
    wait = np.minimum(replay.whole(held, "life") // YOUTH - held.age, periods - 1)
    gone = _gone(replay, held.later(wait)[wait >= 0])
    for each in problem.starting_fleet:
        youth = min(problem.types[each.type].life // YOUTH - problem.age_of(each), periods - 1)
        if each.replace_in is not None and each.replace_in <= youth:
            gone[each.type] -= each.count
    advice = "Check the demand, the resale values, and which types may do which job."
    cases = _in_bulk(replay, gone, held, FEW)
    yield from _told("The plan sells many units in the first third of their life", cases, advice)

    wait = np.minimum(replay.whole(bought, "life") // YOUTH - bought.age, QUICK)
    wait = np.minimum(wait, replay.periods - 1 - bought.period)
    cases = _in_bulk(replay, _gone(replay, bought.later(wait)[wait > 0]), bought, 1)
    yield from _told("The plan sells units within two years of buying them", cases, _LEAST_AGE)


def _early_rebuilds(replay: Replay, periods: int) -> list[str]:
    before, after, cases = replay.sources, replay.targets, Counter[str]()
    lives = replay.whole(before, "life")
    extends = replay.whole(after, "life") - after.age > lives - before.age
    unstated = np.array([row is not None and not row.min_age for row in replay.conversions], dtype=bool)
    for _, kind, age, _, count in before[
        extends & unstated & (YOUTH * before.age < lives) & (before.period < periods)
    ].rows():
        cases[f"{replay.names[kind]!r} at age {age}"] += count
    advice = "If that is too soon, give the conversion a min_age."
    found = {f"{count:,} of {case}": float(count) for case, count in cases.items()}
    return _told("The plan rebuilds units in the first third of their life", found, advice)


def _annual_costs(problem: FleetProblem, kind: AssetType) -> np.ndarray:
    """The equivalent annual cost of replacing at ages 1 to the life, at the first period's prices."""
    assert kind.price is not None
    series = problem.co2_price, kind.subsidy, problem.energy_prices[kind.energy] if kind.energy else 0.0
    carbon, subsidy, fuel = (over_periods(each, 0)[0] for each in series)
    age = np.arange(kind.life)
    worth = (1 + problem.discount_rate) ** -(age + 1.0)
    running = kind.running_cost.at(age, 0) + fuel * kind.energy_use.at(age, 0)
    running += carbon * kind.operating_emissions.at(age, 0)
    price = kind.price.at(0, 0) - subsidy + carbon * kind.production_emissions.at(0, 0)
    return (price + np.cumsum(worth * running) - worth * kind.resale_value.at(age + 1, 0)) / np.cumsum(worth)


def _churn_pays(problem: FleetProblem) -> list[str]:
    cases = {}
    for name, kind in problem.types.items():
        first, last = max(kind.min_sale_age, 1), min(QUICK, kind.life // YOUTH)
        if kind.price is not None and first <= last:
            costs = _annual_costs(problem, kind)
            quick, slow = costs[first - 1 : last], costs[last:].min()
            if quick.min() < slow - TIE * abs(slow):
                cases[f"{name!r} at age {first + quick.argmin()}"] = slow - quick.min()
    return _told("It pays to sell units within two years of buying them", cases, _LEAST_AGE)


def _due_at_once(problem: FleetProblem) -> Iterator[str]:
    due, even = 0, 0.0
    for by_type in problem.starting_counts.values():
        for name, ages in by_type.items():
            due += sum(count for age, count in ages.items() if age >= problem.types[name].hard_age)
            even += ages.total() / problem.types[name].life
    if not problem.grace_periods and due > FEW and due >= SPIKE * even:
        yield (
            f"{due:,} units are too old to serve, so all must go in {problem.when(0)}, where an even renewal "
            f"would replace {figure(even)} a year. To spread that out, set max_age, and a budget."
        )


def _spike(replay: Replay) -> Iterator[str]:
    problem, bought, held = replay.problem, replay.bought + replay.placed, replay.starting
    if replay.periods <= FEW or not len(held):
        return
    spent, count = replay.total(bought, replay.figure(bought, "price"))[:-1], replay.total(bought)[0]
    lives = replay.whole(held, "life")
    if spent[0] > SPIKE * spent[1:].mean() and count > max(FEW, FAR * (held.count / lives).sum()):
        first, later = (f"{figure(each)} {problem.currency}".strip() for each in (spent[0], spent[1:].mean()))
        advice = "To spread them out, set a budget, or check the demand."
        if 2 * (overdue := held.count[held.age >= lives].sum()) >= count:
            age = "max_age, and " if (held.age >= replay.whole(held, "hard_age")).any() else ""
            advice = f"{overdue:,} units are past their life. To spread them out, set {age}a budget."
        yield f"Purchases come to {first} in {problem.when(0)}, against {later} a year after that. {advice}"


def _odd_demand(problem: FleetProblem) -> list[str]:
    """Where units can move, for those sites and classes together. Demand that may go unserved is no sign."""
    held, arriving, cases = problem.starting_counts, dict.fromkeys(problem.groups, 0.0), {}
    for order in problem.placed_orders:
        if order.count and not order.period:
            arriving[problem.group_of(order)] += order.count * _size(problem.types[order.type])
    for group, region in problem.network.region.items() if held else ():
        if group != region[0]:
            continue
        jobs = [job for each in region for job in problem.network.jobs[each]]
        demands = [over_periods(problem.demand_of(*job), 0)[0] for job in jobs]
        shares = [in_period(problem.terms_of(job[1]).must_serve, 0) for job in jobs]
        demand, capacity = sum(demands), sum(problem.capacity_today(*job) for job in jobs)
        sizes = [_size(problem.types[name]) for name in held.get(group) or problem.types_for(*group)]
        pairs = (
            (np.dot(demands, shares), capacity + sum(map(arriving.__getitem__, region))),
            (capacity, demand),
        )
        if any(more > max(FAR * less, less + FEW * max(sizes, default=0)) for more, less in pairs):
            place = where(*group) + " and where its units can move" * (len(region) > 1)
            cases[f"{figure(demand)} against {figure(capacity)}{place}"] = abs(demand - capacity)
    advice = "Check that both are in the same measure, and that every unit is counted."
    return _told(f"The demand in {problem.when(0)} is far from the starting fleet's capacity", cases, advice)


def _beyond_budget(problem: FleetProblem) -> list[str]:
    """Units that come due, and that cost more than any year's budget."""
    budget, cases = problem.budget, Counter[str]()
    if budget is None or budget.overrun_price is not None or problem.fund or problem.budget_counts_sales:
        return []
    most = over_periods(budget.amount, problem.periods).max()
    for group, by_type in problem.starting_counts.items():
        offers = [problem.types[name] for name in problem.types_for(*group)]
        prices = [kind.price.of(0, 0) - in_period(kind.subsidy, 0) for kind in offers if kind.price]
        if prices and min(prices) > most > 0 and all(x.buy_ages == (0,) and not x.lease_cost for x in offers):
            for name, ages in by_type.items():
                due = (
                    count for age, count in ages.items() if age + problem.periods > problem.types[name].life
                )
                cases[f"{name!r} at {figure(min(prices))}"] += sum(due)
    found = {f"{count:,} of {case}": float(count) for case, count in cases.items() if count}
    start = f"Some units that fall due cost more than a year's budget of {money(most, problem.currency)}"
    return _told(start, found, "To save up for them, set budget_carries_over.")
