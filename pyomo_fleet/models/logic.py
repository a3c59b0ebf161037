"""Orders and campaigns as `Disjunction`s, and the rules between campaigns as `LogicalConstraint`s."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, LogicalConstraint, Set, Suffix, atmost, lnot, lor
from pyomo.gdp import Disjunct, Disjunction

from pyomo_fleet.models.data import Data, most_held_in
from pyomo_fleet.models.terms import during, has_variables, indices_in, lookup, number, weighted_sum
from pyomo_fleet.models.upgrades import fittings
from pyomo_fleet.problem import CampaignRule
from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.problem.values import in_period


def add(m: Any) -> None:
    data, problem = m.data, m.data.problem
    if problem.min_order > 1 or problem.order_cost:
        periods = [period for period in m.periods if data.decides(period) and _is_choice(m, period)]
        m.order_periods = Set(
            initialize=periods, doc="When an order can be placed, and has a cost or a minimum."
        )
        m.order_placed = Disjunct(m.order_periods, rule=order_placed, doc=order_placed.__doc__)
        m.no_order = Disjunct(m.order_periods, rule=no_order, doc=no_order.__doc__)
        m.order = Disjunction(m.order_periods, rule=order, doc=order.__doc__)
    if names := [name for name, each in problem.components.items() if each.campaign]:
        possible = [(name, period) for name in names for period in _campaign_periods(data, name)]
        m.campaign_periods = Set(
            initialize=data.own(possible), doc="When a component with a campaign can be fitted."
        )
        m.campaign_run = Disjunct(m.campaign_periods, rule=campaign_run, doc=campaign_run.__doc__)
        m.no_campaign = Disjunct(m.campaign_periods, rule=no_campaign, doc=no_campaign.__doc__)
        m.campaign = Disjunction(m.campaign_periods, rule=campaign, doc=campaign.__doc__)
    if problem.campaign_rules:
        m.campaign_rule = LogicalConstraint(
            AnyIndex, doc="The rules between campaigns, by their place in the problem."
        )
        for position, rule in enumerate(problem.campaign_rules):
            for index, statement in _statements(m, rule, list(rule.campaigns or names)):
                m.campaign_rule[position, *index] = statement


def _is_choice(m: Any, period: int) -> bool:
    problem = m.data.problem
    deliveries = ((period + wait, scope) for wait, scope in m.data.lead_times.items())
    possible = any(
        any(indices_in(m.bought, then, scope)) for then, scope in deliveries if then < problem.periods
    )
    return possible and bool(problem.min_order > 1 or in_period(problem.order_cost, period))


def ordered(m: Any, period: int) -> Any:
    """One order a period covers every site, class and type."""
    deliveries = ((period + wait, scope) for wait, scope in m.data.lead_times.items())
    return number(
        each for then, scope in deliveries if then in m.periods for each in during(m.bought, then, scope)
    )


def most_ordered(data: Data, period: int) -> int:
    """Deliveries after different lead times need not serve side by side, so their bounds add up."""
    deliveries = [period + wait for wait in data.lead_times if period + wait < data.problem.periods]
    return sum(group.most_bought[then] for group in data.groups.values() for then in deliveries)


def order(m: Any, period: int) -> list:
    """Either nothing is ordered, or the order cost is paid and at least the minimum is."""
    return [m.order_placed[period], m.no_order[period]]


def order_placed(disjunct: Any, period: int) -> None:
    """The order cost is paid, and at least the minimum is ordered."""
    m = disjunct.parent_block()
    _batch(disjunct, ordered(m, period), m.data.problem.min_order, most_ordered(m.data, period))


def no_order(disjunct: Any, period: int) -> None:
    """Nothing is ordered."""
    _nothing(disjunct, disjunct.parent_block().order_placed[period])


def _campaign_periods(data: Data, name: str) -> list[int]:
    fitting = data.stores[name].fitting_periods if name in data.stores else ()
    return [period for period in fitting if period < data.problem.periods]


def most_fitted(data: Data, name: str) -> int:
    """An asset gets a component once a period, unless another conversion takes it off or adds more.

    A module is fitted and removed by itself, so doing both is of use only to fill the least batch.
    """
    edges, problem = data.fittings[name], data.problem
    fitted = [key for key, kind in problem.types.items() if name in kind.components]
    held = most_held_in(data.scope(types=fitted).groups)
    if all(isinstance(x, ModuleChange) for x in problem.conversions if (x.source, x.target) in edges):
        return held
    once = min(edges.values()) > 0 and all(problem.types[key].components.count(name) == 1 for key in fitted)
    return held * (1 if once else sum(count > 0 for count in edges.values()))


def campaign(m: Any, name: str, period: int) -> list:
    """Either none of a component is fitted, or the set-up is paid and a batch is."""
    return [m.campaign_run[name, period], m.no_campaign[name, period]]


def campaign_run(disjunct: Any, name: str, period: int) -> None:
    """The set-up is paid, and a batch of assets gets the component."""
    m = disjunct.parent_block()
    terms = m.data.problem.components[name].campaign
    assets = number((x,) for count, x in fittings(m, name, period) if count > 0)
    _batch(disjunct, assets, terms.min_size, terms.max_size or most_fitted(m.data, name))


def no_campaign(disjunct: Any, name: str, period: int) -> None:
    """No asset gets the component."""
    _nothing(disjunct, disjunct.parent_block().campaign_run[name, period])


def _batch(disjunct: Any, size: Any, least: int, most: int) -> None:
    disjunct.least = Constraint(expr=size >= least)
    disjunct.most = Constraint(expr=size <= most)
    _big_m(disjunct, disjunct.most, 0)


def _nothing(disjunct: Any, batch: Any) -> None:
    disjunct.nothing = Constraint(expr=batch.most.body <= 0)
    _big_m(disjunct, disjunct.nothing, batch.most.ub)


def _big_m(disjunct: Any, row: Any, slack: int) -> None:
    """Left alone, gdp.bigm would add up the bounds of all the row's variables."""
    disjunct.BigM = Suffix(direction=Suffix.LOCAL)
    disjunct.BigM[row] = (None, slack)


