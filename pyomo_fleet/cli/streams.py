"""Standard output and error that cannot end a run: not by a letter they lack, nor by a closed pipe."""

from __future__ import annotations

import errno
import io
import os
from typing import Any, TextIO


class _Descriptor(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)  # the reader has seen enough, as `head` does


def text_stream(descriptor: int, encoding: str, closefd: bool) -> TextIO:
    if os.isatty(descriptor):  # a console on Windows has a class of its own
        return open(descriptor, "w", 1, encoding, "backslashreplace", closefd=closefd)
    raw = io.BufferedWriter(_Descriptor(descriptor, "w", closefd))
    return io.TextIOWrapper(raw, encoding, "backslashreplace", line_buffering=True)
