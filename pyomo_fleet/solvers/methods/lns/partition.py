"""Narrows a large program to one part, so that choosing a neighbourhood costs the same at any size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import cut_out
from pyomo_fleet.solvers.methods.lns.neighbourhoods import Neighbourhoods


class Scale(NamedTuple):
    """In columns."""

    whole: int  # a program up to this size is one part
    part: int
    few_continuous: int  # up to this many continuous ones are all left free
    proportional: bool  # an integer takes its full share of the continuous ones along


DENSE, SPARSE = Scale(25_000, 8_000, 1_500, False), Scale(250_000, 40_000, 25_000, True)
# Where annealing does well, only a few neighbours matter to a column.
SEPARABLE = Scale(8_000, 3_000, 1_500, False)
MANY_ROWS = 8_000  # with more, a sub-problem with every continuous column is too slow to solve from scratch


class Partition:
    def __init__(
        self, program: Program, duals: Floats, relaxed: Floats, order: Ints, shared: Flags, scale: Scale
    ) -> None:
        """`order` has neighbouring columns side by side. The `shared` ones are in long rows only."""
        self.program, self._duals, self.relaxed = program, duals, relaxed
        self.scale, self._whole = scale, None
        self._few_continuous = DENSE.few_continuous if program.rows > MANY_ROWS else scale.few_continuous
        if program.columns <= scale.whole:
            self._whole = Neighbourhoods(program, duals, relaxed, self._few_continuous, scale.proportional)
        else:
            self._csc = program.matrix.tocsc()
            everywhere = shared & (shared.sum() <= scale.part / 4)
            self._shared, self._order = np.flatnonzero(everywhere), order[~everywhere[order]]

    def choose(self, point: Floats, random: np.random.Generator) -> tuple[Ints, Neighbourhoods]:
        """A part's columns and neighbourhoods: around a violated row if there is one, or else anywhere."""
        program = self.program
        if self._whole is not None:
            return np.arange(program.columns), self._whole
        centre = int(random.integers(len(self._order)))
        if len(broken := np.flatnonzero(verify.violations(program, point))):
            places = np.flatnonzero(np.isin(self._order, program.matrix[[random.choice(broken)]].indices))
            centre = int(random.choice(places)) if len(places) else centre
        half = self.scale.part // 2
        columns = np.concatenate([self._order[max(centre - half, 0) : centre + half], self._shared])
        part, rows = cut_out(program, self._csc, columns, point)
        duals, relaxed = self._duals[rows], self.relaxed[columns]
        return columns, Neighbourhoods(part, duals, relaxed, self._few_continuous, self.scale.proportional)
