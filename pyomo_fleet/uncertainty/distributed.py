"""Scenarios on many processes, by mpi-sppy's progressive hedging. Needs the extra `pyomo_fleet[mpi]`.

Under `mpiexec`, importing this module makes an uncaught exception on one rank end all of them.
"""

from __future__ import annotations

import contextlib
import io
import math
import sys
import time
import traceback
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pyomo.environ import TransformationFactory, value

from pyomo_fleet.models import Sizes, build, sizes_of
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.variables import Future, set_count, unit_costs
from pyomo_fleet.planning import NoPlanError
from pyomo_fleet.planning.solving.runner import Runner
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.errors import suggestion
from pyomo_fleet.uncertainty.recourse import continued
from pyomo_fleet.wording import listed

try:
    from mpi4py import MPI
    from mpi4py.run import set_abort_status

    with contextlib.redirect_stdout(io.StringIO()):  # it greets on import
        from mpisppy.opt.ph import PH
        from mpisppy.utils import sputils
except (ImportError, RuntimeError) as error:
    raise ImportError(
        f"This needs MPI and mpi-sppy: pip install 'pyomo_fleet[mpi]' mpich ({error})"
    ) from error

__all__ = ["scenario_creator", "solve_distributed"]

# The first penalty on differing by one asset, as a share of the mean cost of a shared decision. A higher
# one brings agreement sooner, on a worse plan; with a lower one, a few rounds move too little.
PENALTY_SHARE = 0.4
# Whole-number decisions can cycle under a fixed penalty, so it grows by this factor in each round.
PENALTY_GROWTH = 1.25
# While no shared decisions hold in every scenario, hedging goes on for up to this many times its rounds.
MOST_ATTEMPTS = 4


def _abort_on_uncaught_exceptions() -> None:
    previous = sys.excepthook

    def hook(kind: Any, error: BaseException, trace: Any) -> None:
        set_abort_status(error)
        previous(kind, error, trace)

    sys.excepthook = hook


if MPI.COMM_WORLD.size > 1:
    _abort_on_uncaught_exceptions()


def _hedged(model: Any) -> list[tuple[str, tuple, Any]]:
    """The name, key and variable of each shared decision, in a model of one future."""
    (future,) = Future.all_of(model)
    return list(future.first_stage(future.problem.shared_periods))


def scenario_creator(
    name: str, problem: FleetProblem, transform: bool = False, sizes: Sizes | None = None
) -> Any:
    """The model of one scenario, as mpi-sppy wants it.

    Parameters
    ----------
    name
        One of the problem's scenarios.
    problem
        Pass it as `scenario_creator_kwargs={"problem": problem}`.
    transform
        Set it for any sub-solver but ste_adam, since others ignore disjunctions.
    sizes
        Saves deriving the bounds, which are the same in all scenarios, again for each.

    Returns
    -------
    ConcreteModel
        With mpi-sppy's tree node and probability.
    """
    if name not in problem.scenarios:
        raise ValueError(f"There is no scenario {name!r}. {suggestion(name, problem.scenarios)}")
    model = build(problem, sizes or sizes_of(problem), only=name)
    shared, costs = [variable for _, _, variable in _hedged(model)], unit_costs(model)
    first_cost = sum(costs.get(id(each), 0.0) * each for each in shared)
    if transform:
        TransformationFactory("gdp.bigm").apply_to(model)
    model._mpisppy_probability = problem.probabilities[name]
    sputils.attach_root_node(
        model, first_cost, shared + ([model.value_at_risk] if problem.cvar_weight else [])
    )
    return model


