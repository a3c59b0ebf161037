"""A program's nonlinear terms on the device, with the slopes of `terms` as their backward pass."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor

from pyomo_fleet.mip.program import Program
from pyomo_fleet.mip.terms import Node, TermGroup, defined, groups, pull_back, traces
from pyomo_fleet.solvers.tensors import indices

# The way back into a domain counts as this steep a slope of the term, so that it wins over the cost.
PUSH = 100.0


def _moved(node: Node, device: str) -> Node:
    data = None if node.data is None else torch.tensor(node.data, device=device)
    return node._replace(operands=tuple(_moved(operand, device) for operand in node.operands), data=data)


class TermTensors:
    def __init__(self, program: Program, device: str) -> None:
        self.rows = program.rows
        self.groups = [
            TermGroup(_moved(root, device), indices(rows, device), torch.tensor(weights, device=device))
            for root, rows, weights in groups(program)
        ]

    def __call__(self, points: Tensor) -> Tensor:
        """What the terms add to each row, and in one last row to the objective: NaN where undefined.

        The gradient is finite. Where a row that matters is undefined, it leads back into the domain.
        """
        return _Parts.apply(points, self)


class _Parts(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, points: Tensor, curves: TermTensors) -> Tensor:
        context.curves, context.size = curves, points.shape
        context.traces = list(traces(torch, [(group.root, points) for group in curves.groups]))
        parts = points.new_zeros(curves.rows + 1, points.shape[1])
        for group, traced in zip(curves.groups, context.traces, strict=True):
            values = group.weights * traced.value
            parts.index_add_(0, group.rows, values.expand(-1, points.shape[1]))
        return defined(torch, parts)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:  # type: ignore[override]
        total = gradient.new_zeros(context.size)
        for group, traced in zip(context.curves.groups, context.traces, strict=True):
            slope = gradient[group.rows] * group.weights
            undefined = traced.value.isnan()
            push = PUSH * slope.abs() * undefined
            for columns, part in pull_back(torch, traced, slope * ~undefined, push):
                total.index_add_(0, columns, part)
        return total, None
