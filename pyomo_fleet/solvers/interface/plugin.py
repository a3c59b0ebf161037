"""`ste_adam` behind Pyomo's solver interface. Light to import, since every `pyomo` command does."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.results import Results

from pyomo_fleet._version import __version__
from pyomo_fleet.solvers.interface.options import SteAdamConfig, apply_options

if TYPE_CHECKING:
    from pyomo_fleet.solvers.interface.instance import Instance

logger = logging.getLogger("pyomo.solvers.ste_adam")


def _version() -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d+", __version__)[:3])


class SteAdam(SolverBase):
    """A heuristic for mixed-integer, disjunctive and nonlinear models. It reports only verified points.

    Parameters
    ----------
    **options
        Those of docs/pyomo.md, for every solve.
    """

    CONFIG = SteAdamConfig()

    def __init__(self, **options: Any) -> None:
        # Imported now, so that loading SciPy takes nothing from a time limit.
        from pyomo_fleet.solvers.interface import call

        super().__init__(name=options.pop("name", "ste_adam"))
        self._call = call.solve
        self._warned: set[str] = set()
        self._warn_of(apply_options(self.config, options))

    def __getstate__(self) -> dict[str, Any]:
        """Pyomo's configuration cannot be pickled, but scripts send their solver to other processes."""
        return self.__dict__ | {"config": self.config.value()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, config=self.CONFIG(state["config"]))

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return _version()

    def solve(self, model: Any, **options: Any) -> Results:
        """Solve a model, and load the best plan into it.

        Parameters
        ----------
        model
            A concrete model, or one block.
        **options
            These last for this call.

        Returns
        -------
        Results
            Its solution status is `optimal` only if that is proved.

        Raises
        ------
        IncompatibleModelError
            For a component that cannot be solved, which it names.
        ValueError
            For an unknown option, or unusable data.
        """
        return self._solve(model, self._configured(options))

    def _configured(self, *layers: Mapping[str, Any]) -> SteAdamConfig:
        """A copy of `config` under these options, of which the later prevail."""
        config = self.config(preserve_implicit=True)
        layers = (self.config.solver_options.value(), *layers)
        self._warn_of([name for layer in layers for name in apply_options(config, layer)])
        return config

    def _warn_of(self, ignored: list[str]) -> None:
        new = [name for name in dict.fromkeys(ignored) if name not in self._warned]
        if new:
            self._warned.update(new)
            logger.warning("ste_adam ignores CPLEX options that have no meaning for it: %s", ", ".join(new))

    def _solve(self, model: Any, config: SteAdamConfig, instance: Instance | None = None) -> Results:
        return self._call(model, config, self.name, _version(), instance)
