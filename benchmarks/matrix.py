"""A model as arrays for the peers, by Pyomo's own analysis. Always a minimisation."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

# Stands in for a continuous variable's missing bound: above any distance or sum of money in these models.
CONTINUOUS_CAP = 1e9


class Matrix(NamedTuple):
    rows: sparse.csr_matrix
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    cost: np.ndarray
    square_cost: np.ndarray
    offset: float
    sense: int  # the model's objective is this times ours
    places: np.ndarray  # the column of each of the model's unknowns, or -1

    def plan(self, point: Any) -> np.ndarray:
        return np.append(point, np.nan)[self.places]


def matrix_of(model: Any, variables: list[Any], cap: float | None) -> Matrix:
    """`cap` stands in for the missing bounds of integers. With None, no bound is added."""
    columns: dict[int, tuple[int, Any]] = {}

    def column(x: Any) -> int:
        return columns.setdefault(id(x), (len(columns), x))[0]

    indices, data, ends, limits = [], [], [0], []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            raise ValueError(f"The peers take linear rows only, and {row.name} is not one.")
        indices += map(column, form.linear_vars)
        data += form.linear_coefs
        ends.append(len(data))
        limits.append(_interval(low, high, form.constant))

    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    form, sense = generate_standard_repn(objective.expr), int(objective.sense)
    if form.nonlinear_expr is not None or any(x is not y for x, y in form.quadratic_vars):
        raise ValueError("The peers take only linear and square costs.")
    priced, squared = [column(x) for x in form.linear_vars], [column(x) for x, _ in form.quadratic_vars]
    cost, square_cost = np.zeros((2, len(columns)))
    cost[priced], square_cost[squared] = form.linear_coefs, form.quadratic_coefs

    lower, upper = np.array([_interval(*x.bounds) for _, x in columns.values()]).T.copy()
    integer = np.array([x.is_integer() for _, x in columns.values()])
    if cap is not None:
        reach = np.where(integer, cap, CONTINUOUS_CAP)
        lower, upper = np.where(np.isinf(lower), -reach, lower), np.where(np.isinf(upper), reach, upper)
    numeric = (x if x.ctype is pyo.Var else x.get_associated_binary() for x in variables)
    return Matrix(
        sparse.csr_matrix((data, indices, ends), shape=(len(limits), len(columns)), dtype=float),
        *np.array(limits).T.copy(),
        *(lower, upper, integer, sense * cost, sense * square_cost, sense * float(form.constant), sense),
        np.array([columns.get(id(x), (-1,))[0] for x in numeric]),
    )


def _interval(low: float | None, high: float | None, shift: float = 0.0) -> tuple[float, float]:
    return -np.inf if low is None else float(low - shift), np.inf if high is None else float(high - shift)
