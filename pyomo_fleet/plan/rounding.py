"""What a replay puts down to the rounding of solvers and of floating point."""

from __future__ import annotations

import numpy as np

# The feasibility tolerance of the common solvers.
TOLERANCE = 1e-6


def beyond(used: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """By how much one exceeds the other, without the noise of floating point."""
    return np.where(used - amount > TOLERANCE * (1 + 1e-3 * np.abs(used)), used - amount, 0.0)


def missed(excess: np.ndarray, size: np.ndarray, unit: float) -> np.ndarray:
    """What rounding can explain counts as nothing. Half a `unit` never does, however large the fleet."""
    return np.where(excess > np.minimum(TOLERANCE * (1 + size), max(unit / 2, TOLERANCE)), excess, 0.0)
