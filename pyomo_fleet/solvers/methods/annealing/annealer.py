"""One annealing run on every worker. Between its segments, each recombines its point with the others'."""

from __future__ import annotations

import math
from functools import partial

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.annealing.layout import KernelLayout
from pyomo_fleet.solvers.methods.annealing.walker import Walker
from pyomo_fleet.solvers.methods.linear import Guide, LinearContext
from pyomo_fleet.solvers.schedule.allowance import Allowance


class Annealer:
    def __init__(self, context: LinearContext) -> None:
        self._context, self._points, self._workers = context, context.points, context.workers
        self._parameters, self._nonzeros = context.settings.parameters.annealing, context.nonzeros
        self.layout = KernelLayout(context.points.program)
        self._all = [Walker(self.layout, seed) for seed in context.workers.seeds()]
        self._walkers = self._all  # those of this run
        self._guide: Guide | None = None

    def run(self, turn: Allowance, temperature: float, starts: list[Floats]) -> tuple[float, Floats]:
        """Returns the work of one worker, and a point at which the run ended."""
        parameters, points = self._parameters, self._points
        begun, feasible = self._load(starts, self._workers.count), False
        few, many = parameters.segments
        segments = many if turn.work > many * parameters.segment.of(self._nonzeros) else few
        for done in range(segments):
            if done == math.ceil(parameters.recombine_from * segments):
                points.alternative = self._walkers[-1].current
            if not turn.halted():
                segment = turn.part(1 / (segments - done), turn.work / segments)
                feasible = self._segment(temperature, (done / segments, (done + 1) / segments), segment)
        if not feasible:
            self._repair(temperature, turn)
        ends, work = [walker.current for walker in self._walkers], self._walkers[0].work - begun
        for point in () if points.feasible else ends:
            points.take(point)
        if self.layout.has_free_continuous and not turn.halted():
            points.take_with_best_continuous(ends[0])
            work += parameters.completion.of(self._nonzeros)
        return work, ends[-1]

    def repair_at_once(self, turn: Allowance, temperature: float, start: Floats) -> float:
        """For a program on which even a short run keeps the first plan waiting. Returns the work done."""
        begun = self._load([start], 1)
        self._repair_violated_rows(temperature, turn)
        return self._walkers[0].work - begun

    def combine(self, point: Floats, other: Floats) -> Floats:
        """The feasible `point`, with each independent part of the other that makes it cheaper."""
        self._follow_guide()
        return self._all[0].combine(point, [other])

    def _follow_guide(self) -> None:
        if self._guide is not self._context.guide:
            self._guide = self._context.guide
            self.layout.set_duals(*self._guide)

    def _load(self, starts: list[Floats], workers: int) -> float:
        self._follow_guide()
        self._walkers = self._all[:workers]
        for number, walker in enumerate(self._walkers):
            walker.load(starts[number % len(starts)])
        return self._walkers[0].work

    def _take_best(self) -> None:
        for walker in self._walkers:
            if (best := walker.best) is not None:
                self._points.take(best)

    def _repair_violated_rows(self, temperature: float, turn: Allowance) -> bool:
        work = self._parameters.focused_repair.of(self._nonzeros)
        self._workers.each(lambda walker: walker.repair(temperature, work, turn.halted), self._walkers)
        self._take_best()
        return any(not walker.violated for walker in self._walkers)

    def _repair(self, temperature: float, turn: Allowance) -> None:
        """Goes on at the last temperature, for as long as the violated rows grow fewer."""
        parameters, fewest, idle = self._parameters, math.inf, 0
        focused = self._nonzeros > parameters.focused_nonzeros and self._context.mostly_counts
        if focused and self._repair_violated_rows(temperature, turn):
            return
        few, many = parameters.repair_segments
        deadline = turn.state.deadline.share(parameters.repair_time)
        for _ in range(few if self.layout.has_free_continuous else many):
            violated = min(walker.violated for walker in self._walkers)
            fewest, idle = min(fewest, violated), (0 if violated < fewest else idle + 1)
            late = deadline.passed and self._context.settings.iterations is None
            if idle > parameters.repair_patience or late or turn.halted():
                return
            segment = Allowance(
                turn.state, parameters.repair_segment.of(self._nonzeros), past_gap=turn.past_gap
            )
            if self._segment(temperature, (1.0, 1.0), segment):
                return

    def _segment(self, temperature: float, span: tuple[float, float], segment: Allowance) -> bool:
        """Says whether any worker passed through a feasible point."""
        walkers, others = self._walkers, []
        if span[0] >= self._parameters.recombine_from:
            others = [walker.current for walker in walkers if len(walkers) > 1]
            others += [self._points.point] if self._points.feasible else []
        feasible = self._workers.each(partial(_walk, others, temperature, span, segment), walkers)
        self._take_best()
        return any(feasible)


def _walk(
    others: list[Floats], temperature: float, span: tuple[float, float], segment: Allowance, walker: Walker
) -> bool:
    begun = walker.work
    for other in others:
        walker.adopt(other)
    walker.cool(temperature, span, segment.work, segment.time_used)
    return walker.feasible_since(begun)
