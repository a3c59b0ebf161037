"""Imports torch, which takes seconds the first time, without overrunning a time limit."""

from __future__ import annotations

import contextlib
import importlib
import threading
from collections.abc import Iterator

from pyomo_fleet.solvers.schedule.state import SolveState

POLL_SECONDS = 0.02
# Below this many nonzeros, starting a second thread costs more than it saves.
SHARED_NONZEROS = 150_000

_loaded, _lock = threading.Event(), threading.Lock()
_counts: list[int] = []  # the thread count that was found, and then that of each user that has not left


def _load() -> None:
    with contextlib.suppress(Exception):  # raised again by the import that follows, in the caller's thread
        importlib.import_module("pyomo_fleet.solvers.tensors")
    _loaded.set()


def load_torch(state: SolveState) -> bool:
    """False if the run has to stop first. The import cannot be stopped, and then ends in its own thread."""
    if not _loaded.is_set() and not state.halted:
        threading.Thread(target=_load, name="ste_adam: import torch").start()
        while not _loaded.wait(POLL_SECONDS) and not state.halted:
            pass
    return _loaded.is_set()


def check_device(name: str) -> None:
    """Raise ValueError unless torch can compute in float64 on this device."""
    if name == "cpu":
        return
    import torch

    try:
        torch.ones(1, dtype=torch.float64, device=name).item()
    except Exception as error:  # each backend has its own exception for being absent
        reason = str(error).partition("\n")[0]
        raise ValueError(f"device {name!r} is not available ({reason}). Use device='cpu'.") from error


@contextlib.contextmanager
def torch_threads(threads: int, nonzeros: int) -> Iterator[None]:
    """Torch's count is global. The last solver to leave puts it back."""
    import torch

    with _lock:
        count = threads if nonzeros >= SHARED_NONZEROS else 1
        _counts[:] = [*(_counts or [torch.get_num_threads()]), count]
        torch.set_num_threads(count)
    try:
        yield
    finally:
        with _lock:
            del _counts[_counts.index(count, 1)]
            torch.set_num_threads(_counts.pop() if len(_counts) == 1 else _counts[-1])
