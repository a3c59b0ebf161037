"""What a budget meeting asks of a plan. See docs/explaining.md."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import pandas as pd

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.sites import shared_out
from pyomo_fleet.planning.exact.matrix import FleetMatrix, FurtherSolveError
from pyomo_fleet.planning.explaining import backlog, limit_costs, reasons, upgrading
from pyomo_fleet.planning.explaining.baseline import Ages, best_ages, rule_ages
from pyomo_fleet.planning.explaining.saving import Saving, fair_saving
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.planning.explaining.upgrading import Upgrading
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.wording import sentence

__all__ = ["Explanation", "Progress", "Saving", "Upgrading", "explanation"]

Progress = Callable[[str], None]
T = TypeVar("T")
# By default the explanations take this share of the solve's time.
SHARE = 0.4
# The searches among them get a second for so many columns, within these limits. HiGHS alone gets twice that.
COLUMNS_A_SECOND, LEAST_SECONDS, MOST_SECONDS = 3_000, 1.0, 15.0
# With a `backlog_weight` they get more, since the first screen shows the budget that clears the backlog.
LEAST_SECONDS_FOR_BACKLOG = 4.0
# The reasons come from small exact solves, and are worth waiting for even after a quick solve.
LEAST_SECONDS_FOR_REASONS = 20.0
# Those that only tell which of several limits moves a unit are worth less.
LEAST_SECONDS_FOR_LIMITS = 4.0
# Each search holds a copy of the program.
MOST_THREADS = 4
CROWDED = (
    "This fleet has too many configurations for further exact solves. So what the limits cost is missing, "
    "and so is the reason for a sale before the end of a unit's life."
)


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `explain` has worked out. Printed, it gives its sentences.

    Attributes
    ----------
    units
        The plan's table of units, with the reason for each.
    limits
        What loosening each binding limit a little would save.
    backlog
        The level budgets that clear the backlog by some years.
    saving
        The plan beside the usual rule.
    omissions
        What failed, ran out of time or was stopped.
    stopped
        Whether Ctrl-C ended the explanations.
    seconds
        What they took.
    upgrading
        The plan beside the best one without upgrading. None if nothing can be upgraded.
    """

    units: pd.DataFrame
    limits: pd.DataFrame
    backlog: pd.DataFrame
    saving: Saving | None
    omissions: tuple[str, ...]
    stopped: bool
    seconds: float
    upgrading: Upgrading | None = None

    def tables(self) -> dict[str, pd.DataFrame]:
        ages = {"best_ages": self.saving.ages} if self.saving else {}
        return {"units": self.units, "limit_costs": self.limits, "backlog_budget": self.backlog, **ages}

    def _at_sites(self, problem: FleetProblem) -> Explanation:
        """For a plan of this problem that was explained without its sites."""
        sites = pd.Series([problem.job_of(held)[0] for held in problem.starting_fleet], dtype=str)
        saving = self.saving and replace(self.saving, rule=shared_out(self.saving.rule, problem))
        return replace(self, units=self.units.assign(site=self.units["holding"].map(sites)), saving=saving)

    def __str__(self) -> str:
        upgrading = (self.upgrading.sentence,) if self.upgrading else ()
        saving = self.saving.sentences if self.saving else ()
        return "\n".join(
            (*upgrading, *saving, *self.limits["sentence"], *self.backlog["sentence"], *self.omissions)
        )


class _Steps:
    def __init__(self, progress: Progress) -> None:
        self.progress, self.stopped = progress, False
        self.omissions: list[str] = []

    def attempt(self, what: str, work: Callable[..., T], *arguments: object) -> T | None:
        """Whatever goes wrong, the plan and the other explanations stand."""
        if self.stopped:
            return None
        try:
            self.progress(f"Working out {what}")
            return work(*arguments)
        except KeyboardInterrupt:
            self.stopped = True
            self.omissions.append(
                f"The explanations were stopped at {what}. It and those after it are missing."
            )
        except Exception as error:
            cause = error if isinstance(error, FurtherSolveError) else f"it failed with {error!r}"
            self.omissions.append(sentence(f"{what} is missing: {cause}"))
        return None


