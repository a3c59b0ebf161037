"""Chooses the columns that one dive may change."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import column_graph, lengths, with_data
from pyomo_fleet.solvers.methods.lns.subproblem import wide_integers

# Kinds of neighbourhood: around one place, where two points disagree, or scattered.
NEARBY, DIFFERING, ANYWHERE = KINDS = range(3)
ATTACHED = 3  # continuous columns set free for each integer, or if `proportional` as many as the program has
CORE = 3  # unused continuous columns that are set free for each row, at most: the cheapest


class Neighbourhoods:
    def __init__(
        self, program: Program, duals: Floats, relaxed: Floats, few_continuous: int, proportional: bool
    ) -> None:
        """Up to `few_continuous` continuous columns are all left free."""
        self.wide, self._few_continuous = wide_integers(program, relaxed), few_continuous
        self._narrow = (
            program.integer & ~self.wide if (program.integer & ~self.wide).any() else program.integer
        )
        self.program, self.duals, self.relaxed = program, duals, relaxed
        self.csc = program.matrix.tocsc()
        self._whole, self._continuous_columns = np.flatnonzero(self._narrow), np.flatnonzero(~self._narrow)
        self._attached = max(ATTACHED, proportional * len(self._continuous_columns) // (len(self._whole) + 1))
        reduced = program.cost + 2 * program.square_cost * relaxed - program.matrix.T @ duals
        self._resting = np.where(reduced > 0, program.lower, program.upper)
        # A count is only as promising as the continuous column that it caps.
        pairs = program.matrix[lengths(program.matrix) == 2]
        pairs = with_data(pairs, np.ones(pairs.nnz))
        both = (pairs.T @ pairs).tocsr()
        self._partners = both - sparse.diags_array(both.diagonal())
        borrowed = self._partners @ (np.abs(reduced) * ~self._narrow) / np.maximum(lengths(self._partners), 1)
        reduced_cost_score = np.abs(reduced) + borrowed
        positive = reduced_cost_score[reduced_cost_score > 1e-7 * reduced_cost_score.max(initial=0.0)]
        self._reduced_cost_score = reduced_cost_score + (
            0.1 * float(np.quantile(positive, 0.1)) if len(positive) else 1.0
        )

    def choose(
        self, kind: int, size: int, point: Floats, other: Floats, broken: Ints, random: np.random.Generator
    ) -> Ints:
        """About `size` integer columns, and the continuous ones that go with them."""
        program, whole = self.program, self._whole
        apart = np.abs(point - other)
        in_use = (np.abs(point - self._resting) > 1e-6) & ((np.abs(point) > 1e-6) | (program.lower < 0))
        in_use |= (np.abs(point - self.relaxed) > 0.01) | (apart > 0.01)
        used, continuous = in_use[whole], self._promising_continuous(in_use, random)
        by_promise = np.argsort(~used * self._reduced_cost_score[whole] * random.lognormal(size=len(whole)))
        if kind == NEARBY or len(self._continuous_columns) > self._few_continuous or len(broken):
            unused = max(used.sum() * 2 ** random.uniform(-1, 2) * (1 + kind), size * random.uniform(0.5, 2))
            return self._nearby(
                whole[by_promise[: int(used.sum() + unused)]], size, in_use, continuous, broken, random
            )
        key = random.random(len(whole))
        if kind == DIFFERING:
            key[by_promise] *= 1 + 4 * np.arange(len(whole)) / size * ~used[by_promise]
            key[apart[whole] > 0.1] *= 0.3
        else:
            key[used] *= random.uniform(0.1, 1)
        return np.concatenate([whole[np.argsort(key)[:size]], np.flatnonzero(continuous)])

    def _promising_continuous(self, in_use: Flags, random: np.random.Generator) -> Flags:
        """With few rows and many continuous columns, as in a transport problem, most are far too costly."""
        continuous, most = ~self._narrow, CORE * self.program.rows
        unused = self._continuous_columns[~in_use[self._continuous_columns]]
        if len(unused) > max(most, self._few_continuous / 10):
            reduced_cost_score = self._reduced_cost_score[unused] * random.lognormal(0, 0.3, len(unused))
            continuous[unused[np.argpartition(reduced_cost_score, most)[most:]]] = False
        return continuous

    def _nearby(
        self,
        core: Ints,
        size: int,
        in_use: Flags,
        continuous: Flags,
        broken: Ints,
        random: np.random.Generator,
    ) -> Ints:
        """The columns closest to a random one, or to a violated row. A long row is a weak link."""
        program, few = self.program, len(self._continuous_columns) <= self._few_continuous
        chosen = np.zeros(program.columns, dtype=bool)
        chosen[core] = True
        uncapped = self._partners @ self._narrow == 0
        chosen |= continuous & (few | uncapped | in_use | (self._partners @ chosen > 0))
        columns = np.flatnonzero(chosen)
        links = self.csc[:, columns]
        ties = np.bincount(links.indices, minlength=program.rows) ** random.uniform(0.5, 1.5)
        ties *= random.uniform(0.3, 1, program.rows)
        graph = column_graph(with_data(links.T, ties[links.indices] * random.uniform(0.5, 1, links.nnz)))
        if len(broken):
            seed = len(columns) + random.choice(broken)
        else:
            seed = random.choice(np.flatnonzero(in_use[columns]) if in_use[columns].any() else len(columns))
        distance = csgraph.dijkstra(graph, directed=False, indices=int(seed))[: len(columns)]
        order = columns[np.argsort(distance, kind="stable")]
        near = order[: np.searchsorted(np.cumsum(self._narrow[order]), size, side="right")]
        free = np.zeros(program.columns, dtype=bool)
        free[near[: (1 + self._attached) * size + self._few_continuous]] = True
        return np.flatnonzero(free | (continuous & (few | (self._partners @ free > 0))))
