"""Adaptive operator selection: shifts effort to the options that gain most for it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyomo_fleet.mip.program import Floats


class Shares:
    """Probability matching. Each record leaves `memory` of those before it, and no share is below `floor`."""

    def __init__(self, gains: ArrayLike, memory: float, floor: float, least_effort: float = 1.0) -> None:
        """`gains` stand for what is expected before the first record."""
        self._gains = np.array(gains, dtype=float)
        self._efforts = np.zeros(len(self._gains))
        self._memory, self._floor, self._least_effort = memory, floor, least_effort

    @property
    def shares(self) -> Floats:
        rates = self._gains / (self._efforts + self._least_effort)
        shares = np.maximum(rates / (rates.sum() or 1.0), self._floor)
        return shares / shares.sum()

    def draw(self, random: np.random.Generator) -> int:
        return int(random.choice(len(self._gains), p=self.shares))

    def record(self, option: int, gain: float, effort: float) -> None:
        self._gains *= self._memory
        self._efforts *= self._memory
        self._gains[option] += max(gain, 0.0)
        self._efforts[option] += effort
