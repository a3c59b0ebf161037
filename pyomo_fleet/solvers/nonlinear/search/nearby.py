"""The integers near some rows of a nonlinear program. A model errs little if only those move."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from pyomo_fleet.mip.program import Flags, Ints, Program
from pyomo_fleet.mip.rows import column_graph, lengths, with_data
from pyomo_fleet.solvers.nonlinear.search.moves import links_of

LONG_ROW = 0.5  # share of the wanted integers. A longer row can be repaired anywhere along it.


class NearbyIntegers:
    def __init__(self, program: Program) -> None:
        self._integer, self._rows = program.integer, links_of(program)[: program.rows]
        self._lengths, links = lengths(self._rows), self._rows.T.tocsr()
        self._graph = column_graph(with_data(links, self._lengths[links.indices].astype(float)))

    def around(self, rows: Ints, size: int, random: np.random.Generator) -> Flags:
        """About `size` integers for each short row, and as many for all long ones. Without rows, anywhere."""
        width, long = len(self._integer), self._lengths[rows] > LONG_ROW * size
        seeds = [width + row for row in rows[~long]]
        if long.any():
            seeds.append(random.choice(self._rows[[random.choice(rows[long])]].indices))
        seeds = seeds or [random.integers(width)]
        distance = csgraph.dijkstra(self._graph, directed=False, indices=seeds, min_only=True)[:width]
        order = np.argsort(np.where(self._integer, distance * random.uniform(1, 1.3, width), np.inf))
        free = np.zeros(width, dtype=bool)
        free[order[: size * len(seeds)]] = True
        return free
