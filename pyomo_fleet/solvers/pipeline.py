"""The stages in order. Each hands its points to the solve state, which verifies them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_fleet.mip import verify
from pyomo_fleet.mip.program import ALWAYS, Floats
from pyomo_fleet.mip.rows import binding_rows
from pyomo_fleet.solvers.nonlinear import NonlinearStages, is_nonlinear
from pyomo_fleet.solvers.presolve.postsolve import without_round_trips
from pyomo_fleet.solvers.presolve.propagate import InfeasibleError
from pyomo_fleet.solvers.relax.continuous import has_ray
from pyomo_fleet.solvers.relax.relaxation import EXACT, ROUGH
from pyomo_fleet.solvers.schedule.outcome import Outcome, Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState
from pyomo_fleet.solvers.search.partner import Partner
from pyomo_fleet.solvers.stages import Stages


def run(
    state: SolveState, settings: Settings, start: Floats | None = None, partner: Partner | None = None
) -> Outcome:
    """`start` may be infeasible, and has NaN where it has no value."""
    stages = Stages(state, settings, start, partner)
    nonlinear = (
        NonlinearStages(state, run) if settings.method == "full" and is_nonlinear(state.program) else None
    )
    violated: tuple[tuple[int, float], ...] = ()
    try:
        if nonlinear is not None:
            stop = nonlinear.run(settings, start)
        else:
            stop = (
                _every_stage(state, settings, stages) if settings.method == "full" else stages.descend_alone()
            )
    except InfeasibleError as error:
        violated = _contradicted(state, stages.start, error.row)
        state.conclude(Stop.INFEASIBLE, "relax" if "relax" in state.seconds else "presolve")
        stop = state.stop or Stop.STALLED
    source = nonlinear or stages
    details = Outcome(
        stop, None, math.inf, -math.inf, central=source.central, violated=violated, relaxed=source.relaxed
    )
    return outcome_of(state, stop, details)


def _every_stage(state: SolveState, settings: Settings, stages: Stages) -> Stop:
    stages.presolve()
    with stages.tight_moves():
        stages.relax(ROUGH)
    if stages.unbounded_if_feasible:
        return _find_any_point(state, settings)
    if stages.nearly_whole:
        stages.relax(EXACT)
    with stages.late_bound():
        stages.descend()
        stages.first_plan()
    if _chosen_disjuncts_are_unbounded(state):
        return _unbounded(state)
    stages.call_partner()
    stages.relax_closely()
    stop = stages.search()
    return _unbounded(state) if _chosen_disjuncts_are_unbounded(state) else stop


def outcome_of(state: SolveState, stop: Stop, details: Outcome) -> Outcome:
    """The details, with what the solve state holds now."""
    if state.point is not None and (plainer := without_round_trips(state.program, state.point)) is not None:
        state.prefer(plainer)
    return replace(
        details,
        stop=Stop.GAP if state.gap_closed else stop,
        point=state.point,
        objective=state.objective,
        bound=math.inf if stop is Stop.INFEASIBLE else min(state.bound, state.objective),
        found_by=state.found_by,
        bound_by=state.bound_by,
        seconds=dict(state.seconds),
        violated=() if state.point is not None else details.violated or state.most_violated(),
    )


def _unbounded(state: SolveState) -> Stop:
    state.conclude(Stop.UNBOUNDED, "relax")
    return Stop.UNBOUNDED


def _find_any_point(state: SolveState, settings: Settings) -> Stop:
    """Where the relaxation is unbounded, any plan shows that the program is."""
    if state.point is None:
        free = np.zeros(state.program.columns)
        costless = SolveState(replace(state.program, cost=free, square_cost=free), time_limit=state.remaining)
        costless.interrupted = state.interrupted
        outcome = run(costless, settings)
        if (point := costless.nearest if outcome.point is None else outcome.point) is not None:
            state.offer(point, outcome.found_by or "search")
        if state.point is None:
            state.bound_by = outcome.bound_by
            return outcome.stop
    return _unbounded(state)


def _chosen_disjuncts_are_unbounded(state: SolveState) -> bool:
    if state.point is None or state.bound > -math.inf or (state.program.condition == ALWAYS).all():
        return False
    return has_ray(binding_rows(state.program, state.point), state.remaining)


def _contradicted(state: SolveState, start: Floats, row: int | None) -> tuple[tuple[int, float], ...]:
    """The row where a contradiction showed, with what the nearest point misses it by."""
    state.offer(start, "presolve")
    if row is None or row >= state.program.rows or state.nearest is None:
        return ()
    missed = float(verify.violations(state.program, state.nearest)[row])
    return ((row, missed),) if missed else ()
