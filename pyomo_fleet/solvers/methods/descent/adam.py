"""Adam with a step size for each column and restart, which `torch.optim` cannot give."""

from __future__ import annotations

import torch
from torch import Tensor


class Adam:
    def __init__(self, parameter: Tensor, momentum: float = 0.9, memory: float = 0.999) -> None:
        self.values = parameter.detach()
        self.momentum, self.memory = momentum, memory
        self.mean, self.square = torch.zeros_like(self.values), torch.zeros_like(self.values)
        self.steps = 0

    def step(self, gradient: Tensor, size: Tensor | float, epsilon: Tensor | float = 1e-8) -> None:
        """A slope well below `epsilon` moves its column in proportion, and not by the full step."""
        self.steps += 1
        self.mean.lerp_(gradient, 1 - self.momentum)
        self.square.mul_(self.memory).addcmul_(gradient, gradient, value=1 - self.memory)
        typical = (self.square / (1 - self.memory**self.steps)).sqrt_().add_(epsilon)
        self.values.addcdiv_(self.mean * size, typical, value=-1 / (1 - self.momentum**self.steps))
