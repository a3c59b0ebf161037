"""The frozen arrays that every stage after reading shares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]

ALWAYS = -1  # in `Program.condition`: the row binds whatever is chosen
OBJECTIVE = -1  # in `Terms.rows`: the term belongs to the objective


class Shape(NamedTuple):
    """An expression tree whose leaves are slots, so that like terms are evaluated together.

    Leaves: "variable" and "constant", with `slot` a column of `Terms.columns` or `Terms.constants`.
    Any number of operands: sum, product, min, max. Two: divide, power, and le, lt, eq (which give 0 or 1).
    Three: if (test, then, else). One: negate, and Pyomo's own names abs, exp, log, log10, sqrt, sin, cos,
    tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh, ceil, floor.
    """

    op: str
    operands: tuple[Shape, ...] = ()
    slot: int = 0


@dataclass(frozen=True, eq=False)
class Terms:
    """Nonlinear terms of one shape. Term k adds `weights[k] * shape(...)` to row `rows[k]`."""

    shape: Shape
    rows: Ints  # (terms,)
    weights: Floats  # (terms,)
    columns: Ints  # (terms, variable slots)
    constants: Floats  # (terms, constant slots)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `offset + cost·x + square_cost·x² + terms` with `row_lower <= matrix·x + terms <= row_upper`.

    A maximisation is negated when it is read. Row i binds only while the binary column `condition[i]`
    is 1. Disjunctions, logic and SOS sets are all stated with such rows and with plain linear ones.
    """

    matrix: sparse.csr_array  # no duplicate or zero entries
    row_lower: Floats
    row_upper: Floats
    condition: Ints
    lower: Floats
    upper: Floats
    integer: Flags
    cost: Floats
    square_cost: Floats  # never negative: concave squares are in `terms`
    offset: float = 0.0
    terms: tuple[Terms, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def columns(self) -> int:
        return len(self.lower)

    @property
    def nonlinear_rows(self) -> Flags:
        flags = np.zeros(self.rows, dtype=bool)
        for group in self.terms:
            flags[group.rows[group.rows != OBJECTIVE]] = True
        return flags

    @property
    def nonlinear_objective(self) -> bool:
        return any((group.rows == OBJECTIVE).any() for group in self.terms)
