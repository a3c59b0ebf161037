"""What a run is doing, on standard error, while it lasts."""

from __future__ import annotations

import os
import sys
import threading
import time
from contextlib import ExitStack, suppress
from typing import Self, TextIO

from rich.console import Console
from rich.text import Text

from pyomo_fleet.cli.streams import text_stream

# Seconds between updates: one line that changes on a terminal, and a line each in a log.
TERMINAL_INTERVAL, LOG_INTERVAL = 0.2, 5.0


def _own_stderr(stack: ExitStack) -> TextIO:
    """Pyomo redirects the standard streams while some solvers run. A copy of the descriptor stays put."""
    with suppress(OSError, ValueError):
        copy = os.dup(sys.stderr.fileno())
        return stack.enter_context(text_stream(copy, sys.stderr.encoding, closefd=True))
    return sys.stderr


class Live:
    def __enter__(self) -> Self:
        self._stack = ExitStack()
        self._console = Console(file=_own_stderr(self._stack), soft_wrap=True)
        self._began, self._step, self._detail = time.monotonic(), "", ""
        self._status = self._console.status("") if self._console.is_interactive else None
        if self._status:
            self._stack.enter_context(self._status)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self._stack.close()

    def _tick(self) -> None:
        while not self._done.wait(TERMINAL_INTERVAL if self._status else LOG_INTERVAL):
            self._show()

    def _show(self) -> None:
        line = Text(f"{time.monotonic() - self._began:4.0f} s  {self._step}{self._detail}")
        (self._status.update if self._status else self._console.print)(line)

    def step(self, text: str) -> None:
        self._step, self._detail = text, ""
        self._show()

    def detail(self, text: str) -> None:
        first, self._detail = not self._detail, f": {text}"
        if first:
            self._show()
