"""Moves counts between a Pyomo model and the books."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.books import Books, open_books
from pyomo_fleet.models.logic import DISJUNCTS
from pyomo_fleet.models.scenarios import shared_columns
from pyomo_fleet.models.stage import Origin, variables_on
from pyomo_fleet.plan.audit import WHOLE, PlanError, broken_logic, listed, settled

WIDEN = "If rows that you added need a larger fleet, raise `headroom` in build_model(problem, headroom=...)."


class Future(NamedTuple):
    """One scenario of a model, or the whole of a model without any. A given column has no variable."""

    name: str | None
    books: Books
    variables: np.ndarray


def futures(model: Any) -> Iterator[Future]:
    origin = getattr(model, "origin", None)
    if not isinstance(origin, Origin):
        raise TypeError("This needs a model that pyomo_fleet.build_model made, or a clone of one.")
    problem = origin.problem
    for name in origin.scenarios or (None,):
        books = open_books(problem if name is None else problem.in_scenario(name), origin.sizes)
        variables = np.full(books.width, None, dtype=object)
        shared = shared_columns(books, problem.shared_periods) | (name is None)
        for block, wanted in ((model, shared), (model if name is None else model.scenario[name], ~shared)):
            for ids, made in variables_on(block, books, wanted):
                variables[ids] = np.fromiter(made, dtype=object, count=len(ids))
        yield Future(name, books, variables)


def read_counts(future: Future) -> np.ndarray:
    """The solver's decisions, if they are whole numbers that keep to the logic."""
    _, books, variables = future
    values = np.array([None if each is None else each.value for each in variables.tolist()], dtype=float)
    counted = books.having("count")
    if (missing := counted & np.isnan(values)).any():
        name = variables[missing][0].name
        raise PlanError(f"The model holds no plan: {name} has no value. Solve it first. {WIDEN}")
    with np.errstate(invalid="ignore"):
        odd = counted & ~((np.abs(values - np.rint(values)) <= WHOLE) & (values >= -WHOLE))
    if odd.any():
        variable = variables[odd][0]
        raise PlanError(f"The model holds no plan: {variable.name} is {variable.value:g}, which is no count.")
    counts = settled(books, np.where(counted, np.rint(values), np.nan_to_num(values)))
    if broken := list(broken_logic(books, counts, values)):
        raise PlanError(
            f"The plan breaks the logic of orders or campaigns:{listed(broken)}\n"
            "CPLEX and HiGHS ignore disjunctions that are not transformed. Use pyomo_fleet.solve(problem, "
            'solver=...), or apply TransformationFactory("gdp.bigm") to the model before you solve it.'
        )
    return counts


def at_derived_bounds(future: Future, counts: np.ndarray) -> list[str]:
    """What has reached a bound that the problem alone gives no reason to reach."""
    _, books, variables = future
    upper = books.column_data()[0]
    # What costs nothing may sit anywhere.
    reached = np.flatnonzero((counts >= upper) & books.having("count", "slack") & (books.unit_costs() != 0))
    names = [variables[column].name for column in reached if variables[column].ub == upper[column]]
    return names + [
        f"{switch.name}{list(switch.key)}"
        for switch in books.switches
        if switch.derived and counts[switch.members].sum() == switch.most
    ]


def carried_over(source: Books, counts: np.ndarray, target: Books) -> np.ndarray:
    """A plan's counts in other books, matched by label and calendar year. NaN where it says nothing."""
    shift = target.problem.first_year - source.problem.first_year
    same_end = source.periods == target.periods + shift
    result = np.full(target.width, np.nan)
    for name, family in target.decisions.items():
        known = {}
        if origin := source.decisions.get(name):
            values = counts[origin.ids]
            known = dict(zip(origin.keys(values != 0), values[values != 0].tolist(), strict=True))
        period = family.index["period"] + shift
        covered = (period >= 0) & (period < source.periods + same_end)
        result[family.ids[covered]] = [
            known.get((*key[:-1], key[-1] + shift), 0) for key in family.keys(covered)
        ]
    return result


def write_counts(future: Future, counts: np.ndarray, fix: bool = False) -> None:
    """Sets the variables for which `counts` is not NaN."""
    _, books, variables = future
    whole = ~books.having("slack")
    for column in np.flatnonzero(~np.isnan(counts) & ~books.having("given")).tolist():
        variable = variables[column]
        if not variable.fixed:
            count = counts[column].item()
            variable.set_value(round(count) if whole[column] else count, skip_validation=True)
            if fix:
                variable.fix()
    for switch in books.switches:
        binary = variables[switch.column]
        off = binary.parent_block().parent_block().component(DISJUNCTS[switch.name][1])[switch.key]
        if binary.value is not None and not off.indicator_var.fixed:
            off.indicator_var.set_value(binary.value < 0.5)
