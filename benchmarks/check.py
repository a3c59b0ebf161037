"""Checks a plan with Pyomo's own evaluation of the original model. It shares no code with any solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.gdp import Disjunct, Disjunction

# What the peers allow themselves by default. A row's tolerance is a share of its largest term.
INTEGRALITY, FEASIBILITY = 1e-5, 1e-6


def unknowns(model: Any) -> list[Any]:
    """A plan is an array of values for these, with NaN for one that has none."""
    inside = {"descend_into": (pyo.Block, Disjunct)}
    return [x for kind in (pyo.Var, pyo.BooleanVar) for x in model.component_data_objects(kind, **inside)]


def plan_of(variables: list[Any]) -> np.ndarray:
    return np.array([x.value for x in variables], dtype=float)


def load(variables: list[Any], plan: np.ndarray) -> None:
    for x, number in zip(variables, plan.tolist(), strict=True):
        if x.fixed or math.isnan(number):
            continue
        if x.ctype is pyo.Var:
            x.set_value(number, skip_validation=True)
        else:
            x.set_value(number > 0.5)


def objective(model: Any) -> float:
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def first_fault(model: Any, variables: list[Any]) -> str | None:
    for x in variables:
        if x.ctype is pyo.Var and (number := x.value) is not None:
            low, high = x.bounds
            if not _miss(low, number, high) < FEASIBILITY * max(abs(number), 1):
                return f"{x.name} is out of bounds"
            if abs(number - round(number)) > INTEGRALITY and x.is_integer():
                return f"{x.name} is not whole"
    try:
        return next(_faults(model), None)
    except ValueError as error:  # a variable without a value
        return str(error)


def _miss(low: float | None, number: float, high: float | None) -> float:
    if not math.isfinite(number):
        return math.inf
    return max(0 if low is None else low - number, 0 if high is None else number - high)


def _largest_term(expr: Any) -> float:
    return max(map(_largest_term, expr.args)) if isinstance(expr, SumExpression) else abs(pyo.value(expr))


def _faults(block: Any) -> Iterator[str]:
    for row in block.component_data_objects(pyo.Constraint, active=True):
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        miss = _miss(low, pyo.value(body), high)
        if miss > FEASIBILITY and not miss < FEASIBILITY * _largest_term(body):
            yield f"{row.name} is missed by {miss:.3g}"
    for rule in block.component_data_objects(pyo.LogicalConstraint, active=True):
        if not pyo.value(rule.expr):
            yield f"{rule.name} is false"
    for choice in block.component_data_objects(Disjunction, active=True):
        chosen = [part for part in choice.disjuncts if pyo.value(part.binary_indicator_var) > 0.5]
        if not chosen or (choice.xor and len(chosen) > 1):
            yield f"{choice.name} has {len(chosen)} disjuncts chosen"
        for part in chosen:
            yield from _faults(part)
