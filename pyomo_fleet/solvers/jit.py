"""How kernels are compiled: once per install, without the GIL, and without reference counting."""

from __future__ import annotations

import sys
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from pyomo_fleet.mip import tolerances

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing. Counting references to the arrays they pass around would halve their speed.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Modules beside a kernel whose constants are compiled into it.
CONSTANTS = ("state", "tuning")
NOTICE = "ste_adam: compiling its kernels. This happens once per install, outside the time limit."

_kernels: list[tuple[Any, Callable[[], tuple[Any, ...]]]] = []
_lock = threading.Lock()


def part(function: Function, inline: bool = False) -> Function:
    """A function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A small part on a hot path."""
    return part(function, inline=True)


@inlined
def uniform(owner: Any) -> float:
    """A number in (0, 1), from the high bits of Knuth's 64-bit congruential generator."""
    owner.random = owner.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(owner.random >> np.uint64(33)) + 0.5) * 2.0**-31


class _Cache(FunctionCache):
    """A damaged file or a full disk costs a compilation, and not the solve."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling fails in many ways
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


@cache
def _checksum(folder: Path) -> int:
    """A checksum of the sources of a folder's kernels, since Numba notices edits to their own file only."""
    sources = {file: file.read_bytes() for file in sorted(folder.glob("*.py"))}
    own = [text for file, text in sources.items() if file.stem in CONSTANTS or __name__.encode() in text]
    return zlib.crc32(b"".join([Path(__file__).read_bytes(), Path(tolerances.__file__).read_bytes(), *own]))


def kernel(example: Callable[[], tuple[Any, ...]]) -> Callable[[Function], Function]:
    """A function that Python calls, with arguments of the types that `example` returns."""

    def register(function: Function) -> Function:
        function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename).parent):08x}"
        compiled = numba.njit(**_OPTIONS)(function)
        with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
            compiled._cache = _Cache(function)
        _kernels.append((compiled, example))
        return cast(Function, compiled)

    return register


class _Abandoned(BaseException):
    """No `Exception`, which the compiler would take for a fault in the kernel."""


class _Watch(event.Listener):
    """Hears of each pass of the compiler. None takes much more than a second."""

    def __init__(self, stop: threading.Event | None) -> None:
        self.compiling, self._stop, self._thread = False, stop, threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() != self._thread:
            return
        if self._stop is not None and self._stop.is_set():
            raise _Abandoned
        if not self.compiling:
            print(NOTICE, file=sys.stderr, flush=True)
        self.compiling = True

    def on_end(self, _: object) -> None:
        pass


def load_kernels(stop: threading.Event | None = None) -> float:
    """Load every kernel from the cache, or compile it. Returns the seconds that compiling cost.

    Once `stop` is set it gives up, and the caller must then call no kernel.
    """
    begun = time.perf_counter()
    waited = _lock.locked()  # another thread may be compiling for us
    watch = _Watch(stop)
    with _lock, event.install_listener("numba:run_pass", watch), suppress(_Abandoned):
        for compiled, example in _kernels:
            if not compiled.signatures:
                compiled.compile(tuple(numba.typeof(argument) for argument in example()))
    return time.perf_counter() - begun if watch.compiling or waited else 0.0
