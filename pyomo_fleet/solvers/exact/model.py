"""A program as a Pyomo model of its own, so that the user's model is never touched."""

from __future__ import annotations

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import numeric_expr

from pyomo_fleet.mip.program import OBJECTIVE, Floats, Program, Shape

OPERATIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda *parts: sum(parts),
    "product": lambda *parts: functools.reduce(operator.mul, parts),
    "min": lambda *parts: numeric_expr.MinExpression(parts),
    "max": lambda *parts: numeric_expr.MaxExpression(parts),
    "divide": operator.truediv,
    "power": operator.pow,
    "negate": operator.neg,
    "abs": abs,
    "le": lambda left, right: pyo.Expr_if(left <= right, 1, 0),
    "lt": lambda left, right: pyo.Expr_if(left < right, 1, 0),
    "eq": lambda left, right: pyo.Expr_if(left == right, 1, 0),
    "if": lambda test, then, otherwise: pyo.Expr_if(test == 0, otherwise, then),
}


def _expression(shape: Shape, variables: list[Any], constants: list[float]) -> Any:
    if shape.op in ("variable", "constant"):
        return variables[shape.slot] if shape.op == "variable" else constants[shape.slot]
    operation = OPERATIONS.get(shape.op) or getattr(pyo, shape.op)
    return operation(*(_expression(operand, variables, constants) for operand in shape.operands))


def _finite(limits: Floats) -> list[float | None]:
    return [limit if math.isfinite(limit) else None for limit in limits.tolist()]


def _nonlinear_parts(program: Program, x: list[Any]) -> dict[int, list[Any]]:
    parts = defaultdict(list)
    for group in program.terms:
        arrays = group.rows, group.weights, group.columns, group.constants
        for row, weight, columns, constants in zip(*(array.tolist() for array in arrays), strict=True):
            parts[row].append(weight * _expression(group.shape, [x[j] for j in columns], constants))
    return parts


def as_model(program: Program, start: Floats | None) -> pyo.ConcreteModel:
    """Column j is `x[j]`."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(program.columns))
    x = list(model.x.values())
    for j, bounds in enumerate(zip(_finite(program.lower), _finite(program.upper), strict=True)):
        x[j].domain, x[j].bounds = pyo.Integers if program.integer[j] else pyo.Reals, bounds
        if start is not None:
            x[j].set_value(float(start[j]), skip_validation=True)

    def linear(columns: list[int], factors: list[float]) -> Any:
        terms = [
            numeric_expr.MonomialTermExpression((a, x[j])) for j, a in zip(columns, factors, strict=True)
        ]
        return numeric_expr.LinearExpression(terms)

    # Some interfaces leave the objective's constant out of their bound, and some refuse a model without rows.
    model.one = pyo.Var(bounds=(1, 1), initialize=1)
    model.rows = pyo.ConstraintList()
    model.rows.add(model.one <= 1)
    nonlinear, matrix = _nonlinear_parts(program, x), program.matrix
    for row, (low, high) in enumerate(
        zip(_finite(program.row_lower), _finite(program.row_upper), strict=True)
    ):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        body = linear(matrix.indices[span].tolist(), matrix.data[span].tolist()) + sum(nonlinear.get(row, ()))
        if low is not None or high is not None:
            model.rows.add((body, low) if low == high else (low, body, high))
    priced = program.cost.nonzero()[0]
    cost = linear(priced.tolist(), program.cost[priced].tolist()) + sum(nonlinear.get(OBJECTIVE, ()))
    model.cost = pyo.Objective(expr=cost + program.offset * model.one)
    return model
