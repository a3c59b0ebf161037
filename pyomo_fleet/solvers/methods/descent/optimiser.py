"""A program as a torch problem, and the descent on it, which a later turn can take up again."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.descent.loading import torch_threads
from pyomo_fleet.solvers.methods.descent.network import Network
from pyomo_fleet.solvers.methods.descent.pool import Pool
from pyomo_fleet.solvers.methods.descent.published import published_loop
from pyomo_fleet.solvers.methods.descent.rewrite import Substitution
from pyomo_fleet.solvers.methods.descent.rounds import Rounds
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.schedule.state import SolveState


class Optimiser:
    """`start` is a full-length point to begin from, and `duals` are its row multipliers."""

    def __init__(
        self,
        substitution: Substitution,
        state: SolveState,
        settings: Settings,
        start: Floats | None = None,
        duals: Floats | None = None,
    ) -> None:
        self._program, self._settings = state.program, settings
        with self._torch_set_up():
            self._network = network = Network(state.program, substitution, settings, start)
            if start is not None and duals is not None:
                network.measure_rows_at_start()
            self._pool = Pool(state.program, network, Allowance(state), searched=settings.method == "full")
            self._rounds = Rounds(network, self._pool, settings, duals)

    @property
    def duals(self) -> Floats:
        """Those that were given, which are more exact, or else those of the best restart."""
        return np.zeros(self._program.rows) if self._rounds.found is None else self._rounds.found

    def run(self, allowance: Allowance) -> list[Floats]:
        """A unit of work is one Adam step. Without any limit, it goes on until progress stalls.

        Offers its plans to the solve state, and returns its best rounded points, feasible or nearly.
        """
        if allowance.stop:
            return []
        self._pool.allowance = allowance
        with self._torch_set_up():
            if self._settings.method == "published":
                published_loop(self._network, self._pool, allowance, self._settings)
            else:
                self._rounds.run(allowance)
            return self._pool.finish()

    @contextmanager
    def _torch_set_up(self) -> Iterator[None]:
        """Whatever mode the caller is in."""
        threads = torch_threads(self._settings.threads, self._program.matrix.nnz + self._program.call_work)
        with threads, torch.inference_mode(False), torch.enable_grad():
            yield
