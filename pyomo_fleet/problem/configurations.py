"""Types with modules, written out: a type for each configuration of use, and the conversions between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pyomo_fleet.problem.changes import Problem
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import EFFECTS, AssetType, Component, Conversion, Holding
from pyomo_fleet.problem.values import FrozenDict, summed

# Of one type: nine free modules. Each configuration has a conversion for each module, at every age.
MOST_CONFIGURATIONS = 512
#: A stated type, and those of its modules that are fitted.
State = tuple[str, frozenset[str]]
# A configuration is made by fitting modules to an asset of the stated type.
_NOT_ON_OFFER = {"price": None, "lease_cost": None, "subsidy": 0.0, "max_purchases": None}


class Configuration(AssetType):
    """The stated type `of`, with the modules `fitted`."""

    of: str
    fitted: tuple[str, ...]


class ModuleChange(Conversion):
    """Fits `module`, or removes it."""

    module: str
    fits: bool


class TooManyConfigurations(Exception):
    """Its argument is the type."""


def stated_type(problem: ProblemFields, name: str) -> str:
    kind = problem.types[name]
    return kind.of if isinstance(kind, Configuration) else name


def conflict(problem: ProblemFields, name: str, fitted: frozenset[str]) -> str | None:
    """Why a type cannot have these modules together, if it cannot."""
    present = fitted.union(problem.types[name].components)
    for part in sorted(present):
        details = problem.components[part]
        for other in details.needs if part in fitted else ():
            if other not in present:
                return f"{part!r} needs {other!r}"
        for other in details.excludes:
            if other in present and not fitted.isdisjoint((part, other)):
                return f"{part!r} excludes {other!r}"
    return None


def _helps(part: Component) -> bool:
    """Whether it can lower a cost, or raise capacity or resale value."""
    gains = ("capacity", "resale_value")
    return any(
        ((1 if name in gains else -1) * getattr(part, field).table > 0).any()
        for name, field in EFFECTS.items()
    )


def _wanted(problem: ProblemFields) -> set[str]:
    """The modules that it can pay to fit. Any other is only ever removed."""
    wanted = {name for each in problem.classes.values() for name in each.requires}
    wanted |= {name for name, part in problem.components.items() if _helps(part)}
    # A campaign may have to be run for another, or filled up for a type that carries the part.
    wanted |= {name for rule in problem.campaign_rules for name in rule.campaigns}
    wanted |= {name for kind in problem.types.values() for name in kind.components}
    size = 0
    while size < len(wanted):
        size = len(wanted)
        wanted |= {other for name in wanted for other in problem.components[name].needs}
    return wanted


def states_of(problem: ProblemFields) -> dict[State, list[tuple[State, Conversion | str]]]:
    """Each configuration that assets can come to, and where each conversion or module takes it from there."""
    wanted, rows = _wanted(problem), {name: list[Conversion]() for name in problem.types}
    for each in problem.conversions:
        rows[each.source].append(each)

    def onward(name: str, fitted: frozenset[str]) -> Iterator[tuple[State, Conversion | str]]:
        for each in rows[name]:
            if fitted.issubset(problem.types[each.target].modules):
                yield (each.target, fitted), each
        for module in problem.types[name].modules:
            if module in fitted or module in wanted:
                yield (name, fitted ^ {module}), module

    start = [(name, frozenset[str]()) for name in problem.types]
    start += [(held.type, frozenset(held.fitted)) for held in problem.starting_fleet if held.fitted]
    found: dict[State, list] = {}
    counts, waiting = dict.fromkeys(problem.types, 0), list(dict.fromkeys(start))
    for state in waiting:
        if state in found:
            continue
        counts[state[0]] += 1
        if counts[state[0]] > MOST_CONFIGURATIONS:
            raise TooManyConfigurations(state[0])
        found[state] = [step for step in onward(*state) if not conflict(problem, *step[0])]
        waiting += [after for after, _ in found[state] if after not in found]
    order = {name: number for number, name in enumerate(problem.types)}
    return dict(sorted(found.items(), key=lambda item: order[item[0][0]]))


def _configuration(problem: ProblemFields, name: str, fitted: frozenset[str]) -> AssetType:
    kind = problem.types[name]
    if not fitted:
        return kind.model_copy(update={"modules": ()})
    modules = tuple(filter(fitted.__contains__, kind.modules))
    figures = {
        figure: summed([getattr(kind, figure), *(getattr(problem.components[x], field) for x in modules)])
        for figure, field in EFFECTS.items()
    }
    parts: dict[str, Any] = {
        "base": kind.base or name,
        "components": kind.components + modules,
        "modules": (),
    }
    fields: dict[str, Any] = dict(kind) | _NOT_ON_OFFER | figures | parts
    return Configuration.model_construct(**fields, of=name, fitted=modules)


def configured(problem: Problem) -> Problem:
    """The same problem without `modules`. Where it names a type, it names all its configurations."""
    states = states_of(problem)
    names = {state: problem.configuration(*state) for state in states}

    def conversion(before: State, after: State, step: Conversion | str) -> Conversion:
        ends: dict[str, Any] = {"source": names[before], "target": names[after]}
        if isinstance(step, Conversion):
            return step.model_copy(update=ends)
        part, fits = problem.components[step], step in after[1]
        work: dict[str, Any] = {"workshop_hours": part.workshop_hours, "downtime": part.downtime * fits}
        return ModuleChange.model_construct(**ends, **work, module=step, fits=fits)

    def widened(parts: Mapping[str, Any]) -> FrozenDict:
        def scope(part: Any) -> dict[str, Any]:
            return {"types": part.types and tuple(names[each] for each in states if each[0] in part.types)}

        return FrozenDict({key: part.model_copy(update=scope(part)) for key, part in parts.items()})

    def holding(held: Holding) -> Holding:
        """An unknown age stays the median of the stated type."""
        fields = {"type": problem.type_of(held), "fitted": (), "age": problem.years_of(held)}
        return held.model_copy(update=fields) if held.fitted or held.age is None else held

    return problem.unchecked(
        types=FrozenDict({name: _configuration(problem, *state) for state, name in names.items()}),
        conversions=tuple(conversion(state, *step) for state, steps in states.items() for step in steps),
        starting_fleet=tuple(map(holding, problem.starting_fleet)),
        **{home: widened(getattr(problem, home)) for home in ("sites", "budgets", "share_rules")},
    )
