"""Imports torch, which takes seconds the first time, without overrunning a time limit."""

from __future__ import annotations

import contextlib
import importlib
import sys
import threading

from pyomo_fleet.solvers.schedule.state import SolveState

# With less time left, loading torch would take too much of what the other stages need.
COLD_SECONDS = 12.0
POLL_SECONDS = 0.02

_loaded = threading.Event()


def _load() -> None:
    with contextlib.suppress(Exception):  # raised again by the import that follows, in the caller's thread
        importlib.import_module("pyomo_fleet.solvers.methods.descent.tensors")
    _loaded.set()


def load_torch(state: SolveState) -> bool:
    """False if the run has to stop first. The import cannot be stopped, and then ends in its own thread."""
    if not _loaded.is_set() and not state.halted:
        threading.Thread(target=_load, name="ste_adam: import torch").start()
        while not _loaded.wait(POLL_SECONDS) and not state.halted:
            pass
    return _loaded.is_set()


def worth_loading(seconds: float) -> bool:
    return seconds >= COLD_SECONDS or "torch" in sys.modules
