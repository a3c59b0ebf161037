"""What the methods of one solve share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from pyomo_fleet.mip.program import Floats, Ints
from pyomo_fleet.solvers.exact.solver import ExactSolver
from pyomo_fleet.solvers.jit import load_kernels
from pyomo_fleet.solvers.schedule.memory import Memory, Relaxed
from pyomo_fleet.solvers.schedule.method import Method
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import LinearSolver, SolveState
from pyomo_fleet.solvers.schedule.workers import WorkerPool


class Context:
    """For any program. `start` is the user's: it may be infeasible, and has NaN where it has no value."""

    def __init__(
        self,
        state: SolveState,
        settings: Settings,
        start: Floats | None,
        exact: ExactSolver | None,
        solve_linear: LinearSolver,
        memory: Memory | None = None,
    ) -> None:
        self.state, self.settings, self.exact, self.solve_linear = state, settings, exact, solve_linear
        self.start = None if start is None or np.isnan(start).all() else start
        self.memory = memory
        repeatable = settings.iterations is not None or (exact is None and not state.deadline.limited)
        self.workers = WorkerPool(settings, repeatable)
        #: The descent's best points, its duals, and the columns that it optimised.
        self.descended: list[Floats] = []
        self.descent_duals: Floats | None = None
        self.central: Ints | None = None
        self._shared: dict[Any, Any] = {}

    def presolve(self) -> None:
        """Prepares what all methods need. Raises `InfeasibleError` on a contradiction."""

    def _load_kernels(self) -> bool:
        """Compiling does not count against the time limit. Says whether the solve may go on."""
        state = self.state
        if not state.halted:
            state.deadline.excuse(load_kernels(state.deadline.stop))
        return not state.halted

    @property
    def nonzeros(self) -> int:
        return self.state.program.matrix.nnz

    @property
    def relaxed(self) -> Floats | None:
        """The relaxation's point, in the program as it was read."""
        return None

    @property
    def relaxed_to_keep(self) -> Relaxed | None:
        return None

    @property
    def duals(self) -> Floats | None:
        """The relaxation's, if the descent should start from them."""
        return None

    @property
    def unbounded_if_feasible(self) -> bool:
        return False

    @property
    def has_kept_plan(self) -> bool:
        return bool(self.memory and self.memory.plans)

    @property
    def has_chains(self) -> bool:
        return False

    @property
    def left_to_cores(self) -> bool:
        """Whether the methods that work on the whole program should wait."""
        return False

    @property
    def filled_start(self) -> Floats:
        """The user's start, with the relaxation's values or zero where it has none."""
        program, point = self.state.program, self.relaxed
        point = np.zeros(program.columns) if point is None else point
        if self.start is not None:
            point = np.where(np.isnan(self.start), point, self.start)
        return np.clip(point, program.lower, program.upper)

    def shared(self, make: Callable[[Any], Shared]) -> Shared:
        """The one object that `make(context)` gives in this solve, for methods that work on the same."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]


Shared = TypeVar("Shared")
AnyContext = TypeVar("AnyContext", bound=Context)


class MethodOn(Method, Generic[AnyContext]):
    """A method with the context that it needs, as in `class Annealing(MethodOn[LinearContext])`."""

    def __init__(self, context: AnyContext) -> None:
        self.context, self.state, self.workers = context, context.state, context.workers
        self.settings, self.parameters = context.settings, context.settings.parameters
