"""The integers near some rows of a nonlinear program. A model errs little if only those move."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pyomo_fleet.mip.program import OBJECTIVE, Flags, Ints, Program
from pyomo_fleet.mip.rows import column_graph, lengths, with_data

LONG_ROW = 0.5  # share of the wanted integers. A longer row can be repaired anywhere along it.


class NearbyIntegers:
    def __init__(self, program: Program) -> None:
        self._integer, nonzeros = program.integer, program.matrix.tocoo()
        rows = [nonzeros.row, *(np.repeat(terms.rows, terms.columns.shape[1]) for terms in program.terms)]
        columns = [nonzeros.col, *(terms.columns.ravel() for terms in program.terms)]
        row, column = np.concatenate(rows), np.concatenate(columns)
        in_row = row != OBJECTIVE
        places = row[in_row], column[in_row]
        self._rows = sparse.csr_array((np.ones(in_row.sum()), places), program.matrix.shape)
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
