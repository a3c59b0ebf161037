"""Checks a replay against every rule of its problem, and trusts nothing that a model or a solver says."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from pyomo_fleet.plan.cover import Cover
from pyomo_fleet.plan.errors import PlanError as PlanError  # its released import path
from pyomo_fleet.plan.limit_names import LIMITS
from pyomo_fleet.plan.limits import Use
from pyomo_fleet.plan.lots import Lots
from pyomo_fleet.plan.rounding import TOLERANCE as TOLERANCE
from pyomo_fleet.plan.rounding import missed
from pyomo_fleet.plan.simulate import Replay
from pyomo_fleet.problem import AssetType, FleetProblem, Holding
from pyomo_fleet.wording import figure, where

DEMANDS = ("cover", "hand_over")
LOGIC = ("min_size", "max_size", "set_up", "campaign_rule")
_ASSETS = "{amount} of {type!r} at age {age}{at}"
_WORDS = {rule: f"{kind.words} is exceeded by {{amount}}" for rule, kind in LIMITS.items()} | {
    "balance": "the count of {type!r} at age {age}{at} is off by {amount}",
    "not_on_sale": f"{_ASSETS} cannot be bought",
    "not_on_lease": f"{_ASSETS} cannot be leased",
    "not_saleable": f"{_ASSETS} cannot be sold",
    "min_sale_age": f"{_ASSETS} would be sold too young",
    "not_eligible": f"{_ASSETS} cannot serve there",
    "max_age": f"{_ASSETS} would be too old to serve",
    "keep_count": "the count of {type!r}{at} differs from today's by {amount}",
    "not_convertible": f"{_ASSETS} cannot be made from {{source!r}}",
    "hub": "what is sent of {type!r} at age {age} differs from what is received by {amount}",
    "not_movable": f"{_ASSETS} cannot be sent elsewhere",
    "not_receivable": f"{_ASSETS} cannot be moved there",
    "one_class": "{amount} more of {type!r} are assigned{at} than it has",
    "downtime": "the downtime of {amount} of {type!r}{at} falls on no class that can bear it",
    "stock_balance": "the stock of {component!r} is off by {amount}",
    "no_supply": "{amount} of {component!r} cannot be bought",
    "building": "the count of {infrastructure!r}{at} is off by {amount}",
    "infrastructure_first": "{amount} more of {infrastructure!r} would have to stand{at}",
    "cover": "demand{at} is missed by {amount}",
    "hand_over": "the fleet that is handed over{at} misses demand by {amount}",
    "keep_until": "the pin that keeps {of} in service is broken",
    "replace_in": "the pin that replaces {of} is broken",
    "stay_put": "the pin that keeps {of} in its place is broken",
    "share_at_least": "the share rule {of!r} is short by {amount}",
    "min_size": "{what} has {size:,.0f} units, below its minimum of {limit:,}",
    "max_size": "{what} has {size:,.0f} units, above its maximum of {limit:,}",
    "set_up": "{what} has {size:,.0f} units, but its set-up is {paid}",
    "campaign_rule": "the rule campaign_rules[{number}] ({kind}) is broken",
    "shared_periods": "{what} differs between the scenarios {first!r} and {other!r}, before either is known",
}
# Holdings that the message on a pin names.
NAMED_PINS = 3


class Miss(NamedTuple):
    """A rule that is broken by `amount`. `labels` have its `period`, and say whose it is."""

    rule: str
    labels: dict[str, Any]
    limit: float
    amount: float


def sentence(problem: FleetProblem, miss: Miss) -> str:
    limit, is_share = LIMITS.get(miss.rule), miss.rule.startswith("share")
    units = "unit" if figure(miss.amount) == "1" else "units"
    measure = units if is_share else limit.unit(problem.currency) if limit else ""
    amount = f"{figure(miss.amount)} {measure}".strip()
    if miss.limit > 0 and not is_share and (limit or miss.rule in DEMANDS):
        amount += f" ({figure(100 * miss.amount / miss.limit)}%)"
    at = where(miss.labels.get("site"), miss.labels.get("class"))
    text = _WORDS[miss.rule].format(**miss.labels, amount=amount, at=at, limit=miss.limit)
    return f"In {problem.when(miss.labels['period'])}, {text}."


def misses(cover: Cover, limits: list[Use]) -> list[Miss]:
    replay = cover.replay
    rules = _assets, _kept_counts, _conversions, _transfers, _pins, _supplies
    found = [miss for rule in rules for miss in rule(replay)]
    found += [*_pools(cover), *_demand(cover)]
    found += [miss for use in limits if use.price is None for miss in overruns(use)]
    return [*found, *_batches(replay), *_campaign_rules(replay)]


def overruns(use: Use) -> Iterator[Miss]:
    for at in np.flatnonzero(use.overrun):
        labels = {"of": use.of, "period": int(use.period[at])}
        yield Miss(use.rule, labels, float(use.amount[at]), float(use.overrun[at]))


def _of_lots(replay: Replay, rule: str, lots: Lots, **more: Any) -> Iterator[Miss]:
    for place, kind, age, period, count in lots.rows():
        site, asset_class = replay.places[place]
        labels = {
            "site": site,
            "class": asset_class,
            "type": replay.names[kind],
            "age": age,
            "period": period,
        }
        yield Miss(rule, labels | more, 0, count)


def _by_period(rule: str, amounts: np.ndarray, limits: Any = 0, **labels: Any) -> Iterator[Miss]:
    for period in np.flatnonzero(amounts).tolist():
        limit = np.broadcast_to(limits, amounts.shape)[period].item()
        yield Miss(rule, labels | {"period": period}, limit, abs(float(amounts[period])))


def _eligible(replay: Replay) -> np.ndarray:
    """By group and type."""
    eligible = np.zeros((len(replay.groups), len(replay.names)), dtype=bool)
    for place, group in enumerate(replay.groups):
        eligible[place, [replay.kind_of[name] for name in replay.problem.types_for(*group)]] = True
    return eligible


def _or_once_converted(replay: Replay, eligible: np.ndarray, plain: bool) -> np.ndarray:
    useful, graph = eligible.copy(), replay.problem.conversion_graph(plain)
    for name, kind in replay.kind_of.items():
        onward = [replay.kind_of[each] for each in nx.descendants(graph, name)]
        useful[:, kind] |= eligible[:, onward].any(axis=1)
    return useful


def _assets(replay: Replay) -> Iterator[Miss]:
    problem, last, eligible = replay.problem, replay.periods, _eligible(replay)
    useful = _or_once_converted(replay, eligible, plain=True)
    upgraded = np.array([kind.base not in (None, name) for name, kind in problem.types.items()])
    restricted = upgraded & (problem.trade_base_only != "no")

    def delivered(kind: AssetType, _: np.ndarray, period: np.ndarray) -> np.ndarray:
        ordered = period - kind.lead_time
        return (
            (ordered >= 0)
            & (period < last)
            & (kind.buy_periods is None or np.isin(ordered, kind.buy_periods))
        )

    def on_sale(kind: AssetType, age: np.ndarray, period: np.ndarray) -> np.ndarray:
        offered = age < kind.life if isinstance(kind.buy_ages, str) else np.isin(age, kind.buy_ages)
        return (kind.price is not None) & offered & delivered(kind, age, period)

    bought, sold, owned, leased, serving = (
        replay.bought,
        replay.sold,
        replay.owned,
        replay.leased,
        replay.serving,
    )
    barred = restricted[bought.kind] & ((bought.age > 0) | (problem.trade_base_only == "all"))
    on_lease = replay.each(leased, lambda kind, *when: (kind.lease_cost is not None) & delivered(kind, *when))
    written_off = (sold.period == last) & (problem.end_of_horizon == "write_off")
    young = (sold.age < np.maximum(replay.whole(sold, "min_sale_age"), 1)) & (sold.period < last)
    broken = {
        "balance": replay.overdrawn + replay.unsold.later(last - replay.unsold.period),
        "not_on_sale": bought[barred | (replay.each(bought, on_sale) == 0)],
        "not_on_lease": leased[on_lease == 0],
        "not_saleable": sold[restricted[sold.kind] & ~written_off],
        "min_sale_age": sold[young & useful[sold.place, sold.kind]],
        "not_eligible": serving[~eligible[serving.place, serving.kind]],
        "max_age": owned[
            (owned.age >= replay.whole(owned, "hard_age")) & (owned.period >= problem.grace_periods)
        ],
    }
    for rule, lots in broken.items():
        yield from _of_lots(replay, rule, lots)
    before, after = replay.sources, replay.targets  # made useless, an asset can only be sold
    wasted = useful[before.place, before.kind] & ~useful[after.place, after.kind]
    early = (before.age < replay.whole(before, "min_sale_age")) & (before.period < last)
    yield from _of_lots(replay, "min_sale_age", after[wasted & early])


def _kept_counts(replay: Replay) -> Iterator[Miss]:
    for name in (name for name, kind in replay.problem.types.items() if kind.keep_count):
        today, placed, serving = (
            replay.totals(lots[lots.kind == replay.kind_of[name]])[:, :-1]
            for lots in (replay.starting, replay.placed, replay.serving)
        )
        off = serving - np.clip(serving, today[:, :1], today[:, :1] + placed.cumsum(axis=1))
        for place in np.flatnonzero(off.any(axis=1)):
            site, asset_class = replay.places[place]
            if name in replay.problem.types_for(site, asset_class):
                yield from _by_period(
                    "keep_count", off[place], type=name, site=site, **{"class": asset_class}
                )


def _conversions(replay: Replay) -> Iterator[Miss]:
    """An asset that has to leave may be stripped or taken back towards its base. It is upgraded only at an
    age that the conversion states.
    """
    problem, graph = replay.problem, replay.problem.conversion_graph(plain=True)
    bases = {kind.base for kind in problem.types.values() if kind.base and problem.trade_base_only != "no"}
    steps = [nx.shortest_path_length(graph, target=base) for base in bases]
    lots = zip(replay.conversions, replay.sources.rows(), replay.targets.rows(), strict=True)
    for at, (row, (_, old, age, period, _), (_, new, age_after, *_)) in enumerate(lots):
        source, target = replay.names[old], replay.names[new]
        before, after = problem.types[source], problem.types[target]
        if row is not None:
            grace = period < problem.grace_periods
            in_time = grace or age < before.hard_age or row.max_age is not None or age == row.min_age
            serves = period < replay.periods and in_time and (grace or age_after < after.hard_age)
            homeward = any(each.get(target, np.inf) < each.get(source, 0) for each in steps)
            stripped = set(after.components) < set(before.components)
            if serves or (row.age_after is None and (homeward or stripped)):
                continue
        yield from _of_lots(replay, "not_convertible", replay.targets[at : at + 1], source=source)


def _transfers(replay: Replay) -> Iterator[Miss]:
    """An asset moves by a route, before anything else is done with it, to where it can be of use."""
    decisions, routes = replay.decisions, replay.problem.network.routes
    if not (len(replay.sent) or len(replay.received)):
        return
    hubs, unlisted = Counter[tuple](), []
    for way, side, counts in ((1, "sources", decisions.sent), (-1, "destinations", decisions.received)):
        used = {key: count for key, count in counts.items() if count}
        unlisted.append(
            [key[:2] not in getattr(routes[key[2]], side) or key[-1] == replay.periods for key in used]
        )
        for key, count in used.items():
            hubs[key[2:]] += way * count
    for (_, name, age, period), off in hubs.items():
        if off:
            yield Miss("hub", {"type": name, "age": age, "period": period}, 0, abs(off))
    yield from _of_lots(replay, "not_movable", replay.sent[np.array(unlisted[0], dtype=bool)])
    yield from _of_lots(replay, "not_movable", -replay.lots(x for x in _staying(replay).items() if x[1] < 0))
    lots, eligible = replay.received, _eligible(replay)
    ever, always = (
        _or_once_converted(replay, eligible, plain)[lots.place, lots.kind] for plain in (False, True)
    )
    young = lots.age < np.maximum(replay.whole(lots, "min_sale_age"), 1)
    yield from _of_lots(
        replay, "not_receivable", lots[np.array(unlisted[1], dtype=bool) | ~ever | young & ~always]
    )


def _staying(replay: Replay) -> Counter[tuple]:
    staying = replay.arriving()
    for (site, asset_class, _, *units), count in replay.decisions.sent.items():
        staying[site, asset_class, *units] -= count
    return staying


def _pools(cover: Cover) -> Iterator[Miss]:
    """A pool assigns no more than it has, and its classes bear all its downtime."""
    replay, problem, group_of = cover.replay, cover.problem, cover.problem.network.group
    left, unborne, able = cover.pooled.copy(), Counter(cover.worked), Counter[tuple]()
    allowed = cache(problem.types_for)
    for key, count in replay.keyed(cover.assigned).items():
        left[*group_of[key[:2]], *key[2:]] -= count
        if key[2] not in allowed(*key[:2]):
            yield from _of_lots(replay, "not_eligible", replay.lots([(key, count)]))
        for number, work in enumerate(cover.works):
            able[*key[:2], number, key[-1]] += count * (key[2] in work.outcomes)
    yield from _of_lots(replay, "one_class", -replay.lots(each for each in left.items() if each[1] < 0))
    for (*job, number, age, period), count in cover.in_workshop.items():
        borne = min(count, able[*job, number, period]) if cover.is_pooled(tuple(job)) else count
        able[*job, number, period] -= borne
        unborne[*group_of[*job], number, age, period] -= borne
    for (site, name, number, _, period), count in (+unborne).items():
        labels = {"site": site, "class": name, "type": cover.works[number].conversions[0].target}
        yield Miss("downtime", labels | {"period": period}, 0, count)


def _pins(replay: Replay) -> Iterator[Miss]:
    """A cohort keeps and sells at least its pinned units. Only the first period that fails is told."""
    problem = replay.problem
    cohorts: dict[tuple, list[Holding]] = defaultdict(list)
    for held in problem.starting_fleet:
        if held.count and (held.keep_until is not None or held.replace_in is not None):
            cohorts[*problem.group_of(held), held.type, problem.age_of(held)].append(held)
    if not cohorts:
        return
    owned, sold = (replay.keyed(lots[lots.age >= lots.period]) for lots in (replay.owned, replay.sold))

    def kept(held: Holding, period: int) -> bool:
        return period < (held.replace_in or 0) or (held.keep_until is not None and period <= held.keep_until)

    def replaced(held: Holding, period: int) -> bool:
        return held.replace_in == period

    rules: list[tuple] = [("keep_until", owned, kept), ("replace_in", sold, replaced)]
    if len(replay.sent):
        rules.append(("stay_put", _staying(replay), lambda *pin: kept(*pin) or replaced(*pin)))
    for (site, asset_class, kind, age), holdings in cohorts.items():
        last = max(max(held.keep_until or 0, held.replace_in or 0) for held in holdings)
        for rule, counts, binds in rules:
            for period in range(min(last + 1, replay.periods)):
                pinned = [held for held in holdings if binds(held, period)]
                wanted = sum(held.count for held in pinned)
                if (short := wanted - counts.get((site, asset_class, kind, age + period, period), 0)) > 0:
                    names = " or ".join(held.label for held in pinned[:NAMED_PINS])
                    names += " or others" * (len(pinned) > NAMED_PINS)
                    labels = {
                        "of": names,
                        "site": site,
                        "class": asset_class,
                        "type": kind,
                        "age": age + period,
                    }
                    yield Miss(rule, labels | {"period": period}, wanted, short)
                    break


def _supplies(replay: Replay) -> Iterator[Miss]:
    for name, store in replay.stores.items():
        off = np.append(np.minimum(store.stock[:-1], 0), store.stock[-1])
        yield from _by_period("stock_balance", off * (np.diff(off, prepend=0) != 0), component=name)
        if replay.problem.components[name].price is None:
            yield from _by_period("no_supply", store.bought, component=name)
    for (site, name), works in replay.works.items():
        unit = min([1.0, *filter(None, (kind.needs.get(name) for kind in replay.problem.types.values()))])
        short = missed(works.needed - works.installed, works.needed + works.installed, unit)
        yield from _by_period("infrastructure_first", short, site=site, infrastructure=name)


def _demand(cover: Cover) -> Iterator[Miss]:
    supply = cover.capacity + cover.rented
    short = missed(cover.required - supply, np.abs(supply), cover.least_capacity)
    short[:, -1] *= cover.problem.end_of_horizon == "hand_over"
    for row, period in np.argwhere(short).tolist():
        site, asset_class = cover.jobs[row]
        labels = {"site": site, "class": asset_class, "period": period}
        rule = "cover" if period < cover.replay.periods else "hand_over"
        yield Miss(rule, labels, float(cover.required[row, period]), float(short[row, period]))


def batch_name(component: str | None = None) -> str:
    return "the order" if component is None else f"the campaign for {component!r}"


def _batches(replay: Replay) -> Iterator[Miss]:
    batches: list[tuple] = [(None, replay.ordered, replay.problem.min_order, np.inf)]
    for name, part in replay.problem.components.items():
        if campaign := part.campaign:
            batches.append(
                (name, replay.stores[name].fitted[:-1], campaign.min_size, campaign.max_size or np.inf)
            )
    for name, sizes, least, most in batches:
        for rule, limit, broken in (
            ("min_size", least, (sizes > 0) & (sizes < least)),
            ("max_size", most, sizes > most),
        ):
            for period in np.flatnonzero(broken).tolist():
                labels = {"what": batch_name(name), "size": sizes[period], "period": period}
                yield Miss(rule, labels, limit, abs(sizes[period] - limit))


def _campaign_rules(replay: Replay) -> Iterator[Miss]:
    problem = replay.problem
    every = [name for name, part in problem.components.items() if part.campaign]
    for number, rule in enumerate(problem.campaign_rules):
        runs = np.array([replay.stores[name].fitted[:-1] > 0 for name in rule.campaigns or every])
        runs = runs.reshape(-1, replay.periods)
        earlier = np.cumsum(runs, axis=1) - runs > 0
        if rule.kind == "at_most":
            broken = runs.sum(axis=0) > rule.count
        elif rule.kind == "excludes":
            broken = ((runs | earlier).sum(axis=0) > 1) & (runs & ~earlier).any(axis=0)
        else:
            broken = runs[0] & ~earlier[1:].all(axis=0)
        yield from _by_period("campaign_rule", broken, number=number, kind=rule.kind)
