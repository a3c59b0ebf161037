"""Large neighbourhood search: frees part of a point, and rounds its linear program one integer at a time.

Chains move a few units at a time. This moves many at once, and sets continuous columns exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.lns.attempt import WORK, attempt
from pyomo_fleet.solvers.methods.lns.neighbourhoods import DISPUTED, KINDS, NEARBY, Neighbourhoods
from pyomo_fleet.solvers.methods.lns.partition import Partition
from pyomo_fleet.solvers.methods.lns.subproblem import boxed, cut_out, elastic, repriced
from pyomo_fleet.solvers.schedule.shares import Shares

__all__ = ["Diver", "Partition"]

SET_UP_WORK, SET_UP_PER_ENTRY = 400_000, 10  # what choosing and presolving a neighbourhood cost
PART_WORK = 1.5e7  # in one part of a large program, before the next
HASTY, PATIENT = 20, 300  # dead ends in a row. Haste leaves work for large neighbourhoods.
FIRST_SIZE = 250  # integers in a neighbourhood
MEMORY, FLOOR = 0.97, 0.06  # of the styles' shares
# After annealing a large, separable program, only long dives in small neighbourhoods gain, and seldom.
SEPARABLE_STYLES, SEPARABLE_SIZE = ((NEARBY, 150), (NEARBY, 400), (DISPUTED, 150)), 400
SEPARABLE_MEMORY, SEPARABLE_FLOOR = 0.99, 0.1
RIVAL_SHARE = 0.5  # of dives that compare with another plan, and not with the relaxation


@dataclass
class _Style:
    """A way to dive, with what has been learnt about it."""

    kind: int
    patience: int
    largest: float = math.inf
    size: float = FIRST_SIZE


class _Styles:
    """Styles that share the dives by what each has gained."""

    def __init__(self, styles: list[_Style], memory: float, floor: float) -> None:
        self.all, self.shares = styles, Shares(np.zeros(len(styles)), memory, floor, WORK)


class Diver:
    """One thread's dives. It learns which styles gain most, and the size that each can work through."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        general = [_Style(kind, patience) for patience in (HASTY, PATIENT) for kind in KINDS]
        self._general = _Styles(general, MEMORY, FLOOR)
        separable = [_Style(kind, patience, SEPARABLE_SIZE) for kind, patience in SEPARABLE_STYLES]
        self._separable = _Styles(separable, SEPARABLE_MEMORY, SEPARABLE_FLOOR)
        self._stuck = False  # the last dive mended nothing
        self.work = 0

    def improve(
        self, partition: Partition, point: Floats, rival: Floats, work: float, halted: Callable[[], bool]
    ) -> Floats:
        """A point that is cheaper, or misses the rows by less; or the same object."""
        end = self.work + work
        while self.work < end and not halted():
            point = self._improve_part(partition, point, rival, self.work + min(PART_WORK, work), halted)
        return point

    def _improve_part(
        self, partition: Partition, point: Floats, rival: Floats, end: float, halted: Callable[[], bool]
    ) -> Floats:
        columns, neighbourhoods = partition.choose(point, self._random)
        self.work += partition.program.matrix.nnz
        values = start = point[columns]
        while not halted():
            other = rival[columns] if self._random.random() < RIVAL_SHARE else neighbourhoods.relaxed
            values = self._dive(neighbourhoods, values, other, partition.separable, halted)
            if self.work >= end:
                break
        if values is not start:
            point = point.copy()
            point[columns] = values
        return point

    def _dive(
        self,
        neighbourhoods: Neighbourhoods,
        point: Floats,
        other: Floats,
        separable: bool,
        halted: Callable[[], bool],
    ) -> Floats:
        program, random = neighbourhoods.program, self._random
        missed = verify.violations(program, point)
        styles = self._separable if separable and not missed.any() else self._general
        mending = len(styles.all) if self._stuck else len(KINDS)
        chosen = int(random.integers(mending)) if missed.any() else styles.shares.draw(random)
        style = styles.all[chosen]
        columns = neighbourhoods.choose(
            style.kind, int(style.size), point, other, np.flatnonzero(missed), random
        )
        part, rows = cut_out(program, neighbourhoods.upright, columns, point)
        part = boxed(
            part, point[columns], neighbourhoods.relaxed[columns], neighbourhoods.wide[columns], random
        )
        part, start = elastic(part, point[columns], missed[rows], random)
        values, work, growth = attempt(
            repriced(part, neighbourhoods.duals[rows]), start, style.patience, random, halted
        )
        work += SET_UP_WORK + SET_UP_PER_ENTRY * program.matrix.nnz
        self.work += work
        style.size = min(max(min(style.size, program.integer.sum()) * growth, 4.0), style.largest)
        moved = point
        if values is not None:
            moved = point.copy()
            moved[columns] = values[: len(columns)]
            moved = verify.snap(program, moved)
        if missed.any():
            self._stuck = verify.violations(program, moved).sum() > 0.999 * missed.sum()
            return moved
        moved = moved if moved is point or verify.is_feasible(program, moved) else point
        styles.shares.record(
            chosen, verify.objective(program, point) - verify.objective(program, moved), work
        )
        return moved