def explanation(
    plan: FleetPlan,
    matrix: Callable[[], FleetMatrix],
    age: Ages,
    time_limit: float | None,
    progress: Progress,
) -> Explanation:
    clock, ages = Deadline(), rule_ages(plan.problem, age)
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise ValueError(f"time_limit should be a number of at least 0, not {time_limit!r}.")
    usual = LEAST_SECONDS_FOR_REASONS if plan.seconds is None else SHARE * plan.seconds
    deadline = Deadline(usual if time_limit is None else time_limit)
    patient = (
        deadline if time_limit is not None else Deadline(max(plan.seconds or 0, LEAST_SECONDS_FOR_REASONS))
    )
    steps = _Steps(progress)

    free = steps.attempt("the plan without limits", lambda: Unlimited(plan, matrix(), patient))
    brief = (
        deadline.share(0.5) if time_limit is not None else Deadline(max(usual / 2, LEAST_SECONDS_FOR_LIMITS))
    )
    what = "the reason for each unit"
    units = steps.attempt(what, reasons.with_reasons, plan, free, patient, brief) if free else None
    if free and free.crowded:
        steps.omissions.append(CROWDED)
    elif free and not free.proved.all():
        steps.omissions.append("The plan without limits was not proved in time, so some reasons are unknown.")
    best = steps.attempt("the best fixed age for each type", _best_ages, plan, patient)
    saving = steps.attempt("the saving", fair_saving, plan, free, ages, best)

    upgraded = None
    if free and len(upgrades := upgrading.upgrades_of(free.matrix)):
        seconds = max(usual, LEAST_SECONDS_FOR_REASONS)  # it is a headline, and so is worth the same wait
        time = deadline.share(0.5) if time_limit is not None else Deadline(seconds)
        upgraded = steps.attempt("what upgrading saves", upgrading.saving_of, upgrades, free, time)

    if time_limit is None and free:
        least = LEAST_SECONDS_FOR_BACKLOG if plan.problem.backlog_weight else LEAST_SECONDS
        needed = min(max(free.program.columns / COLUMNS_A_SECOND, least), MOST_SECONDS)
        deadline = Deadline(max(deadline.left, needed if free.can_search else 2 * needed))
    limits, budgets = _searches(free, steps, deadline) if free and not free.crowded else ([], [])
    return Explanation(
        reasons.with_reasons(plan, None, deadline, deadline) if units is None else units,
        limit_costs.table(filter(None, limits)),
        backlog.table(filter(None, budgets), plan.problem),
        saving,
        tuple(steps.omissions),
        steps.stopped,
        clock.elapsed,
        upgraded,
    )


def _searches(free: Unlimited, steps: _Steps, deadline: Deadline) -> tuple[list, list]:
    """What each limit costs, and what clears the backlog. HiGHS runs outside the interpreter's lock."""
    when = free.plan.problem.when
    binding = steps.attempt("the list of limits that bind", limit_costs.binding, free) or []
    limits = [(f"what {limit} costs", limit_costs.cost_of, limit) for limit in binding]
    targets = backlog.target_periods(free)
    budgets = [
        (f"the budget that clears the backlog by {when(each)}", backlog.budget_for, each) for each in targets
    ]
    # The most wanted first.
    tasks: list[tuple[str, Callable[..., Any], Any]] = [*budgets[:1], *limits, *budgets[1:]]
    workers = min(os.cpu_count() or 1, MOST_THREADS)

    def run(number: int) -> Any:
        _, work, which = tasks[number]
        return work(which, free, deadline.share(min(workers / (len(tasks) - number), 1)))

    with ThreadPoolExecutor(workers) as pool:
        try:
            started = [pool.submit(run, number) for number in range(0 if steps.stopped else len(tasks))]
            done = {
                task: steps.attempt(task[0], each.result) for task, each in zip(tasks, started, strict=False)
            }
        finally:
            deadline.stop.set()
    return [done.get(task) for task in limits], [done.get(task) for task in budgets]


def _best_ages(plan: FleetPlan, deadline: Deadline) -> dict[str, int]:
    if (ages := best_ages(plan.problem, deadline)) is None:
        raise FurtherSolveError("time ran out")
    return ages
