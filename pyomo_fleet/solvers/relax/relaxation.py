"""The continuous relaxation: a start for the descent, a price for every row, and a bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.elimination import eliminate
from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.mip.simplex import Simplex, pivot_work
from pyomo_fleet.mip.threads import own_threads
from pyomo_fleet.solvers.presolve.margins import Margins
from pyomo_fleet.solvers.presolve.nonzeros import binary, reversible
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.relax.bound import Bound, proved_bound, proves_infeasible
from pyomo_fleet.solvers.relax.chains import ChainSimplex
from pyomo_fleet.solvers.relax.continuous import has_ray, least_violation, solve_convex, solved
from pyomo_fleet.solvers.relax.cuts import rounding_cuts
from pyomo_fleet.solvers.relax.sifting import SiftedPdhg
from pyomo_fleet.solvers.schedule.memory import Relaxed
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState

# Errors, as a share of the objective: enough for a first plan, for the bound, for the bound of a plan
# that is near it, and to round to the optimum.
ROUGH, CLOSE, FINE, EXACT = 3e-2, 1.3e-3, 2e-5, 1e-6
SIMPLEX_NONZEROS = 30_000  # up to here the simplex method is sooner than the first-order one
# With this share of continuous columns, up to here, a vertex is worth more: it rounds far better.
MIXED, VERTEX_NONZEROS = 0.2, 150_000
FEW_ROWS_WORK = 6e7  # and so it is at any size, if a pivot for each row takes no more work than this
VERTEX_SHARE = 0.25  # of the time left, after which the first-order method takes over from it
# Once chains of balances are eliminated, the simplex method takes about a second for this much work of a
# pivot for each row. It is used up to so many seconds, and up to this share of the time left.
CHAIN_WORK, CHAIN_SECONDS, CHAIN_SHARE, CHAIN_NONZEROS = 1e9, 10.0, 0.6, 2_000_000
RESCUE_NONZEROS = 400_000  # up to here it takes over when the first-order one makes slow progress
SLOW_ITERATIONS, MOST_ITERATIONS = 12_000, 40_000
# A program of counts with so many nonzeros is sparsely used if the columns in use have at most this share.
SPARSE_NONZEROS, SPARSE_USE, TRACE = 50_000, 0.08, 1e-3
# The same where this share of the columns can be undone by another. Nearly all that a search tries is then
# a detour, and iterations leave traces on more columns.
REVERSIBLE_SHARE, REVERSIBLE_NONZEROS, REVERSIBLE_USE = 0.5, 20_000, 0.25
BATCH, CHECKS = 40, 2  # iterations between two chances to restart, and batches between two error checks
FEW_FRACTIONAL = 0.05  # of the integers that are not zero
CHECK_SPACING, PROOF_SPACING = 1.05, 1.25  # a proof costs a hundred iterations, so they grow rarer
BOUND_TIME = 6.0  # what a proof takes, as a multiple of setting the iterations up
PER_ADAM_STEP = 20  # first-order iterations that each unit of `iterations` allows


class Relaxation:
    """Holds its progress, so that it can be solved roughly first and closely later."""

    def __init__(self, program: Program, margins: Margins | None = None) -> None:
        self.program, self._margins = program, margins or Margins.of(program)
        self.point: Floats = np.clip(np.zeros(program.columns), program.lower, program.upper)
        self.duals: Floats = np.zeros(program.rows)
        self.proved = Bound()
        self.error = math.inf  # as a share of the objective
        self.unbounded = self.unproved = False
        #: What an earlier solve reached, and what this one has before any cuts.
        self.start: Relaxed | None = None
        self.reached: Relaxed | None = None
        self.keeps_basis = False
        self._pdhg: SiftedPdhg | None = None
        #: Set if it has solved the relaxation, which can then be cut.
        self.chains: ChainSimplex | None = None
        self._simplex_tried = self._chains_tried = False
        self._next_proof = self._next_check = self._set_up = 0.0
        self._taken_at = -1

    @property
    def nearly_whole(self) -> bool:
        """Whether rounding changes so little that solving on may end at an optimal plan."""
        program, counts = self.program, self.point[self.program.integer]
        rounded, cost = verify.snap(program, self.point), verify.objective(program, self.point)
        if verify.objective(program, rounded) - cost <= CLOSE * abs(cost) and verify.is_feasible(
            program, rounded
        ):
            return True
        fractional = np.count_nonzero(np.abs(counts - np.rint(counts)) > 0.2)
        return bool(fractional <= FEW_FRACTIONAL * np.count_nonzero(np.abs(counts) > 0.2))

    @property
    def sparsely_used(self) -> bool:
        """Iterations on the few columns in use are then cheap, and the simplex method is very slow."""
        program, counts = self.program, self.program.integer & ~binary(self.program)
        if program.matrix.nnz < REVERSIBLE_NONZEROS or 2 * counts.sum() < program.columns:
            return False
        used = (self.point > program.lower + TRACE)[program.matrix.indices].mean()
        if 0 < used <= SPARSE_USE and program.matrix.nnz >= SPARSE_NONZEROS:
            return True
        return bool(0 < used <= REVERSIBLE_USE and reversible(program).mean() >= REVERSIBLE_SHARE)

    def improve(self, accuracy: float, seconds: float, state: SolveState, settings: Settings) -> None:
        """Raises `InfeasibleError` when it has proved that no point meets the rows."""
        program, nonzeros = self.program, self.program.matrix.nnz
        if self.error <= accuracy or state.halted:
            return
        if SIMPLEX_NONZEROS < nonzeros <= CHAIN_NONZEROS and not self._chains_tried:
            self._solve_chains(state)
            if self.chains is not None:
                return
        continuous = not program.integer.any()
        mixed = np.count_nonzero(~program.integer) > MIXED * program.columns
        few_rows = program.rows * pivot_work(program) <= FEW_ROWS_WORK
        if continuous or few_rows or nonzeros <= (VERTEX_NONZEROS if mixed else SIMPLEX_NONZEROS):
            self._solve_exactly(state.deadline.left * (1.0 if continuous else VERTEX_SHARE))
        if self.error > accuracy and not state.halted:
            with own_threads(1) as pool:
                helper = pool if settings.threads > 1 else None
                slow = self._iterate(accuracy, Deadline(seconds), state, settings, helper)
            if slow and self._can_be_rescued and not state.halted:
                self._solve_exactly(state.deadline.left * (VERTEX_SHARE if accuracy == FINE else 0.5))

    @property
    def _can_be_rescued(self) -> bool:
        return self.program.matrix.nnz <= RESCUE_NONZEROS and not self.sparsely_used

    def release(self) -> None:
        """Frees the memory of the iterations, once nothing closer will follow."""
        self._pdhg = None

    def prove(self) -> None:
        """Raises `proved` to what the last duals give. On a large program that takes a while."""
        if self.unproved:
            rows = self.program, self._margins, self.duals
            rows = rows if self.chains is None else self.chains.with_added_rows(self._margins)
            bound = proved_bound(*rows, self.point)
            if not math.isfinite(bound.value) or self.program.matrix.nnz <= SIMPLEX_NONZEROS:
                bound = max(bound, proved_bound(*rows))
            self.proved, self.unproved = max(self.proved, bound), False

    def _take(self, point: Floats, duals: Floats) -> None:
        self.point, self.duals = np.clip(point, self.program.lower, self.program.upper), duals
        self.unproved = True

    def _solve_chains(self, state: SolveState) -> None:
        self._chains_tried, deadline = True, state.deadline.share(CHAIN_SHARE)
        if (elimination := eliminate(self.program)) is None:
            return
        seconds = elimination.program.rows * pivot_work(elimination.program) / CHAIN_WORK
        basis = self.start and self.start.basis
        if seconds <= (CHAIN_SECONDS if basis else min(CHAIN_SECONDS, deadline.left / 1.5)):
            chains = ChainSimplex(elimination, basis)
            if chains.solve(deadline, lambda: state.halted):
                self._take(chains.point, chains.duals)
                self.chains, self.error = chains, 0.0
                self.reached = Relaxed(self.point, self.duals, chains.basis if self.keeps_basis else None)

    def cut(self, deadline: Deadline, halted: Callable[[], bool]) -> float | None:
        """One round of cuts. Returns the new optimum, unless there were none or that was not reached."""
        chains = self.chains
        assert chains is not None
        matrix, limits = rounding_cuts(self.program, self._margins, chains.point)
        if not len(limits):
            return None
        chains.drop_slack_rows()
        chains.add_rows(matrix, limits)
        if not chains.solve(deadline, halted):
            return None
        self._take(chains.point, chains.duals)
        return chains.objective

    def _solve_exactly(self, seconds: float) -> None:
        if self._simplex_tried:
            return
        self._simplex_tried = True
        program, deadline = self.program, Deadline(seconds)
        simplex = None
        if self.keeps_basis and program.rows and not program.square_cost.any():
            simplex = Simplex(program)
            if self.start and self.start.basis:
                simplex.start_from(self.start.basis)
        point, duals, no_optimum = solved(simplex, seconds) if simplex else solve_convex(program, seconds)
        if no_optimum:
            point, duals, _ = least_violation(program, deadline.left)
            if duals is not None and proves_infeasible(program, self._margins, duals):
                raise InfeasibleError(int(np.argmax(np.abs(duals))))
            self.unbounded = has_ray(program, deadline.left)
            duals = np.zeros(program.rows)
        if point is not None and duals is not None:
            self._take(point, duals)
            self.error, self._pdhg = 0.0, None
            if not no_optimum:
                self.reached = Relaxed(self.point, duals, simplex.basis if simplex else None)

    def _iterate(
        self,
        accuracy: float,
        deadline: Deadline,
        state: SolveState,
        settings: Settings,
        pool: Executor | None,
    ) -> bool:
        """Says whether it gave up for slow progress."""
        program, clock = self.program, Deadline()
        pdhg = self._pdhg = self._pdhg or SiftedPdhg(program, settings.device, self.start)
        self._set_up = self._set_up or clock.elapsed
        slow = SLOW_ITERATIONS if self._can_be_rescued else MOST_ITERATIONS
        allowed = slow if settings.iterations is None else min(slow, PER_ADAM_STEP * settings.iterations)
        if accuracy < CLOSE:  # worth a try, but not a long one
            allowed = min(allowed, 3 * pdhg.iterations)

        def late() -> bool:
            """Time is kept for the bound, so that a run that ends on its limit has one."""
            return state.halted or deadline.passed or state.deadline.left < BOUND_TIME * self._set_up

        while self.error > accuracy and pdhg.iterations < allowed and not late():
            pdhg.advance(BATCH, late, pool)
            if pdhg.iterations >= self._next_check:
                self._next_check = max(pdhg.iterations + BATCH * CHECKS, CHECK_SPACING * pdhg.iterations)
                self._measure(pdhg, accuracy)
        if self._taken_at != pdhg.iterations and not state.deadline.stop.is_set():
            self._take_iterates(pdhg)
        if self.error > accuracy and not late() and proves_infeasible(program, self._margins, self.duals):
            raise InfeasibleError(int(np.argmax(np.abs(self.duals))))
        return pdhg.iterations >= (slow if accuracy >= CLOSE else allowed)

    def _take_iterates(self, pdhg: SiftedPdhg) -> None:
        point, duals, self._taken_at = pdhg.point, pdhg.duals, pdhg.iterations
        if np.isfinite(point).all() and np.isfinite(duals).all():
            self._take(point, duals)
            self.reached = Relaxed(self.point, duals, weight=pdhg.weight)

    def _measure(self, pdhg: SiftedPdhg, accuracy: float) -> None:
        objective, gap, missed = pdhg.errors()
        size = max(abs(objective + self.program.offset), 1e-3 * abs(objective), 1e-9)
        estimate = (gap + missed) / size
        if accuracy > CLOSE:
            self.error = max(estimate, 2 * CLOSE, pdhg.infeasibility())
        elif estimate <= 20 * accuracy and pdhg.iterations >= self._next_proof:
            self._next_proof = PROOF_SPACING * pdhg.iterations
            # The estimate can be far off either way. What counts now is the bound that can be proved.
            self._take_iterates(pdhg)
            self.prove()
            self.error = max(objective + self.program.offset - self.proved.value, missed / 10) / size
