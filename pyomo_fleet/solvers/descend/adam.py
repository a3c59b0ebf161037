"""Adam with a step size for each column and restart, which `torch.optim` cannot give."""

from __future__ import annotations

import torch
from torch import Tensor

# Far below any slope that matters, since costs and rows are scaled to about one.
EPSILON = 1e-8


class Adam:
    def __init__(self, parameter: Tensor, momentum: float = 0.9, memory: float = 0.999) -> None:
        self.values = parameter.detach()
        self.momentum, self.memory = momentum, memory
        self.mean, self.square = torch.zeros_like(self.values), torch.zeros_like(self.values)
        self.steps = 0

    def step(self, gradient: Tensor, size: Tensor | float) -> None:
        self.steps += 1
        self.mean.lerp_(gradient, 1 - self.momentum)
        self.square.mul_(self.memory).addcmul_(gradient, gradient, value=1 - self.memory)
        correction = (1 - self.memory**self.steps) ** 0.5 / (1 - self.momentum**self.steps)
        self.values.addcdiv_(self.mean * size, self.square.sqrt().add_(EPSILON), value=-correction)
