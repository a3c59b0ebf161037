"""`Planner`: one built model, and the solves that are made on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyomo.core import TransformationFactory

from pyomo_fleet.components import has_logic, is_fleet_model, minimises_cost, own
from pyomo_fleet.mip import highs
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.models import build_model
from pyomo_fleet.plan import FleetPlan, sites
from pyomo_fleet.plan.starts import start_from
from pyomo_fleet.planning.exact import ties
from pyomo_fleet.planning.exact.matrix import FleetMatrix
from pyomo_fleet.planning.exact.ties import SAME
from pyomo_fleet.planning.explaining import Explanation, Progress, explanation
from pyomo_fleet.planning.explaining.baseline import Ages
from pyomo_fleet.planning.history.advice import Advice
from pyomo_fleet.planning.history.record import PlanRecord
from pyomo_fleet.planning.solving.diagnosis import NoPlanError, plan_or_diagnosis
from pyomo_fleet.planning.solving.runner import Run, Runner
from pyomo_fleet.problem import FleetProblem

# A solver gets at least this share of the time limit, however much of it has gone. So does the search
# for the reason why there is no plan, which is worth a little overtime.
LEAST_SHARE = 0.25
# Without a time limit, that search gets this many seconds: an exact solver might go on for hours.
DIAGNOSIS_SECONDS = 60.0
# The most that settling ties may take. What HiGHS has not proved by then, it seldom proves soon.
SETTLING_SECONDS = 30.0
# Settling gets less time where HiGHS has already run beside the search, and left a gap above this.
WIDE_GAP, BRIEF_SECONDS = 0.01, 5.0
# The gap within which ste_adam, HiGHS, CPLEX and Gurobi all say "optimal" by default.
USUAL_GAP = 1e-4


class Planner:
    """Builds a problem's model once, to solve it and explain the plan.

    Parameters
    ----------
    problem, solver, time_limit, mipgap, tee, settle_ties, options
        As for `solve`.
    """

    def __init__(
        self,
        problem: FleetProblem | Any,
        solver: str | Any = "ste_adam",
        *,
        time_limit: float | None = None,
        mipgap: float | None = None,
        tee: bool = False,
        settle_ties: bool = True,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._runner = Runner(solver, time_limit, mipgap, tee, dict(options or {})).keeping()
        #: Whether the model is the user's, and so may have rows and variables of their own.
        self._extended = not isinstance(problem, FleetProblem)
        if self._extended and not is_fleet_model(problem):
            raise TypeError(
                f"solve takes a FleetProblem or a model from build_model, not {type(problem).__name__}."
            )
        self._given, self._settle_ties, self._deadline = problem, settle_ties, Deadline()
        #: The problem without its sites, where that is the same problem. Its model is far smaller.
        self._merged = None if self._extended else sites.without_sites(problem)
        #: The last plan that was shared out among the sites, and that plan without them.
        self._last: tuple[FleetPlan, FleetPlan] | None = None

    @cached_property
    def _model(self) -> Any:
        return self._given if self._extended else build_model(self._merged or self._given)

    @cached_property
    def _own_matrix(self) -> FleetMatrix:
        if has_logic(self._model):  # nobody else holds this model, and FleetMatrix would clone it first
            TransformationFactory("gdp.bigm").apply_to(self._model)
        return FleetMatrix(self._model)

    def _matrix(self) -> FleetMatrix:
        matrix = FleetMatrix(self._model, extended=True) if self._extended else self._own_matrix
        if self._runner.keeps:
            matrix.recall(self._runner.solver)
        return matrix

    def solve(
        self,
        start: FleetPlan | PlanRecord | None = None,
        min_saving: float | None = None,
        progress: Progress | None = None,
    ) -> FleetPlan:
        """As `pyomo_fleet.solve`.

        Parameters
        ----------
        start
            A plan to start from, matched by calendar year.
        min_saving
            With this, or if `start` is a `PlanRecord`, the earlier advice for a unit changes only where that
            saves more. See `plan.revision`.
        progress
            Called with a line of text at each step.

        Returns
        -------
        FleetPlan
            The audited plan.

        Raises
        ------
        NoPlanError
            If there is no plan, or none was found. It says what limit is missed, when, and by how much.
        """
        limit, say = self._runner.time_limit, progress or (lambda _: None)
        self._deadline = Deadline(math.inf if limit is None else limit)
        if not isinstance(start, FleetPlan | PlanRecord | None):
            raise TypeError(f"start should be a FleetPlan or a PlanRecord, not {type(start).__name__}.")
        if start is None and min_saving is not None:
            raise ValueError("min_saving needs the earlier plan, as `start`.")
        if isinstance(start, PlanRecord) or (start is not None and min_saving is not None):
            record = start if isinstance(start, PlanRecord) else PlanRecord.of(start)
            advice = Advice(record, self._model, min_saving, self._merged and self._given)
            first, run = self._best(advice.earlier, self._runner_for(share=0.5))
            plan, run = self._revised(advice, first, run, say)
        else:
            first, run = self._best(start and self._as_start(start), self._runner_for())
            plan, run = self._settled(first, run, say) if self._settles(run) else (first, run)
        for name in ("_fault", "_alerts", "_caveats", "_sizes"):  # what reading the model found out
            setattr(plan, name, getattr(first, name))
        self._claim(plan, run)
        return (self._shared_out(plan._checked()) if self._merged else plan)._checked()

    def _as_start(self, plan: FleetPlan) -> FleetPlan:
        """A start may be the plan of another problem, which then loses its sites as well, if it can."""
        problem = self._merged and sites.without_sites(plan.problem)
        return sites.merged(plan, problem) if problem else plan

    def _shared_out(self, plan: FleetPlan) -> FleetPlan:
        shared = sites.shared_out(plan, self._given)
        if not math.isclose(shared.objective, plan.objective, rel_tol=SAME, abs_tol=SAME):
            shared._fault = (
                "Sharing the plan out among the sites changed its cost. That is a fault in pyomo_fleet."
            )
        self._last = shared, plan
        return shared

    def explain(
        self,
        plan: FleetPlan,
        replacement_age: Ages = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> Explanation:
        """As `pyomo_fleet.explain`.

        Parameters
        ----------
        plan
            From `solve`.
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
        if self._last and self._last[0] is plan:
            own_plan = self._last[1]
        else:
            own_plan = sites.merged(plan, self._merged) if self._merged else plan
        found = explanation(own_plan, self._matrix, replacement_age, time_limit, progress or (lambda _: None))
        return found._at_sites(plan.problem) if self._merged else found

    def _runner_for(self, share: float = 1.0, otherwise: float | None = None) -> Runner:
        """With this share of the time left, or `otherwise` seconds where there is no limit."""
        deadline = self._deadline
        seconds = (
            max(share * deadline.left, LEAST_SHARE * deadline.seconds) if deadline.limited else otherwise
        )
        return replace(self._runner, time_limit=seconds)

    def _read(self) -> FleetPlan:
        return FleetPlan._read(self._model, tidy=not self._extended)

    def _best(self, start: FleetPlan | None, runner: Runner) -> tuple[FleetPlan, Run]:
        model = self._model
        if start is not None:
            start_from(model, start)
        run = runner.run(model, warm=start is not None)
        if run.interrupted:
            raise NoPlanError("The solve was stopped before it had found a plan.")
        if not run.found:
            # If this returns, the search for the least shortfall found none, and so found a plan.
            start_from(
                model,
                plan_or_diagnosis(model, run, self._runner_for(otherwise=DIAGNOSIS_SECONDS), self._extended),
            )
            run = self._runner_for().run(model, warm=True)
            run = run if run.found else Run(True, False, run.bound, found_by=runner.name)
        return self._read(), run

    def _settles(self, run: Run) -> bool:
        """Not where the caller has asked for less than the best plan, or for the solver's own alone."""
        runner, options = self._runner, self._runner.options
        if not self._settle_ties:
            return False
        gap = next(
            (options[name] for name in ("rel_gap", "mip_rel_gap", "mipgap") if name in options), runner.mipgap
        )
        if (
            self._extended
            or run.halted
            or float(gap or 0) > USUAL_GAP
            or not options.get("finish_with", True)
        ):
            return False
        bounded = any(name in options for name in ("iterations", "method", "skip"))
        return (run.proved or (runner.keeps and not bounded)) and ties.within_reach(self._model)

    def _settling(self) -> Deadline:
        return Deadline(min(self._deadline.left, SETTLING_SECONDS))

    def _settled(self, plan: FleetPlan, run: Run, say: Progress) -> tuple[FleetPlan, Run]:
        with suppress(KeyboardInterrupt):  # the plan is worth having without it
            say("Settling ties with HiGHS")
            is_hard = run.helped_by and plan.objective - (run.bound or 0) > WIDE_GAP * abs(plan.objective)
            deadline = self._settling().within(BRIEF_SECONDS if is_hard else math.inf)
            settled = ties.settle(self._own_matrix, deadline, with_bound=True)
            if settled is None:
                return plan, run
            other, slack = self._own_matrix.plan_of(settled.point), SAME * abs(plan.objective)
            if other.violations or other.objective > plan.objective + slack:
                return plan, run
            other.ties_settled = settled.proved
            if other.objective < plan.objective - slack:
                run = run._replace(found_by=highs.NAME)
            if math.isfinite(settled.bound) and (run.bound is None or settled.bound > run.bound):
                run = run._replace(bound=settled.bound)
                close = other.objective - settled.bound <= max(self._gap(), SAME) * abs(other.objective)
                if close and not run.proved:
                    run = run._replace(proved=True, proved_by=highs.NAME)
            return other, run
        return plan, run._replace(halted=True)

    def _gap(self) -> float:
        return USUAL_GAP if self._runner.mipgap is None else self._runner.mipgap

    def _revised(self, advice: Advice, best: FleetPlan, run: Run, say: Progress) -> tuple[FleetPlan, Run]:
        """`best` and `run` ignore the advice, so that the bound and the status are about the true cost."""
        earlier = advice.earlier
        unchanged = advice.same_input and advice.min_saving > 0
        if unchanged and earlier is not None and not self._extended:
            plan = earlier
        else:
            plan = self._keeping(advice, best, earlier, unchanged, run, say)
        best = min(best, plan, key=lambda each: each.objective)
        if plan.objective > best.objective + SAME * abs(best.objective):
            close = run.bound is not None and plan.objective - run.bound <= self._gap() * abs(plan.objective)
            run = run._replace(proved=run.proved and close)
        plan.revision = advice.revise(plan, best)
        return plan, run._replace(found_by="the earlier plan") if plan is earlier else run

    def _keeping(
        self,
        advice: Advice,
        best: FleetPlan,
        earlier: FleetPlan | None,
        unchanged: bool,
        run: Run,
        say: Progress,
    ) -> FleetPlan:
        def priced(plan: FleetPlan) -> tuple[bool, float]:
            penalty = advice.penalty(plan)
            return unchanged and penalty > 0, plan.objective + penalty

        # Only the model knows whether the earlier plan keeps to the user's own rows.
        plan = min([best] if earlier is None or self._extended else [earlier, best], key=priced)
        if run.halted:
            return plan
        with suppress(KeyboardInterrupt), advice.priced(plan, forbid=unchanged):
            if advice.penalty(best):
                say("Keeping the earlier advice where a change does not pay")
                start_from(self._model, plan)
                run = self._runner_for().quiet().run(self._model, warm=True)
                if run.found:
                    plan = self._read() if self._extended else min(plan, self._read(), key=priced)
            if run.found and not (self._extended or run.halted):
                other, slack = self._refined(plan, run, advice.penalty(plan) > 0), SAME * abs(plan.objective)
                if other and not other.violations and priced(other)[1] <= priced(plan)[1] + slack:
                    return other
        return plan

    def _refined(self, plan: FleetPlan, run: Run, changes: bool) -> FleetPlan | None:
        """While the model prices the advice: its ties settled, or else its changed blocks solved again."""
        if not ((settles := self._settles(run)) or changes):
            return None
        matrix, deadline = FleetMatrix(self._model), self._settling()
        settled = ties.settle(matrix, deadline.share(1 + changes), with_bound=False) if settles else None
        if settled and settled.proved:
            other = matrix.plan_of(settled.point)
            other.ties_settled = True
            return other
        point = ties.fewer_changes(matrix, plan, deadline) if changes else None
        return None if point is None else matrix.plan_of(point)

    def _claim(self, plan: FleetPlan, run: Run) -> None:
        """What the solver proved is about the model. It is claimed of the problem only if they agree."""
        model = self._model
        plan.solver, plan.seconds = self._runner.name, self._deadline.elapsed
        plan.found_by = run.found_by
        settled = plan.ties_settled and plan.solver != highs.NAME
        plan.helped_by = run.helped_by or (highs.NAME if settled else None)
        if own(model).origin.caveat(model):
            return
        if run.proved:
            plan.status, plan.proved_by = "optimal", run.proved_by
        if run.bound is not None and minimises_cost(model):
            plan.bound = min(run.bound, plan.objective)
