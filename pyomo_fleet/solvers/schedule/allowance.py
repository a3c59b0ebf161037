"""The work and the time that a method, or one step of it, may use."""

from __future__ import annotations

import math

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.solvers.schedule.outcome import Stop
from pyomo_fleet.solvers.schedule.state import SolveState


class Allowance:
    """Its user adds to `done`, in whatever unit `work` has. Without a deadline, the clock shapes nothing.

    With `past_gap` it goes on at the default gap, for a small program whose optimum is moments away.
    """

    def __init__(
        self,
        state: SolveState,
        work: float = math.inf,
        deadline: Deadline | None = None,
        past_gap: bool = False,
    ) -> None:
        self.state, self.work, self.past_gap = state, work, past_gap
        self.deadline = deadline or Deadline(stop=state.deadline.stop)
        self.done = 0

    @property
    def work_left(self) -> float:
        return self.work - self.done

    @property
    def seconds_left(self) -> float:
        """Until its own deadline or the time limit, for a call that cannot be interrupted."""
        return min(self.deadline.left, self.state.deadline.left)

    def halted(self) -> bool:
        """Whether the whole solve has to end."""
        state = self.state
        return state.halted or (state.gap_closed and not (self.past_gap and state.may_improve))

    @property
    def stop(self) -> Stop | None:
        if self.halted():
            return self.state.stop
        if self.work_left <= 0:
            return Stop.ITERATIONS
        return Stop.TIME if self.deadline.passed else None

    def time_used(self) -> float:
        """The share of its seconds that has gone, or 1 once the solve has to end."""
        return 1.0 if self.halted() else self.deadline.used

    def part(self, share: float, work: float | None = None) -> Allowance:
        """This share of the seconds that are left, with the given work or else that share of the work."""
        work = share * self.work if work is None else work
        return Allowance(self.state, work, self.deadline.share(share), self.past_gap)
