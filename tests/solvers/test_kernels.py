"""Compiling the kernels: a cache that fails costs only time, and Ctrl-C does not wait for the compiler."""

import runpy
import signal
import threading

import numba
import pyomo.environ as pyo
import pytest
from numba.core import caching, event

from pyomo_fleet.solvers import (
    jit,
    pipeline,  # noqa: F401
)
from tests.solvers.support import condition, knapsack, ste_adam

SOURCE = """
from pyomo_fleet.solvers.jit import kernel

@kernel(lambda: (1,))
def double(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Defines the only kernel, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "double.py").write_text(SOURCE)

    def define():
        monkeypatch.setattr(jit, "_kernels", [])
        return runpy.run_path(str(tmp_path / "double.py"), run_name=__name__)["double"]

    return define


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("contents", [b"", b"\x80\x05junk"])
def test_a_damaged_cache_is_compiled_again_and_mended(fresh, tmp_path, suffix, contents):
    fresh()
    assert jit.load_kernels() > 0
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(contents)
    double = fresh()
    assert jit.load_kernels() > 0 and double(21) == 42
    fresh()
    assert jit.load_kernels() == 0


def test_a_cache_that_cannot_be_saved(fresh, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    double = fresh()
    jit.load_kernels()
    assert double(21) == 42


def test_compiling_stops_when_it_is_told_to_and_can_be_taken_up_again(fresh):
    double, stop = fresh(), threading.Event()
    stop.set()
    jit.load_kernels(stop)
    assert not double.signatures
    jit.load_kernels()
    assert double.signatures and double(21) == 42


@pytest.mark.parametrize("nonlinear", [False, True])
def test_ctrl_c_while_compiling_ends_the_solve(fresh, nonlinear, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    class Keyboard(event.Listener):
        def on_start(self, _):
            signal.raise_signal(signal.SIGINT)

        def on_end(self, _):
            pass

    model, double = knapsack(), fresh()
    model.some = pyo.Constraint(expr=model.x[0] + (model.x[1] * model.x[2] if nonlinear else model.x[1]) >= 1)
    with event.install_listener("numba:compile", Keyboard()):
        results = ste_adam().solve(model, load_solutions=False)
    assert results.extra_info.stop_reason == "interrupted" and condition(results) != "optimal"
    assert not double.signatures
