"""Pairs the columns and rows of a reading with those of an earlier one."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.mip.program import Ints
from pyomo_fleet.mip.read.columns import ids_of
from pyomo_fleet.mip.read.reading import Reading

NEW = -1


def matched(reading: Reading, earlier: Reading, model: Any = None) -> tuple[Ints, Ints]:
    """For each column and each row, its number in the earlier reading, or NEW. No number occurs twice.

    If the earlier reading is of another model than this `model`, components match by name and index.
    """
    variables, sources = (
        each if model is None else _namesakes(each, model) for each in (earlier.variables, earlier.sources)
    )
    auxiliaries = np.arange(len(earlier.variables), earlier.program.columns)
    if len(auxiliaries) != len(reading.auxiliaries):  # they are made anew, and known only by their order
        auxiliaries = np.full(len(reading.auxiliaries), NEW)
    return np.append(_places(reading.variables, variables), auxiliaries), _places(reading.sources, sources)


def _namesakes(parts: list[Any], model: Any) -> list[Any]:
    members: dict[int, Any] = {}

    def namesake(part: Any) -> Any:
        if (reference := getattr(part, "_component", None)) is None or (component := reference()) is None:
            return None
        if id(component) not in members:
            members[id(component)] = getattr(model.find_component(component), "_data", {})
        return members[id(component)].get(part._index)

    return list(map(namesake, parts))


def _places(objects: list[Any], earlier: list[Any]) -> Ints:
    """An object that occurs several times, as a constraint with two rows does, is paired in order."""
    new, old = ids_of(objects), ids_of(earlier)
    if np.array_equal(new, old):
        return np.arange(len(new))
    order, old_order = np.argsort(new, kind="stable"), np.argsort(old, kind="stable")
    new, old = new[order], np.append(old[old_order], np.iinfo(np.int64).max)
    at = np.searchsorted(old, new) + np.arange(len(new)) - np.searchsorted(new, new)
    at = np.minimum(at, len(old) - 1)
    places = np.empty(len(new), np.int64)
    places[order] = np.where(old[at] == new, np.append(old_order, NEW)[at], NEW)
    return places
