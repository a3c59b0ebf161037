"""One call of `solve`: read, optimise, write back."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core import Objective

from pyomo_fleet.mip.read import Halted, Reading, read
from pyomo_fleet.solvers.interface.options import AUTO, SteAdamConfig, settings_of
from pyomo_fleet.solvers.interface.progress import Progress, stopping_on_interrupt
from pyomo_fleet.solvers.interface.results import results_of, summary
from pyomo_fleet.solvers.methods.feasibility.trivial import offer_trivial_points
from pyomo_fleet.solvers.schedule.outcome import Outcome, Stop
from pyomo_fleet.solvers.schedule.state import SolveState

if TYPE_CHECKING:
    from pyomo_fleet.solvers.methods.exact import Exact

# Time kept back from the limit for writing back, as a share of the reading time, which follows both the
# model's size and the machine's speed. Returning a solution costs more than loading it.
LOADING_SHARE = 0.1
RETURNING_SHARE = 0.4


@contextmanager
def _timed(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def solve(model: Any, config: SteAdamConfig, name: str, version: tuple[int, ...]) -> Results:
    started, timestamp = time.perf_counter(), datetime.now(UTC)
    timer = config.timer or HierarchicalTimer()
    exact = _check_request(config)
    with ExitStack() as stack:
        streams = list(config.tee)
        if config.logfile:
            streams.append(stack.enter_context(open(config.logfile, "w", encoding="utf-8")))
        progress = Progress(streams, config.callback)
        stack.enter_context(stopping_on_interrupt(progress.stop))
        progress.say(f"ste_adam {'.'.join(map(str, version))}, method {config.method}, seed {config.seed}")
        with _timed(timer, "solve"):
            results = _run(model, config, exact, progress, started)
        progress.say(summary(results))
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError(f"ste_adam proved no optimum. {summary(results)}")
        writing = time.perf_counter()
        if config.load_solutions and results.incumbent_objective is not None:
            with _timed(timer, "write"):
                results.solution_loader.load_solution()
        stages = results.extra_info.stage_seconds
        stages["write"] = time.perf_counter() - writing
        progress.say("Seconds: " + ", ".join(f"{stage} {spent:.2f}" for stage, spent in stages.items()))

    if config.report_timing:
        print(*(f"   {spent:6.2f} seconds required for {stage}" for stage, spent in stages.items()), sep="\n")
    results.solver_name, results.solver_version = name, version
    results.solver_config, results.solver_log = config, "".join(progress.lines)
    results.timing_info.timer = timer
    results.timing_info.start_timestamp = timestamp
    results.timing_info.wall_time = time.perf_counter() - started
    return results


def _check_request(config: SteAdamConfig) -> Exact | None:
    """Refuse a missing device or exact solver before any time goes into the model."""
    if config.device != "cpu":
        from pyomo_fleet.solvers.methods.descent import check_device

        check_device(config.device)
    if config.finish_with in (None, AUTO):
        return None
    from pyomo_fleet.solvers.methods.exact import Exact

    return Exact(config.finish_with)


def _run(
    model: Any, config: SteAdamConfig, exact: Exact | None, progress: Progress, started: float
) -> Results:
    limit = math.inf if config.time_limit is None else config.time_limit
    try:
        reading = read(model, lambda: progress.stop.is_set() or time.perf_counter() - started > limit)
    except Halted:
        stop = Stop.INTERRUPTED if progress.stop.is_set() else Stop.TIME
        outcome = Outcome(stop, None, math.inf, -math.inf, seconds={"read": time.perf_counter() - started})
        senses = (objective.sense for objective in model.component_data_objects(Objective, active=True))
        return results_of(model, None, float(next(senses, 1)), outcome)

    spent = time.perf_counter() - started
    progress.begin(reading, spent)
    reserve = spent * (LOADING_SHARE if config.load_solutions else RETURNING_SHARE)
    state = SolveState(
        reading.program,
        started=started,
        time_limit=None if limit == math.inf else limit - reserve,
        relative_gap=config.rel_gap,
        absolute_gap=config.abs_gap,
        listener=progress,
    )
    state.interrupted = progress.stop
    state.seconds["read"] = spent
    outcome = _optimise(reading, state, config, exact)
    if progress.failure is not None:
        raise progress.failure
    return results_of(model, reading, reading.sign, outcome, state.remaining)


def _optimise(reading: Reading, state: SolveState, config: SteAdamConfig, exact: Exact | None) -> Outcome:
    start = reading.start() if config.warmstart else None
    if start is not None:
        state.offer(start, "warmstart")
    program = reading.program
    if not (program.cost.any() or program.square_cost.any() or program.nonlinear_objective):
        state.prove(program.offset, "read")  # any feasible point is optimal, whatever the method
    if not program.columns:
        state.offer(program.lower, "read")
    elif config.method == "full" and not config.skip:
        offer_trivial_points(state)
    from pyomo_fleet.solvers import pipeline  # numba takes a while, and a first plan should not wait
    from pyomo_fleet.solvers.methods import (
        exact as hybrid,  # numba takes a while, and a first plan should not wait
    )

    if program.columns and exact is not None:
        return hybrid.finish(state, settings_of(config), exact, start)
    usual = config.method == "full" and config.iterations is None and not config.skip
    if config.finish_with == AUTO and usual and program.integer.any() and not program.terms:
        return hybrid.finish(state, settings_of(config), hybrid.Exact("highs"), start, named=False)
    return pipeline.run(state, settings_of(config), start)
