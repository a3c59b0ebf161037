"""Gradient descent on the central columns. Torch is imported when it is first needed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_fleet.mip.program import Floats, Program
from pyomo_fleet.solvers.methods.descent.loading import load_torch, torch_threads, worth_loading
from pyomo_fleet.solvers.methods.descent.rewrite import Substitution
from pyomo_fleet.solvers.schedule.allowance import Budget
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.state import SolveState

__all__ = ["Descent", "check_device", "descend", "load_torch", "worth_loading"]


class Descent(NamedTuple):
    points: list[Floats]  # rounded and inside the bounds, feasible or nearly, best first
    duals: Floats  # by row: reduced cost = cost - matrix.T @ duals
    steps: int
    stop: Stop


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


def descend(
    program: Program,
    substitution: Substitution,
    state: SolveState,
    settings: Settings,
    *,
    steps: int | None,
    seconds: float,
    start: Floats | None = None,
    duals: Floats | None = None,
) -> Descent:
    """Take at most `steps` Adam steps in at most `seconds`, and offer the best points to the solve state.

    With neither limit it runs until progress stalls. With `seconds` infinite, the clock decides nothing.
    `start` is a full-length point to begin from, and `duals` are its row multipliers.
    """
    budget = Budget(state, steps, seconds)
    unpriced = np.zeros(program.rows) if duals is None else duals
    if budget.stop or not load_torch(state):
        return Descent([], unpriced, 0, budget.stop or Stop.TIME)

    import torch

    from pyomo_fleet.solvers.methods.descent.network import Network
    from pyomo_fleet.solvers.methods.descent.pool import Pool
    from pyomo_fleet.solvers.methods.descent.published import published_loop
    from pyomo_fleet.solvers.methods.descent.rounds import run_rounds

    # Whatever mode the caller is in.
    with (
        torch_threads(settings.threads, program.matrix.nnz),
        torch.inference_mode(False),
        torch.enable_grad(),
    ):
        network = Network(program, substitution, settings, start)
        if state.halted:
            return Descent([], unpriced, 0, state.stop or Stop.TIME)
        pool = Pool(program, network, budget, searched=settings.method == "full")
        if settings.method == "published":
            published_loop(network, pool, budget, settings)
            found = np.zeros(program.rows)
        else:
            found = run_rounds(network, pool, budget, settings, duals)
    return Descent(pool.finish(), found, budget.taken, budget.stop or Stop.STALLED)
