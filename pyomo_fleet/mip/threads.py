"""The solver's threads, and the libraries' thread counts, which it leaves as it found them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

# Below this many entries, waking a second thread costs more than it saves.
SHARED_ENTRIES = 150_000

_lock = threading.Lock()
_found: list[int] = []  # the count that the first solver found, once for each solver inside
_thread = threading.local()

Result = TypeVar("Result")


def own_threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, initializer=setattr, initargs=(_thread, "ours", True))


def in_own_thread(job: Callable[[], Result]) -> Result:
    """HiGHS fixes its number of workers for the life of the calling thread, so that is never the user's."""
    if getattr(_thread, "ours", False):
        return job()
    with own_threads(1) as pool:
        return pool.submit(job).result()


@contextmanager
def torch_threads(threads: int, entries: int) -> Iterator[None]:
    """Torch's count is global. The last solver to leave puts it back."""
    import torch

    with _lock:
        _found.append(_found[0] if _found else torch.get_num_threads())
        torch.set_num_threads(threads if entries >= SHARED_ENTRIES else 1)
    try:
        yield
    finally:
        with _lock:
            torch.set_num_threads(_found.pop())
