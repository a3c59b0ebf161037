"""`solve` and `explain`, each in one call."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning.explaining import Explanation, Progress
from pyomo_fleet.planning.explaining.baseline import Ages
from pyomo_fleet.planning.history.record import PlanRecord
from pyomo_fleet.planning.solving.planner import Planner
from pyomo_fleet.problem import FleetProblem


def solve(
    problem: FleetProblem | Any,
    solver: str | Any = "ste_adam",
    *,
    time_limit: float | None = None,
    mipgap: float | None = None,
    tee: bool = False,
    start: FleetPlan | PlanRecord | None = None,
    min_saving: float | None = None,
    settle_ties: bool = True,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> FleetPlan:
    """Find the best plan that a solver can, and check it against the problem.

    Parameters
    ----------
    problem
        A problem, or a model from `build_model` with rows of your own. A model gets the values, and stays
        untransformed.
    solver
        Any Pyomo solver, or its name.
    time_limit
        In seconds.
    mipgap
        Stop once the plan is proved within this share of the best.
    tee
        Print the solver's log.
    start
        A plan to start from, matched by calendar year.
    min_saving
        With this, or if `start` is a `PlanRecord`, the earlier advice for a unit changes only where that
        saves more. See `plan.revision`.
    settle_ties
        HiGHS solves a small problem once more, so that every run gives the same advice.
    options
        For the solver.
    **more_options
        The same, as keywords.

    Returns
    -------
    FleetPlan
        The audited plan. It is `"optimal"` only if that is proved.

    Raises
    ------
    NoPlanError
        If there is no plan, or none was found. It says what limit is missed, when, and by how much.
    """
    options = {**(options or {}), **more_options}
    planner = Planner(
        problem,
        solver,
        time_limit=time_limit,
        mipgap=mipgap,
        tee=tee,
        settle_ties=settle_ties,
        options=options,
    )
    return planner.solve(start, min_saving)


def explain(
    plan: FleetPlan,
    *,
    model: Any = None,
    replacement_age: Ages = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """Why each unit goes when it does, what the limits cost, what clears the backlog, and what is saved.

    Parameters
    ----------
    plan
        From `solve`.
    model
        The solved model, if you added rows to it.
    replacement_age
        The age at which the usual rule sells an asset: one number, or one for each type. By default, each
        type's life.
    time_limit
        Seconds for all the further solves. By default it follows the plan's own time.
    progress
        Called with a line of text at each step.

    Returns
    -------
    Explanation
        A part that fails or is stopped is named in its `omissions`.
    """
    if not isinstance(plan, FleetPlan):
        raise TypeError(f"explain takes a FleetPlan, not {type(plan).__name__}.")
    return Planner(plan.problem if model is None else model).explain(
        plan, replacement_age, time_limit, progress
    )
