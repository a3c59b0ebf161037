"""Repairs and improves rounded points on every thread: cycles of annealing, dives and large sub-problems."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import cached_property

from pyomo_fleet.mip import highs, verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.cooling import Cooling
from pyomo_fleet.solvers.methods.annealing.layout import Layout
from pyomo_fleet.solvers.methods.feasibility.slope_scaling import SlopeScaling
from pyomo_fleet.solvers.methods.feasibility.tight_moves import TightMoves
from pyomo_fleet.solvers.methods.incumbent import Incumbent
from pyomo_fleet.solvers.methods.lns import Partition
from pyomo_fleet.solvers.methods.lns.partition import DENSE, SEPARABLE, SPARSE
from pyomo_fleet.solvers.methods.lns.sparse_dive import sparse_dive
from pyomo_fleet.solvers.methods.lns.subproblem import SubproblemSolver
from pyomo_fleet.solvers.presolve import Reduction
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.shares import Shares
from pyomo_fleet.solvers.schedule.state import SolveState
from pyomo_fleet.solvers.schedule.workers import WorkerPool
from pyomo_fleet.solvers.search.allocator import Allowance, TimeAllocator, Work, wants_second_look
from pyomo_fleet.solvers.search.diving import Diving
from pyomo_fleet.solvers.search.partner import Partner
from pyomo_fleet.solvers.search.subproblems import Subproblems

__all__ = ["HUGE_ENTRIES", "Search", "wants_second_look", "highs"]

THRESHOLD_RANGE = 0.2  # how far from one half a new rounding may put its threshold
MENDING = Work(1e6, 5_000)  # of the rounded relaxation
MENDING_CYCLES = 2  # for which a poor plan from elsewhere waits
FRESH_CYCLES = 2  # that always start from new roundings
AFRESH, REHEATED = range(2)
STARTS = (0.1, 1.0), 0.8, 0.15  # of their shares: what each is expected to gain, the memory and the floor
HUGE_ENTRIES = 2_000_000
SUITED = 0.2  # annealing suits a program if its first short cycle ends within this share of the relaxation
SPARSE_DIVES = SubproblemSolver("search", sparse_dive, work=1.5e7)
SMALL_ENTRIES = 3_000  # up to here the dense dives see the whole program
# What each method is expected to gain at first, where annealing suits the program and where it does not.
ANNEALING, DIVING, LARGE = (1.2, 0.3), (0.8, 0.5), (0.15, 1.2)
SLOPE_SCALING, SLOPE_SCALING_SHARE = 1e8, 0.15  # work, and of the time left
SLOPE_SCALING_ENTRIES = 60_000  # with more, too few solves fit into that
TIGHT_MOVES_SHARE = 0.15  # of a cycle, while there is no plan


class Search:
    """`guide` it with duals first, and again whenever there are better ones."""

    def __init__(
        self,
        reduction: Reduction,
        state: SolveState,
        settings: Settings,
        start: Floats,
        partner: Partner | None,
    ) -> None:
        self._program = program = reduction.program
        self._partner, self._seed = partner, settings.seed
        self.incumbent = Incumbent(reduction, state, start)
        self._layout = Layout(program)
        self._allocator = TimeAllocator(program.matrix.nnz, state, settings)
        self._workers = WorkerPool(settings, state, lambda: self._allocator.halted, partner)
        self._cooling = Cooling(self._layout, self._workers, self.incumbent)
        self._diving = Diving(self._workers, self.incumbent)
        self._state, self._cycles, self._starts = state, 0, Shares(*STARTS)
        self.annealing_suits = False

    def guide(self, duals: Floats, relaxed: Floats) -> None:
        self._layout.set_duals(duals, relaxed)
        self._duals, self._relaxed = duals, relaxed
        for partition in ("_dense", "_sparse"):
            vars(self).pop(partition, None)

    def first_plan(self, starts: list[Floats]) -> None:
        """Takes these points, and runs one short, cool cycle from them."""
        begun, work, program = time.perf_counter(), 0.0, self._program
        self._catch_up()
        for start in starts:
            self.incumbent.take(start)
        if program.matrix.nnz > HUGE_ENTRIES and not self._allocator.halted:
            work = self._cooling.mend_at_once(tuning.FIRST_HEAT, verify.snap(program, starts[0]))
        if self._allocator.first and not self._allocator.halted and self._cooling.best_cost == math.inf:
            starts = [verify.snap(program, start) for start in starts]
            work += self._cooling.run(Allowance(self._allocator.first), tuning.FIRST_HEAT, starts)
        self.annealing_suits = self._is_near(self._cooling.best_cost)
        self._allocator.record(work, begun)

    def improve(self, pause: Callable[[], bool]) -> Stop | None:
        """Returns None if it pauses between two cycles, to be guided anew."""
        allocator = self._allocator
        if stop := allocator.stop:
            return stop
        self._catch_up()
        methods = self._methods()
        allocator.share_out([expected[not self.annealing_suits] for expected, _ in methods])
        if self._layout.has_free_amounts:
            self._scale_slopes()
            begun, rounded = time.perf_counter(), verify.snap(self._program, self._relaxed)
            allowance = allocator.at_most(MENDING.of(self._program.matrix.nnz), 0.5).times(
                1.0 if len(methods) == 2 or self.annealing_suits else 0.1
            )
            allocator.record(self._diving.mend(rounded, allowance, self._dense), begun)
        while not (stop := allocator.stop):
            if pause():
                return None
            self._cycle([method for _, method in methods])
        return stop

    def _is_near(self, cost: float) -> bool:
        least = verify.objective(self._program, self._relaxed)
        return cost - least <= SUITED * abs(least)

    def _catch_up(self) -> None:
        """A poor plan from elsewhere waits a while: mending the rounded relaxation usually ends far lower."""
        if self.incumbent.feasible or self._cycles >= MENDING_CYCLES or self._is_near(self._state.objective):
            self.incumbent.catch_up()

    def _scale_slopes(self) -> None:
        program, workers, begun = self._program, self._workers, time.perf_counter()
        if self.annealing_suits or not self._sparse_simplex or program.matrix.nnz > SLOPE_SCALING_ENTRIES:
            return
        work, seconds = self._allocator.at_most(SLOPE_SCALING, SLOPE_SCALING_SHARE)
        lanes = [SlopeScaling(program, seed) for seed in workers.seeds()[: workers.lanes]]
        for point in workers.each(lambda lane: lane.run(work, seconds, workers.halted), lanes):
            if point is not None:
                self.incumbent.take_with_best_continuous(point)
        self._allocator.record(max(lane.work for lane in lanes), begun)

    @property
    def _sparse_simplex(self) -> bool:
        program = self._program
        return not program.square_cost.any() and program.matrix.nnz > SMALL_ENTRIES

    def _methods(self) -> list[tuple[tuple[float, float], Callable[[Allowance], float]]]:
        """Annealing and the dense dives come last, since the dives take up what annealing leaves."""
        solvers = []
        if self._sparse_simplex and (self._layout.has_free_amounts or not self.annealing_suits):
            solvers.append(SPARSE_DIVES)
        if self._partner is not None and self._partner.subproblem_solver is not None:
            solvers.append(self._partner.subproblem_solver)
        large = [(LARGE, self._in_subproblems(solver)) for solver in solvers]
        return [*large, (ANNEALING, self._anneal), (DIVING, self._dive)]

    def _cycle(self, methods: list[Callable[[Allowance], float]]) -> None:
        allocator, incumbent, begun = self._allocator, self.incumbent, time.perf_counter()
        allowance, shares = allocator.next_cycle(), allocator.shares
        work, gains = 0.0, []
        for method, share in zip(methods, shares, strict=True):
            self._catch_up()
            before, turn = incumbent.standing, allowance.times(share)
            if method is methods[-1] and math.isfinite(allowance.seconds):
                turn = Allowance(math.inf)  # the last cycle's dives have whatever time is left
            work += 0.0 if allocator.halted else method(turn)
            gains.append(_gain(before, incumbent.standing))
        if not incumbent.feasible and self._state.point is None:
            work += (effort := TIGHT_MOVES_SHARE * allowance.work)
            if (point := self._tight_moves.run(effort, self._workers.halted)) is not None:
                incumbent.take_with_best_continuous(point)
        self._cycles += 1
        allocator.credit(gains)
        allocator.record(work, begun)

    def _anneal(self, allowance: Allowance) -> float:
        """From new roundings, or from the best plan, whichever has gained more."""
        incumbent, random, lanes = self.incumbent, self._workers.random, self._cooling.walkers
        before, choice = incumbent.standing, AFRESH
        if incumbent.feasible and self._cycles >= FRESH_CYCLES:
            choice = self._starts.draw(random)
        if choice == REHEATED:
            heat = tuning.REHEAT * random.lognormal(0, tuning.REHEAT_SPREAD)
            work = self._cooling.run(allowance, heat, [incumbent.point])
        else:
            heat = tuning.HEAT
            if self._allocator.repeating:
                heat = tuning.REPEATED_HEAT * random.lognormal(0, tuning.HEAT_SPREAD)
            work = self._cooling.run(allowance, heat, [self._new_rounding() for _ in lanes])
        if self._cycles >= FRESH_CYCLES:
            self._starts.record(choice, float(incumbent.standing < before), 1.0)
        return work

    def _dive(self, allowance: Allowance) -> float:
        return self._diving.run(allowance, self._dense, self._cooling)

    def _in_subproblems(self, solver: SubproblemSolver) -> Callable[[Allowance], float]:
        subproblems = Subproblems(self._workers, self.incumbent, solver)
        return lambda allowance: subproblems.run(allowance, self._sparse, self._cooling.rival)

    @cached_property
    def _dense(self) -> Partition:
        scale = SEPARABLE if self.annealing_suits and not self._layout.has_free_amounts else DENSE
        return Partition(self._program, self._duals, self._relaxed, *self._layout.neighbourhood, scale)

    @cached_property
    def _sparse(self) -> Partition:
        return Partition(self._program, self._duals, self._relaxed, *self._layout.neighbourhood, SPARSE)

    @cached_property
    def _tight_moves(self) -> TightMoves:
        return TightMoves(self._program, self._seed + 1)

    def _new_rounding(self) -> Floats:
        # One threshold for all, so that equal values along a chain stay equal.
        shift = self._workers.random.uniform(-THRESHOLD_RANGE, THRESHOLD_RANGE)
        return verify.snap(self._program, self._relaxed + shift * self._program.integer)


def _gain(before: tuple[float, float], after: tuple[float, float]) -> float:
    """Points are (violation, cost). Without a plan, the gain is the share of the violation that went."""
    if before[0] == 0:
        return max(before[1] - after[1], 0.0)
    return 1 - after[0] / before[0] if math.isfinite(before[0]) else 0.0
