"""An outer approximation: a linear program that every feasible point satisfies, at no more than its cost.

Each term becomes a column, held by tangents on the side on which it is convex, and by a secant on the other
if it has one bounded variable. So any bound on this program is a bound on the nonlinear one.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import ALWAYS, Flags, Floats, Ints, Program
from pyomo_fleet.mip.terms import Trace
from pyomo_fleet.mip.tolerances import CANCELLED, ROUNDING_NOISE, UNBOUNDED_SIZE, WORKING_TOLERANCE
from pyomo_fleet.solvers.nonlinear.continuous.convexity import analyse
from pyomo_fleet.solvers.nonlinear.continuous.derivatives import Slots

# Where tangents touch, in units from a point: close by for accuracy, and far off so that the bound is finite.
OFFSETS = np.array([0.0, -1, 1, -3, 3, -10, 10])
# For a model that is searched: around the relaxation's point, and around each better plan.
NEAR_OFFSETS = np.array([0.0, -2, 2])
FINE_OFFSETS = np.array([0.0, -2, 2, -4, 4, -6.5, 6.5, -9.5, 9.5, -14, 14])
# Values beyond this size, or divisors below its inverse, may have slopes that overflow.
LARGEST_VALUE = 1e30
# A cut with a larger number in it, or this much steeper than the term's first, would spoil a linear solve.
LARGEST, STEEPER = 1e12, 1e6


class _Cuts(NamedTuple):
    """`term >= level + slopes·arguments`, by term and cut, where `usable`."""

    level: Floats
    slopes: Floats  # by slot first
    usable: Flags


class _Side(NamedTuple):
    """A group's terms times `sign`, which have to be bounded from below where `needed`."""

    group: Slots
    columns: Ints  # that stand for the terms
    sign: float
    convex: Flags
    concave: Flags


def _has_slopes(traced: Trace) -> Flags:
    """By term and point: whether no node is undefined, or at a point where its slope is infinite."""
    op, fine = traced.node.op, np.abs(traced.value) < LARGEST_VALUE
    if op in ("sqrt", "log", "log10", "divide", "power"):
        away = np.abs(traced.operands[op == "divide"].value) > 1 / LARGEST_VALUE
        fine = fine & (away | (traced.operands[1].value >= 1) if op == "power" else away)
    if op == "acosh":
        fine = fine & (traced.operands[0].value > 1)
    for operand in traced.operands:
        inner = _has_slopes(operand)
        fine = fine & inner.reshape(traced.node.copies, -1, inner.shape[1]).all(0)
    return fine


