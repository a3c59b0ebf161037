import signal
import time

import pyomo.environ as pyo
import pytest

from tests.solvers.support import ste_adam


@pytest.fixture
def ctrl_c_works():
    """A shell starts a job in the background with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


class FakeClock:
    """Stands still but for `tick` seconds at each reading, and for what a test adds to `now`."""

    def __init__(self):
        self.now, self.tick = 0.0, 0.0

    def __call__(self):
        self.now += self.tick
        return self.now


@pytest.fixture
def clock(monkeypatch):
    fake = FakeClock()
    monkeypatch.setattr(time, "perf_counter", fake)
    return fake


@pytest.fixture(params=["ste_adam", "cplex_direct"])
def solver(request):
    """Running a test against CPLEX too shows that its expectation is CPLEX's."""
    return ste_adam() if request.param == "ste_adam" else pyo.SolverFactory(request.param)
