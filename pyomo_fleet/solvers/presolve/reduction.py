"""A smaller program, and the way back from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Flags, Floats, Ints, Program
from pyomo_fleet.mip.rows import linear_rows, per_nonzero, with_data
from pyomo_fleet.mip.tolerances import CANCELLED, ROUNDING_NOISE, UNBOUNDED_SIZE
from pyomo_fleet.solvers.presolve.margins import Margins

NO_ROW = -1


class Definition(NamedTuple):
    """Original columns that are sums of others."""

    columns: Ints
    terms: sparse.csr_array
    constant: Floats


@dataclass(frozen=True, eq=False)
class Reduction:
    """Original column j has the value `shift[j] + factor[j] * z[source[j]]` at the reduced point z."""

    program: Program
    source: Ints
    factor: Floats
    shift: Floats
    kept: Ints  # the original column behind each reduced one
    origin: Ints  # the original row behind each reduced one, or NO_ROW
    row_factor: Floats  # reduced row = row_factor * original row
    margins: Margins
    definitions: tuple[Definition, ...] = ()  # which then set their columns, in this order

    @classmethod
    def identity(cls, program: Program, margins: Margins | None = None) -> Reduction:
        columns = np.arange(program.columns, dtype=np.int32)
        ones, zeros = np.ones(program.columns), np.zeros(program.columns)
        rows, margins = np.arange(program.rows), margins or Margins.of(program)
        return cls(program, columns, ones, zeros, columns, rows, np.ones(program.rows), margins)

    def expand(self, point: Floats) -> Floats:
        whole = self.shift + self.factor * point[self.source] if len(point) else self.shift.copy()
        for columns, terms, constant in self.definitions:
            whole[columns] = constant + terms @ whole
        return whole

    def contract(self, point: Floats) -> Floats:
        return np.clip(point[self.kept] / self.factor[self.kept], self.program.lower, self.program.upper)

    def original_duals(self, duals: Floats, rows: int) -> Floats:
        known = (self.origin != NO_ROW) & (self.origin < rows)
        return np.bincount(self.origin[known], (duals * self.row_factor)[known], rows).astype(np.float64)

    def reduced_duals(self, duals: Floats) -> Floats:
        known = (self.origin != NO_ROW) & (self.origin < len(duals))
        reduced = np.zeros(len(known))
        reduced[known] = duals[self.origin[known]] / self.row_factor[known]
        return reduced

    def original_row(self, row: int | None) -> int | None:
        return None if row is None or self.origin[row] == NO_ROW else int(self.origin[row])

    def keep_rows(self, keep: Flags) -> Reduction:
        program = linear_rows(self.program, keep)
        kept = replace(self, program=program, origin=self.origin[keep], row_factor=self.row_factor[keep])
        return kept.with_row_margins(self.margins.rows[keep])

    def with_row_margins(self, rows: Floats) -> Reduction:
        return replace(self, margins=self.margins._replace(rows=rows))

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Reduction:
        """Rows that every accepted point meets exactly."""
        added = len(lower)
        return replace(
            self,
            program=self.program.with_rows(matrix, lower, upper),
            origin=np.concatenate([self.origin, np.full(added, NO_ROW)]),
            row_factor=np.concatenate([self.row_factor, np.ones(added)]),
        ).with_row_margins(np.concatenate([self.margins.rows, np.zeros(added)]))

    def scale_rows(self, factor: Floats) -> Reduction:
        old = self.program
        matrix = with_data(old.matrix, old.matrix.data * per_nonzero(old.matrix, factor))
        program = replace(
            old, matrix=matrix, row_lower=old.row_lower * factor, row_upper=old.row_upper * factor
        )
        scaled = replace(self, program=program, row_factor=self.row_factor * factor)
        return scaled.with_row_margins(self.margins.rows * factor)

    def scale_columns(self, unit: Floats) -> Reduction:
        """Measures each column in a new unit."""
        old = self.program
        program = replace(
            old,
            matrix=with_data(old.matrix, old.matrix.data * unit[old.matrix.indices]),
            lower=old.lower / unit,
            upper=old.upper / unit,
            cost=old.cost * unit,
            square_cost=old.square_cost * unit**2,
        )
        margins = self.margins._replace(below=self.margins.below / unit, above=self.margins.above / unit)
        return replace(self, program=program, factor=self.factor * unit[self.source], margins=margins)

    def fix(self, columns: Ints, values: Floats) -> Reduction:
        """Takes these columns out. An accepted point has them within their margins of these values."""
        error = np.maximum(self.margins.below[columns], self.margins.above[columns])
        return self.substitute(columns, columns, np.zeros(len(columns)), values, error)

    def substitute(self, gone: Ints, by: Ints, factor: Floats, shift: Floats, error: Floats) -> Reduction:
        """Replaces each column in `gone` by `shift + factor * (column by)`, which is right within `error`."""
        old = self.program
        stays = np.ones(old.columns, dtype=bool)
        stays[gone] = False
        source = np.maximum(np.cumsum(stays, dtype=np.int32) - 1, 0)
        source[gone] = source[by]
        factors, shifts = np.ones(old.columns), np.zeros(old.columns)
        factors[gone], shifts[gone] = factor, shift
        count = int(stays.sum())

        def gather(values: Floats) -> Floats:
            return np.bincount(source, values, max(count, 1))[:count].astype(np.float64)

        errors = ROUNDING_NOISE * np.abs(shifts)
        errors[gone] += error
        matrix, cancelled = _merge_columns(old.matrix, source, factors, count)
        row_margins = self.margins.rows + abs(old.matrix) @ errors
        if cancelled.nnz:  # their rounding noise is no longer to be seen in the row
            size = np.minimum(np.maximum(-old.lower, old.upper)[stays], UNBOUNDED_SIZE)
            row_margins += ROUNDING_NOISE * (cancelled @ size)
        cost_margin = float((np.abs(old.cost) + 2 * old.square_cost * np.abs(shifts)) @ errors)
        moved = old.matrix @ shifts
        program = replace(
            old,
            matrix=matrix,
            row_lower=old.row_lower - moved,
            row_upper=old.row_upper - moved,
            lower=old.lower[stays],
            upper=old.upper[stays],
            integer=old.integer[stays],
            cost=gather((old.cost + 2 * old.square_cost * shifts) * factors),
            square_cost=gather(old.square_cost * factors**2),
            offset=old.offset + float(((old.cost + old.square_cost * shifts) * shifts).sum()),
        )
        return replace(
            self,
            program=program,
            source=source[self.source],
            factor=self.factor * factors[self.source],
            shift=self.shift + self.factor * shifts[self.source],
            kept=self.kept[stays],
            margins=Margins(
                row_margins,
                self.margins.below[stays],
                self.margins.above[stays],
                self.margins.cost + cost_margin,
            ),
        )


def _merge_columns(
    matrix: sparse.csr_array, source: Ints, factor: Floats, count: int
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The merged matrix, and the sizes that cancelled in it."""
    shape = (matrix.shape[0], count)
    if count == 0:
        return sparse.csr_array(shape), sparse.csr_array(shape)
    data = matrix.data * factor[matrix.indices]
    merged = sparse.csr_array((data, source[matrix.indices], matrix.indptr.copy()), shape)
    merged.eliminate_zeros()
    if merged.has_canonical_format:
        return merged, sparse.csr_array(shape)
    gross = sparse.csr_array((np.abs(merged.data), merged.indices.copy(), merged.indptr.copy()), shape)
    merged.sum_duplicates()
    gross.sum_duplicates()
    merged.data[np.abs(merged.data) <= CANCELLED * gross.data] = 0.0
    gross.data -= np.abs(merged.data)
    merged.eliminate_zeros()
    gross.eliminate_zeros()
    return merged, gross
