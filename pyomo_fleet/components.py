"""A model's own components, held by identity, so that a user's components may have any name.

The package reads a built model only through `own` and `own_name`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Component, ConcreteModel, Constraint, LogicalConstraint, Objective, Set
from pyomo.core.base.block import BlockData, IndexedBlock
from pyomo.gdp import Disjunction

_KEY = "_pyomo_fleet_own"
#: What the rules keep on a block besides its components.
_PLAIN = ("origin", "data", "overrun_prices", "used_accounts")


class _Own:
    """Reads like the block as it was built. Each attribute is one of the block's own parts."""

    def __init__(self, parts: dict[str, Any], top: _Own | None) -> None:
        vars(self).update(parts)
        self._top = top or self

    def model(self) -> _Own:
        return self._top

    def component(self, name: str) -> Any:
        """None also for rows or an objective that the user has deleted or replaced."""
        found = vars(self).get(name)
        gone = isinstance(found, Constraint | Objective) and found.parent_block() is None
        return None if gone else found


class _FleetBlock(BlockData):
    """When a user takes the name of one of its own components, it keeps that one under another name."""

    def __setattr__(self, name: str, value: Any) -> None:
        self._make_room(name, value)
        super().__setattr__(name, value)

    def add_component(self, name: str, val: Any) -> None:
        self._make_room(name, val)
        super().add_component(name, val)

    def __getattr__(self, name: str) -> Any:
        parts = vars(self).get(_KEY)
        if parts is not None and name in _PLAIN and name in vars(parts):
            return getattr(parts, name)
        return vars(self)[name] if self._bring_back(name) else super().__getattr__(name)

    def component(self, name_or_object: Any) -> Any:
        if isinstance(name_or_object, str):
            self._bring_back(name_or_object)
        return super().component(name_or_object)

    def _bring_back(self, name: str) -> bool:
        parts = vars(self).get(_KEY)
        if parts is None or name not in parts._unused or name in vars(self):
            return False
        parts._unused.remove(name)
        self.add_component(name, getattr(parts, name))
        return True

    def _make_room(self, name: str, new: Any) -> None:
        parts, old = vars(self).get(_KEY), vars(self).get(name)
        if parts is None or old is new or not isinstance(old, Component) or own_name(old) is None:
            return
        if isinstance(new, Component):
            # Rows for rows, or anything for the objective, is meant as a replacement.
            meant = old.ctype is Objective or old.ctype is new.ctype is Constraint
        else:
            meant = not old.is_indexed() and old.ctype is not Set  # Pyomo sets its value
        if not meant:
            self.del_component(old)
            self.add_component(unique_component_name(self, f"fleet_{name}"), old)


class FleetModel(_FleetBlock, ConcreteModel):
    """A `ConcreteModel` that knows which components are its own."""


class ScenarioBlocks(IndexedBlock):
    """A `Block` whose members know which components are their own."""

    _ComponentDataClass = _FleetBlock


def finish(block: Any, unused: Iterable[str] = ()) -> None:
    """Records all that a block holds as its own. The model comes before its scenarios.

    The `unused` components leave the block, and return if a user asks for them by name.
    """
    parts = dict(block.component_map()) | {
        name: vars(block).pop(name) for name in _PLAIN if name in vars(block)
    }
    parts["_unused"] = set(unused)
    for name in parts["_unused"]:
        block.del_component(name)
    vars(block)[_KEY] = _Own(parts, vars(block.model()).get(_KEY))


def own(block: Any) -> Any:
    """The block's own parts, as attributes. While it is being built, that is the block itself."""
    return vars(block).get(_KEY, block)


def own_name(component: Any) -> str | None:
    """The documented name of one of a model's own components. None for any other."""
    block, name = component.parent_block(), component.local_name
    # Pyomo moves all that a block holds into another, if a `Block`'s rule returns it.
    if block is None or not (isinstance(block, _FleetBlock) or _KEY in vars(block)):
        return None
    parts = vars(own(block))
    if parts.get(name) is component:
        return name
    return next((name for name, each in parts.items() if each is component), None)


def is_fleet_model(model: Any) -> bool:
    return isinstance(model, BlockData) and hasattr(vars(model).get(_KEY), "origin")


def add_own(block: Any, name: str, component: Any) -> Any:
    """Adds a component after the build, under a name that is still free."""
    block.add_component(unique_component_name(block, name), component)
    setattr(own(block), name, component)
    return component


def remove_own(block: Any, name: str) -> None:
    if (component := vars(own(block)).pop(name, None)) is not None:
        block.del_component(component)


def own_stages(model: Any) -> dict[str | None, Any]:
    """The model itself, which holds what scenarios share, and then the block of each, by its name."""
    parts = own(model)
    return {None: model} | {name: parts.scenario[name] for name in parts.origin.scenarios}


def minimises_cost(model: Any) -> bool:
    """Whether the model's own objective is still the one in force."""
    cost = own(model).component("cost")
    return cost is not None and cost.active and cost.is_minimizing()


def has_logic(model: Any) -> bool:
    return any(True for _ in model.component_data_objects((Disjunction, LogicalConstraint), active=True))
