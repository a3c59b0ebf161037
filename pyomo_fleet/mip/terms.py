"""Values and slopes of a program's nonlinear terms: one array operation per node of a shape.

Points are the columns of an array and never affect each other. `xp` is NumPy or torch.
All calls of one function are made in one batch, whichever shapes they are in.
"""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.edges import values_as_in_pyomo
from pyomo_fleet.mip.program import OBJECTIVE, Floats, Function, Program, Shape, Terms

Array = Any  # of NumPy or of torch

# Stands in for an infinite slope, as of sqrt at 0: steep, but its square is still a number.
STEEPEST = 1e8

_FOLDS = {"sum": "add", "product": "multiply", "min": "minimum", "max": "maximum"}
_TESTS: dict[str, Callable[[Array, Array], Array]] = {
    "le": lambda a, b: a <= b,
    "lt": lambda a, b: a < b,
    "eq": lambda a, b: a == b,
}
# Each from the argument x and the value y.
_SLOPES: dict[str, Callable[[Any, Array, Array], Array]] = {
    "negate": lambda xp, x, y: -1.0,
    "abs": lambda xp, x, y: xp.sign(x),
    "exp": lambda xp, x, y: y,
    "log": lambda xp, x, y: 1 / x,
    "log10": lambda xp, x, y: 1 / (x * math.log(10)),
    "sqrt": lambda xp, x, y: 0.5 / y,
    "sin": lambda xp, x, y: xp.cos(x),
    "cos": lambda xp, x, y: -xp.sin(x),
    "tan": lambda xp, x, y: 1 + y * y,
    "asin": lambda xp, x, y: (1 - x * x) ** -0.5,
    "acos": lambda xp, x, y: -((1 - x * x) ** -0.5),
    "atan": lambda xp, x, y: 1 / (1 + x * x),
    "sinh": lambda xp, x, y: xp.cosh(x),
    "cosh": lambda xp, x, y: xp.sinh(x),
    "tanh": lambda xp, x, y: 1 - y * y,
    "asinh": lambda xp, x, y: (x * x + 1) ** -0.5,
    "acosh": lambda xp, x, y: (x * x - 1) ** -0.5,
    "atanh": lambda xp, x, y: 1 / (1 - x * x),
    "ceil": lambda xp, x, y: 1.0,  # straight through, like the rounding of the variables
    "floor": lambda xp, x, y: 1.0,
}
# The functions that are not defined everywhere, and the side on which their domain lies.
_DOMAIN_AT = dict.fromkeys(("log", "log10", "sqrt", "acosh", "power", "divide"), math.inf)
_DOMAIN_AT |= dict.fromkeys(("asin", "acos", "atanh"), 0.0)


class Node(NamedTuple):
    """A shape bound to its terms. "stack" sums `copies` like operands, held as one long operand."""

    op: str
    operands: tuple[Node, ...] = ()
    data: Array = None  # the columns of a variable, or the values of a constant
    copies: int = 1
    function: Any = None  # of a call
    depth: int = 0  # of calls within calls, here and below


class TermGroup(NamedTuple):
    root: Node
    rows: Array  # with the objective as one row after the last
    weights: Array


class Trace(NamedTuple):
    node: Node
    value: Array  # NaN where undefined
    operands: tuple[Trace, ...] = ()
    slopes: Any = None  # of a call: gives them by input, term and point


def _outline(shape: Shape) -> tuple[Any, ...]:
    return (shape.op, shape.function, *map(_outline, shape.operands))


def _bind(shapes: list[Shape], terms: Terms) -> Node:
    """`shapes` differ in their slots alone, and are laid end to end."""
    op, operands = shapes[0].op, shapes[0].operands
    if op in ("variable", "constant"):
        slots = [shape.slot for shape in shapes]
        if op == "variable":
            return Node(op, data=terms.columns.T[slots].ravel().astype(np.int64))
        return Node(op, data=terms.constants.T[slots].reshape(-1, 1).astype(np.float64))
    alike: dict[Any, list[int]] = {}
    for place, operand in enumerate(operands):
        alike.setdefault(_outline(operand) if op == "sum" else place, []).append(place)
    bound = []
    for places in alike.values():
        node = _bind([shape.operands[place] for place in places for shape in shapes], terms)
        bound.append(
            node if len(places) == 1 else Node("stack", (node,), copies=len(places), depth=node.depth)
        )
    depth = max(node.depth for node in bound) + (op == "call")
    return Node(op, tuple(bound), function=shapes[0].function, depth=depth)


