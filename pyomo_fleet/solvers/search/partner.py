"""What the stages know of an exact solver that works beside them."""

from __future__ import annotations

from typing import Protocol

from pyomo_fleet.solvers.methods.lns.subproblem import SubproblemSolver
from pyomo_fleet.solvers.presolve.linear_forms import LinearForms


class Partner(Protocol):
    #: Set by `begin`, if it should take a share of the search.
    subproblem_solver: SubproblemSolver | None

    @property
    def busy(self) -> bool:
        """Whether it is using one of the threads."""

    @property
    def expects_quick_proof(self) -> bool: ...

    def begin(self, forms: LinearForms, annealing_suits: bool) -> None:
        """Called once, when our own stages have made their first plan or failed to."""
