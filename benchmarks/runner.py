"""Carries out runs: a process for each model, which builds it once, and a fork of that for each run."""

from __future__ import annotations

import gc
import math
import os
import platform
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import check
from benchmarks.entrants import ENTRANTS, load_ours
from benchmarks.instances import instance
from benchmarks.isolate import Ending, Send, isolated
from benchmarks.job import Declined, Job
from benchmarks.matrix import matrix_of
from benchmarks.peers import has_logic
from benchmarks.records import Record, Run, append, one_line

# Compiling, or loading a model into a peer, is off the clock but may not take for ever.
SET_UP_SECONDS = 300


@dataclass(frozen=True)
class Setting:
    results: Path
    data: Path | None
    threads: int


def carry_out(runs: list[Run], setting: Setting) -> bool:
    """Says whether every model could be built. Each kind of solver is spared the memory of the others."""
    groups: dict[tuple[bool, bool], dict[str, list[Run]]] = {}
    for run in runs:
        entrant = ENTRANTS[run.solver]
        groups.setdefault((entrant.ours, entrant.arrays), {}).setdefault(run.model, []).append(run)

    def work(ours: bool, by_model: dict[str, list[Run]], send: Send) -> None:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: setting.threads])
        if ours:
            load_ours()
        for some in by_model.values():
            send("failure", isolated(partial(_on_one_model, some, setting), watch_memory=False).failure)

    endings = [isolated(partial(work, ours, some), watch_memory=False) for (ours, _), some in groups.items()]
    return not any(ending.failure or any(ending.all("failure")) for ending in endings)


def _on_one_model(runs: list[Run], setting: Setting, _: Send) -> None:
    subject, begun = instance(runs[0].model, setting.data), time.perf_counter()
    gc.disable()
    model = subject.build()
    built = time.perf_counter() - begun
    variables = check.unknowns(model)
    as_arrays = ENTRANTS[runs[0].solver].arrays and not has_logic(model)
    matrix = matrix_of(model, variables, subject.cap) if as_arrays else None
    gc.enable()
    gc.collect()  # or each run would pay for the collections that building was spared
    worth = getattr(model, "worth", 1.0)  # of a disguised model
    for run in runs:
        with tempfile.TemporaryDirectory() as folder:
            plan_file = Path(folder) / "plan"
            job = partial(
                Job,
                run.model,
                subject,
                model,
                variables,
                matrix,
                run.seed,
                run.limit,
                setting.threads,
                plan_file,
            )
            record = _measured(isolated(partial(_solve, run, job)), worth)
            if plan_file.exists():
                record |= _checked(model, variables, plan_file, worth)
        if record["cost"] is not None:  # CP-SAT logs the costs of a rounded copy of the model
            record["trace"] = [[seconds, max(cost, record["cost"])] for seconds, cost in record["trace"]]
        record |= {"variables": len(variables), "build_seconds": built, "reference": subject.reference}
        record = run._asdict() | record | _circumstances(run, setting)
        append(setting.results, record)
        print(one_line(record), flush=True)


def _solve(run: Run, job: Callable[[Send], Job], send: Send) -> None:
    send("stop_in", SET_UP_SECONDS + run.limit)
    try:
        ENTRANTS[run.solver].run(job(send))
    except Declined as reason:
        send("details", {"status": "declined", "note": str(reason)})


def _measured(ending: Ending, worth: float) -> Record:
    record: Record = {
        "status": "failed",
        "note": ending.failure,
        "cost": None,
        "bound": None,
        "seconds": None,
    }
    for details in ending.all("details") + ending.all("finish"):
        record |= details
    if ending.failure in ("hard stop", "out of memory"):
        record["status"] = ending.failure
    bound = record["bound"]
    record["bound"] = bound / worth if bound is not None and abs(bound) < 1e19 else None
    record["peak_gb"] = record.pop("peak", ending.peak_bytes) / 1e9
    trace, best = [], math.inf
    for seconds, objective in ending.all("incumbent"):
        if objective / worth < best:
            best = objective / worth
            trace.append([round(seconds, 3), best])
    return record | {"trace": trace}


def _checked(model: Any, variables: list[Any], plan_file: Path, worth: float) -> Record:
    def work(send: Send) -> None:
        gc.disable()
        check.load(variables, np.fromfile(plan_file))
        fault = check.first_fault(model, variables)
        send("verdict", {"fault": fault} if fault else {"cost": check.objective(model) / worth})

    ending = isolated(work)
    return {"fault": f"the check failed: {ending.failure}"} if ending.failure else ending.all("verdict")[0]


def _circumstances(run: Run, setting: Setting) -> Record:
    package = ENTRANTS[run.solver].package
    return {
        "version": f"{package} {metadata.version(package)}",
        "machine": f"{setting.threads} cores, {platform.machine()}, Python {platform.python_version()}",
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
    }
