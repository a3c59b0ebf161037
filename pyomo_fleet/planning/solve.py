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
    """The best plan that `solver` finds, checked against the problem.

    `problem` may also be a model from `build_model`, with rows of your own. It gets the values, and
    stays untransformed. Options and other keywords go to the solver. Raises `NoPlanError`, which says
    what limit is missed, when, and by how much.

    `start` is a plan to start from, matched by calendar year. With `min_saving`, or if it is a
    `PlanRecord`, its advice for a unit changes only where that saves more: see `plan.revision`. With
    `settle_ties`, HiGHS solves a small problem once more, so that every run gives the same advice.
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

    Give the `model` if you added rows to it. `replacement_age` is that of `like_for_like`. `time_limit`
    is for all the further solves. One that fails or is stopped is named in the result's `omissions`.
    """
    if not isinstance(plan, FleetPlan):
        raise TypeError(f"explain takes a FleetPlan, not {type(plan).__name__}.")
    return Planner(plan.problem if model is None else model).explain(
        plan, replacement_age, time_limit, progress
    )
