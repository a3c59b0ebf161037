"""Improves a point region by region, rounding the region's linear program one integer at a time.

Chains move a few units at a time. This moves many at once, and sets continuous columns exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.dive.plunge import plunge
from pyomo_fleet.solvers.dive.regions import KINDS, Regions
from pyomo_fleet.solvers.dive.tableau import new_tableau
from pyomo_fleet.solvers.presolve import Reduction, tighten
from pyomo_fleet.solvers.program import Floats, Ints, Program
from pyomo_fleet.solvers.propagate import InfeasibleError
from pyomo_fleet.solvers.rows import lengths
from pyomo_fleet.solvers.segments import segment

__all__ = ["Diver", "Regions"]

D = dict(work=4e6, patience=300, first=100, rival=0.4)
LARGEST_TABLEAU = 2_500_000  # entries: 20 MB, and under a millisecond a pivot
SET_UP_WORK, SET_UP_PER_ENTRY = 600_000, 6  # what choosing and presolving a region cost
GROWTH = 1.2
SLICE, MOST_WORK = 1_000_000, 2e8
NUDGE = 1e-7  # a random share added to each cost, which keeps the simplex method from cycling
VIOLATION_COST = 1e3  # beside the dearest column


class Diver:
    """One thread's dives. It learns how large a region of each kind it can work through."""

    def __init__(self, program: Program, seed: int) -> None:
        self.program, self.random = program, np.random.default_rng(seed)
        self.integers = int(program.integer.sum())
        self.sizes = [float(D["first"])] * len(KINDS)
        self.work = 0

    def improve(
        self, regions: Regions, point: Floats, rival: Floats, work: float, halted: Callable[[], bool]
    ) -> Floats:
        """A point that is cheaper, or misses the rows by less; or the same one."""
        end = self.work + work
        while self.work < end and not halted():
            kind = int(self.random.choice(KINDS))
            missed = verify.violations(self.program, point)
            other = rival if self.random.random() < D["rival"] else regions.relaxed
            columns = regions.choose(
                kind, int(self.sizes[kind]), point, other, np.flatnonzero(missed), self.random
            )
            self.work += SET_UP_WORK + SET_UP_PER_ENTRY * self.program.matrix.nnz
            part, start = self._part(regions, columns, point, missed)
            values, finished = self._solve(part, start, halted)
            size = self.sizes[kind] * GROWTH if finished else self.sizes[kind] / GROWTH
            self.sizes[kind] = min(max(size, 4.0), self.integers + 1.0)
            if values is not None:
                moved = point.copy()
                moved[columns] = values[: len(columns)]
                moved = verify.snap(self.program, moved)
                if missed.any() or verify.is_feasible(self.program, moved):
                    point = moved
        return point

    def _part(self, regions: Regions, columns: Ints, point: Floats, missed: Floats) -> tuple[Program, Floats]:
        """The program over these columns, in a box, with a dear column for each row that is missed now."""
        program, values = self.program, point[columns]
        matrix = regions.upright[:, columns].tocsr()
        rows = np.flatnonzero(lengths(matrix))
        matrix, activity = matrix[rows], (program.matrix @ point)[rows]
        rest = activity - matrix @ values
        broken = np.flatnonzero(missed[rows])
        short = np.where(activity[broken] < program.row_lower[rows[broken]], 1.0, -1.0)
        mends = sparse.csr_array((short, (broken, np.arange(len(broken)))), shape=(len(rows), len(broken)))
        amounts = missed[rows[broken]]
        relaxed, whole = regions.relaxed[columns], program.integer[columns]
        size = np.maximum(np.abs(values), np.abs(relaxed))
        reach = np.where(
            whole, np.ceil(2 ** self.random.uniform(0, 5) + 0.1 * size), 100 * (1 + size.max(initial=0))
        )
        cost = program.cost[columns]
        dearest = np.abs(cost + 2 * program.square_cost[columns] * values).max(initial=0.0) or 1.0

        def extended(own: np.ndarray, added: np.ndarray | float) -> np.ndarray:
            return np.concatenate([own, np.broadcast_to(added, len(broken))]).astype(own.dtype)

        part = Program(
            sparse.hstack([matrix, mends], format="csr") if len(broken) else matrix,
            program.row_lower[rows] - rest,
            program.row_upper[rows] - rest,
            program.condition[rows],
            extended(np.maximum(program.lower[columns], np.floor(np.minimum(values, relaxed)) - reach), 0.0),
            extended(
                np.minimum(program.upper[columns], np.ceil(np.maximum(values, relaxed)) + reach), amounts
            ),
            extended(whole, False),
            extended(cost, VIOLATION_COST * dearest * self.random.uniform(0.3, 1, len(broken))),
            extended(program.square_cost[columns], 0.0),
        )
        return part, extended(values, amounts)

    def _solve(self, part: Program, start: Floats, halted: Callable[[], bool]) -> tuple[Floats | None, bool]:
        """A cheaper point if one was found, and whether the dives gave up before their work ran out."""
        to_beat = verify.objective(part, start)
        segmented = None
        if part.square_cost.any():
            step = np.where(part.integer, 1.0, (1 + np.abs(start)) * 10 ** self.random.uniform(-3, -1))
            segmented = segment(part, start, step)
            part, start = segmented.program, np.concatenate([start, np.zeros(len(segmented.owner))])
        try:
            reduction = tighten(Reduction.identity(part))
        except InfeasibleError:  # within the tolerance that the point was accepted at
            return None, False
        small = reduction.program
        if small.rows * small.columns > LARGEST_TABLEAU:
            return None, False
        unit = float(np.median(np.abs(small.cost[small.cost != 0]))) if small.cost.any() else 1.0
        cost = small.cost / unit
        nudge = NUDGE * self.random.uniform(0.5, 1, small.columns) * (np.abs(cost) + 0.01)
        guide = reduction.contract(start)
        tableau = new_tableau(small, cost + np.where(cost < 0, -nudge, nudge), guide)
        dive = tableau.dive[0]
        dive["random"] = self.random.integers(2**62)
        dive["gain"] = 3 * (nudge * np.abs(guide)).sum() + 1e-7
        dive["cutoff"] = (to_beat - small.offset) / unit - dive["gain"]
        work = D["work"]
        while dive["work"] < work and dive["dead_ends"] < D["patience"] and not halted():
            plunge(tableau, SLICE, D["patience"])
            if not (dive["depth"] or dive["dead_ends"]):  # the first solve is still under way
                work = min(max(work, 3 * dive["work"]), MOST_WORK)
        self.work += int(dive["work"])
        finished = bool(dive["work"] < D["work"])
        values = reduction.expand(tableau.best if dive["found"] else guide)
        if not verify.objective(part, values) < to_beat - 1e-11 * abs(to_beat) or not (
            dive["found"] or not small.columns
        ):
            return None, finished
        return (values if segmented is None else segmented.join(values)), finished
