"""Runs a function in a process of its own, which can be stopped whatever it is doing.

The process is a fork, so it inherits a model that was built once and cannot change it for the next run.
"""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import psutil

POLL_SECONDS = 0.25
# A run is stopped before the system would start to kill other programs.
LEAST_FREE_BYTES = 500e6

Send = Callable[[str, Any], None]


class Ending(NamedTuple):
    messages: list[tuple[str, Any]]
    failure: str | None
    peak_bytes: int  # sampled, of the process and its children

    def all(self, kind: str) -> list[Any]:
        return [content for name, content in self.messages if name == kind]


def isolated(work: Callable[[Send], object], *, watch_memory: bool = True) -> Ending:
    """`work` reports through `send(kind, content)`. `send("stop_in", seconds)` sets its hard stop."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    sys.stdout.flush()
    if not (pid := os.fork()):
        _serve(work, lambda kind, content: sender.send((kind, content)))
    sender.close()
    process, messages, failure = psutil.Process(pid), [], None
    deadline, next_look, peak = math.inf, 0.0, 0
    try:
        while failure is None:
            if receiver.poll(min(POLL_SECONDS, max(deadline - time.monotonic(), 0))):
                kind, content = receiver.recv()
                if kind == "done":
                    failure = content
                    break
                if kind == "stop_in":
                    deadline = time.monotonic() + content
                messages.append((kind, content))
            if time.monotonic() > deadline:
                failure = "hard stop"
            elif watch_memory and time.monotonic() > next_look:
                next_look, peak = time.monotonic() + POLL_SECONDS, max(peak, _resident(process))
                failure = "out of memory" if psutil.virtual_memory().available < LEAST_FREE_BYTES else None
    except EOFError:
        failure = "crashed"
    finally:
        for member in _family(process):
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        os.waitpid(pid, 0)
        receiver.close()
    return Ending(messages, failure, peak)


def _serve(work: Callable[[Send], object], send: Send) -> None:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process ends the others
        failure = None
        try:
            work(send)
        except Exception as error:
            traceback.print_exc()
            failure = f"{type(error).__name__}: {error}".splitlines()[0]
        sys.stdout.flush()
        send("done", failure)
    finally:
        os._exit(0)


def _family(process: psutil.Process) -> list[psutil.Process]:
    with contextlib.suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def _resident(process: psutil.Process) -> int:
    total = 0
    for member in _family(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total