_roots: weakref.WeakKeyDictionary[Terms, Node] = weakref.WeakKeyDictionary()


def root(terms: Terms) -> Node:
    if terms not in _roots:
        _roots[terms] = _bind([terms.shape], terms)
    return _roots[terms]


def groups(program: Program) -> list[TermGroup]:
    return [
        TermGroup(root(t), np.where(t.rows == OBJECTIVE, program.rows, t.rows), t.weights[:, None])
        for t in program.terms
    ]


def defined(xp: Any, value: Array) -> Array:
    """Poles and overflows become NaN, so that nothing later turns them back into numbers."""
    return value + 0.0 * value if xp is np else xp.where(xp.isfinite(value), value, math.nan)


def _operate(xp: Any, node: Node, values: list[Array]) -> Array:
    op, first, last = node.op, values[0], values[-1]
    if op in _FOLDS:
        return functools.reduce(getattr(xp, _FOLDS[op]), values)
    if op == "stack":
        return first.reshape(node.copies, -1, first.shape[1]).sum(0)
    if op == "if":
        return xp.where(xp.isnan(first), math.nan, xp.where(first != 0, values[1], last))
    if op in _TESTS or op == "power":
        value = defined(xp, first**last) if op == "power" else _TESTS[op](first, last) * xp.ones_like(first)
        return xp.where(xp.isnan(first) | xp.isnan(last), math.nan, value)
    if op == "negate":
        return -first
    value = first / last if op == "divide" else getattr(xp, op)(first)
    return defined(xp, value) if op in _DOMAIN_AT else value


def traces(xp: Any, wanted: Sequence[tuple[Node, Array]]) -> Iterator[Trace]:
    """Each root at its points. The calls come first, and the innermost of those before the others."""
    made: list[dict[int, Trace]] = [{} for _ in wanted]
    for depth in range(1, 1 + max((node.depth for node, _ in wanted), default=0)):
        uses: dict[Function, list[tuple[Trace, dict[int, Trace]]]] = {}
        for (top, points), known in zip(wanted, made, strict=True):
            for node in _calls(top, depth):
                operands = tuple(_trace(xp, operand, points, known) for operand in node.operands)
                blank = xp.broadcast_to(operands[-1].value, (len(operands[-1].value), points.shape[1]))
                uses.setdefault(node.function, []).append((Trace(node, blank, operands), known))
        for function, found in uses.items():
            called = _called(xp, function, [call for call, _ in found])
            for call, (_, known) in zip(called, found, strict=True):
                known[id(call.node)] = call
    return (_trace(xp, node, points, known) for (node, points), known in zip(wanted, made, strict=True))


def _calls(node: Node, depth: int) -> list[Node]:
    if node.op == "call" and node.depth == depth:
        return [node]
    return [call for operand in node.operands if operand.depth >= depth for call in _calls(operand, depth)]


def _called(xp: Any, function: Function, calls: list[Trace]) -> Iterator[Trace]:
    """The calls, whose values so far have only the right shape, with their values and slopes."""
    tables = []
    for call in calls:
        own = xp.empty((len(call.operands), *call.value.shape), dtype=xp.float64, device=call.value.device)
        for place, operand in enumerate(call.operands):
            own[place] = operand.value
        tables.append(own.reshape(len(own), -1).T)
    table = tables[0] if len(tables) == 1 else xp.concatenate(tables)
    usable = xp.isfinite(table).all(1)  # the function never sees an undefined input
    rows = slice(None) if usable.all() else usable
    values, slopes = xp.full_like(table[:, 0], math.nan), None
    if usable.any():
        values[rows], slopes = function(table[rows, :-1], table[rows, -1])

    @functools.cache
    def by_input() -> Array:
        whole = xp.zeros_like(table[:, :-1])
        if slopes is not None:
            whole[rows] = slopes()
        return whole.T

    def part(span: slice, shape: tuple[int, int]) -> Array:
        return by_input()[:, span].reshape(-1, *shape)

    first = 0
    for call, own in zip(calls, tables, strict=True):
        span, shape, first = slice(first, first + len(own)), call.value.shape, first + len(own)
        value = defined(xp, values[span].reshape(shape))
        yield call._replace(value=value, slopes=functools.partial(part, span, shape))


def _trace(xp: Any, node: Node, points: Array, calls: dict[int, Trace]) -> Trace:
    if not node.operands:
        return Trace(node, points[node.data] if node.op == "variable" else node.data)
    if node.op == "call":
        return calls[id(node)]
    operands = tuple(_trace(xp, operand, points, calls) for operand in node.operands)
    return Trace(node, _operate(xp, node, [operand.value for operand in operands]), operands)


