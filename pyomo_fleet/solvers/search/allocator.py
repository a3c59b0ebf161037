"""Decides how long the search's cycles are, how they are shared out, and when to stop.

Work is counted in entries visited, per thread: about 100 million a second. Without a time limit, or with
`iterations`, the clock shapes nothing, so that a seed repeats its answer.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.shares import Shares
from pyomo_fleet.solvers.schedule.state import SolveState


class Work(NamedTuple):
    fixed: float
    per_entry: float  # of the matrix

    def of(self, entries: int) -> float:
        return self.fixed + self.per_entry * entries


WORK_PER_SECOND = 1e8
FIRST_CYCLE = Work(1e6, 100)
LONGEST_CYCLE = Work(4e6, 1_500)  # several cycles do better than one longer one
LONGEST_SHARE = 0.05  # of the work so far: in a long run, cycles grow again
BUDGET_BASE = 3e6  # so that even a few iterations reach the dives
ITERATION = Work(5e4, 10)  # what one unit of `iterations` allows
# Without a gain, before a run with no limit stops: the less of the two.
SMALL_PATIENCE, PATIENCE = Work(7e7, 150_000), Work(5e8, 3_000)
NO_PLAN_PATIENCE = 4  # times as long, while there is no plan
LONG_PATIENCE = Work(1.5e9, 300_000)  # the same under a time limit
SECOND_LOOK = 3e7  # what a small program gets though the default gap is closed
SMALL_ENTRIES = 5_000
GROWTH = 3.0  # from one cycle to the next, so that the last has most of the time
NOTABLE, WIDE_GAP = 0.02, 0.05  # a gain of this share of the gap is progress; a wider gap says little
MEMORY, FLOORS = 0.5, (0.25, 0.06)  # of the methods' shares: the floor where there are two, and more
# While large sub-problems have most of a cycle it stays this short, so that the shares can follow the gains.
SHORT_CYCLE, MOSTLY = Work(1e8, 200), 0.4


class Allowance(NamedTuple):
    """A step ends when either is used up."""

    work: float
    seconds: float = math.inf

    def times(self, share: float) -> Allowance:
        return Allowance(self.work * share, self.seconds * share)


def wants_second_look(entries: int, state: SolveState) -> bool:
    """A small program's optimum is usually moments away, and users expect it."""
    return entries <= SMALL_ENTRIES and state.may_improve


class TimeAllocator:
    def __init__(self, entries: int, state: SolveState, settings: Settings) -> None:
        self._entries, self._state = entries, state
        self._timed = settings.iterations is None and math.isfinite(state.remaining)
        self._budget = (
            math.inf if settings.iterations is None else settings.iterations * ITERATION.of(entries)
        )
        self._budget += BUDGET_BASE if settings.iterations else 0
        self._longest = LONGEST_CYCLE.of(entries)
        self.first = self._cycle = min(FIRST_CYCLE.of(self._entries), self._budget)
        self._spent = self._spent_at_gain = self._seconds = 0.0
        self._notable = math.inf  # the objective at the last notable gain

    def share_out(self, expected: list[float]) -> None:
        """Between the search's methods, of which annealing and the dense dives are the last two."""
        self._shares = Shares(expected, MEMORY, FLOORS[len(expected) > 2])

    @property
    def shares(self) -> Floats:
        return self._shares.shares

    @property
    def halted(self) -> bool:
        state = self._state
        if state.halted or not state.gap_closed:
            return state.halted
        return self._spent >= SECOND_LOOK or not wants_second_look(self._entries, state)

    @property
    def stop(self) -> Stop | None:
        state = self._state
        if self.halted:
            return state.stop
        if self._spent >= self._budget:
            return Stop.ITERATIONS
        if self._timed or self._budget < math.inf:
            patience = max(LONG_PATIENCE.of(self._entries), 10 * self._spent_at_gain)
        else:
            usual = min(SMALL_PATIENCE.of(self._entries), PATIENCE.of(self._entries))
            patience = max(usual * (NO_PLAN_PATIENCE if state.point is None else 1), self._spent_at_gain / 2)
        return Stop.STALLED if self._spent - self._spent_at_gain > patience else None

    @property
    def repeating(self) -> bool:
        """Cycles have stopped growing, so there will be many, and they can differ."""
        return self._cycle >= self._longest

    def at_most(self, work: float, share: float) -> Allowance:
        """For a step outside the cycles: this work, but no more than this share of what is left."""
        work = min(work, share * (self._budget - self._spent))
        return Allowance(work, share * self._state.remaining if self._timed else math.inf)

    def next_cycle(self) -> Allowance:
        """Longer than the last; and all that is left, if no longer one would fit after it."""
        longest = max(self._longest, LONGEST_SHARE * self._spent)
        if self.shares[:-2].sum() > MOSTLY:
            longest = min(longest, max(SHORT_CYCLE.of(self._entries), LONGEST_SHARE * self._spent))
        self._cycle = min(self._cycle * GROWTH, longest)
        both = self._cycle + min(self._cycle * GROWTH, longest) * 0.7
        if self._timed:
            seconds = self._state.remaining
            if both * self._seconds > seconds * self._spent:
                return Allowance(2 * seconds * self._spent / self._seconds, seconds)
        left = self._budget - self._spent
        return Allowance(left if both > left else self._cycle)

    def record(self, work: float, begun: float) -> None:
        state = self._state
        self._spent += work
        self._seconds += time.perf_counter() - begun
        if state.point is not None:
            gap = min(state.objective - state.bound, WIDE_GAP * abs(state.objective))
            if self._notable - state.objective > max(NOTABLE * gap, 0):
                self._notable, self._spent_at_gain = state.objective, self._spent

    def credit(self, gains: list[float]) -> None:
        """Each cycle has one vote, since gains shrink as the search goes on."""
        rates = np.array(gains) / self.shares
        self._shares.record(slice(None), rates / rates.sum() if rates.any() else 1 / len(rates), 1.0)
