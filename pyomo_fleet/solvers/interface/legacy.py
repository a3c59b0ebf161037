"""`ste_adam` for `pyomo.environ.SolverFactory`, behaving as scripts written against CPLEX expect."""

from __future__ import annotations

from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.opt import OptSolver, SolverResults

from pyomo_fleet.solvers.interface.plugin import SteAdam

# Keywords about the files and the executable of other solvers. There are none here.
ABOUT_FILES = frozenset(
    {"executable", "file_determinism", "io_options", "keepfiles", "output_fixed_variable_bounds", "solnfile"}
    | {"save_results", "skip_trivial_constraints", "solver_io", "validate", "warmstart_file", "writer_config"}
    | {"suffixes"}  # values go only to a Suffix on the model, which is found there
)


def _as_dict(options: Any) -> dict[str, Any]:
    if isinstance(options, str):
        return OptSolver._options_string_to_dict(options)
    return dict(options or {})


def layers_of(keywords: dict[str, Any]) -> list[dict[str, Any]]:
    """The options in the keywords of a call, from the weakest to the strongest."""
    groups = [_as_dict(keywords.pop(name, None)) for name in ("solver_options", "options", "options_string")]
    return [*groups, {name: value for name, value in keywords.items() if name not in ABOUT_FILES}]


class LegacySteAdam(LegacySolverWrapper, SteAdam):
    """`options` last until they are changed; whatever is given to `solve` lasts for that call."""

    def __init__(self, **keywords: Any) -> None:
        SteAdam.__init__(self, name=keywords.pop("name", "ste_adam"))
        # Checked in `solve`, because the factory would turn an error here into an unknown solver.
        self.options = {name: value for layer in layers_of(keywords) for name, value in layer.items()}

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "options":
            self.__dict__[name] = Bunch()
            self.set_options(value)
        else:
            super().__setattr__(name, value)

    def set_options(self, options: Any) -> None:
        for name, value in _as_dict(options).items():
            if value is not None or name == "finish_with":
                self.options[name] = value

    @property
    def type(self) -> str:
        return self.name

    def reset(self) -> None:
        """Nothing is kept from one solve to the next."""

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, name: str) -> bool:
        return name in ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        from pyomo_fleet.solvers.interface.legacy_results import as_legacy

        return as_legacy(model, self._solve(model, self._configured(self.options, *layers_of(keywords))))
