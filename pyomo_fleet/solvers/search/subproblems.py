"""Large neighbourhood search on every lane, with a sparse dive or an exact solver for each sub-problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats, Ints, Program
from pyomo_fleet.solvers.methods.incumbent import Incumbent
from pyomo_fleet.solvers.methods.lns import Partition
from pyomo_fleet.solvers.methods.lns.neighbourhoods import KINDS, NEARBY, Neighbourhoods
from pyomo_fleet.solvers.methods.lns.subproblem import Answer, Subproblem, SubproblemSolver, cut_out, elastic
from pyomo_fleet.solvers.presolve import Reduction, tighten
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.schedule.shares import Shares
from pyomo_fleet.solvers.schedule.workers import WorkerPool
from pyomo_fleet.solvers.search.allocator import Allowance, Work

SET_UP_WORK, SET_UP_PER_ENTRY = 300_000, 15  # what choosing and presolving a neighbourhood cost
FIRST_SHARE, MOST_FIRST, LEAST_SIZE = 0.25, 600, 4  # of the integers, in a kind's first neighbourhood
GROWTH, SHRINKAGE = (
    1.35,
    0.7,
)  # of a kind's size, after it was worked through with time to spare, or not at all
PERSISTENCE, MOST_EFFORT = 1.06, 8.0  # each failure allows the next sub-problem this much more work
MEMORY, FLOOR = 0.9, 0.15  # of the kinds' shares
# For a first plan: how far an integer may stray from the relaxation, and how many unused columns join those
# in use. The first is RENS, and the last is the whole program.
BOXES = ((0, 0.0), (1, 1.5), (math.inf, math.inf))
USED = 0.02  # below this, a rough relaxation has not really used a column
FIRST_PLAN_EFFORT = Work(6e7, 1_500)
FIRST_REPAIR = 100.0  # integers around a violated row. It grows whenever that was not enough.
REPAIR_PATIENCE = 6  # failures in a row, after which a box is tried
BOXED_ENTRIES = 100_000  # with more, a box takes too long to be worth it where there is a plan
RIVAL_SHARE = 0.3  # of neighbourhoods that compare with another plan, and not with the relaxation


class Subproblems:
    def __init__(self, workers: WorkerPool, incumbent: Incumbent, solver: SubproblemSolver) -> None:
        self._workers, self._incumbent, self._solver = workers, incumbent, solver
        self._randoms = [np.random.default_rng(seed) for seed in workers.seeds()]
        self._integers = int(incumbent.program.integer.sum())
        self._sizes = [min(max(FIRST_SHARE * self._integers, 20), MOST_FIRST)] * len(KINDS)
        self._kinds = Shares(np.zeros(len(KINDS)), MEMORY, FLOOR, solver.work)
        self._effort, self._boxes = 1.0, 0
        self._wants_box = incumbent.program.matrix.nnz <= BOXED_ENTRIES
        self._repair_size, self._failed_repairs = FIRST_REPAIR, 0

    def run(self, allowance: Allowance, partition: Partition, rival: Floats) -> float:
        """Returns the work that one lane did."""
        workers, solver = self._workers, self._solver
        hurry = workers.clock(allowance.seconds)
        lanes = self._randoms[: workers.lanes if solver.concurrent else 1]
        if workers.repeatable and len(lanes) > 1:
            lanes = lanes[:1]  # lanes learn from each other as they go, which would let a race decide
        job = partial(self._lane, allowance.work, partition, rival, hurry)
        return max(workers.each(job, lanes))

    def _lane(
        self,
        work: float,
        partition: Partition,
        rival: Floats,
        hurry: Callable[[], float],
        random: np.random.Generator,
    ) -> float:
        done = 0.0
        while done < work and hurry() < 1:
            feasible = self._incumbent.feasible
            if not feasible and self._failed_repairs < REPAIR_PATIENCE:
                done += self._repair(partition, random)
            elif not feasible or (self._wants_box and self._boxes < len(BOXES) - 1):
                self._failed_repairs = 0
                done += self._solve_box(partition, random)
            else:
                done += self._improve(partition, rival, random, work - done)
        return done

    def _solve_box(self, partition: Partition, random: np.random.Generator) -> float:
        """Every integer at once, but only near the relaxation."""
        incumbent, relaxed, program = self._incumbent, partition.relaxed, self._incumbent.program
        tries, self._boxes = self._boxes, self._boxes + 1
        reach, unused = BOXES[tries % len(BOXES)]
        lowest, highest = np.floor(relaxed + USED), np.ceil(relaxed - USED)
        resting = program.integer & (highest <= program.lower)
        dearness = np.where(
            resting, partition.reduced_costs * random.lognormal(0, 0.3, len(resting)), -np.inf
        )
        count = min(
            (1 + unused) * (program.integer & ~resting).sum() + (~program.integer).sum(), len(resting)
        )
        room = np.zeros(program.columns)
        room[np.argsort(dearness)[: int(count) if unused < math.inf else None]] = reach
        room[~program.integer] = np.inf
        lower, upper = (np.clip(end, program.lower, program.upper) for end in (lowest - room, highest + room))
        effort = FIRST_PLAN_EFFORT.of(program.matrix.nnz) / self._solver.work * 2 ** (tries // len(BOXES))
        answer = self._solve(replace(program, lower=lower, upper=upper), relaxed, incumbent, effort, random)
        if answer.point is not None:
            incumbent.take_exactly(answer.point, self._solver.name)
            self._wants_box = False
        return answer.work

    def _repair(self, partition: Partition, random: np.random.Generator) -> float:
        """Around one violated row, with a dear column in each row that is missed."""
        incumbent, point = self._incumbent, self._incumbent.point
        within, neighbourhoods = partition.choose(point, random)
        program, values = neighbourhoods.program, point[within]
        missed = verify.violations(program, values)
        columns = neighbourhoods.choose(
            NEARBY, int(self._repair_size), values, neighbourhoods.relaxed, np.flatnonzero(missed), random
        )
        part, rows = cut_out(program, neighbourhoods.upright, columns, values)
        part, start = elastic(part, values[columns], missed[rows], random)
        answer, before = self._solve(part, start, None, 1.0, random), incumbent.missed
        if answer.point is not None:
            change = np.zeros(len(point))
            change[within[columns]] = answer.point[: len(columns)] - values[columns]
            incumbent.take(incumbent.point + change, self._solver.name)
        self._failed_repairs = 0 if incumbent.missed < before else self._failed_repairs + 1
        growth = 1.0 if incumbent.missed < before else GROWTH if answer.finished else SHRINKAGE
        self._repair_size = max(min(self._repair_size * growth, self._integers), LEAST_SIZE)
        return answer.work

    def _improve(
        self, partition: Partition, rival: Floats, random: np.random.Generator, left: float
    ) -> float:
        incumbent, kind = self._incumbent, self._kinds.draw(random)
        point, before = incumbent.point, incumbent.cost
        within, neighbourhoods = partition.choose(point, random)
        other = rival[within] if random.random() < RIVAL_SHARE else neighbourhoods.relaxed
        columns, part = _draw(neighbourhoods, kind, int(self._sizes[kind]), point[within], other, random)
        columns, effort = within[columns], self._effort
        answer = self._solve(part, point[columns], None, effort, random)
        gain = 0.0
        if answer.point is not None:
            moved = point.copy()
            moved[columns] = answer.point
            gain = before - verify.objective(incumbent.program, moved)
            if incumbent.point is not point:  # another lane has moved on. Both changes often fit together.
                incumbent.take(incumbent.point + (moved - point), self._solver.name)
            incumbent.take_exactly(moved, self._solver.name)
        self._kinds.record(kind, gain, answer.work)
        self._effort = (
            max(effort / PERSISTENCE**3, 1.0) if gain > 0 else min(effort * PERSISTENCE, MOST_EFFORT)
        )
        quick = answer.work < effort * self._solver.work / 2
        growth = SHRINKAGE if not answer.finished else GROWTH if quick else 1.0
        self._sizes[kind] = max(min(self._sizes[kind] * growth, self._integers), LEAST_SIZE)
        return answer.work

    def _solve(
        self,
        part: Program,
        guide: Floats,
        rival: Incumbent | None,
        effort: float,
        random: np.random.Generator,
    ) -> Answer:
        """Looks for a point cheaper than the rival. Without one, the guide is a plan to beat."""
        solver, set_up = self._solver, SET_UP_WORK + SET_UP_PER_ENTRY * self._incumbent.program.matrix.nnz
        cutoff = (
            verify.objective(part, guide) if rival is None else rival.cost if rival.feasible else math.inf
        )
        try:
            reduction = tighten(Reduction.identity(part))
        except InfeasibleError:
            return Answer(None, True, set_up)
        small, work = reduction.program, effort * solver.work
        if small.columns:
            seconds, halted = self._workers.seconds_left(), self._workers.halted
            task = Subproblem(
                small, reduction.contract(guide), rival is None, cutoff, work, seconds, halted, random
            )
            point, finished, work = solver.solve(task)
        else:
            point, finished, work = np.zeros(0), True, 0.0
        if point is None or not verify.objective(small, point) < cutoff:
            return Answer(None, finished, work + set_up)
        return Answer(reduction.expand(point), finished, work + set_up)


def _draw(
    neighbourhoods: Neighbourhoods,
    kind: int,
    size: int,
    point: Floats,
    other: Floats,
    random: np.random.Generator,
) -> tuple[Ints, Program]:
    columns = neighbourhoods.choose(kind, size, point, other, np.zeros(0, dtype=int), random)
    return columns, cut_out(neighbourhoods.program, neighbourhoods.upright, columns, point)[0]
