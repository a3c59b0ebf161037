"""The one driver of neighbourhood search: choose a neighbourhood, solve it, and adapt its size."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.rows import cut_out
from pyomo_fleet.solvers.methods.annealing.annealer import Annealer
from pyomo_fleet.solvers.methods.linear import Guide, LinearContext, LinearMethod
from pyomo_fleet.solvers.methods.lns.neighbourhoods import KINDS, NEARBY, Neighbourhoods
from pyomo_fleet.solvers.methods.lns.partition import Partition, Scale
from pyomo_fleet.solvers.methods.lns.subproblem import Attempt, Subproblem, elastic
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.parameters import NeighbourhoodParameters
from pyomo_fleet.solvers.schedule.shares import Shares

LEAST_SIZE = 4  # integers
FAR_TOO_LONG = 4  # times its work, after which a neighbourhood shrinks by three steps


@dataclass
class Style:
    """A way to choose and solve a neighbourhood, with the size that has been learnt for it."""

    kind: int
    patience: int
    size: float
    largest: float = math.inf


@dataclass
class Styles:
    improving: list[Style]
    repairing: list[Style]  # the least patient first
    shares: Shares  # of the improving ones


@dataclass
class Worker:
    random: np.random.Generator
    styles: dict[Scale, Styles] = field(default_factory=dict)
    work: float = 0.0
    failed_repairs: int = 0  # in a row
    effort: float = 1.0  # times the usual work for a sub-problem


class NeighbourhoodSearch(LinearMethod):
    """A subclass says how a sub-problem is solved. The last worker searches around the candidate, if any."""

    finder = "search"  # the name under which its plans are logged
    concurrent = True

    def __init__(self, context: LinearContext, tuning: NeighbourhoodParameters) -> None:
        super().__init__(context)
        self.tuning, self.share = tuning, tuning.share
        self._workers = [Worker(np.random.default_rng(seed)) for seed in self.workers.seeds()]
        # Workers share what they learn, unless the run has to repeat: a race would then decide it.
        for worker in () if self.workers.repeatable else self._workers:
            worker.styles = self._workers[0].styles
        self._partitioned: tuple[Guide | None, Scale | None] = None, None
        self._steps = 0

    @abstractmethod
    def scale(self) -> Scale: ...

    @abstractmethod
    def solve(self, task: Subproblem) -> Attempt: ...

    def ready(self) -> bool:
        return self.context.searching

    def new_styles(self) -> Styles:
        tuning, integers = self.tuning, self.context.points.program.integer.sum()
        size = min(tuning.first_size, max(tuning.first_share * integers, 20))
        improving = [Style(kind, patience, size) for patience in tuning.patience for kind in KINDS]
        repairing = [Style(NEARBY, patience, tuning.first_repair_size) for patience in tuning.patience]
        shares = Shares(np.zeros(len(improving)), tuning.memory, tuning.least_share, tuning.work)
        return Styles(improving, repairing, shares)

    def run(self, turn: Allowance) -> float:
        workers = self._workers[: self.workers.count if self.concurrent else 1]
        self._update_partition()
        for worker in workers:
            worker.work = 0.0
        if self.workers.repeatable:
            while self._goes_on(turn, sum(worker.work for worker in workers) / len(workers)):
                starts = [(worker, self._start(worker, workers)) for worker in workers]
                for step in self.workers.each(lambda pair: self._measured_step(*pair, turn), starts):
                    self._hand_in(*step)
        else:
            self.workers.each(partial(self._work_alone, turn, workers), workers)
        return sum(worker.work for worker in workers) / len(workers)

    def _update_partition(self) -> None:
        context, scale = self.context, self.scale()
        if self._partitioned[0] is not context.guide or self._partitioned[1] != scale:
            order, shared = context.shared(Annealer).layout.neighbourhood
            self.partition = Partition(context.points.program, *context.guide, order, shared, scale)
            self._partitioned = context.guide, scale

    def _goes_on(self, turn: Allowance, work: float) -> bool:
        return work < turn.work and not turn.stop

    def _work_alone(self, turn: Allowance, workers: list[Worker], worker: Worker) -> None:
        while self._goes_on(turn, worker.work):
            self._hand_in(*self._measured_step(worker, self._start(worker, workers), turn))

    def _measured_step(self, worker: Worker, start: Floats, turn: Allowance) -> tuple[Floats, Floats, float]:
        begun = worker.work
        return start, self.step(worker, start, turn), worker.work - begun

    def _start(self, worker: Worker, workers: list[Worker]) -> Floats:
        points = self.context.points
        points.catch_up()
        self._steps += 1
        is_free = worker is workers[-1] and (len(workers) > 1 or self._steps % 2)
        return points.candidate if is_free and points.candidate is not None else points.point

    def _hand_in(self, start: Floats, point: Floats, work: float) -> None:
        """If another worker has moved on meanwhile, both changes often fit together."""
        points = self.context.points
        with points.lock:
            points.idle_work += work
            if point is not start:
                newer = points.point
                if newer is not start and start is not points.candidate:
                    points.take(newer + (point - start), self.finder)
                points.take(point, self.finder)
                if newer is not start and points.feasible and not self.state.halted:
                    other = newer if points.cost == verify.objective(points.program, point) else point
                    points.take(self.context.shared(Annealer).combine(points.point, other), self.finder)
            if start is points.candidate:
                points.follow(start, point, work)

    def step(self, worker: Worker, point: Floats, turn: Allowance) -> Floats:
        """A point that is cheaper, or misses the rows by less; or the same object."""
        end = min(worker.work + self.tuning.batch.of(self.context.nonzeros), turn.work)
        alternative = self.context.points.to_compare_with(point)
        while True:
            columns, neighbourhoods = self.partition.choose(point, worker.random)
            values = start = point[columns]
            part_end = min(worker.work + self.tuning.part_work, end)
            worker.work += self.context.nonzeros
            while True:
                use_alternative = worker.random.random() < self.tuning.alternative_share
                other = alternative[columns] if use_alternative else neighbourhoods.relaxed
                values = self._attempt(worker, neighbourhoods, values, other, turn)
                if worker.work >= part_end or turn.stop:
                    break
            if values is not start:
                point = point.copy()
                point[columns] = values
            if worker.work >= end or turn.stop:
                return point

    def _attempt(
        self, worker: Worker, neighbourhoods: Neighbourhoods, point: Floats, other: Floats, turn: Allowance
    ) -> Floats:
        program, random, tuning = neighbourhoods.program, worker.random, self.tuning
        styles = worker.styles.get(self.partition.scale) or self.new_styles()
        worker.styles[self.partition.scale] = styles
        missed = verify.violations(program, point)
        if missed.any():
            style = styles.repairing[random.integers(len(styles.repairing)) if worker.failed_repairs else 0]
        else:
            style = styles.improving[chosen := styles.shares.draw(random)]
        kind = random.choice(KINDS) if missed.any() else style.kind
        columns = neighbourhoods.choose(kind, int(style.size), point, other, np.flatnonzero(missed), random)
        part, rows = cut_out(program, neighbourhoods.csc, columns, point)
        part, start = elastic(part, point[columns], missed[rows], random)
        work, cutoff = worker.effort * tuning.work, verify.objective(part, start)
        guide = Guide(neighbourhoods.duals[rows], neighbourhoods.relaxed[columns])
        wide = neighbourhoods.wide[columns]
        attempt = self.solve(
            Subproblem(part, start, True, cutoff, work, turn, random, style.patience, guide, wide)
        )
        if attempt.finished and attempt.work < work:
            steps = int(attempt.work < tuning.quick * work)
        else:
            steps = -1 if attempt.work < FAR_TOO_LONG * work else -3
        size = min(style.size, program.integer.sum()) * tuning.growth**steps
        style.size = min(max(size, LEAST_SIZE), style.largest)
        work = attempt.work + tuning.set_up.of(program.matrix.nnz)
        worker.work += work
        moved = point
        if attempt.point is not None:
            moved = point.copy()
            moved[columns] = attempt.point[: len(columns)]
            moved = verify.snap(program, moved)
        if missed.any():
            repaired = verify.violations(program, moved).sum() < 0.999 * missed.sum()
            worker.failed_repairs = 0 if repaired else worker.failed_repairs + 1
            return moved
        moved = moved if moved is point or verify.is_feasible(program, moved) else point
        gain = verify.objective(program, point) - verify.objective(program, moved)
        styles.shares.record(chosen, gain, work)
        effort = worker.effort * tuning.persistence ** (-3 if gain > 0 else 1)
        worker.effort = min(max(effort, 1.0), tuning.most_effort)
        return moved