def _statements(m: Any, rule: CampaignRule, names: list[str]) -> Iterator[tuple[tuple, Any]]:
    """Each belongs to the block that decides its last campaign."""
    decides, periods = m.data.decides, {name: _campaign_periods(m.data, name) for name in names}

    def any_run(campaigns: list[tuple[str, int]]) -> Any:
        chosen = [lookup(m.campaign_run, index).indicator_var for index in campaigns]
        return lor(*chosen) if len(chosen) > 1 else chosen[0]

    if rule.kind == "excludes":
        runs = [[(name, period) for period in periods[name]] for name in names if periods[name]]
        if len(runs) > 1 and decides(max(each[-1][1] for each in runs)):
            yield (0,), atmost(1, *map(any_run, runs))
    elif rule.kind == "at_most":
        together: dict[int, list] = {}
        for name in names:
            for period in filter(decides, periods[name]):
                together.setdefault(period, []).append((name, period))
        for period, each in together.items():
            if len(each) > rule.count:
                some = atmost(rule.count, *(any_run([index]) for index in each))
                yield (period,), some if rule.count else lnot(any_run(each))
    else:
        for name in names[1:]:
            for period in filter(decides, periods[names[0]]):
                run, earlier = (
                    any_run([(names[0], period)]),
                    [(name, then) for then in periods[name] if then < period],
                )
                yield (period, name), run.implies(any_run(earlier)) if earlier else lnot(run)


def _chosen(disjuncts: Any, index: tuple) -> Any:
    return getattr(lookup(disjuncts, index), "binary_indicator_var", 0)


def order_costs(m: Any, period: int) -> Any:
    cost = in_period(m.data.problem.order_cost, period)
    return cost and cost * _chosen(m.order_placed, (period,))


def setup_costs(m: Any, period: int) -> Any:
    return weighted_sum(
        (in_period(each.campaign.setup_cost, period), run)
        for name, each in m.data.problem.components.items()
        if each.campaign and has_variables(run := _chosen(m.campaign_run, (name, period)))
    )