def solve_distributed(
    problem: FleetProblem,
    solver: str = "ste_adam",
    *,
    rounds: int = 8,
    candidates: int = 3,
    time_limit: float | None = None,
    mipgap: float | None = None,
    tee: bool = False,
    options: Mapping[str, Any] | None = None,
    comm: Any = None,
    **more_options: Any,
) -> FleetPlan:
    """Solve a problem with scenarios by progressive hedging. Call it on every rank.

    An error on one rank ends the whole run.

    Parameters
    ----------
    problem
        A problem with scenarios.
    solver
        The name of the solver for each scenario.
    rounds
        Of hedging.
    candidates
        So many shared decisions, those nearest the mean, are then tried in all scenarios.
    time_limit
        Seconds for each solve of one scenario.
    mipgap
        For each such solve.
    tee
        Print the progress.
    options
        For the solver.
    comm
        The MPI communicator. By default, all ranks.
    **more_options
        The same, as keywords.

    Returns
    -------
    FleetPlan
        The same on every rank. Its shared decisions were solved for and checked in every scenario.
    """
    comm, began = comm or MPI.COMM_WORLD, time.perf_counter()
    if len(problem.scenarios) < comm.size:
        raise ValueError(f"{comm.size} ranks need as many scenarios, but there are {len(problem.scenarios)}.")
    if rounds < 1 or candidates < 1:
        raise ValueError("rounds and candidates should be at least 1.")
    defaults = {"threads": 1} if solver in ("ste_adam", "ste_adam_persistent") else {}
    runner = Runner(solver, time_limit, mipgap, options={**defaults, **(options or {}), **more_options})
    try:
        with contextlib.nullcontext() if tee else contextlib.redirect_stdout(io.StringIO()):
            plan = _Hedging(problem, runner, comm, tee).run(rounds, candidates)
    except BaseException as error:
        # Every rank raises NoPlanError. After any other error, the rest would wait for this one for ever.
        if comm.size > 1 and not isinstance(error, NoPlanError):
            print(traceback.format_exc(), file=sys.stderr, flush=True)
            time.sleep(0.5)  # mpiexec drops what it has not yet passed on when a rank aborts
            comm.Abort(1)
        raise
    if plan is None:
        raise NoPlanError("No shared decisions were found that hold in every scenario. Allow more rounds.")
    plan.solver, plan.seconds = f"progressive hedging with {solver}", time.perf_counter() - began
    return plan


class _Answer(NamedTuple):
    point: tuple
    chance: float
    cost: float


