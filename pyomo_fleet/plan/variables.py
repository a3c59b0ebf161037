"""A model's variables, found by the documented names and indices of its components alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

from pyomo_fleet.components import is_fleet_model, own
from pyomo_fleet.plan.outcome import Outcome
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.variables import COUNTS, GROUP, JOB, LABELS, decided_in

WIDEN = "If rows that you added need a larger fleet, raise `headroom` in build_model(problem, headroom=...)."

#: By the disjunct that pays a set-up: its disjunction, and the other disjunct.
SWITCHES = {"order_placed": ("order", "no_order"), "campaign_run": ("campaign", "no_campaign")}
#: By a component's name and then by key. A key has the site and the class even where its index has not.
Values = dict[str, dict[tuple, Any]]


def problem_of(model: Any) -> FleetProblem:
    """With the present values of the model's mutable Params."""
    if not is_fleet_model(model):
        raise TypeError("This needs a model that pyomo_fleet.build_model made, or a clone of one.")
    return own(model).origin.problem_in(model)


def values_of(outcome: Outcome) -> Values:
    """What each variable of a model holds in this outcome. Zeros are left out."""
    replay, cover = outcome.replay, outcome.cover

    def by_period(series: dict[tuple, Any], kind: type = int) -> dict[tuple, Any]:
        return {
            (*key, now): kind(each[now])
            for key, each in series.items()
            for now in np.flatnonzero(each).tolist()
        }

    values: Values = {name: dict(counts) for name, counts in vars(replay.decisions).items()}
    values |= {
        "in_service": replay.keyed(replay.owned),
        "stock": by_period({(name,): store.stock[:-1] for name, store in replay.stores.items()}),
        "added": by_period({key: works.added for key, works in replay.works.items()}),
        "rented": by_period(dict(zip(cover.jobs, cover.rented, strict=True)), float),
        "served": by_period(dict(zip(cover.jobs, cover.served * (cover.income > 0), strict=True)), float),
        "in_workshop": cover.in_workshop,
        "order_placed": by_period({(): replay.ordered}),
        "campaign_run": by_period({(name,): store.fitted[:-1] for name, store in replay.stores.items()}),
    }
    for use in outcome.limits:
        if use.price is not None:
            keys = [(use.of, now) if use.of else (now,) for now in use.period.tolist()]
            values.setdefault(f"{use.rule}_overrun", {}).update(zip(keys, use.overrun.tolist(), strict=True))
    return values


class Future:
    """The variables of one scenario of a model, or of a whole model without any."""

    def __init__(self, model: Any, problem: FleetProblem, scenario: str | None) -> None:
        self.model, self.name = model, scenario
        self.problem = problem if scenario is None else problem.in_scenario(scenario)
        self.blocks = [own(model)] if scenario is None else [own(model), own(own(model).scenario[scenario])]

    @classmethod
    def all_of(cls, model: Any, problem: FleetProblem | None = None) -> list[Future]:
        problem = problem or problem_of(model)
        return [cls(model, problem, name) for name in own(model).origin.scenarios or (None,)]

    def key(self, name: str, index: Any) -> tuple:
        key = index if isinstance(index, tuple) else (index,)
        labels = LABELS.get(name, ())
        if labels[:1] == ("site",) and not self.problem.sites:
            key = ("", *key)
        return (key[0], "", *key[1:]) if labels[:2] in (GROUP, JOB) and not self.problem.classes else key

    def items(self, name: str, but_zeros: bool = False) -> Iterator[tuple[tuple, Any]]:
        """Each key of a component, with its variable. That of a disjunct is its binary."""
        for block in self.blocks:
            component = block.component(name)
            for index, each in () if component is None else component.items():
                variable = each.binary_indicator_var if name in SWITCHES else each
                if not (but_zeros and variable.value == 0):
                    yield self.key(name, index), variable

    def first_stage(self, periods: int) -> Iterator[tuple[str, tuple, Any]]:
        """The counts and switches that the first `periods` decide. An order is one, if it arrives later."""
        for name in (*COUNTS, *SWITCHES):
            for key, variable in self.items(name):
                if decided_in(self.problem, name, key) < periods:
                    yield name, key, variable

    def write(self, source: Outcome) -> None:
        """Sets each variable that is not fixed, in the calendar years that the source covers."""
        problem, theirs = self.problem.expanded, source.problem
        shift = problem.first_year - theirs.first_year
        if _frame(problem) == _frame(theirs) and problem is not theirs and problem != theirs:
            # Renting and overruns follow from this problem's data.
            source = Outcome.of(problem, replace(source.replay.decisions, rented={}))
        known = range(-shift, source.periods + (source.periods == problem.periods + shift) - shift)
        for name, values in values_of(source).items():
            for (*labels, period), variable in self.items(name):
                if period in known and not variable.fixed:
                    set_count(name, variable, values.get((*labels, period + shift), 0))


def _frame(problem: FleetProblem) -> tuple:
    names = problem.groups, problem.types, problem.components, problem.infrastructure
    return problem.first_year, problem.periods, *map(set, names)


def set_count(name: str, variable: Any, count: float) -> None:
    """Of an order or a campaign, the count is its size."""
    variable.set_value(min(count, 1) if name in SWITCHES else count, skip_validation=True)
    if name in SWITCHES:
        on = variable.parent_block()
        off = own(on.parent_block()).component(SWITCHES[name][1])[on.index()].indicator_var
        if not off.fixed:
            off.set_value(not count)


def unit_costs(model: Any) -> dict[int, float]:
    """By the `id` of a variable, its coefficient in the model's cost."""
    parts = own(model)
    terms = generate_standard_repn(parts.expected_cost if parts.origin.scenarios else parts.cost.expr)
    return dict(zip(map(id, terms.linear_vars), terms.linear_coefs, strict=True))
