"""Chooses the columns that one dive may change."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pyomo_fleet.solvers.program import Floats, Ints, Program
from pyomo_fleet.solvers.rows import lengths, with_data

NEARBY, DISPUTED, ANYWHERE = KINDS = range(3)
FEW_CONTINUOUS = 1500  # up to this many are all left free
ATTACHED = 3  # continuous columns set free for each integer, at most


class Regions:
    def __init__(self, program: Program, prices: Floats, relaxed: Floats) -> None:
        self.program, self.relaxed = program, relaxed
        self.upright = program.matrix.tocsc()
        reduced = program.cost + 2 * program.square_cost * relaxed - program.matrix.T @ prices
        self._resting = np.where(reduced > 0, program.lower, program.upper)
        # A count is only as promising as the amount that it caps, and the other way round.
        pairs = program.matrix[lengths(program.matrix) == 2]
        pairs = with_data(pairs, np.ones(pairs.nnz))
        self._partners = (pairs.T @ pairs).tocsr()
        self._partners.setdiag(0)
        amounts = ~program.integer
        dearness = np.abs(reduced) + self._partners @ (np.abs(reduced) * amounts) / np.maximum(
            lengths(self._partners), 1
        )
        positive = dearness[dearness > 1e-7 * dearness.max(initial=0.0)]
        self._dearness = dearness + (0.1 * float(np.quantile(positive, 0.1)) if len(positive) else 1.0)

    def choose(
        self, kind: int, size: int, point: Floats, other: Floats, broken: Ints, random: np.random.Generator
    ) -> Ints:
        """About `size` integer columns, and the continuous ones that go with them."""
        program = self.program
        whole, amounts = np.flatnonzero(program.integer), np.flatnonzero(~program.integer)
        in_use = np.abs(point - self._resting) > 1e-6
        in_use &= (np.abs(point) > 1e-6) | (np.abs(point - self.relaxed) > 1e-3) | (program.lower < 0)
        in_use |= (np.abs(point - self.relaxed) > 0.01) | (np.abs(point - other) > 0.01)
        rank = np.where(in_use, 0.0, self._dearness * np.exp(random.normal(0, 1, program.columns)))
        local = len(amounts) > FEW_CONTINUOUS or len(broken) > 0
        if kind == NEARBY or local:
            extra = int(
                max(
                    in_use[whole].sum() * 2 ** random.uniform(-1, 2) * (1 + kind),
                    size * random.uniform(0.5, 2),
                )
            )
            core = whole[np.argsort(rank[whole])[: int(in_use[whole].sum()) + extra]]
            return self._nearby(core, size, in_use, broken, random)
        if kind == DISPUTED:
            key = np.where(np.abs(point - other) > 0.1, 0.3, 1.0) * random.random(program.columns)
            key *= np.where(
                in_use, 1.0, 1 + 4 * np.argsort(np.argsort(rank)) / program.columns * len(whole) / size
            )
        else:
            key = random.random(program.columns) * np.where(in_use, random.uniform(0.1, 1), 1.0)
        return np.concatenate([whole[np.argsort(key[whole])[:size]], amounts])

    def _nearby(
        self, core: Ints, size: int, in_use: np.ndarray, broken: Ints, random: np.random.Generator
    ) -> Ints:
        """The columns closest to a random one, or to a violated row. A long row is a weak tie."""
        program = self.program
        chosen = np.zeros(program.columns, dtype=bool)
        chosen[core] = True
        amounts = ~program.integer
        alone = self._partners @ program.integer == 0
        few = amounts.sum() <= FEW_CONTINUOUS
        chosen |= amounts & (few | alone | in_use | (self._partners @ chosen > 0))
        columns = np.flatnonzero(chosen)
        links = self.upright[:, columns]
        ties = np.bincount(links.indices, minlength=program.rows) ** random.uniform(0.5, 1.5)
        ties = ties * random.uniform(0.3, 1, program.rows)
        nodes = len(columns) + program.rows
        first = np.concatenate([links.indptr, np.full(program.rows, links.nnz, links.indptr.dtype)])
        weights = ties[links.indices] * random.uniform(0.5, 1, links.nnz)
        graph = sparse.csr_array((weights, links.indices + len(columns), first), shape=(nodes, nodes))
        if len(broken):
            seed = len(columns) + random.choice(broken)
        else:
            seed = random.choice(np.flatnonzero(in_use[columns]) if in_use[columns].any() else len(columns))
        distance = csgraph.dijkstra(graph, directed=False, indices=int(seed))[: len(columns)]
        order = columns[np.argsort(distance, kind="stable")]
        counted = np.cumsum(program.integer[order])
        near = order[: np.searchsorted(counted, size, side="right")][: (1 + ATTACHED) * size + FEW_CONTINUOUS]
        free = np.zeros(program.columns, dtype=bool)
        free[near] = True
        return np.flatnonzero(free | (amounts & (few | (self._partners @ free > 0))))