class _Hedging:
    def __init__(self, problem: FleetProblem, runner: Runner, comm: Any, tee: bool) -> None:
        self.problem, self.comm, self.sizes = problem, comm, sizes_of(problem)
        own, self.recourse = runner.name.startswith("ste_adam"), runner.keeping()
        options = runner.native_options()
        settings = {
            "solver_name": "ste_adam_persistent" if own else runner.name,
            "solver_options_layers": [sputils.solver_options_layer("default", options)],
            "warmstart_subproblems": own,
            "linearize_proximal_terms": "highs" in runner.name,  # it has no integer quadratic solver
            "PHIterLimit": 1,
            "defaultPHrho": 1.0,
            "convthresh": 0.0,
            "verbose": False,
            "display_progress": tee,
        }
        arguments = {"problem": problem, "transform": not own, "sizes": self.sizes}
        names = list(problem.scenarios)
        self.engine = PH(settings, names, scenario_creator, mpicomm=comm, scenario_creator_kwargs=arguments)
        self.models = self.engine.local_scenarios
        self.model = next(iter(self.models.values()))
        self.shared = _hedged(self.model)
        self.tried: set[tuple] = set()

    def run(self, rounds: int, candidates: int) -> FleetPlan | None:
        self.engine.PH_Prep()
        try:
            bound = self.engine.Iter0()
        except RuntimeError as error:
            if not str(error).startswith("Infeasibility detected"):  # which all ranks learn together
                raise
            mine = [name for name, each in self.models.items() if not each._mpisppy_data.solution_available]
            names = [name for rank in self.comm.allgather(mine) for name in rank]
            raise NoPlanError(
                f"No plan was found for these scenarios, even on their own:{listed(names)}\n"
                "To learn why, solve problem.in_scenario(name)."
            ) from None
        penalties, plans = self._first_penalties(), []
        cautious = max(self._answers(), key=lambda answer: answer.cost).point
        for _ in range(MOST_ATTEMPTS):
            for _ in range(rounds):
                if len(self._proposals()) == 1:
                    break
                for model in self.models.values():
                    for index, penalty in zip(model._mpisppy_data.nonant_indices, penalties, strict=True):
                        model._mpisppy_model.rho[index] = penalty
                self.engine.iterk_loop()
                penalties *= PENALTY_GROWTH
            plans = self._try(candidates)
            # Hedging pulls towards the mean, while CVaR and hard demand are set by the worst scenarios.
            if (self.problem.cvar_weight or not plans) and cautious not in self.tried:
                plans += filter(None, [self._plan(cautious)])
            if plans:
                break
        if not plans:
            return None
        plan = min(plans, key=lambda each: each.objective)
        # Each scenario solved on its own can only cost less than it does under shared decisions.
        if self.sizes.caveat:
            plan._caveats.append(self.sizes.caveat)
        elif bound is not None and math.isfinite(bound):
            plan.bound = min(bound, plan.objective)
        return plan

    def _first_penalties(self) -> np.ndarray:
        known = unit_costs(self.model)
        costs = np.abs([known.get(id(variable), 0.0) for _, _, variable in self.shared])
        typical = self.comm.bcast(float(costs.sum() / max(len(costs), 1))) or 1.0
        penalties = [PENALTY_SHARE * typical] * len(self.shared)
        if self.problem.cvar_weight:  # in money, so its penalty is scaled by the spread of the costs
            costs = np.concatenate(
                self.comm.allgather([each.value_at_risk.value for each in self.models.values()])
            )
            penalties.append(self.problem.cvar_weight / (np.ptp(costs) or 1.0))
        return np.array(penalties)

    def _answers(self) -> list[_Answer]:
        """The latest of every scenario, on all ranks."""
        mine, chances = [], self.problem.probabilities
        for name, model in self.models.items():
            shared = list(model._mpisppy_data.nonant_indices.values())[: len(self.shared)]
            point = tuple(round(each.value or 0) for each in shared)
            mine.append(_Answer(point, chances[name], value(model.expected_cost)))
        return [each for rank in self.comm.allgather(mine) for each in rank]

    def _proposals(self) -> list[tuple]:
        """The scenarios' distinct shared decisions, those nearest their mean first."""
        points, chances, _ = zip(*self._answers(), strict=True)
        mean = np.average(points, axis=0, weights=chances)
        return sorted(set(points), key=lambda point: (np.abs(point - mean).sum(), point))

    def _try(self, candidates: int) -> list[FleetPlan]:
        """The plans of the first few proposals, and of later ones until one holds in every scenario."""
        plans: list[FleetPlan] = []
        for place, point in enumerate(each for each in self._proposals() if each not in self.tried):
            if place >= candidates * (1 if plans else MOST_ATTEMPTS):
                break
            plans += filter(None, [self._plan(point)])
        return plans

    def _plan(self, point: tuple) -> FleetPlan | None:
        self.tried.add(point)
        counts = {(name, key): count for (name, key, _), count in zip(self.shared, point, strict=True)}
        mine: dict[str, Any] = {}
        for scenario in self.models:
            model = build(self.problem.in_scenario(scenario), self.sizes)
            for name, key, variable in _hedged(model):
                set_count(name, variable, counts[name, key])
                variable.fix()
            plan = continued(model, self.recourse)
            mine[scenario] = None if plan is None else plan.decisions
            if plan is None:
                break
        found = {name: each for rank in self.comm.allgather(mine) for name, each in rank.items()}
        if any(each is None for each in found.values()):
            return None
        return FleetPlan.from_decisions(self.problem, found)
