"""Terms whose last digit matters: at a step of `ceil`, `floor` or a test, or at the edge of a domain.

NumPy adds in another order than Python, and its functions can round differently. So the check computes
such a term again, number by number, as Pyomo does.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from pyomo_fleet.mip.program import Flags, Floats, Shape, Terms
from pyomo_fleet.mip.tolerances import TOLERANCE

#: By operation: how far the values of its operands are from a step or from the edge of its domain.
EDGES: dict[str, Callable[[list[Floats]], Floats]] = {
    **dict.fromkeys(("ceil", "floor"), lambda x: x[0] - np.rint(x[0])),
    **dict.fromkeys(("le", "lt", "eq"), lambda x: x[0] - x[1]),
    **dict.fromkeys(("sqrt", "log", "log10", "power", "if"), lambda x: x[0]),
    **dict.fromkeys(("asin", "acos", "atanh", "acosh"), lambda x: np.abs(x[0]) - 1),
    "divide": lambda x: x[1],
}
_PYTHON: dict[str, Callable[..., Any]] = {
    "sum": lambda *parts: sum(parts),
    "product": lambda *parts: math.prod(parts),
    "min": lambda *parts: min(parts),
    "max": lambda *parts: max(parts),
    "divide": operator.truediv,
    "power": math.pow,
    "negate": operator.neg,
    "abs": abs,
    "le": operator.le,
    "lt": operator.lt,
    "eq": operator.eq,
}
#: With at most two operands, these give the same digits everywhere.
_EXACT = frozenset({"variable", "constant", "sum", "stack", "product", "divide", "negate", "abs", "sqrt"})


def values_as_in_pyomo(terms: Terms, traced: Any, point: Floats) -> Floats:
    """The values in the trace of one point, with those at an edge computed again."""
    values, (doubtful, _) = traced.value[:, 0], _doubtful(traced)
    if doubtful is not None:
        values = values.copy()
        for term in np.flatnonzero(doubtful).tolist():
            try:
                leaves = point[terms.columns[term]].tolist(), terms.constants[term].tolist()
                values[term] = _value(terms.shape, *leaves)
            except (ArithmeticError, ValueError):
                values[term] = math.nan
    return values


def _doubtful(traced: Any) -> tuple[Flags | None, bool]:
    """By term, whether rounding could put an operand across an edge. And whether the digits are Python's."""
    node, found, exact = traced.node, [], True
    for operand in traced.operands:
        inner, same = _doubtful(operand)
        exact &= same
        if inner is not None:
            found.append(inner.reshape(node.copies, -1).any(0))
    if node.op in EDGES and not exact and not _is_polynomial(traced):
        values = [operand.value[:, 0] for operand in traced.operands]
        found.append(np.abs(EDGES[node.op](values)) <= TOLERANCE * np.maximum(np.abs(values[0]), 1.0))
    count = node.copies * sum(each.copies if node.op == "sum" else 1 for each in node.operands)
    return np.logical_or.reduce(found) if found else None, exact and node.op in _EXACT and count <= 2


def _is_polynomial(traced: Any) -> bool:
    if traced.node.op != "power" or traced.operands[1].node.op != "constant":
        return False
    exponents = traced.operands[1].value
    return bool(((exponents >= 0) & (exponents % 1 == 0)).all())


def _value(shape: Shape, variables: list[float], constants: list[float]) -> float:
    if not shape.operands:
        return (variables if shape.op == "variable" else constants)[shape.slot]
    if shape.op == "if":
        test, then, otherwise = shape.operands
        return _value(then if _value(test, variables, constants) else otherwise, variables, constants)
    operands = [_value(operand, variables, constants) for operand in shape.operands]
    if shape.function is not None:
        return float(shape.function(np.array([operands[:-1]]), np.array(operands[-1:]))[0][0])
    return float((_PYTHON.get(shape.op) or getattr(math, shape.op))(*operands))
