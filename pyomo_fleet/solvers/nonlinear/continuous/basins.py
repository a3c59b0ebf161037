"""Iterated local search over the relaxation's local optima, where the objective has concave terms.

A volume discount makes it pay to buy in few, large lots, and gradients do not see which. The first
solve starts from the convex envelope. Each trial then prices one sum as if it were empty, or large,
and lets the relaxation settle again.
"""

from __future__ import annotations

import numpy as np

from pyomo_fleet.mip.program import OBJECTIVE, Floats, Ints, Program
from pyomo_fleet.solvers.nonlinear.continuous.convexity import analyse
from pyomo_fleet.solvers.nonlinear.continuous.derivatives import Slots
from pyomo_fleet.solvers.nonlinear.continuous.relaxation import Bias, LocalRelaxation, Relaxed
from pyomo_fleet.solvers.schedule.allowance import Allowance

# From the convex envelope to the terms themselves: the envelope's share, the accuracy and the most batches.
CONTINUATION = ((1.0, 2e-3, 100), (0.7, 1e-3, 15), (0.35, 1e-3, 15))
SETTLED = 2e-4  # the accuracy at which local optima are compared
MOST_TRIALS = 60  # without a gain
# Batches under the changed prices, and after them: to tell whether the trial has a chance, and to be sure.
PUSHING, SCREENING, SETTLING = 8, 10, 30
GIVE_UP = 2e-4  # a trial that is this much costlier after screening is given up
REAL_GAIN = 2e-5  # about what the relaxation's value is known to
TRUSTED = 3e-3  # a value with a larger error cannot be compared
LARGER = 2.0  # a sum is priced as if it were this many times as large as those of its kind that are in use


class _Concave:
    """The objective's concave terms of one column."""

    def __init__(self, program: Program) -> None:
        self.program, self.groups = program, []
        for terms in program.terms:
            facts = analyse(terms, program.lower, program.upper)
            bends_down = np.where(terms.weights > 0, facts.concave, facts.convex) & ~(
                facts.concave & facts.convex
            )
            own = bends_down & (terms.rows == OBJECTIVE)
            if terms.columns.shape[1] == 1 and own.any():
                self.groups.append(Slots(terms.select(own), program.rows))
        columns = np.unique(
            np.concatenate([np.zeros(0, np.int64), *(group.columns[0] for group in self.groups)])
        )
        self.columns: Ints = columns[(np.isfinite(program.lower) & (program.lower < program.upper))[columns]]

    def gradient(self, point: Floats) -> Floats:
        total = np.zeros(len(point))
        for group in self.groups:
            slopes = group.slopes(group.trace(point[group.columns][:, :, None]))[0, :, 0]
            np.add.at(total, group.columns[0], group.terms.weights * slopes)
        return total

    def secants(self) -> Floats:
        """The slopes of the convex envelope. NaN for a column that has none."""
        total = np.zeros(self.program.columns)
        for group in self.groups:
            ends = np.stack([self.program.lower[group.columns], self.program.upper[group.columns]], axis=2)
            slopes = np.diff(group.trace(ends).value)[:, 0] / np.diff(ends[0])[:, 0]
            np.add.at(total, group.columns[0], group.terms.weights * slopes)
        return np.where(np.isfinite(total), total, np.nan)

    def towards(self, slopes: Floats, share: float = 1.0) -> Bias:
        """Moves the terms' slopes this share of the way to the given ones, where those are numbers."""
        return lambda point: share * np.nan_to_num(slopes - self.gradient(point))


@np.errstate(all="ignore")
def best_local_optimum(
    relaxation: LocalRelaxation, allowance: Allowance, rng: np.random.Generator
) -> Relaxed:
    concave = _Concave(relaxation.program)
    if not len(concave.columns):
        return relaxation.solve(allowance)
    secants = concave.secants()
    for share, accuracy, most in CONTINUATION:
        relaxation.resume(relaxation.latest, concave.towards(secants, share))
        relaxation.solve(allowance, accuracy, min(most, allowance.work_left / 3))
    relaxation.resume(relaxation.latest, None)
    best = relaxation.solve(allowance, SETTLED)
    untried = rng.permutation(concave.columns)[:MOST_TRIALS].tolist()
    while untried and not allowance.stop and best.error <= TRUSTED:
        found = _trial(relaxation, concave, best, untried.pop(), allowance)
        if found is not None and found.objective < best.objective - REAL_GAIN * abs(best.objective):
            again = [column for column in rng.permutation(concave.columns).tolist() if column not in untried]
            best, untried = found, [*again, *untried][-MOST_TRIALS:]
    return best


def _trial(
    relaxation: LocalRelaxation, concave: _Concave, best: Relaxed, column: int, allowance: Allowance
) -> Relaxed | None:
    """Empties a sum that is in use, or fills one that is not. None if that does not last, or pay."""
    program, unit = relaxation.program, relaxation.unit
    sizes = best.point - program.lower
    used = concave.columns[(sizes > unit / 2)[concave.columns]]
    there, slopes = best.point.copy(), np.full(program.columns, np.nan)
    usual = sizes[used].mean() if len(used) else unit[column]
    there[column] = program.lower[column] + (unit[column] / 2 if column in used else LARGER * usual)
    slopes[column] = concave.gradient(np.minimum(there, program.upper))[column]
    relaxation.resume(best, concave.towards(slopes))
    for batches in (PUSHING, SCREENING):
        relaxation.solve(allowance, SETTLED, batches)
        if abs(relaxation.latest.point[column] - best.point[column]) < max(unit[column], sizes[column]) / 2:
            return None
        relaxation.resume(relaxation.latest, None)
    if relaxation.latest.objective > best.objective + GIVE_UP * abs(best.objective):
        return None
    found = relaxation.solve(allowance, SETTLED, SETTLING)
    return found if found.error <= TRUSTED else None
