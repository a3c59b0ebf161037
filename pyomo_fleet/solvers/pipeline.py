"""One solve of a program: presolve, then the scheduler with the methods that suit it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers import registry
from pyomo_fleet.solvers.exact.solver import ExactSolver
from pyomo_fleet.solvers.methods.context import Context
from pyomo_fleet.solvers.methods.linear import LinearContext
from pyomo_fleet.solvers.methods.nonlinear import NonlinearContext
from pyomo_fleet.solvers.methods.unbounded import check_chosen_disjuncts
from pyomo_fleet.solvers.presolve.postsolve import without_round_trips
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.schedule.memory import Memory, Plan
from pyomo_fleet.solvers.schedule.outcome import Settings, SolveOutcome, Stop
from pyomo_fleet.solvers.schedule.scheduler import Scheduler
from pyomo_fleet.solvers.schedule.state import SolveState


def run(
    state: SolveState,
    settings: Settings,
    start: Floats | None = None,
    exact: ExactSolver | None = None,
    memory: Memory | None = None,
) -> SolveOutcome:
    """`start` may be infeasible, and has NaN where it has no value. `exact` is that of `finish_with`.

    With a `memory`, which may be empty, the outcome has one for the next solve.
    """
    if memory is not None:
        recalled = _recall(state, memory)
        start = recalled if start is None else start
    kind: type[Context] = NonlinearContext if state.program.terms else LinearContext
    registered: Any = registry.NONLINEAR if state.program.terms else registry.LINEAR
    # Nothing but the relaxation solves a linear program without integers.
    skipped = settings.skip - (set() if state.program.integer.any() or state.program.terms else {"relax"})
    if settings.method != "full":
        kind, registered, skipped = Context, registry.DESCENT, frozenset()
    context, violated = kind(state, settings, start, exact, run, memory), None
    try:
        context.presolve()
        methods = [each(context) for each in registered if each.stage not in skipped]
        stop = Scheduler(state, settings, context.workers, methods, context.nonzeros).run()
        if kind is LinearContext:
            check_chosen_disjuncts(state)
    except InfeasibleError as error:
        violated = _contradicted(state, context.filled_start, error.row)
        state.conclude(Stop.INFEASIBLE, "relax" if "relax" in state.seconds else "presolve")
        stop = Stop.STALLED
    state.close()
    if state.point is not None and (plainer := without_round_trips(state.program, state.point)) is not None:
        state.prefer(plainer)
    stop = Stop.GAP if state.gap_closed else (state.verdict and state.stop) or stop
    helped_by = exact.name if exact is not None and "finish" in state.seconds else None
    if memory is not None:
        helped_by = helped_by or memory.helped_by
        memory = _remembered(state, context, replace(memory, helped_by=helped_by))
    return SolveOutcome(
        stop,
        state.point,
        state.objective,
        bound=math.inf if stop is Stop.INFEASIBLE else min(state.bound, state.objective),
        found_by=state.found_by,
        bound_by=state.bound_by,
        helped_by=helped_by,
        seconds=dict(state.seconds),
        central=context.central,
        violated=() if state.point is not None else violated or state.most_violated(),
        relaxed=context.relaxed,
        memory=memory,
    )


def _recall(state: SolveState, memory: Memory) -> Floats | None:
    """Offers the kept plans and the bound. Returns the latest plan, which may now break some rows."""
    if memory.bound_by is not None:
        state.prove(memory.bound, memory.bound_by)
    for plan in memory.plans:
        state.offer(plan.filled, plan.finder)
    return memory.plans[0].point if memory.plans else None


def _remembered(state: SolveState, context: Context, memory: Memory) -> Memory:
    plans = memory.plans
    if state.point is not None and state.found_by is not None:
        plans = memory.with_plan(Plan(state.point, state.found_by))
    relaxed = context.relaxed_to_keep or memory.relaxed
    return replace(memory, plans=plans, relaxed=relaxed, bound=state.bound, bound_by=state.bound_by)


def _contradicted(state: SolveState, start: Floats, row: int | None) -> tuple[tuple[int, float], ...]:
    """The row where a contradiction showed, with what the nearest point misses it by."""
    state.offer(start, "presolve")
    if row is None or row >= state.program.rows or state.nearest is None:
        return ()
    missed = float(verify.violations(state.program, state.nearest)[row])
    return ((row, missed),) if missed else ()
