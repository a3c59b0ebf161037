"""Improves a point region by region, rounding the region's linear program one integer at a time.

Chains move a few units at a time. This moves many at once, and sets continuous columns exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.dive.districts import Districts
from pyomo_fleet.solvers.dive.parts import boxed, cut_out, elastic
from pyomo_fleet.solvers.dive.plunge import plunge
from pyomo_fleet.solvers.dive.regions import KINDS, Regions
from pyomo_fleet.solvers.dive.tableau import new_tableau
from pyomo_fleet.solvers.presolve import Reduction, tighten
from pyomo_fleet.solvers.program import Floats, Program
from pyomo_fleet.solvers.propagate import InfeasibleError
from pyomo_fleet.solvers.segments import segment

__all__ = ["Districts", "Diver"]

D = dict(work=4e6, rival=0.4, quick=20, slow=300, zero=1.0, explore=0.3)
FIRST_SIZE = 250  # integers in a region
MEMORY = 0.97  # of a style's record, from one dive to the next
LARGEST_TABLEAU = 2_500_000  # entries: 20 MB, and under a millisecond a pivot
SET_UP_WORK, SET_UP_PER_ENTRY = 400_000, 10  # what choosing and presolving a region cost
GROWTH = 1.25  # of a region that was easy; a hard one shrinks as much
SLICE, MOST_WORK = 1_000_000, 2e8
NUDGE = 1e-7  # a random share added to each cost, which keeps the simplex method from cycling


@dataclass
class _Style:
    """A way to dive, with what has been learnt about it."""

    kind: int
    patience: int  # dead ends in a row. Little patience leaves work for large regions.
    size: float = FIRST_SIZE
    gain: float = 0.0
    work: float = 1.0


class Diver:
    """One thread's dives. It learns which styles gain most, and how large a region each can work through."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._styles = [_Style(kind, patience) for patience in (D["quick"], D["slow"]) for kind in KINDS]
        self.work = 0

    def improve(
        self, districts: Districts, point: Floats, rival: Floats, work: float, halted: Callable[[], bool]
    ) -> Floats:
        """A point that is cheaper, or misses the rows by less; or the same object."""
        end = self.work + work
        columns, regions = districts.choose(point, self._random)
        self.work += districts.program.matrix.nnz
        values = start = point[columns]
        while not halted():
            other = rival[columns] if self._random.random() < D["rival"] else regions.relaxed
            values = self._dive(regions, values, other, halted)
            if self.work >= end:
                break
        if values is not start:
            point = point.copy()
            point[columns] = values
        return point

    def _dive(self, regions: Regions, point: Floats, other: Floats, halted: Callable[[], bool]) -> Floats:
        program, random, begun = regions.program, self._random, self.work
        self.work += SET_UP_WORK + SET_UP_PER_ENTRY * program.matrix.nnz
        missed = verify.violations(program, point)
        style = self._styles[int(random.choice(KINDS))] if missed.any() else self._promising_style()
        columns = regions.choose(style.kind, int(style.size), point, other, np.flatnonzero(missed), random)
        part, rows = cut_out(program, regions.upright, columns, point)
        part = boxed(part, point[columns], regions.relaxed[columns], random)
        values, easy = self._solve(
            *elastic(part, point[columns], missed[rows], random), style.patience, halted
        )
        style.size = min(max(style.size * (GROWTH if easy else 1 / GROWTH), 4.0), program.integer.sum() + 1.0)
        moved = point
        if values is not None:
            moved = point.copy()
            moved[columns] = values[: len(columns)]
            moved = verify.snap(program, moved)
        if not missed.any():
            moved = moved if moved is point or verify.is_feasible(program, moved) else point
            for each in self._styles:
                each.gain, each.work = MEMORY * each.gain, MEMORY * each.work
            style.gain += max(verify.objective(program, point) - verify.objective(program, moved), 0.0)
            style.work += self.work - begun
        return moved

    def _promising_style(self) -> _Style:
        rates = np.array([style.gain / (style.work + D["work"]) for style in self._styles])
        known = rates.sum() > 0 and self._random.random() > D["explore"]
        return self._styles[self._random.choice(len(rates), p=rates / rates.sum() if known else None)]

    def _solve(
        self, part: Program, start: Floats, patience: int, halted: Callable[[], bool]
    ) -> tuple[Floats | None, bool]:
        """A cheaper point if one was found, and whether the dives gave up before their work ran out."""
        to_beat, segmented = verify.objective(part, start), None
        if part.square_cost.any():
            step = np.where(part.integer, 1.0, (1 + np.abs(start)) * 10 ** self._random.uniform(-3, -1))
            segmented = segment(part, start, step)
            part, start = segmented.program, np.concatenate([start, np.zeros(len(segmented.owner))])
        try:
            reduction = tighten(Reduction.identity(part))
        except InfeasibleError:  # within the tolerance that the point was accepted at
            return None, False
        small, before = reduction.program, self.work
        if small.rows * small.columns > LARGEST_TABLEAU:
            return None, False
        found = (
            self._plunge(small, reduction.contract(start), to_beat, patience, halted)
            if small.columns
            else start[:0]
        )
        easy = self.work - before < D["work"]
        if found is None or not verify.objective(small, found) < to_beat - 1e-11 * abs(to_beat):
            return None, easy
        values = reduction.expand(found)
        return (values if segmented is None else segmented.join(values)), easy

    def _plunge(
        self, program: Program, guide: Floats, to_beat: float, patience: int, halted: Callable[[], bool]
    ) -> Floats | None:
        unit = float(np.median(np.abs(program.cost[program.cost != 0]))) if program.cost.any() else 1.0
        cost = program.cost / unit
        nudge = NUDGE * self._random.uniform(0.5, 1, program.columns) * (np.abs(cost) + D["zero"])
        tableau = new_tableau(program, cost + np.where(cost < 0, -nudge, nudge), guide)
        dive = tableau.dive[0]
        dive["random"] = self._random.integers(2**62)
        dive["gain"] = 3 * (nudge * np.abs(guide)).sum() + NUDGE
        dive["cutoff"] = (to_beat - program.offset) / unit - dive["gain"]
        work = D["work"]
        while dive["work"] < work and dive["dead_ends"] < patience and not halted():
            plunge(tableau, SLICE, patience)
            if not (dive["depth"] or dive["dead_ends"]):  # the first solve is still under way
                work = min(max(work, 3 * dive["work"]), MOST_WORK)
        self.work += int(dive["work"])
        return tableau.best if dive["found"] else None
