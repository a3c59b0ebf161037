"""Finds the pins that no plan can keep, whatever its limits."""

from __future__ import annotations

from collections.abc import Iterator

from pyomo_fleet.problem.errors import InputError
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import Holding


def pin_errors(problem: ProblemFields) -> list[InputError]:
    return [
        InputError(("starting_fleet", position, field), f"{held.label} {why}")
        for position, held in enumerate(problem.starting_fleet)
        if held.count and (held.keep_until is not None or held.replace_in is not None)
        for field, why in _conflicts(problem, held)
    ]


def _conflicts(problem: ProblemFields, held: Holding) -> Iterator[tuple[str, str]]:
    kind, age, when = problem.types[held.type], problem.age_of(held), problem.when
    field = "keep_until" if held.kept_periods > (held.replace_in or 0) else "replace_in"
    serves = held.type in problem.types_for(*problem.group_of(held))
    gone = max(kind.hard_age - age, problem.grace_periods)
    if held.kept_periods and not serves:
        yield field, f"cannot be kept, because {held.type!r} cannot serve its site and class"
    elif min(held.kept_periods, problem.horizon) > gone:
        yield (
            field,
            (
                f"cannot serve in {when(gone)}, at age {age + gone}, because {held.type!r} serves only below "
                f"age {kind.hard_age}. Raise its max_age, or move the pin"
            ),
        )
    if held.replace_in is None or held.replace_in >= problem.horizon:
        return
    start, least = f"cannot be replaced in {when(held.replace_in)}", max(kind.min_sale_age, 1)
    if held.keep_until is not None and held.keep_until >= held.replace_in:
        yield "replace_in", f"{start}, because it is kept through {when(held.keep_until)}"
    elif problem.trade_base_only != "no" and kind.base not in (None, held.type):
        yield (
            "replace_in",
            f"{start}: a pinned unit keeps its type, and {held.type!r} is sold only as its base",
        )
    elif age + held.replace_in < least and (serves or _can_be_converted(problem, held)):
        reason = (
            f"its min_sale_age is {least}" if kind.min_sale_age else "a new unit serves at least one period"
        )
        yield "replace_in", f"{start}, at age {age + held.replace_in}, because {reason}"


def _can_be_converted(problem: ProblemFields, held: Holding) -> bool:
    import networkx as nx

    onward = nx.descendants(problem.conversion_graph(plain=True), held.type)
    return not onward.isdisjoint(problem.types_for(*problem.group_of(held)))
