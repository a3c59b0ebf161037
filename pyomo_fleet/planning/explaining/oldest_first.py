"""What a careful manager does in a spreadsheet: replace the oldest first, for as long as the money lasts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from pyomo_fleet.plan import FleetPlan, sites
from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.planning.explaining.baseline import Ages, plan_by_rule
from pyomo_fleet.planning.explaining.rule import Counts, Fleet, Lot, Route, Rule, buy_wanted
from pyomo_fleet.problem import Budget, FleetProblem
from pyomo_fleet.problem.values import in_period

#: Money, by future, the name of a budget, and period.
Amounts = dict[tuple[int, str, int], float]
# Each round keeps back what the one before spent on other capital than assets, such as chargers and parts.
MOST_ROUNDS = 8


def oldest_first(problem: FleetProblem, age: Ages = None) -> FleetPlan:
    """The plan of the usual rule within the budgets: the units furthest past their life go first.

    In each period, what has to be bought comes first. Then the units that are due are replaced like for like,
    those furthest past their life first, weighted by `priority` as in the plan. One that a budget has no
    money for waits. Nothing is replaced early, or saved up for.

    Parameters
    ----------
    problem
        The fleet, its demand and its rules.
    age
        The age at which an asset is due: one number, or one for each type. By default, each type's life.

    Returns
    -------
    FleetPlan
        It passes a budget only for what cannot wait. It ignores other limits, so see its `violations`.
    """
    if merged := sites.without_sites(problem):
        return sites.shared_out(oldest_first(merged, age), problem)
    reserves: Amounts = defaultdict(float)
    for _ in range(MOST_ROUNDS):
        spent: Amounts = defaultdict(float)
        plan = plan_by_rule(problem, age, partial(_follow, reserves, spent, problem.shared_periods))
        uses = [
            ((number, row.of, row.period), row)
            for number, future in enumerate(plan.scenarios.values() or [plan])
            for row in future.whole.limits.query("limit == 'budget'").itertuples()
        ]
        more = {
            key: row.used - spent[key]
            for key, row in uses
            if row.used - spent[key] > reserves[key] + TOLERANCE
        }
        if not (more and any(row.overrun for _, row in uses)):
            break
        reserves.update(more)
    return plan


class _Balances:
    """The budgets of one future. `left` and `spent` are for each, in the present period."""

    def __init__(self, problem: FleetProblem) -> None:
        self.problem, self.budgets = problem, dict(problem.budgets)
        if problem.budget:
            self.budgets[""] = Budget.model_construct(
                amount=problem.budget.amount, counts_sales=problem.budget_counts_sales, fund=problem.fund
            )
        self.left, self.spent = np.zeros((2, len(self.budgets)))

    def open(self, period: int, kept_back: Sequence[float]) -> None:
        self.spent[:] = 0
        for at, budget in enumerate(self.budgets.values()):
            fund, amount = budget.fund, in_period(budget.amount, period)
            carried = fund and (self.left[at] * (1 + fund.interest) if period else fund.opening_balance)
            self.left[at] = np.inf if amount is None else amount + (carried or 0) - kept_back[at]

    def cost(self, rule: Rule, counts: Counts) -> np.ndarray:
        """Of a job's purchases and sales, to each budget."""
        total, types = np.zeros(len(self.budgets)), self.problem.types
        for at, budget in enumerate(self.budgets.values()):
            for (name, age, period), count in counts["bought"].items():
                if (price := types[name].price) and budget.covers(*rule.job, name):
                    subsidy = in_period(types[name].subsidy, period) * (age == 0)
                    total[at] += count * (price.of(age, period) - subsidy)
            for (name, age, period), count in counts["sold"].items() if budget.counts_sales else ():
                total[at] -= count * types[name].resale_value.of(age, period) * budget.covers(*rule.job, name)
        return total