class OuterApproximation:
    """Of a lifted program with ranges. Its rows and columns keep their places."""

    def __init__(self, program: Program) -> None:
        self._lifted, self._sides = program, []
        self._cuts: list[tuple[sparse.csr_array, Floats, Ints]] = []
        self._width = width = program.columns + sum(len(terms.rows) for terms in program.terms)
        capped = np.append(np.isfinite(program.row_upper), True)
        floored = np.append(np.isfinite(program.row_lower), False)
        self.covers_objective = self.convex = True
        self._ranges = np.zeros((2, width))
        self._ranges[:, : program.columns] = program.lower, program.upper
        self._uses = sparse.csr_array((program.rows + 1, width))
        first = program.columns
        for terms in program.terms:
            group, facts = Slots(terms, program.rows), analyse(terms, program.lower, program.upper)
            columns, first = first + np.arange(len(terms.rows)), first + len(terms.rows)
            self._uses += sparse.csr_array((terms.weights, (group.rows, columns)), self._uses.shape)
            for end, (sign, least) in enumerate(((1.0, facts.low), (-1.0, -facts.high))):
                least = np.where(np.abs(least) < LARGEST, least - ROUNDING_NOISE * np.abs(least), -np.inf)
                self._ranges[end, columns] = sign * least
                needed = np.where(sign * terms.weights > 0, capped[group.rows], floored[group.rows])
                convex, concave = (facts.convex, facts.concave)[:: int(sign)]
                concave = concave & ~convex & (terms.columns.shape[1] == 1)
                side = _Side(group, columns, sign, needed & convex, needed & concave)
                self.convex &= bool(convex[needed].all())
                self.covers_objective &= bool((convex | concave)[needed & (group.rows == program.rows)].all())
                if side.convex.any():
                    self._sides.append(side)
                if side.concave.any():
                    ends = self._ranges[:, terms.columns[:, 0]]
                    self._add(side, self._secants(side, ends[0][:, None], ends[1][:, None]), side.concave)

    @property
    def program(self) -> Program:
        old, uses = self._lifted, self._uses
        widened = sparse.csr_array(
            (old.matrix.data, old.matrix.indices, old.matrix.indptr), (old.rows, self._width)
        )
        matrix = sparse.vstack([widened + uses[:-1], *(cut[0] for cut in self._cuts)], format="csr")
        matrix.eliminate_zeros()
        added = np.zeros(self._width - old.columns)
        return replace(
            old,
            matrix=matrix,
            row_lower=np.concatenate([old.row_lower, *(cut[1] for cut in self._cuts)]),
            row_upper=np.r_[old.row_upper, np.full(matrix.shape[0] - old.rows, np.inf)],
            condition=np.concatenate([old.condition, *(cut[2] for cut in self._cuts)]),
            lower=self._ranges[0].copy(),
            upper=self._ranges[1].copy(),
            integer=np.r_[old.integer, added.astype(bool)],
            cost=np.r_[old.cost, added] + uses[[-1]].toarray()[0],
            square_cost=np.r_[old.square_cost, added],
            terms=(),
        )

    @np.errstate(all="ignore")
    def touch(self, point: Floats, unit: Floats | None = None, offsets: Floats = OFFSETS) -> None:
        """Adds tangents at this point, and with a `unit` around it too."""
        program = self._lifted
        for side in self._sides:
            columns, slots = side.group.columns, len(side.group.columns)
            arguments, whole = point[columns][:, :, None], program.integer[columns[0]] & (slots == 1)
            if unit is not None:
                ways = np.hstack([np.zeros((slots, 1)), np.kron(np.eye(slots), offsets[1:])])
                arguments = arguments + unit[columns][:, :, None] * ways[:, None, :]
            low, high = (end[columns][:, :, None] for end in (program.lower, program.upper))
            arguments = np.clip(arguments, low, high)
            tangents = self._tangents(side, arguments)
            if whole.any():  # the line through two neighbours is below all other whole points
                left = np.maximum(np.minimum(np.floor(arguments[0]), high[0] - 1), low[0])
                secants = self._secants(side, left, np.minimum(left + 1, high[0]))
                self._add(side, secants, side.convex & whole)
                tangents = tangents._replace(usable=tangents.usable & ~(secants.usable & whole[:, None]))
            self._add(side, tangents, side.convex)

    def _tangents(self, side: _Side, arguments: Floats) -> _Cuts:
        traced = side.group.trace(arguments)
        value, slopes = side.sign * traced.value, side.sign * side.group.slopes(traced)
        noise = ROUNDING_NOISE * (np.abs(value) + np.abs(slopes * arguments).sum(0))
        return _Cuts(value - (slopes * arguments).sum(0) - noise, slopes, _has_slopes(traced))

    @np.errstate(all="ignore")
    def _secants(self, side: _Side, left: Floats, right: Floats) -> _Cuts:
        first, last = (side.sign * side.group.trace(end[None]).value for end in (left, right))
        span, size = right - left, np.abs(first) + np.abs(last)
        slope = np.where(span > 0, (last - first) / span, 0.0)
        # The rounding error of the slope grows with the distance from the two points.
        width = (self._lifted.upper - self._lifted.lower)[side.group.columns[0]][:, None]
        reach = np.where(span > 0, np.minimum(width, UNBOUNDED_SIZE) / span, 0.0)
        noise = ROUNDING_NOISE * (size + np.abs(slope * left)) + CANCELLED * size * reach
        # Two points that rounding cannot tell apart say nothing of what lies far beyond them.
        told_apart = np.abs(last - first) > WORKING_TOLERANCE * size
        usable = (span == width) | ((span > 0) & (told_apart | (width <= UNBOUNDED_SIZE)))
        return _Cuts(first - slope * left - noise, slope[None], usable & np.isfinite(span))

    def _add(self, side: _Side, cuts: _Cuts, chosen: Flags) -> None:
        """A cut binds when its term's row does, since elsewhere the term may be undefined."""
        steepness = np.abs(cuts.slopes).max(0)
        usable = cuts.usable & chosen[:, None] & (np.abs(cuts.level) < LARGEST) & (steepness < LARGEST)
        usable &= ~(steepness > STEEPER * np.maximum(steepness[:, :1], 1.0))
        for later in range(1, usable.shape[1]):  # points that were clipped to a bound give the same cut
            same = (cuts.slopes[:, :, :later] == cuts.slopes[:, :, later, None]).all(0)
            usable[:, later] &= ~(same & usable[:, :later]).any(1)
        term, cut = np.nonzero(usable)
        values = np.vstack([np.full(len(term), side.sign), -cuts.slopes[:, term, cut]])
        columns = np.vstack([side.columns[term], side.group.columns[:, term]])
        rows = np.broadcast_to(np.arange(len(term)), values.shape)
        matrix = sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), (len(term), self._width))
        condition = np.append(self._lifted.condition, ALWAYS).astype(self._lifted.condition.dtype)
        self._cuts.append((matrix, cuts.level[term, cut], condition[side.group.rows[term]]))