def _partial(xp: Any, traced: Trace, place: int) -> Array:
    op, value = traced.node.op, traced.value
    if op == "call":
        return traced.slopes()[place]
    values = [operand.value for operand in traced.operands]
    if op == "product":
        return functools.reduce(xp.multiply, values[:place] + values[place + 1 :] or [1.0])
    if op in ("min", "max"):
        earlier = (other != value for other in values[:place])
        return functools.reduce(xp.logical_and, earlier, values[place] == value)
    if op == "divide":
        return -value / values[1] if place else 1 / values[1]
    if op == "power":
        return value * xp.log(values[0]) if place else values[1] * values[0] ** (values[1] - 1)
    if op == "if":
        return (values[0] != 0) == (place == 1) if place else 0.0
    return 0.0 if op in _TESTS else _SLOPES[op](xp, values[0], value)


def pull_back(xp: Any, traced: Trace, slope: Array, push: Array = None) -> Iterator[tuple[Array, Array]]:
    """The columns of each use of a variable, and the slope that reaches it, which is always finite.

    An argument outside its function's domain gets a slope of size `push` that leads back into it.
    """
    node = traced.node
    if node.op == "variable":
        yield node.data, slope
    for place, operand in enumerate(traced.operands):
        if operand.node.op == "constant":
            continue
        inner, onward = slope, push
        if node.op == "stack":
            inner = xp.tile(slope, (node.copies, 1))
            onward = None if push is None else xp.tile(push, (node.copies, 1))
        elif node.op != "sum":
            partial = _partial(xp, traced, place)
            inner = _finite(xp, slope * partial)
            if push is not None and node.op == "if" and place:
                onward = push * partial
            if push is not None and node.op in _DOMAIN_AT and place == (node.op == "divide"):
                outside = xp.isnan(traced.value) & ~xp.isnan(operand.value)
                inner = xp.where(outside, push * xp.sign(operand.value - _DOMAIN_AT[node.op]), inner)
        yield from pull_back(xp, operand, inner, onward)


def _finite(xp: Any, slope: Array) -> Array:
    if xp is np and np.isfinite(slope).all():  # NumPy's own nan_to_num is slow on short arrays
        return slope
    return xp.nan_to_num(slope, nan=0.0, posinf=STEEPEST, neginf=-STEEPEST)


class TermValues:
    """The terms at a batch of points, in NumPy. `parts` is by row, and then the objective."""

    def __init__(self, program: Program, points: Floats, bound: list[TermGroup] | None = None) -> None:
        self._shape = (program.rows + 1, program.columns)
        self._groups = groups(program) if bound is None else bound
        parts = np.zeros((program.rows + 1, points.shape[1]))
        with np.errstate(all="ignore"):
            self._traces = list(traces(np, [(group.root, points) for group in self._groups]))
            for group, traced in zip(self._groups, self._traces, strict=True):
                np.add.at(parts, group.rows, group.weights * traced.value)
            self.parts: Floats = defined(np, parts)

    def slopes(self) -> tuple[Floats, tuple[Array, Array]]:
        """The Jacobian of a batch of one, as (values, (rows, columns)), with repeats to be summed."""
        found = [(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
        with np.errstate(all="ignore"):
            for group, traced in zip(self._groups, self._traces, strict=True):
                for columns, slope in pull_back(np, traced, group.weights):
                    stacked = len(columns) // max(len(group.rows), 1)
                    rows = group.rows if stacked == 1 else np.tile(group.rows, stacked)
                    found.append((slope[:, 0], rows, columns))
        values, rows, columns = map(np.concatenate, zip(*found, strict=True))
        return values, (rows, columns)

    def jacobian(self) -> sparse.csr_array:
        return sparse.csr_array(self.slopes(), shape=self._shape)


def evaluate_terms(program: Program, point: Floats) -> tuple[float, Floats]:
    """What the terms add to the objective and to each row at a point, as in Pyomo. NaN where undefined."""
    point, parts = np.asarray(point, dtype=np.float64), np.zeros(program.rows + 1)
    with np.errstate(all="ignore"):
        traced = traces(np, [(root(terms), point[:, None]) for terms in program.terms])
        for terms, each in zip(program.terms, traced, strict=True):
            # OBJECTIVE is -1, and so indexes the last of the parts.
            np.add.at(parts, terms.rows, terms.weights * values_as_in_pyomo(terms, each, point))
        parts = defined(np, parts)
    return float(parts[-1]), parts[:-1]
