"""Reflected Halpern PDHG on a separable quadratic model, which may change between batches of iterations."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats


class Arrays:
    """Where the iterates live. These are NumPy's, for when there is no time to load torch."""

    def vector(self, values: Floats) -> Any:
        return values

    def products(self, matrix: sparse.csr_array) -> tuple[Any, Any]:
        """The matrix and its transpose, each ready for `@`."""
        return matrix, matrix.T

    def fetch(self, vector: Any) -> Floats:
        return np.array(vector)


class Model(NamedTuple):
    """Minimise `slope·x + curvature·x² / 2` within the limits."""

    slope: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


class Steps(NamedTuple):
    """The inverse of each column's step size, and of each row's."""

    primal: Floats
    dual: Floats

    def lengths(self, primal: Floats, dual: Floats) -> tuple[float, float]:
        """In the norms in which an iteration does not expand distances."""
        return float(np.sqrt((self.primal * primal**2).sum())), float(np.sqrt((self.dual * dual**2).sum()))


class Pdhg:
    def __init__(self, arrays: Arrays, point: Floats, duals: Floats) -> None:
        self._arrays, self.point, self.duals = arrays, point, duals
        self.restart()

    def restart(self) -> None:
        self.anchor, self.since_restart = (self.point, self.duals), 0
        self._anchor = self._current = self._arrays.vector(self.point), self._arrays.vector(self.duals)

    def use(self, matrix: sparse.csr_array) -> None:
        self._products = self._arrays.products(matrix)

    def advance(self, model: Model, steps: Steps, iterations: int) -> float:
        """Returns the fixed-point error of the last iteration."""
        gain = 1 / (steps.primal + model.curvature)
        vectors = (gain, gain * steps.primal, gain * model.slope, steps.dual, 1 / steps.dual, *model[2:])
        gain, keep, drift, give, rate, lower, upper, row_lower, row_upper = map(self._arrays.vector, vectors)
        (matrix, transpose), (x, y), (x_anchor, y_anchor) = self._products, self._current, self._anchor
        for _ in range(iterations):
            x_next = transpose @ y
            x_next *= gain
            x_next -= drift
            x_next += keep * x
            x_next = x_next.clip(lower, upper)
            x_move = x_next - x
            x = x_next + x_move
            activity = matrix @ x
            activity -= give * y
            y_next = activity.clip(row_lower, row_upper)
            y_next -= activity
            y_next *= rate
            y_move = y_next - y
            y = y_next + y_move
            self.since_restart += 1
            pull = 1 / (self.since_restart + 1)
            for current, anchor in ((x, x_anchor), (y, y_anchor)):
                current *= 1 - pull
                current += pull * anchor
        self._current = x, y
        self.point, self.duals, x_move, y_move = map(self._arrays.fetch, (x_next, y_next, x_move, y_move))
        return float(np.hypot(*steps.lengths(x_move, y_move)))
