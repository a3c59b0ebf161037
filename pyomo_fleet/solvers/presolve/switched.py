"""Joins the rows that limit one sum under the two values of one binary."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.rows import largest_coefficients, lengths, per_nonzero, reduce_rows, with_data
from pyomo_fleet.mip.tolerances import CANCELLED, ROUNDING_NOISE
from pyomo_fleet.solvers.presolve.reduction import Reduction


def join_switched_rows(reduction: Reduction) -> Reduction:
    """From `sum <= a` when y is 0 and `sum <= b` when y is 1 comes `sum <= a + (b - a) y`, with no big-M."""
    program = reduction.program
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    size = np.where(binary[program.matrix.indices], np.abs(program.matrix.data), 0.0)
    capped, floored = np.isneginf(program.row_lower), np.isposinf(program.row_upper)
    largest = reduce_rows(np.maximum, program.matrix, size, 0.0)
    is_switch = (size > 0) & (size == per_nonzero(program.matrix, largest))
    usable = (reduce_rows(np.add, program.matrix, is_switch.astype(np.int32), 0) == 1) & (capped != floored)
    usable &= lengths(program.matrix) > 1
    rows = np.flatnonzero(usable)
    if len(rows) < 2:
        return reduction
    chosen, is_switch = program.matrix[rows], is_switch[per_nonzero(program.matrix, usable)]
    switch, others = chosen.indices[is_switch], with_data(chosen, np.where(is_switch, 0.0, chosen.data))
    factor = np.where(capped[rows], 1.0, -1.0) / largest_coefficients(others)
    sums = with_data(others, others.data * per_nonzero(others, factor))
    when_off = np.where(capped, program.row_upper, program.row_lower)[rows] * factor
    when_on = when_off - chosen.data[is_switch] * factor
    margin = reduction.margins.rows[rows] * np.abs(factor) + ROUNDING_NOISE * np.abs(when_off - when_on)

    # Rows with the same fingerprint are neighbours after sorting, and are then compared in full.
    fingerprint = sums @ np.random.default_rng(0).random(program.columns)
    order = np.lexsort((fingerprint, switch))
    pairs = np.flatnonzero((np.diff(switch[order]) == 0) & (np.diff(fingerprint[order]) < 1e-9))
    apart = sums[order[pairs]] - sums[order[pairs + 1]]
    follows = np.zeros(len(rows), dtype=bool)
    follows[pairs + 1] = reduce_rows(np.maximum, apart, np.abs(apart.data), 0.0) <= CANCELLED
    if not follows.any():
        return reduction
    first = np.flatnonzero(~follows)
    off, on = (np.minimum.reduceat(limit[order], first) for limit in (when_off, when_on))
    joined = np.diff(first, append=len(rows)) > 1
    leader, off, on = order[first[joined]], off[joined], on[joined]

    data = program.matrix.data.copy()
    places = np.flatnonzero(per_nonzero(program.matrix, usable))[is_switch]
    step = np.where(np.abs(off - on) > CANCELLED * np.abs(off), off - on, 0.0)
    data[places[leader]] = step / factor[leader]
    matrix = sparse.csr_array(
        (data, program.matrix.indices.copy(), program.matrix.indptr.copy()), program.matrix.shape
    )
    matrix.eliminate_zeros()
    row_lower, row_upper, changed = program.row_lower.copy(), program.row_upper.copy(), rows[leader]
    row_lower[changed] = np.where(capped[changed], -np.inf, off / factor[leader])
    row_upper[changed] = np.where(capped[changed], off / factor[leader], np.inf)
    keep = np.ones(program.rows, dtype=bool)
    keep[rows[order[follows]]] = False
    program = replace(program, matrix=matrix, row_lower=row_lower, row_upper=row_upper)
    margins = reduction.margins.rows.copy()
    margins[changed] = np.maximum.reduceat(margin[order], first)[joined] / np.abs(factor[leader])
    return replace(reduction, program=program).with_row_margins(margins).keep_rows(keep)
