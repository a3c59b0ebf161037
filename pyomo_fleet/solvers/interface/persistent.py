"""`ste_adam_persistent` behind Pyomo's newer solver interface. Light to import."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pyomo.contrib.observer.model_observer import AutoUpdateConfig
from pyomo.contrib.solver.common.base import PersistentSolverBase
from pyomo.contrib.solver.common.results import Results
from pyomo.core import Constraint

from pyomo_fleet.solvers.interface.options import SteAdamConfig
from pyomo_fleet.solvers.interface.plugin import SteAdam

if TYPE_CHECKING:
    from pyomo_fleet.solvers.interface.observed import ObservedInstance

NAME = "ste_adam_persistent"


class PersistentConfig(SteAdamConfig):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.declare("auto_updates", AutoUpdateConfig())


class SteAdamPersistent(SteAdam, PersistentSolverBase):
    """Each solve starts from the last one of the same model, and notices what has changed since.

    The other calls are needed only where `config.auto_updates` switches a check off.
    """

    CONFIG = PersistentConfig()

    def __init__(self, **options: Any) -> None:
        self._instance: ObservedInstance | None = None
        super().__init__(**{"name": NAME, **options})

    def __getstate__(self) -> dict[str, Any]:
        """What it keeps is known by the addresses of the model's components, so a copy starts afresh."""
        state = super().__getstate__()
        return {name: each for name, each in state.items() if name != "_active_config"} | {"_instance": None}

    def set_instance(self, model: Any, keep: bool = False) -> None:
        """With `keep`, the plans and duals of the last solve carry over, by the components' names."""
        self._start_on(model, keep).catch_up()

    def _start_on(self, model: Any, keep: bool = False) -> ObservedInstance:
        from pyomo_fleet.solvers.interface.observed import ObservedInstance  # it needs SciPy

        self._instance = ObservedInstance(model, self.config.auto_updates, self._instance if keep else None)
        return self._instance

    def solve(self, model: Any, **options: Any) -> Results:
        config, instance = self._configured(options), self._instance
        if instance is None or instance.model is not model:
            instance = self._start_on(model)
        instance.updates = config.auto_updates
        return self._solve(model, config, instance)

    @property
    def _held(self) -> ObservedInstance:
        if self._instance is None:
            raise RuntimeError(f"{self.name} has no model yet. Call set_instance or solve first.")
        return self._instance

    def set_objective(self, obj: Any) -> None:
        self._held.objectives = [] if obj is None else [obj]

    def add_constraints(self, cons: Iterable[Any]) -> None:
        self._held.add_constraints(cons)

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        self._held.remove_constraints(cons)

    def add_block(self, block: Any) -> None:
        self._held.add_block(block)
        self.add_constraints(block.component_data_objects(Constraint, active=True))

    def remove_block(self, block: Any) -> None:
        self.remove_constraints(block.component_data_objects(Constraint))
        self._held.remove_block(block)

    def update_variables(self, variables: Iterable[Any]) -> None:
        """Bounds, domains and fixed values are read in every solve, so there is nothing to do."""

    def update_parameters(self) -> None:
        self._held.update_parameters()
