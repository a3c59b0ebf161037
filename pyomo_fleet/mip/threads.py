"""Our own threads, which leave a user's use of HiGHS alone."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_thread = threading.local()

Result = TypeVar("Result")


def own_threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, initializer=setattr, initargs=(_thread, "ours", True))


def in_own_thread(job: Callable[[], Result], stop: threading.Event | None = None) -> Result:
    """HiGHS fixes its number of workers for the life of the calling thread, so that is never the user's.

    Python sees Ctrl-C only outside native code, so the waiting thread passes it on by setting `stop`.
    """
    if getattr(_thread, "ours", False):
        return job()
    with own_threads(1) as pool:
        try:
            return pool.submit(job).result()
        except KeyboardInterrupt:
            if stop is not None:
                stop.set()
            raise
