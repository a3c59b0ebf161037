"""Finds the faults of modules that only their configurations show. All names are known to be valid."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pyomo_fleet.problem.checks import size_errors
from pyomo_fleet.problem.configurations import (
    MOST_CONFIGURATIONS,
    Configuration,
    TooManyConfigurations,
    conflict,
    states_of,
)
from pyomo_fleet.problem.errors import InputError
from pyomo_fleet.problem.parts import EFFECTS
from pyomo_fleet.wording import joined

if TYPE_CHECKING:
    from pyomo_fleet.problem.fleet import FleetProblem

# A sum of figures that is below zero by less than this is rounding.
ROUNDING = 1e-9


def module_errors(problem: FleetProblem) -> list[InputError]:
    errors = [*_unfit(problem), *_held(problem)]
    if not errors and any(kind.modules for kind in problem.types.values()):
        errors = list(_unnamed(problem)) or size_errors(problem.configured) or list(_negative(problem))
    return errors or list(_unserved(problem.configured))


def _needed(problem: FleetProblem, name: str) -> set[str]:
    """All that a module needs, directly or through others."""
    found = list(problem.components[name].needs)
    for each in found:
        found += [other for other in problem.components[each].needs if other not in found]
    return set(found)


def _unfit(problem: FleetProblem) -> Iterator[InputError]:
    """Modules that could never be fitted."""
    for name in problem.components:
        needed, path = _needed(problem, name), ("components", name, "needs")
        together = sorted(needed | {name})
        clashes = ((one, other) for one in together for other in problem.components[one].excludes)
        if name in needed:
            yield InputError(
                path, f"leads back to {name!r}. Modules are fitted one by one, so make these one"
            )
        elif clash := next((pair for pair in clashes if pair[1] in together), None):
            needs = f"it needs {joined(map(repr, sorted(needed)))}, and " if needed else ""
            text = f"{name!r} can never be fitted: {needs}{clash[0]!r} excludes {clash[1]!r}"
            yield InputError(path if needed else (*path[:2], "excludes"), text)
        else:
            for key, kind in problem.types.items():
                fitted = frozenset(together).intersection(kind.modules)
                if name in kind.modules and (why := conflict(problem, key, fitted)):
                    yield InputError(("types", key, "modules"), f"{name!r} can never be fitted to it: {why}")


def _held(problem: FleetProblem) -> Iterator[InputError]:
    for position, held in enumerate(problem.starting_fleet):
        if held.fitted and (why := conflict(problem, held.type, frozenset(held.fitted))):
            yield InputError(("starting_fleet", position, "fitted"), f"is not possible, because {why}")


def _unnamed(problem: FleetProblem) -> Iterator[InputError]:
    """There are too many configurations, or two would have one name."""
    try:
        states = states_of(problem)
    except TooManyConfigurations as error:
        advice = "Leave some out, make those that go together one, or say which need or exclude each other"
        yield InputError(
            ("types", error.args[0], "modules"),
            f"give more than the limit of {MOST_CONFIGURATIONS} configurations. {advice}",
        )
        return
    taken = set(problem.types)
    for name, fitted in states:
        if fitted and (label := problem.configuration(name, fitted)) in taken:
            yield InputError(
                ("types", name, "modules"), f"give a configuration the name {label!r}, which is taken"
            )
        taken.add(problem.configuration(name, fitted))


def _negative(problem: FleetProblem) -> Iterator[InputError]:
    told = set()
    for name, kind in problem.configured.types.items():
        for figure, field in EFFECTS.items():
            if not isinstance(kind, Configuration) or figure == "resale_value" or (kind.of, figure) in told:
                continue
            if (table := getattr(kind, figure).table).min() < -ROUNDING * max(table.max(), 1):
                told.add((kind.of, figure))
                module = min(kind.fitted, key=lambda x: getattr(problem.components[x], field).table.min())
                yield InputError(("components", module, field), f"takes the {figure} of {name!r} below zero")


def _unserved(problem: FleetProblem) -> Iterator[InputError]:
    for site, name in problem.jobs:
        if (required := problem.terms_of(name).requires) and not problem.types_for(site, name):
            where = f" at {site!r}" * bool(site)
            yield InputError(
                ("classes", name, "requires"),
                f"no configuration can serve this class{where}: none of the types that may serve it can have "
                f"{joined(map(repr, required))}{' together' * (len(required) > 1)}",
            )
