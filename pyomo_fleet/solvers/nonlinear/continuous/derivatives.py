"""Values, slopes and curvature of terms with few variables, as a lifted program has them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import OBJECTIVE, Flags, Floats, Program, Terms
from pyomo_fleet.mip.rows import per_nonzero
from pyomo_fleet.mip.terms import Trace, pull_back, root, traces


class Slots:
    """One group of terms, with a value of its own in each slot of each term.

    Arguments are indexed by slot, term and point.
    """

    def __init__(self, terms: Terms, rows: int) -> None:
        self.terms, self.columns = terms, terms.columns.T
        self.rows = np.where(terms.rows == OBJECTIVE, rows, terms.rows).astype(np.int64)
        self.root = root(replace(terms, columns=np.arange(self.columns.size).reshape(self.columns.shape).T))

    def trace(self, arguments: Floats) -> Trace:
        return trace_together([(self, arguments)])[0]

    def slopes(self, traced: Trace) -> Floats:
        slots, count = self.columns.shape
        total = np.zeros((slots, count, traced.value.shape[1]))
        with np.errstate(all="ignore"):
            for places, slope in pull_back(np, traced, np.ones_like(traced.value)):
                for first in range(0, len(places), count):
                    total[places[first] // count] += slope[first : first + count]
        return total


@np.errstate(all="ignore")
def trace_together(wanted: Sequence[tuple[Slots, Floats]]) -> list[Trace]:
    """Each group at its arguments, with one call of each function for all of them."""
    return list(traces(np, [(group.root, each.reshape(-1, each.shape[2])) for group, each in wanted]))


class Expansion(NamedTuple):
    """The program to first order: the objective is `level[-1] + gradient·x`, and rows likewise."""

    gradient: Floats  # without the square costs
    matrix: sparse.csr_array  # its pattern is the same at every point, so it may hold zeros
    level: Floats
    undefined: Flags  # the columns of terms that are undefined here, and are left out


class Derivatives:
    def __init__(self, program: Program) -> None:
        self.program, width = program, program.columns
        self.groups = [Slots(terms, program.rows) for terms in program.terms]
        linear = per_nonzero(program.matrix, np.arange(program.rows)) * width + program.matrix.indices
        keys = [linear, *((group.rows * width + group.columns).ravel() for group in self.groups)]
        cells, places = np.unique(np.concatenate(keys), return_inverse=True)
        self._linear = np.bincount(places[: len(linear)], program.matrix.data, len(cells))
        self._places = places[len(linear) :]
        self._first = np.searchsorted(cells, width * np.arange(program.rows + 1)).astype(np.int32)
        self._columns = (cells % width).astype(np.int32)
        pairs = [(group.columns[:, :, None] * width + group.columns.T).ravel() for group in self.groups]
        distinct, self._pair_places = np.unique(np.concatenate([linear[:0], *pairs]), return_inverse=True)
        self._pairs = np.divmod(distinct, width)

    def expand(self, point: Floats) -> Expansion:
        program, slopes = self.program, [np.zeros(0)]
        level, undefined = np.zeros(program.rows + 1), np.zeros(program.columns, dtype=bool)
        wanted = [(group, point[group.columns][:, :, None]) for group in self.groups]
        for group, traced in zip(self.groups, trace_together(wanted), strict=True):
            arguments = point[group.columns]
            known = np.isfinite(traced.value[:, 0])
            undefined[group.columns[:, ~known]] = True
            slope = np.where(known, group.slopes(traced)[:, :, 0], 0.0) * group.terms.weights
            value = np.where(known, traced.value[:, 0], 0.0) * group.terms.weights
            level += np.bincount(group.rows, value - (slope * arguments).sum(0), len(level))
            slopes.append(slope.ravel())
        data = self._linear + np.bincount(self._places, np.concatenate(slopes), len(self._linear))
        count, gradient = self._first[-1], program.cost.copy()
        gradient[self._columns[count:]] += data[count:]
        level[-1] += program.offset
        matrix = sparse.csr_array((data[:count], self._columns[:count], self._first), program.matrix.shape)
        return Expansion(gradient, matrix, level, undefined)

    def hessian(self, point: Floats, duals: Floats, step: Floats) -> sparse.coo_array:
        """Of the terms in the Lagrangian, from their slopes a `step` to either side, which also see kinks."""
        nonzeros, wanted = [np.zeros(0)], []
        for group in self.groups:
            slots, columns = len(group.columns), group.columns
            shifts = step[columns][:, :, None] * np.hstack([np.eye(slots), -np.eye(slots)])[:, None, :]
            wanted.append((group, point[columns][:, :, None] + shifts))
        for group, weight, traced in zip(
            self.groups, self._weights(duals), trace_together(wanted), strict=True
        ):
            slots, columns = len(group.columns), group.columns
            slopes = np.where(np.isfinite(traced.value), group.slopes(traced), np.nan)
            with np.errstate(all="ignore"):
                change = (slopes[:, :, :slots] - slopes[:, :, slots:]) * (weight / 2 / step[columns]).T
            nonzeros.append(np.where(np.isfinite(change), change, 0.0).ravel())
        data = np.bincount(self._pair_places, np.concatenate(nonzeros), len(self._pairs[0]))
        return sparse.coo_array((data, self._pairs), (self.program.columns,) * 2)

    def sections(self, point: Floats, duals: Floats, grid: Floats) -> Floats:
        """What the terms add to the Lagrangian when one column alone moves to each value in its `grid`."""
        total, wanted, owners = np.zeros_like(grid), [], []
        for group, weight in zip(self.groups, self._weights(duals), strict=True):
            for slot, columns in enumerate(group.columns):
                arguments = np.repeat(point[group.columns][:, :, None], grid.shape[1], axis=2)
                arguments[slot] = grid[columns]
                wanted.append((group, arguments))
                owners.append((columns, weight))
        for (columns, weight), traced in zip(owners, trace_together(wanted), strict=True):
            used = weight != 0
            np.add.at(total, columns[used], weight[used, None] * traced.value[used])
        return total

    def _weights(self, duals: Floats) -> list[Floats]:
        by_row = np.append(-duals, 1.0)
        return [by_row[group.rows] * group.terms.weights for group in self.groups]
