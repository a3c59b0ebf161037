"""Fleet renewal and upgrade models for Pyomo, and the `ste_adam` solver."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo_fleet import solvers as solvers  # registers ste_adam
from pyomo_fleet._version import __version__ as __version__

if TYPE_CHECKING:
    from pyomo_fleet import cases, uncertainty
    from pyomo_fleet.mip.functions.component import TorchFunction
    from pyomo_fleet.models import build_model
    from pyomo_fleet.plan import FleetPlan, PlanError
    from pyomo_fleet.planning import (
        NoPlanError,
        PlanRecord,
        compare,
        explain,
        like_for_like,
        oldest_first,
        solve,
        sweep,
    )
    from pyomo_fleet.problem import FleetProblem, ProblemError

__all__ = [
    "FleetPlan",
    "FleetProblem",
    "NoPlanError",
    "PlanError",
    "PlanRecord",
    "ProblemError",
    "TorchFunction",
    "build_model",
    "cases",
    "compare",
    "explain",
    "like_for_like",
    "oldest_first",
    "solve",
    "sweep",
    "uncertainty",
]

# Loaded on first use: every `pyomo` command imports this package, and needs neither pandas nor pydantic.
_HOMES = {
    "FleetPlan": "plan",
    "FleetProblem": "problem",
    "NoPlanError": "planning",
    "PlanError": "plan",
    "PlanRecord": "planning",
    "ProblemError": "problem",
    "TorchFunction": "mip.functions.component",
    "build_model": "models",
    "compare": "planning",
    "explain": "planning",
    "like_for_like": "planning",
    "oldest_first": "planning",
    "solve": "planning",
    "sweep": "planning",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES.get(name, name)}")
    return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
