"""One call of a Pyomo solver, with the differences between solvers taken out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

from pyomo.environ import (
    Block,
    BooleanVar,
    Constraint,
    Objective,
    SolverFactory,
    SolverStatus,
    TerminationCondition,
    TransformationFactory,
    Var,
)
from pyomo.gdp import Disjunct
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_fleet.components import has_logic, own_name
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.limit_options import limit_options
from pyomo_fleet.models.elastic import DEMANDS, LIMITS, PINS, has_no_variables
from pyomo_fleet.solvers import SteAdam
from pyomo_fleet.solvers.interface.legacy_persistent import LegacySteAdamPersistent

# Some solvers say "unbounded" of the relaxation alone, so neither tells whether there is a point.
_OPEN = (TerminationCondition.infeasibleOrUnbounded, TerminationCondition.unbounded)
_CREDITS = ("found_by", "proved_by")


class Run(NamedTuple):
    """`proved` means optimal if a point was found, and infeasible if not.

    `interrupted` is Ctrl-C before any point, and `halted` is Ctrl-C or a callback's stop after one.
    """

    found: bool
    proved: bool
    bound: float | None = None
    interrupted: bool = False
    halted: bool = False
    unbounded: bool = False
    found_by: str | None = None
    proved_by: str | None = None
    helped_by: str | None = None


@dataclass(frozen=True)
class Runner:
    solver: Any
    time_limit: float | None = None
    mipgap: float | None = None
    tee: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, number in (("time_limit", self.time_limit), ("mipgap", self.mipgap)):
            if number is not None and not (isinstance(number, Real) and float(number) >= 0):
                raise ValueError(f"{name} should be a number of at least 0, not {number!r}.")
        self._instance()

    @property
    def name(self) -> str:
        return self.solver if isinstance(self.solver, str) else str(self.solver.name)

    def keeping(self) -> Runner:
        return replace(self, solver=for_a_series(self.solver))

    @property
    def keeps(self) -> bool:
        """Whether the solver is one that `for_a_series` has made."""
        return isinstance(self.solver, LegacySteAdamPersistent) and self.name == "ste_adam"

    def _instance(self) -> Any:
        if not isinstance(self.solver, str):
            return self.solver
        # For a name that it does not know, the factory would run any program of that name.
        if self.solver not in SolverFactory or self.solver.startswith("_"):
            raise ValueError(f"Pyomo knows no solver {self.solver!r}. Try 'ste_adam' or 'highs'.")
        solver = SolverFactory(self.solver)
        if not solver.available(exception_flag=False):
            hint = {
                "highs": " Run: pip install highspy",
                "cplex": " With the cplex wheel, use 'cplex_direct'.",
            }
            raise ValueError(f"The solver {self.solver!r} is not installed.{hint.get(self.solver, '')}")
        return solver

    @property
    def _limits(self) -> dict[str, Any] | None:
        return limit_options(self.name, self.time_limit, self.mipgap)

    def native_options(self) -> dict[str, Any]:
        """The options, with the gap and the time limit under the solver's own names."""
        if self._limits is None and self.mipgap is not None:
            raise ValueError(f"Give the gap of {self.name!r} under its own name, in `options`.")
        return {**self.options, **(self._limits or {})}

    def _solve(self, solver: Any, model: Any, warm: bool) -> Any:
        keywords = {"tee": self.tee, "load_solutions": False, "options": self.native_options()}
        if self._limits is None and self.time_limit not in (None, math.inf):
            keywords["timelimit"] = self.time_limit
        if warm and getattr(solver, "warm_start_capable", lambda: False)():
            keywords["warmstart"] = True
        if isinstance(solver, LegacySteAdamPersistent):
            clock = Deadline(math.inf if self.time_limit is None else self.time_limit)
            solver.set_instance(model, keep=True)
            keywords |= {"save_results": False, "options": self._within(clock).native_options()}
        elif isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        return solver.solve(model, **keywords)

    def _within(self, deadline: Deadline) -> Runner:
        return replace(self, time_limit=deadline.left) if deadline.limited else self

    def run(self, model: Any, warm: bool = False) -> Run:
        """Loads what is found. The model is not transformed: a copy is, if the solver needs that."""
        if _hopeless(model):
            return Run(found=False, proved=True)
        if not any(not each.fixed for each in _all(model, Var)):
            return Run(found=True, proved=True)
        solver = self._instance()
        transform = not isinstance(solver, SteAdam) and has_logic(model)
        solved = model.clone() if transform else model
        pairs = [
            list(zip(_all(model, kind), _all(solved, kind), strict=True)) if transform else []
            for kind in (Var, BooleanVar)
        ]
        if transform:
            TransformationFactory("gdp.bigm").apply_to(solved)

        results = self._solve(solver, solved, warm)
        condition = results.solver.termination_condition
        if condition in _OPEN:
            return self._infeasible_or_unbounded(solved)
        extra = results.__dict__.get("extra_info", {}) if isinstance(solver, SteAdam) else {}
        stopped = extra.get("stop_reason") == "interrupted" or condition == TerminationCondition.userInterrupt
        bound = results.problem.lower_bound
        bound = float(bound) if isinstance(bound, int | float) and math.isfinite(bound) else None
        infeasible = condition == TerminationCondition.infeasible
        kept = isinstance(solver, LegacySteAdamPersistent)
        if infeasible or not (len(results.solution) and (kept or len(results.solution(0).variable))):
            return Run(False, infeasible, bound, interrupted=stopped)
        results.solver.status = SolverStatus.ok  # a limit is no reason for a warning
        if kept:
            solver.load_vars()
        else:
            solved.solutions.load_from(results)
        for original, copy in pairs[0]:
            original.set_value(copy.value, skip_validation=True)
        for original, copy in pairs[1]:
            if (binary := copy.get_associated_binary()) is not None and binary.value is not None:
                original.set_value(binary.value > 0.5)
        proved = condition == TerminationCondition.optimal
        # ste_adam names one of its stages, or the exact solver that it finished with.
        helper = extra.get("helped_by")
        finder, prover = (helper if helper and extra.get(key) == helper else self.name for key in _CREDITS)
        run = Run(True, proved, bound, halted=stopped, found_by=finder, helped_by=helper)
        return run._replace(proved_by=prover) if proved else run

    def _infeasible_or_unbounded(self, model: Any) -> Run:
        """Without an objective nothing is unbounded, so a further solve tells the two apart."""
        flat = model.clone()
        for objective in flat.component_data_objects(Objective, active=True):
            objective.set_value(0.0)
        results = self.quiet()._solve(self._instance(), flat, warm=False)
        condition = results.solver.termination_condition
        if condition in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
            return Run(found=False, proved=True)
        return Run(found=False, proved=False, unbounded=condition == TerminationCondition.optimal)

    def quiet(self) -> Runner:
        """For an objective that is not the cost, which a caller's progress display must not see."""
        return replace(self, options={key: each for key, each in self.options.items() if key != "callback"})


def for_a_series(solver: Any) -> Any:
    """A solver that starts each of a series of similar models from the last. Only ste_adam can."""
    return SolverFactory("ste_adam_persistent", name=solver) if solver == "ste_adam" else solver


def _all(model: Any, kind: type) -> Any:
    return model.component_data_objects(kind, descend_into=(Block, Disjunct))


def _hopeless(model: Any) -> bool:
    """Whether demand or a limit is missed whatever is decided. Not every solver takes such a row."""
    wanted = (*DEMANDS, *LIMITS, *PINS)
    families = [rows for rows in model.component_objects(Constraint, active=True) if own_name(rows) in wanted]
    return any(row.active and has_no_variables(row) for rows in families for row in rows.values())
