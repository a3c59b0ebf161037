"""Reads the decisions in a solved model, and holds its other counts and its cost against their replay."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np
from pyomo.core import value

from pyomo_fleet.components import own
from pyomo_fleet.plan import audit
from pyomo_fleet.plan.audit import Miss
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.plan.errors import PlanError
from pyomo_fleet.plan.outcome import Outcome
from pyomo_fleet.plan.variables import SWITCHES, WIDEN, Future, Values, unit_costs, values_of
from pyomo_fleet.problem.variables import COUNTS
from pyomo_fleet.wording import listed

# How far from a whole number a solver's count may be. CPLEX and Gurobi allow 1e-5.
WHOLE = 1e-4


class ModelReading:
    """A future's values, replayed. Raises `PlanError` where the model's own counts disagree with that."""

    def __init__(self, future: Future) -> None:
        self.future = future
        #: By name and key, the variables that are not zero.
        self.used: Values = {name: self._used(name) for name in COUNTS}
        claimed: Values = {
            name: {key: count for key, each in used.items() if (count := round(each.value))}
            for name, used in self.used.items()
        }
        paid = {key for key, _ in future.items("served")}  # there, to rent nothing is a decision too
        claimed["rented"] = {
            key: x.value or 0.0 for key, x in future.items("rented") if x.value or key in paid
        }
        decisions = Decisions(**{each.name: claimed[each.name] for each in fields(Decisions)})
        self.outcome = Outcome.of(future.problem, decisions)
        self.values = values_of(self.outcome)
        self._check_counts(claimed)
        self._check_logic()

    def _used(self, name: str) -> dict[tuple, Any]:
        used = dict(self.future.items(name, but_zeros=True))
        for each in used.values():
            if each.value is None:
                raise PlanError(f"The model holds no plan: {each.name} has no value. Solve it first. {WIDEN}")
            if not (-WHOLE <= each.value < np.inf and abs(each.value - round(each.value)) <= WHOLE):
                raise PlanError(f"The model holds no plan: {each.name} is {each.value:g}, which is no count.")
        return used

    def _sentences(self, misses: list[Miss]) -> str:
        misses.sort(key=lambda miss: miss.labels["period"])
        return listed([audit.sentence(self.future.problem, miss) for miss in misses])

    def _check_counts(self, claimed: Values) -> None:
        off = []
        for name, count in ((name, count) for name, count in COUNTS.items() if count.follows):
            ours, theirs = self.values[name], claimed[name]
            if name == "added":  # a model follows it only while it can be of use
                ours = {key: ours[key] for key, _ in self.future.items(name) if key in ours}
            for key in ours | theirs if ours != theirs else ():
                if difference := abs(ours.get(key, 0) - theirs.get(key, 0)):
                    off.append(
                        Miss(
                            count.follows,
                            dict(zip((*count.labels, "period"), key, strict=True)),
                            0,
                            difference,
                        )
                    )
        if off:
            raise PlanError(f"The plan breaks its problem:{self._sentences(off)}")

    def _check_logic(self) -> None:
        broken = [miss for miss in self.outcome.misses if miss.rule in audit.LOGIC]
        for name in SWITCHES:
            for key, binary in self.future.items(name):
                size = self.values[name].get(key, 0)
                if binary.value is not None and abs(binary.value - (size > 0)) > WHOLE:
                    labels = {"what": audit.batch_name(*key[:-1]), "size": size, "period": key[-1]}
                    broken.append(Miss("set_up", labels | {"paid": "not paid" if size else "paid"}, 0, 1))
        if broken:
            raise PlanError(
                f"The plan breaks the logic of orders or campaigns:{self._sentences(broken)}\n"
                "CPLEX and HiGHS ignore untransformed disjunctions. Use pyomo_fleet.solve(problem, "
                'solver=...), or apply TransformationFactory("gdp.bigm") to the model before you solve it.'
            )

    def exact_values(self) -> Iterator[tuple[Any, float]]:
        """Where a solver's values differ from the replay's only by rounding, or by slack that it left."""
        for used in self.used.values():
            yield from ((each, round(each.value)) for each in used.values() if each.value % 1)
        sizes = dict.fromkeys(("rented", "served"), self.outcome.cover.demand.max(initial=0))
        sizes |= dict.fromkeys(SWITCHES, 0)
        for use in self.outcome.limits:
            name = f"{use.rule}_overrun"
            if use.price is not None:
                sizes[name] = np.abs([use.used, use.amount]).max(initial=sizes.get(name, 0))
        for name, size in sizes.items():
            for key, variable in self.future.items(name):
                exact = self.values[name].get(key, 0)
                exact = min(exact, 1) if name in SWITCHES else exact
                # To pay for less than the replay needs, or earn more, is no rounding, and has to show.
                way = -1 if name == "served" else 1
                if variable.value is None or 0 != way * (variable.value - exact) >= -WHOLE * (1 + size):
                    yield variable, exact

    def at_derived_bounds(self, outcome: Outcome) -> Iterator[str]:
        """What reaches a bound that the problem gives no reason to reach, in this outcome or a tidier one."""
        values = self.values if outcome is self.outcome else values_of(outcome)
        model, origin, costs = self.future.model, own(self.future.model).origin, None
        for name, used in self.used.items():
            for key, variable in used.items():
                count = values[name].get(key)
                if count and count == variable.ub == origin.derived_bound(name, variable.index()):
                    costs = unit_costs(model) if costs is None else costs
                    if costs.get(id(variable)):  # what costs nothing may sit anywhere
                        yield variable.name
        for name, (disjunction, _) in SWITCHES.items():
            for key, _ in self.future.items(name):
                if key in values[name] and values[name][key] == origin.derived_bound(disjunction, key):
                    yield f"{disjunction}{list(key)}"


@contextmanager
def _holding(values: list[tuple[Any, float]]) -> Iterator[None]:
    before = [(variable, variable.value) for variable, _ in values]
    try:
        for variable, number in values:
            variable.set_value(number, skip_validation=True)
        yield
    finally:
        for variable, number in before:
            variable.set_value(number, skip_validation=True)


def cost_mismatch(readings: list[ModelReading], objective: float) -> tuple[float, float] | None:
    """A cost that the model states, and the replayed one, if they differ."""
    model = own(readings[0].future.model)
    turnover = 1 + max(np.abs(list(each.outcome.costs.values())).sum() for each in readings)
    pairs = [(each.future.blocks[-1].cost, each.outcome.cost) for each in readings]
    if model.origin.scenarios:
        pairs.append((model.cost, objective))
    with _holding([pair for reading in readings for pair in reading.exact_values()]):
        stated = [(value(cost, exception=False), ours) for cost, ours in pairs]
    if model.origin.scenarios and model.origin.problem.cvar_weight:
        # The model's CVaR is only an upper bound until it is minimised, and rests on unrounded counts.
        theirs, ours = stated.pop()
        if theirs is not None and theirs < ours - WHOLE * turnover:
            return theirs, ours
    for theirs, ours in stated:
        if theirs is not None and abs(theirs - ours) > audit.TOLERANCE * turnover:
            return theirs, ours
    return None
