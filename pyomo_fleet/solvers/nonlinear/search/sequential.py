"""A local solve of a large or kinked continuous problem, by a sequence of linear programs."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.rows import largest_coefficients, lengths, per_nonzero, with_data
from pyomo_fleet.solvers.nonlinear.search.smooth import Smooth
from pyomo_fleet.solvers.presolve.nonzeros import curved_columns
from pyomo_fleet.solvers.relax.continuous import solve_linear
from pyomo_fleet.solvers.schedule.allowance import Allowance

MOST_STEPS = 50
# A column's move limit shrinks when it turns round, and grows when it runs into the limit again.
SHRINK, GROW = 0.45, 1.5
# A miss is charged this many times the row's price, but at first, and at most, this many typical slopes.
PRICE_MARGIN, FIRST_PRICE, HIGHEST_PRICE = 2.0, 1e3, 1e7
# It ends when a step promises less than this share of the cost, and the rows hold this well.
SMALL_GAIN, HELD = 1e-8, 1e-8
# If the steps run out first, so many more only restore the rows, each at most this many times the miss.
NEWTON_STEPS, NEWTON_REACH = 6, 5.0


class _Step(NamedTuple):
    move: Floats
    gave: float  # by how much the linearised rows are still missed, in their sizes
    duals: Floats  # of the rows in their own units
    size: Floats  # each row's largest slope
    gradient: Floats
    slope: float  # a typical one


def _step(smooth: Smooth, x: Floats, limit: Floats, penalty: float, allowance: Allowance) -> _Step | None:
    """The best move within `limit`. The linearised rows may be missed, at `penalty` typical slopes."""
    program, activity = smooth.program, smooth.values(x)[1]
    gradient, bent = smooth.slopes(x)
    if allowance.state.halted or not np.isfinite(activity.sum() + gradient.sum() + bent.values.sum()):
        return None
    jacobian = program.matrix + sparse.csr_array((bent.values, bent[:2]), program.matrix.shape)
    size = largest_coefficients(jacobian)
    size = np.where(size > 0, size, 1.0)
    slope = float(np.abs(gradient[gradient != 0]).mean()) if gradient.any() else 1.0
    # A miss in a shared row is the easiest to repair later, so that is where one should be left.
    price = penalty * slope / np.sqrt(np.maximum(lengths(jacobian), 1))
    slacks = sparse.eye_array(program.rows, format="csr")
    scaled = with_data(jacobian, jacobian.data / per_nonzero(jacobian, size))
    limits = (program.row_lower - activity) / size, (program.row_upper - activity) / size
    moves = replace(
        Program.of_rows(scaled, *limits, gradient),
        lower=np.maximum(program.lower - x, -limit),
        upper=np.minimum(program.upper - x, limit),
    )
    elastic = moves.with_columns(sparse.hstack([slacks, -slacks]), np.r_[price, price])
    solved = solve_linear(elastic, allowance.seconds_left)
    if solved.point is None or solved.duals is None:
        return None
    return _Step(
        solved.point[: len(x)], solved.point[len(x) :].sum(), solved.duals / size, size, gradient, slope
    )


def solve_sequential(smooth: Smooth, x: Floats, allowance: Allowance, radius: float) -> Floats:
    """Curved columns move at first by at most `radius` times their reach. The others move freely."""
    program, curved = smooth.program, curved_columns(smooth.program)
    limit, last = np.where(curved, radius * np.maximum(smooth.reach, np.abs(x)), np.inf), np.zeros(len(x))
    cost, activity = smooth.values(x)
    penalty, charge = FIRST_PRICE, np.zeros(program.rows)
    for _ in range(MOST_STEPS):
        if (found := _step(smooth, x, limit, penalty, allowance)) is None:
            return x
        step, gave, duals, size, gradient, slope = found
        missed = smooth.missed(activity)
        charge = np.maximum(PRICE_MARGIN * np.abs(duals), charge / 2) + 1e-3 * slope / size
        stuck = gave > 0.99 * (missed / size).sum() > HELD
        if stuck and penalty >= HIGHEST_PRICE:
            return x
        penalty *= 100.0 if stuck else 1.0
        if -gradient @ step <= SMALL_GAIN * max(abs(cost), slope) and missed.max(initial=0.0) <= HELD:
            return x
        turned, pressed = step * last < 0, np.abs(step) >= 0.99 * limit
        for share in (1.0, 0.4, 0.1, 0.01):
            moved = np.clip(x + share * step, program.lower, program.upper)
            new_cost, new_activity = smooth.values(moved)
            if new_cost + charge @ smooth.missed(new_activity) < cost + charge @ missed:
                x, cost, activity = moved, new_cost, new_activity
                break
        limit = limit * np.where(turned, SHRINK, np.where(pressed & (step * last > 0), GROW, 1.0))
        limit, last = limit * math.sqrt(share), step
        if not curved.any() and not stuck:
            return x
    return _restored(smooth, x, size, allowance)


def _restored(smooth: Smooth, x: Floats, size: Floats, allowance: Allowance) -> Floats:
    """Newton steps back onto the rows. A step no longer than the miss leaves a miss of about its square."""
    program, curved, reach = smooth.program, curved_columns(smooth.program), NEWTON_REACH
    for _ in range(NEWTON_STEPS):
        missed = smooth.missed(smooth.values(x)[1])
        worst = (missed / size).max(initial=0.0)
        if missed.max(initial=0.0) <= HELD:
            break
        if (
            found := _step(smooth, x, np.where(curved, reach * worst, np.inf), HIGHEST_PRICE, allowance)
        ) is None:
            break
        moved = np.clip(x + found.move, program.lower, program.upper)
        if (smooth.missed(smooth.values(moved)[1]) / size).max() < worst:
            x = moved
        reach *= NEWTON_REACH if found.gave > worst / 2 else 1.0
    return x
