"""The continuous problem that is left when all but some columns are held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import ALWAYS, OBJECTIVE, Flags, Floats, Program
from pyomo_fleet.mip.terms import TermValues, groups
from pyomo_fleet.solvers.presolve.nonzeros import Nonzeros, flags
from pyomo_fleet.solvers.presolve.scales import column_scales, row_scales

# Each pass can pin columns that leave further rows with one free column.
PINNING_PASSES = 3


class HeldBounds(NamedTuple):
    """Bounds that are equal for every column that is held."""

    lower: Floats
    upper: Floats
    rows: Flags  # those that bind, and that the bounds do not already state


class SmoothProgram:
    """What every part of one program has in common."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.nonzeros = Nonzeros.of(program)
        self.linear = ~program.nonlinear_rows
        self.scales = column_scales(program)
        self.row_scale = row_scales(program, self.scales)
        self.evaluations = 0  # of all parts: a measure of work that does not depend on the clock

    def box(self, point: Floats, free: Flags) -> HeldBounds:
        """A linear row with one free column becomes a bound on it. Where two conflict, the upper one wins."""
        program = self.program
        lower, upper = np.where(free, program.lower, point), np.where(free, program.upper, point)
        rows = program.binding(point)
        for _ in range(PINNING_PASSES):
            free = lower < upper
            loose = self.nonzeros.where(free[self.nonzeros.columns])
            single = rows & self.linear & (np.bincount(loose.rows, minlength=program.rows) == 1)
            if not single.any():
                break
            row, column, value = loose.where(single[loose.rows])
            rest = (program.matrix @ np.where(free, 0.0, lower))[row]
            ends = (program.row_lower[row] - rest) / value, (program.row_upper[row] - rest) / value
            np.maximum.at(lower, column, np.minimum(*ends))
            np.minimum.at(upper, column, np.maximum(*ends))
            upper = np.clip(upper, program.lower, program.upper)
            lower = np.minimum(lower, upper)
            rows &= ~single
        return HeldBounds(lower, upper, rows)


class Smooth:
    """`program` has the free columns, and the rows and terms that they are in. Integrality is dropped."""

    def __init__(self, layout: SmoothProgram, point: Floats, box: HeldBounds) -> None:
        whole, free = layout.program, box.lower < box.upper
        self.point = np.clip(point, box.lower, box.upper)
        self.columns = columns = np.flatnonzero(free)
        self.start, self.reach = self.point[columns], layout.scales.reach[columns]

        loose = layout.nonzeros.where(free[layout.nonzeros.columns])
        moving = [free[terms.columns].any(1) for terms in whole.terms]
        touched = flags(loose.rows, whole.rows + 1)  # the objective comes last
        for terms, moves in zip(whole.terms, moving, strict=True):
            touched[terms.rows[moves]] = True
        touched[:-1] &= box.rows
        rows = np.flatnonzero(touched[:-1])
        new_row, new_column = np.append(np.cumsum(touched[:-1]) - 1, OBJECTIVE), np.cumsum(free) - 1
        kept = [
            np.where(terms.rows == OBJECTIVE, moves, touched[terms.rows])
            for terms, moves in zip(whole.terms, moving, strict=True)
        ]
        read = np.zeros(whole.columns, dtype=bool)
        for terms, keep in zip(whole.terms, kept, strict=True):
            read[terms.columns[keep]] = True
        held = np.flatnonzero(read & ~free)  # terms find these after the free columns
        new_column[held] = len(columns) + np.arange(len(held))
        self._held = self.point[held]

        loose = loose.where(touched[loose.rows])
        first = np.searchsorted(new_row[loose.rows], np.arange(len(rows) + 1))
        rest = (whole.matrix @ np.where(free, 0.0, self.point))[rows]
        self.program = Program(
            matrix=sparse.csr_array(
                (loose.values, new_column[loose.columns], first), (len(rows), len(columns))
            ),
            row_lower=whole.row_lower[rows] - rest,
            row_upper=whole.row_upper[rows] - rest,
            condition=np.full(len(rows), ALWAYS),
            lower=box.lower[columns],
            upper=box.upper[columns],
            integer=np.zeros(len(columns), dtype=bool),
            cost=whole.cost[columns],
            square_cost=whole.square_cost[columns],
            terms=tuple(
                terms.select(keep, new_row, new_column)
                for terms, keep in zip(whole.terms, kept, strict=True)
                if keep.any()
            ),
        )
        self._layout, self._groups = layout, groups(self.program)
        self._last: tuple[bytes, TermValues] | None = None

    def expand(self, x: Floats) -> Floats:
        point = self.point.copy()
        point[self.columns] = x
        return point

    def values(self, x: Floats) -> tuple[float, Floats]:
        """The objective, up to a constant, and the rows. NaN where undefined."""
        program, parts = self.program, self._evaluation(x).parts[:, 0]
        return float((program.cost + program.square_cost * x) @ x + parts[-1]), program.matrix @ x + parts[
            :-1
        ]

    def missed(self, activity: Floats) -> Floats:
        return np.abs(self.program.excess(activity))

    def slopes(self, x: Floats) -> tuple[Floats, Nonzeros]:
        """The objective's gradient, and what the terms add to the matrix, with repeats to be summed."""
        values, (rows, columns) = self._evaluation(x).slopes()
        found = Nonzeros(rows, columns, values).where(columns < len(x))
        own = found.rows == self.program.rows
        gradient = self.program.cost + 2 * self.program.square_cost * x
        return gradient + np.bincount(found.columns[own], found.values[own], len(x)), found.where(~own)

    def _evaluation(self, x: Floats) -> TermValues:
        key = x.tobytes()
        if self._last is None or self._last[0] != key:
            self._layout.evaluations += 1
            self._last = key, TermValues(self.program, np.concatenate([x, self._held])[:, None], self._groups)
        return self._last[1]