class _Job:
    """One site and class in each future. A step is tried on copies of its fleets, and then kept or not."""

    def __init__(self, rules: Sequence[Rule], balances: Sequence[_Balances], shared_periods: int) -> None:
        self.rules, self.balances, self.shared_periods = rules, balances, shared_periods
        self.fleets = [Fleet(rule.starting.copy()) for rule in rules]

    def copies(self) -> list[Fleet]:
        """With no counts, so that those of the step stand alone."""
        return [Fleet(x.lots.copy(), owed=x.owed.copy(), common=x.common, lost=x.lost) for x in self.fleets]

    def costs(self, fleets: Sequence[Fleet]) -> list[np.ndarray]:
        return [
            x.cost(rule, fleet.counts)
            for x, rule, fleet in zip(self.balances, self.rules, fleets, strict=True)
        ]

    def keep(self, fleets: list[Fleet]) -> None:
        for balance, cost in zip(self.balances, self.costs(fleets), strict=True):
            balance.left -= cost
            balance.spent += cost
        for old, new in zip(self.fleets, fleets, strict=True):
            for name, counts in new.counts.items():
                old.counts[name].update(counts)
            new.counts, new.lots = old.counts, +new.lots
        self.fleets = fleets

    def replace(self, futures: Sequence[int], lot: Lot, sale: Route, period: int) -> None:
        """As many of the lot as the budgets allow, in each of these futures alike."""

        def tried(count: int) -> list[Fleet] | None:
            fleets = self.copies()
            for fleet in map(fleets.__getitem__, futures):
                fleet.lots[lot] -= count
                fleet.sell(lot, count, sale, period)
            buy_wanted(self.rules, fleets, period, self.shared_periods)
            pairs = zip(self.balances, self.costs(fleets), strict=True)
            return fleets if all((cost <= x.left.clip(0) + TOLERANCE).all() for x, cost in pairs) else None

        # Mostly there is money for all of them, or for none.
        fewest, most, best = 0, min(self.fleets[each].lots[lot] for each in futures), None
        guesses = [1, most]
        while fewest < most:
            count = guesses.pop() if guesses else (fewest + most + 1) // 2
            if found := tried(count):
                fewest, best = count, found
            else:
                most = count - 1
        if best:
            self.keep(best)


def _follow(
    reserves: Amounts,
    spent: Amounts,
    shared_periods: int,
    rules: Sequence[Sequence[Rule]],
    ages: Mapping[str, int],
) -> list[list[Counts]]:
    """Follows the rule with `reserves` kept back from the budgets, and records its spending in `spent`."""
    if not rules:
        return []
    balances, periods = [_Balances(rule.problem) for rule in rules[0]], rules[0][0].problem.periods
    jobs = [_Job(each, balances, shared_periods) for each in rules]
    for period in range(periods + 1):
        for number, balance in enumerate(balances):
            balance.open(period, [reserves.get((number, name, period), 0.0) for name in balance.budgets])
        due = []
        for job in jobs:
            fleets = job.copies()
            waiting = [
                rule.retire(x, period, ages, wait=True) for rule, x in zip(job.rules, fleets, strict=True)
            ]
            if period < periods:
                buy_wanted(job.rules, fleets, period, shared_periods)
            job.keep(fleets)
            priority = job.rules[0].problem.terms_of(job.rules[0].job[1]).priority
            everywhere = [list(range(len(balances)))]
            for futures in everywhere if period < shared_periods else [[each] for each in everywhere[0]]:
                for lot, sale in waiting[futures[0]].items():
                    urgency = priority * (period - lot.new_in - ages[lot.type] + 1) ** 2
                    due.append((urgency, partial(job.replace, futures, lot, sale, period)))
        for _, replace in sorted(due, key=lambda each: -each[0]):
            replace()
        for fleet in (fleet for job in jobs for fleet in job.fleets):
            fleet.serve(period)
        for number, balance in enumerate(balances):
            spent.update(
                zip(((number, name, period) for name in balance.budgets), balance.spent, strict=True)
            )
    return [[fleet.counts for fleet in job.fleets] for job in jobs]
