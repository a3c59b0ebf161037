"""Large neighbourhood search over the one-of-many choices of a small linear model, by strong diving.

The relaxation of a choice among sizes mixes the smallest and the largest, so rounding it finds neither the
right size nor the right disjunct. A dive here solves the linear program for the likeliest options of one
choice after another, and keeps the cheapest.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.mip.rows import all_in_row, reduce_rows
from pyomo_fleet.mip.simplex import Simplex, Status
from pyomo_fleet.mip.threads import in_own_thread
from pyomo_fleet.mip.tolerances import TOLERANCE
from pyomo_fleet.solvers.presolve.conditions import linearise
from pyomo_fleet.solvers.presolve.nonzeros import binary
from pyomo_fleet.solvers.schedule.state import SolveState

MOST_OPTIONS, DIVE_NONZEROS = 400, 20_000  # beyond these, one dive takes too many or too long solves
FREE = -1
FREED = (1, 7)  # the range of the number of choices that a neighbourhood frees beside the one that it changes
HOPS = 4  # over short rows, which link the choices that belong together
OPTIONS_TRIED = 2  # of a size, those are the next smaller and the next larger
# The walk over disjuncts: steps for each disjunction, the share of the cost by which it may rise in one, and
# how many of its best points are completed.
WALK_STEPS, TEMPERATURE, DIVES_AFTER_WALK = 20, 0.004, 4
SOLVES_PER_OPTION = 5  # without a gain, before the search ends
REAL_GAIN = 1e-7


def find_choices(program: Program) -> list[Ints] | None:
    """The rows that pick exactly one binary. None unless they hold all integers, but not all columns."""
    matrix, free = program.matrix, program.integer & (program.lower < program.upper)
    if program.integer.all() or free.sum() > MOST_OPTIONS or matrix.nnz > DIVE_NONZEROS:
        return None
    picks = (program.row_lower == program.row_upper) & program.plain_rows
    picks &= all_in_row(matrix, binary(program)) & (program.row_lower != 0)
    for extreme in (np.minimum, np.maximum):
        picks &= reduce_rows(extreme, matrix, matrix.data, 0.0) == program.row_lower
    choices = [matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]] for row in np.flatnonzero(picks)]
    uses = np.bincount(np.concatenate([matrix.indices[:0], *choices]), minlength=program.columns)
    return choices if choices and (uses[free] == 1).all() and not program.square_cost.any() else None


class ChoiceSearch:
    """Offers its plans to the model's own solve state. A pick is an option's column, or FREE."""

    def __init__(self, state: SolveState, choices: list[Ints], rng: np.random.Generator) -> None:
        self._state, self._choices, self._rng = state, choices, rng
        self._program = program = linearise(state.program).program
        self._lp, self._solves = Simplex(program), 0
        self._disjunctions = np.flatnonzero(
            [np.isin(choice, state.program.condition).any() for choice in choices]
        )
        by_column = program.matrix.tocsc()
        self._nonzeros = [
            by_column[:, choice][np.unique(by_column[:, choice].indices)].toarray() for choice in choices
        ]
        pattern = abs(program.matrix).sign()
        share = 1 / np.maximum(pattern.sum(1), 1) ** 2
        spread = np.stack([np.bincount(choice, minlength=program.columns) for choice in choices], axis=1)
        for _ in range(HOPS):
            spread = pattern.T @ (share[:, None] * (pattern @ spread))
        self._closeness = np.stack([spread[choice].sum(0) for choice in choices])

    def run(self, start: Floats | None, most_solves: float) -> None:
        in_own_thread(lambda: self._run(start, most_solves))

    def _run(self, start: Floats | None, most_solves: float) -> None:
        state, rng, count = self._state, self._rng, len(self._choices)
        self._dive(np.full(count, FREE) if start is None else self._picks(start))
        if state.point is not None and len(self._disjunctions):
            for picks in self._best_disjuncts(self._picks(state.point)):
                self._dive(picks)
        patience, gained_at = SOLVES_PER_OPTION * sum(map(len, self._choices)), self._solves
        while not state.halted and self._solves < min(most_solves, gained_at + patience):
            before = state.objective
            if state.point is None:
                self._dive(np.full(count, FREE))
            else:
                picks, changed = self._picks(state.point), int(rng.integers(count))
                near = np.argsort(-self._closeness[changed] * rng.lognormal(0, 1, count))
                forbidden = picks[changed]
                picks[[changed, *near[: rng.integers(*FREED)]]] = FREE
                self._dive(picks, (changed, forbidden))
            gained_at = self._solves if state.objective < before else gained_at

    def _best_disjuncts(self, picks: Ints) -> list[Ints]:
        """A walk over the disjuncts, with the other choices relaxed, where a step takes just one solve."""
        rng, disjunctions = self._rng, self._disjunctions
        picks = np.where(np.isin(np.arange(len(picks)), disjunctions), picks, FREE)
        values: dict[tuple[int, ...], float] = {}
        current, cutoff = math.inf, self._cutoff
        for step in range(WALK_STEPS * len(disjunctions)):
            if self._state.halted:
                break
            trial = picks.copy()
            for index in rng.choice(disjunctions, rng.integers(1, 4) if step else 0):
                trial[index] = rng.choice(self._choices[index])
            if (key := tuple(trial.tolist())) not in values:
                solved = self._solve(self._upper(trial), cutoff)
                values[key] = math.inf if solved is None else solved[0]
            if values[key] < current + TEMPERATURE * abs(cutoff) * rng.exponential():
                picks, current = trial, values[key]
        best = sorted(values, key=values.__getitem__)[:DIVES_AFTER_WALK]
        return [np.array(key) for key in best if math.isfinite(values[key])]

    @property
    def _cutoff(self) -> float:
        cost = self._state.objective
        return cost - REAL_GAIN * abs(cost) if math.isfinite(cost) else cost

    def _picks(self, point: Floats) -> Ints:
        return np.array([choice[point[choice].argmax()] for choice in self._choices])

    def _upper(self, picks: Ints) -> Floats:
        upper = self._program.upper.copy()
        for choice, pick in zip(self._choices, picks, strict=True):
            upper[choice[(choice != pick) & (pick != FREE)]] = 0.0
        return upper

    def _solve(self, upper: Floats, cutoff: float) -> tuple[float, Floats] | None:
        self._solves += 1
        self._lp.set_bounds(np.minimum(self._program.lower, upper), upper)
        if self._state.halted or self._lp.solve(self._state.deadline.left, cutoff) is not Status.SOLVED:
            return None
        return self._lp.objective, self._lp.point

    def _dive(self, picks: Ints, forbidden: tuple[int, int] | None = None) -> None:
        """Settles the free choices, disjunctions first. `forbidden` is the first one and its old option."""
        upper, free = self._upper(picks), np.flatnonzero(picks == FREE)
        score = self._rng.random(len(free)) + np.isin(free, self._disjunctions)
        if forbidden is not None:
            upper[forbidden[1]], score[free == forbidden[0]] = 0.0, math.inf
        solved = self._solve(upper, self._cutoff)
        for index in free[np.argsort(-score)]:
            if solved is None:
                return
            solved, upper = self._settle(index, solved, upper)
        if solved is not None and (solved := self._solve(upper, self._cutoff)) is not None:
            self._state.offer(solved[1], "search")

    def _settle(
        self, index: int, parent: tuple[float, Floats], upper: Floats
    ) -> tuple[tuple[float, Floats] | None, Floats]:
        """The cheaper of the options that are most like the relaxation's mixture, and its bounds."""
        choice, nonzeros = self._choices[index], self._nonzeros[index]
        shares, best, bounds = parent[1][choice], None, upper
        unlike = np.abs(nonzeros - (nonzeros @ shares)[:, None]).sum(0) - TOLERANCE * shares
        options = [option for option in choice[np.argsort(unlike, kind="stable")] if upper[option]]
        for tried, option in enumerate(options):
            if tried >= OPTIONS_TRIED and (best is not None or self._state.point is not None):
                break
            trial = upper.copy()
            trial[choice[choice != option]] = 0.0
            if parent[1][option] >= 1 - TOLERANCE:
                return parent, trial
            if found := self._solve(trial, self._cutoff if best is None else best[0]):
                best, bounds = found, trial
        return best, bounds
