"""Changes to the integers of a point, and the columns that should follow them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import ALWAYS, OBJECTIVE, Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import all_in_row, lengths
from pyomo_fleet.mip.verify import TOLERANCE
from pyomo_fleet.solvers.nonlinear.search.smooth import SmoothProgram
from pyomo_fleet.solvers.presolve.nonzeros import flags

# A move that needs more repairs than this is no longer local.
MOST_REPAIRS = 30
# Links that lead from a changed column to its neighbours.
HOPS = 4


def links_of(program: Program) -> sparse.csr_array:
    """One line for each row and each term of the objective, with a 1 for every column that it involves."""
    nonzeros, conditional = program.matrix.tocoo(), np.flatnonzero(program.condition != ALWAYS)
    lines, columns, count = (
        [nonzeros.row, conditional],
        [nonzeros.col, program.condition[conditional]],
        program.rows,
    )
    for terms in program.terms:
        own = np.where(terms.rows == OBJECTIVE, count + np.arange(len(terms.rows)), terms.rows)
        lines.append(np.repeat(own, terms.columns.shape[1]))
        columns.append(terms.columns.ravel())
        count += len(own)
    line, column = np.concatenate(lines), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(line)), (line, column)), (count, program.columns)).sign()


class LocalMoves:
    def __init__(self, layout: SmoothProgram, rng: np.random.Generator) -> None:
        self.layout, self.rng = layout, rng
        self.program = program = layout.program
        self.integers = np.flatnonzero(program.integer & (program.lower < program.upper))
        self.indicator = flags(program.condition[program.condition != ALWAYS], program.columns)
        self._logic = np.flatnonzero(layout.linear & all_in_row(program.matrix, program.integer))
        self._rows = sparse.diags_array(1 / layout.row_scale[self._logic]) @ program.matrix[self._logic]
        self._by_column = self._rows.tocsc()
        self._lower, self._upper = (
            (side / layout.row_scale)[self._logic] for side in (program.row_lower, program.row_upper)
        )
        self._links = links_of(program)
        self._linked = self._links.T.tocsr()
        self.row_lengths = lengths(self._links)[: program.rows]  # with the columns of their terms
        self._share = 1 / np.maximum(lengths(self._links), 1)

    def singles(self, point: Floats) -> list[tuple[int, float]]:
        """Every step of one that stays in the bounds, shuffled."""
        steps = [(j, 1.0) for j in self.integers[(point < self.program.upper)[self.integers]].tolist()]
        steps += [(j, -1.0) for j in self.integers[(point > self.program.lower)[self.integers]].tolist()]
        return [steps[place] for place in self.rng.permutation(len(steps))]

    def random_step(self, point: Floats, column: int) -> float:
        """Mostly one, and sometimes any size up to the column's reach."""
        lower, upper = self.program.lower[column] - point[column], self.program.upper[column] - point[column]
        size = np.rint(self.layout.scales.reach[column] ** max(self.rng.uniform(-1.5, 1.0), 0.0))
        rising = lower == 0 or (upper > 0 and self.rng.random() < 0.5)
        return float(min(size, upper) if rising else max(-size, lower))

    def closeness(self, changed: Flags) -> Floats:
        """By column: how much of a random walk from the changed columns gets there. Short rows carry most."""
        total = spread = changed.astype(float)
        for _ in range(HOPS):
            spread = self._linked @ (self._links @ spread * self._share**2)
            spread /= max(spread.sum(), 1e-300) * 2
            total = total + spread
        return total

    def nearest(self, closeness: Floats, among: Ints, count: int) -> Ints:
        if len(among) <= count:
            return among
        score = (closeness[among] + 1e-12) * self.rng.lognormal(0.0, 1.0, len(among))
        return among[np.argpartition(-score, count)[:count]]

    def repair_logic(self, point: Floats, kept: Flags, repairs: int = MOST_REPAIRS) -> bool:
        """Changes integers, but not the `kept` ones, until the rows that hold only integers are met."""
        kept = kept.copy()
        for _ in range(repairs):
            activity, binding = self._rows @ point, self.program.binding(point)[self._logic]
            excess = (activity - activity.clip(self._lower, self._upper)) * binding
            broken = np.flatnonzero(np.abs(excess) > TOLERANCE)
            if not len(broken):
                return True
            row = self.rng.choice(broken)
            span = slice(*self._rows.indptr[row : row + 2])
            columns, wanted = self._rows.indices[span], -excess[row] / self._rows.data[span]
            whole = np.sign(wanted) * np.ceil(np.abs(wanted) - TOLERANCE)
            target = (point[columns] + whole).clip(self.program.lower[columns], self.program.upper[columns])
            steps = target - point[columns]
            usable = np.flatnonzero((steps != 0) & ~kept[columns])
            if not len(usable):
                return False
            usable = self.rng.permutation(usable)[:MOST_REPAIRS]
            harm = [self._harm(activity, binding, columns[k], steps[k]) for k in usable]
            best = usable[np.argmin(harm + self.rng.exponential(0.5, len(harm)))]
            point[columns[best]], kept[columns[best]] = target[best], True
        return False

    def _harm(self, activity: Floats, binding: Flags, column: int, step: float) -> float:
        span = slice(*self._by_column.indptr[column : column + 2])
        rows = self._by_column.indices[span]
        both = activity[rows] + np.outer([0.0, step], self._by_column.data[span])
        before, after = np.abs(both - both.clip(self._lower[rows], self._upper[rows])) @ binding[rows]
        return float(after - before)
