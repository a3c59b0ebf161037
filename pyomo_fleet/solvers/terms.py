"""Evaluates a program's nonlinear terms: one tensor operation per shape, for a batch of points."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.solvers.program import OBJECTIVE, Floats, Program, Shape, Terms

# Stands in for an infinite slope, as of sqrt at 0: steep, but its square is still a number.
STEEPEST = 1e8
# A point outside a function's domain is pushed this far in, so that it does not stop on the pole.
DOMAIN_MARGIN = 1e-3

_FOLDS: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "sum": torch.add,
    "product": torch.mul,
    "min": torch.minimum,
    "max": torch.maximum,
}
_TESTS: dict[str, Callable[[Tensor, Tensor], Tensor]] = {"le": torch.le, "lt": torch.lt, "eq": torch.eq}
_DOMAINS = {
    "log": (0.0, math.inf),
    "log10": (0.0, math.inf),
    "sqrt": (0.0, math.inf),
    "asin": (-1.0, 1.0),
    "acos": (-1.0, 1.0),
    "atanh": (-1.0, 1.0),
    "acosh": (1.0, math.inf),
}


class Value(NamedTuple):
    value: Tensor  # NaN where undefined
    outside: Tensor | None = None  # how far the arguments lie outside their domains


def _total(parts: list[Tensor | None]) -> Tensor | None:
    present = [part for part in parts if part is not None]
    return functools.reduce(torch.add, present) if present else None


def _defined(value: Tensor) -> Tensor:
    """Poles and overflows become NaN, so that nothing later turns them back into numbers."""
    return torch.where(value.isfinite(), value, math.nan)


def _restricted(
    function: Callable[[Tensor], Tensor], argument: Tensor, low: float, high: float
) -> tuple[Tensor, Tensor]:
    bad = ~function(argument.detach()).isfinite()
    distance = argument - argument.detach().clamp(low + DOMAIN_MARGIN, high - DOMAIN_MARGIN)
    # Selecting the argument, not the result, keeps a NaN slope from reaching the push into the domain.
    value = function(torch.where(bad, math.nan, argument))
    return torch.where(bad, math.nan, value), torch.where(bad, distance.abs().nan_to_num(), 0.0)


def _operate(op: str, values: list[Tensor]) -> tuple[Tensor, Tensor | None]:
    first = values[0]
    if op in _FOLDS:
        return functools.reduce(_FOLDS[op], values), None
    if op in _TESTS:
        holds = _TESTS[op](first, values[1]).to(first.dtype)
        return torch.where(first.isnan() | values[1].isnan(), math.nan, holds), None
    if op in _DOMAINS:
        return _restricted(getattr(torch, op), first, *_DOMAINS[op])
    if op == "power":
        value, outside = _restricted(lambda base: base ** values[1], first, 0.0, math.inf)
        return torch.where(first.isnan() | values[1].isnan(), math.nan, value), outside
    if op == "divide":
        return _defined(first / values[1]), None
    if op in ("ceil", "floor"):  # straight through, like the rounding of the variables
        return getattr(torch, op)(first.detach()) + (first - first.detach()), None
    return (-first if op == "negate" else getattr(torch, op)(first)), None


def _branch(test: Value, then: Value, otherwise: Value) -> Value:
    taken = test.value != 0
    value = torch.where(test.value.isnan(), math.nan, torch.where(taken, then.value, otherwise.value))
    outside = [
        test.outside,
        None if then.outside is None else torch.where(taken, then.outside, 0.0),
        None if otherwise.outside is None else torch.where(taken, 0.0, otherwise.outside),
    ]
    return Value(value, _total(outside))


def _finite_slope(gradient: Tensor) -> Tensor:
    return gradient.nan_to_num(0.0, STEEPEST, -STEEPEST)


def _evaluate(shape: Shape, variables: tuple[Tensor, ...], constants: Tensor) -> Value:
    if shape.op == "constant":
        return Value(constants[shape.slot])
    if shape.op == "variable":
        leaf = variables[shape.slot]
        if leaf.requires_grad:
            # Each use is cleaned apart: the NaN from an untaken branch must not meet the taken one's slope.
            leaf = leaf.view_as(leaf)
            leaf.register_hook(_finite_slope)
        return Value(leaf)
    operands = [_evaluate(operand, variables, constants) for operand in shape.operands]
    if shape.op == "if":
        return _branch(*operands)
    value, outside = _operate(shape.op, [operand.value for operand in operands])
    return Value(value, _total([outside, *(operand.outside for operand in operands)]))


class _Group:
    """The terms of one shape, as tensors."""

    def __init__(self, terms: Terms, objective_row: int, device: str) -> None:
        rows = np.where(terms.rows == OBJECTIVE, objective_row, terms.rows)
        self.shape = terms.shape
        self.rows = torch.tensor(rows, dtype=torch.int64, device=device)
        self.weights = torch.tensor(terms.weights[:, None], dtype=torch.float64, device=device)
        self.columns = torch.tensor(terms.columns.T.copy(), dtype=torch.int64, device=device)
        self.constants = torch.tensor(terms.constants.T[..., None].copy(), dtype=torch.float64, device=device)

    def gather(self, points: Tensor) -> Tensor:
        """(variable slots, terms, batch)"""
        return points.index_select(0, self.columns.view(-1)).view(*self.columns.shape, points.shape[1])

    def evaluate(self, variables: Tensor) -> Value:
        value, outside = _evaluate(self.shape, variables.unbind(), self.constants)
        return Value((self.weights * value).expand(variables.shape[1:]), outside)


class TermSet:
    """All nonlinear terms of a program. Points are the columns of a tensor, and never affect each other."""

    def __init__(self, program: Program, device: str = "cpu") -> None:
        self._rows = program.rows
        self._groups = [_Group(terms, program.rows, device) for terms in program.terms]

    def __call__(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """What the terms add to each row, and in one last row to the objective: NaN where undefined.

        Also how far each point is outside the domains. Gradients of both are always finite.
        """
        parts = points.new_zeros(self._rows + 1, points.shape[1])
        distance = points.new_zeros(points.shape[1])
        for group in self._groups:
            value, outside = group.evaluate(group.gather(points))
            parts = parts.index_add(0, group.rows, value)
            if outside is not None:
                distance = distance + outside.sum(0)
        return _defined(parts), distance

    def slopes(self, point: Floats) -> Iterator[tuple[Floats, np.ndarray, np.ndarray]]:
        """The Jacobian of those rows at one point, as (values, rows, columns), with repeats to be summed."""
        points = torch.tensor(point[:, None], dtype=torch.float64, device="cpu")
        for group in self._groups:
            with torch.enable_grad():
                variables = group.gather(points).requires_grad_()
                total = group.evaluate(variables).value.sum()
            if total.requires_grad:
                (slope,) = torch.autograd.grad(total, variables)
                rows = group.rows.expand(group.columns.shape)
                yield slope.numpy().ravel(), rows.numpy().ravel(), group.columns.numpy().ravel()


def evaluate_terms(program: Program, point: Floats) -> tuple[float, Floats]:
    """What the terms add to the objective and to each row at one point, in float64. NaN where undefined."""
    parts = TermSet(program)(torch.tensor(point[:, None], dtype=torch.float64, device="cpu"))[0].numpy()[:, 0]
    return float(parts[-1]), parts[:-1]
