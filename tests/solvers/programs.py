"""Seeded random programs, and answers to them that owe nothing to our solver."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from pyomo_fleet.mip.program import ALWAYS, Program
from pyomo_fleet.mip.read import read
from pyomo_fleet.solvers import pipeline
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState


def program(matrix, row_lower, row_upper, lower, upper, integer, cost, square=0.0, condition=ALWAYS):
    matrix = sparse.csr_array(np.array(matrix, dtype=float))
    rows, columns = matrix.shape

    def filled(values, size, kind=float):
        return np.array(np.broadcast_to(values, size), dtype=kind)

    return Program(
        matrix,
        filled(row_lower, rows),
        filled(row_upper, rows),
        filled(condition, rows, np.int32),
        filled(lower, columns),
        filled(upper, columns),
        filled(integer, columns, bool),
        filled(cost, columns),
        filled(square, columns),
    )


def from_model(model):
    return read(model, lambda: False).program


def random_program(seed, columns=6, rows=5, continuous=0.0, open_ends=0.0, curved=0.0, conditional=0.0):
    """Most are feasible by construction. Rows come in all senses, lengths and scales."""
    rng = np.random.default_rng(seed)
    integer = rng.random(columns) >= continuous
    lower = rng.choice([0.0, 0, 0, -2, 1], columns)
    upper = lower + rng.choice([1, 1, 2, 3], columns)
    if conditional:
        integer[:2], lower[:2], upper[:2] = True, 0, 1
    inside = rng.uniform(lower, upper)
    inside = np.where(integer, np.rint(inside), inside)
    nonzeros = rng.choice([-1.0, 1, 1, -1, 2, -3, 5, 0.5, 7.3, -20], (rows, columns))
    matrix = nonzeros * (rng.random((rows, columns)) < rng.choice([0.3, 0.5, 0.9], (rows, 1)))
    activity = matrix @ inside + rng.choice([0, 0, 0, 0, 0, 0, 0, 1, -2.5], rows)
    sense = rng.choice(4, rows, p=[0.35, 0.35, 0.2, 0.1])
    slack = rng.choice([0, 0.4, 1, 3], (2, rows)) * (sense != 2)
    row_lower = np.where(sense == 0, -np.inf, activity - slack[0])
    row_upper = np.where(sense == 1, np.inf, activity + slack[1])
    scale = 10.0 ** rng.uniform(-2, 3, rows) if seed % 2 else np.ones(rows)
    opened = rng.random((2, columns)) < open_ends
    opened[:, :2] &= not conditional
    return program(
        matrix * scale[:, None],
        row_lower * scale,
        row_upper * scale,
        np.where(opened[0] & (rng.random(columns) < 0.4), -np.inf, lower),
        np.where(opened[1], np.inf, upper),
        integer,
        rng.integers(-9, 10, columns) * rng.choice([1, 0.37, 1e4]),
        rng.uniform(0.1, 5, columns) * (rng.random(columns) < curved),
        np.where(rng.random(rows) < conditional, rng.integers(0, 2, rows), ALWAYS),
    )


def holds(p, points):
    points = np.atleast_2d(points)
    activity, dense = points @ p.matrix.toarray().T, np.abs(p.matrix.toarray())
    slack = 1e-6 * np.minimum(dense.max(axis=1, initial=0) + ~dense.any(axis=1), 1) + 1e-11 * (
        abs(points) @ dense.T
    )
    met = (activity >= p.row_lower - slack) & (activity <= p.row_upper + slack)
    met |= (p.condition != ALWAYS) & (points[:, p.condition] == 0)
    boxed = (
        (points >= p.lower - 1e-9) & (points <= p.upper + 1e-9) & (~p.integer | (points == np.rint(points)))
    )
    return met.all(axis=1) & boxed.all(axis=1)


def cost_of(p, points):
    return p.offset + points @ p.cost + points**2 @ p.square_cost


def feasible_points(p):
    ranges = (range(int(low), int(high) + 1) for low, high in zip(p.lower, p.upper, strict=True))
    points = np.array(list(itertools.product(*ranges)), dtype=float)
    return points[holds(p, points)]


def by_brute_force(p):
    return cost_of(p, feasible_points(p)).min(initial=math.inf)


def by_highs(p, relaxed=False):
    """The optimum of a linear program: inf if infeasible, -inf if unbounded."""
    if not p.columns:
        return p.offset
    if (p.condition != ALWAYS).any():
        return min(by_highs(_with_switches_set(p, values)) for values in itertools.product((0, 1), repeat=2))

    def solve(cost, integer):
        size = np.maximum(abs(p.matrix).max(axis=1).toarray().ravel(), 1e-3) if p.rows else np.ones(0)
        rows = optimize.LinearConstraint(p.matrix / size[:, None], p.row_lower / size, p.row_upper / size)
        options = {"mip_rel_gap": 0, "presolve": False, "node_limit": 20_000}
        bounds = optimize.Bounds(p.lower, p.upper)
        return optimize.milp(cost, integrality=integer, bounds=bounds, constraints=rows, options=options)

    integer = p.integer & (not relaxed)
    if solve(0 * p.cost, integer).status != 0:
        return math.inf
    return -math.inf if solve(p.cost, 0 * integer).status != 0 else solve(p.cost, integer).fun + p.offset


def _with_switches_set(p, values):
    idle = (p.condition != ALWAYS) & (np.array(values)[p.condition % 2] == 0)
    return replace(
        p,
        row_lower=np.where(idle, -np.inf, p.row_lower),
        row_upper=np.where(idle, np.inf, p.row_upper),
        condition=np.full(p.rows, ALWAYS),
        lower=np.concatenate([values, p.lower[2:]]),
        upper=np.concatenate([values, p.upper[2:]]),
    )


def solve(p, start=None, **settings):
    return pipeline.run(SolveState(p), Settings(**{"iterations": 30} | settings), start)
