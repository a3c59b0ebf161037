"""The solves that a report needs: the plan, its explanations, the test futures, the cut and the sweep."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pyomo_fleet import uncertainty
from pyomo_fleet.files.problem_file.study import Study
from pyomo_fleet.plan.sites import without_sites
from pyomo_fleet.planning import NoPlanError, Planner, PlanRecord, like_for_like, oldest_first, solve, sweep
from pyomo_fleet.report.page.cut import with_cut
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import Measure, amount, counted, percent_up

# ste_adam stops by itself. An exact solver might spend hours on the last hundredth of a percent.
EXACT_SECONDS = 60.0
# A test future is smaller than the plan, and there are many: each gets this share of the time limit.
TEST_SHARE, LEAST_TEST_SECONDS = 0.1, 2.0


def _silent(_: str) -> None:
    pass


@dataclass(frozen=True)
class Request:
    """How to solve. ``step`` hears of each step, and ``detail`` of how that step is going."""

    solver: str = "ste_adam"
    time_limit: float | None = None
    gap: float | None = None
    start: PlanRecord | None = None
    min_saving: float | None = None
    explain: bool = True
    step: Callable[[str], None] = _silent
    detail: Callable[[str], None] = _silent

    @property
    def options(self) -> dict[str, Any]:
        unlimited = self.time_limit is None and self.solver != "ste_adam"
        seconds = EXACT_SECONDS if unlimited else self.time_limit
        return {"solver": self.solver, "time_limit": seconds, "mipgap": self.gap}


def run(study: Study, request: Request) -> Results:
    """Raises only if there is no plan. Whatever else fails is named in the results."""
    problem, omissions, measure = study.problem, list[str](), Measure(study.problem.has_income)
    request = replace(request, gap=study.gap) if request.gap is None else request

    def improved(incumbent: Any) -> None:
        gap = f", gap {percent_up(incumbent.gap)}" if math.isfinite(incumbent.gap) else ""
        total = amount(measure.of(incumbent.objective)) + " with penalties" * bool(problem.backlog_weight)
        request.detail(f"best {'profit ' * measure.profit}so far {total}{gap}")

    request.step(f"Solving with {request.solver}")
    own = {"callback": improved} if request.solver == "ste_adam" else {}
    planner = Planner(problem, options=own, **request.options)
    min_saving = study.min_saving if request.min_saving is None else request.min_saving
    plan = planner.solve(request.start, min_saving if request.start else None, progress=request.step)

    explanation = None
    if request.explain:
        with _optional("The explanation of the plan", omissions):
            explanation = planner.explain(plan, replacement_age=study.replacement_age, progress=request.step)
            omissions += explanation.omissions
    saving = explanation and explanation.saving
    rule = saving.rule if saving else like_for_like(problem, study.replacement_age)
    baseline = rule
    if problem.budget or problem.budgets:  # only its totals are shown
        baseline = oldest_first(without_sites(problem) or problem, study.replacement_age)
    results = Results(study, plan, rule, baseline, explanation, omissions=omissions)
    _test(results, request)
    _vary(results, request)
    return results


@contextmanager
def _optional(what: str, omissions: list[str]) -> Iterator[None]:
    """The plan is worth having without it."""
    try:
        yield
    except KeyboardInterrupt:
        omissions.append(f"{what} was stopped, and is missing here.")
    except NoPlanError as error:
        omissions.append(f"{what} is missing here. {str(error).splitlines()[0]}")
    except Exception as error:  # a solver's licence or memory, mostly, and each has its own exception
        if os.environ.get("PYOMO_FLEET_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        omissions.append(f"{what} failed, and is missing here. {cause}")


def _test(results: Results, request: Request) -> None:
    problem, options, averaged = results.study.problem, request.options, None
    if problem.scenarios:
        with _optional("The comparison with planning on averages", results.omissions):
            request.step("Planning on averages, to compare")
            averaged = solve(uncertainty.on_averages(problem), settle_ties=False, **options)
    if futures := results.study.tests or problem.scenarios:
        with _optional("The test on other futures", results.omissions):
            request.step(f"Testing the plan on {counted(len(futures), 'future')}")
            each = options["time_limit"] and max(TEST_SHARE * options["time_limit"], LEAST_TEST_SECONDS)
            options["time_limit"] = each
            results.evaluation = uncertainty.evaluate(results.plan, futures, against=averaged, **options)


def _vary(results: Results, request: Request) -> None:
    study, options = results.study, request.options
    options["start"] = results.plan
    if study.budget_cut:
        with _optional("The plan for a smaller budget", results.omissions):
            request.step("Solving with a smaller budget")
            try:
                results.cut = solve(with_cut(study.problem, study.budget_cut), **options)
            except NoPlanError as error:
                results.cut = str(error)
    if study.co2_prices:
        with _optional("The curve of cost against emissions", results.omissions):
            request.step(f"Solving for {counted(len(study.co2_prices), 'CO2 price')}")
            results.sweep = sweep(study.problem, co2_price=sorted(set(study.co2_prices)), **options)
