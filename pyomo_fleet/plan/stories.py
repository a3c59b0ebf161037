"""What becomes of a unit, in words."""

from __future__ import annotations

from itertools import groupby

from pyomo_fleet.plan.fates import Cohort, Fate, Paths, Step
from pyomo_fleet.problem import FleetProblem, Holding
from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.problem.parts import Conversion
from pyomo_fleet.wording import joined


def action(problem: FleetProblem, source: str, target: str, row: Conversion | None) -> tuple[str, str]:
    """A verb for a conversion, and the module or the type that it is about."""
    if isinstance(row, ModuleChange):
        return "fit" if row.fits else "remove", row.module
    if row is None or (row.age_after is None and problem.types[target].life <= problem.types[source].life):
        return "convert", target
    return "overhaul" if source == target else "rebuild", target


def destination(before: tuple, after: tuple) -> str:
    """The site and the class that a move leads to, as far as they change."""
    site, name = (new if new != old else "" for old, new in zip(before[:2], after[:2], strict=True))
    return f"{name} at {site}" if site and name else site or name


def step_action(problem: FleetProblem, step: Step) -> tuple[str, str]:
    if step.moves:
        return "move", destination(step.before, step.after)
    return action(problem, step.before.type, step.after.type, step.conversion)


class Stories:
    """For the starting units of a problem. Fates are in calendar years."""

    def __init__(self, problem: FleetProblem) -> None:
        self._problem, self._paths = problem.expanded, Paths(problem.expanded)
        self._known: dict[tuple, str] = {}

    def of(self, holding: int, fate: Fate) -> str:
        held = self._problem.starting_fleet[holding]
        key = (fate, Cohort.of(self._problem, held), held.age) if fate.conversions or fate.moves else fate
        if key not in self._known:
            self._known[key] = self._told(held, fate)
        return self._known[key]

    def _told(self, held: Holding, fate: Fate) -> str:
        """Where a unit is rebuilt, the story gives its true age, which the plan's tables no longer do."""
        problem, parts, rebuilt = self._problem, [], False
        new_in = problem.first_year - problem.years_of(held)
        steps = self._paths.steps(Cohort.of(problem, held), fate.shifted(-problem.first_year))
        actions = ((problem.first_year + step.period, *step_action(problem, step)) for step in steps)
        for (year, verb), alike in groupby(actions, key=lambda each: each[:2]):
            names, age = [each[2] for each in alike], f"at age {year - new_in}"
            if verb in ("fit", "remove"):
                parts.append(f"{verb} {joined(names)} in {year}")
            else:
                form = {"overhaul": age, "rebuild": f"{age} as {{}}"}.get(verb, "to {}")
                parts += [f"{verb} {form.format(name)} in {year}" for name in names]
            rebuilt |= verb in ("overhaul", "rebuild")
        if fate.sold is None:
            parts.append("keep to the end")
        else:
            parts.append(f"sell{f' at age {fate.sold - new_in}' * rebuilt} in {fate.sold}")
        text = ", ".join(parts)
        return text[0].upper() + text[1:]
