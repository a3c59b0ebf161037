"""What each move, module and rebuild of a unit is for. The plan shows that without a further solve."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import groupby

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.plan.fates import Cohort, Fate, Paths, Step
from pyomo_fleet.plan.stories import destination, step_action
from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.wording import counted, joined

#: The kind of a reason, and its sentence.
Purpose = tuple[str, str]
# The classes that a sentence names.
LISTED_CLASSES = 2
# Where a sentence names its modules. It comes before any text of the user's.
_MODULES = "<modules>"
_BENEFITS = {
    "adds_capacity": (1, "adds capacity"),
    "adds_running_cost": (-1, "lowers its running cost"),
    "adds_energy_use": (-1, "saves energy"),
    "adds_emissions": (-1, "lowers its emissions"),
    "adds_resale_value": (1, "adds to its resale value"),
}


class Purposes:
    """For a plan without scenarios. Fates are in periods."""

    def __init__(self, plan: FleetPlan) -> None:
        self._cover, self._replay = plan._outcome.cover, plan._outcome.replay
        self._problem, self._paths = self._replay.problem, Paths(self._replay.problem)
        self._allowed = cache(self._problem.types_for)
        self._assigned: dict[tuple, list[Group]] = defaultdict(list)  # by pool, type and period
        for site, name, kind, _, period in self._replay.keyed(self._cover.assigned):
            self._assigned[*self._problem.network.group[site, name], kind, period].append((site, name))

    def of(self, cohort: Cohort, fate: Fate) -> Iterator[Purpose]:
        """Modules that are fitted or removed together, and for the same purpose, share a sentence."""
        for (kind, text), alike in groupby(self._each(cohort, fate), lambda each: each[:2]):
            modules = [module for _, _, module in alike if module]
            if modules:
                before, after = text.split(_MODULES, 1)
                verb = " comes" if len(modules) == 1 else " come"
                text = before + joined(modules) + verb * after.startswith(" off ") + after
            yield kind, text

    def _each(self, cohort: Cohort, fate: Fate) -> Iterator[tuple[str, str, str | None]]:
        steps = list(self._paths.steps(cohort, fate))
        for number, step in enumerate(steps):
            service = list(self._service(steps[number:], fate.sold))
            if step.moves:
                yield *self._moving(step, service), None
            elif isinstance(row := step.conversion, ModuleChange):
                module = row.module
                yield (
                    *(self._fitting(step, module, service) if row.fits else self._removing(step, module)),
                    module,
                )
            elif step_action(self._problem, step)[0] != "convert":
                before, after = (self._problem.types[x.type].life - x.age for x in (step.before, step.after))
                if after > before:
                    years = counted(after - before, "year")
                    yield "rebuilt", f"The work of {self._when(step)} adds {years} to its life.", None

    def unserved(self, cohort: Cohort, period: int) -> bool:
        """Whether demand that brings an income, and that the unit could serve, goes unserved."""
        cover, jobs = self._cover, self._problem.network.jobs[cohort[:2]]
        rows = (cover.row_of[job] for job in jobs if cohort.type in self._allowed(*job))
        short = cover.demand[:, period] - cover.served[:, period]
        return any(cover.income[row, period] and short[row] > TOLERANCE for row in rows)

    def _when(self, step: Step) -> str:
        return self._problem.when(step.period)

    def _service(self, steps: list[Step], sold: int | None) -> Iterator[tuple[int, Cohort]]:
        """From the first of these steps on, each period in which the unit serves, and as what."""
        for period in range(steps[0].period, self._replay.periods if sold is None else sold):
            yield period, [step.after for step in steps if step.period <= period][-1]

    def _jobs(self, cohort: Cohort, period: int) -> list[Group]:
        """Those that units of this type serve there."""
        return [cohort[:2]] if cohort[:2] in self._cover.row_of else self._assigned[*cohort[:3], period]

    def _from(self, step: Step, period: int) -> str:
        return f" from {self._problem.when(period)}" if period > step.period else ""

    def _fitting(self, step: Step, module: str, service: list[tuple[int, Cohort]]) -> Purpose:
        problem, start = self._problem, f"It gets {_MODULES} in {self._when(step)}"
        for period, cohort in service:
            parts = problem.types[cohort.type].components
            if module not in parts:
                break
            users = {module, *(name for name in parts if module in problem.components[name].needs)}
            names = [
                name for _, name in self._jobs(cohort, period) if users & set(problem.terms_of(name).requires)
            ]
            if names:
                work = " or ".join(list(dict.fromkeys(names))[:LISTED_CLASSES])
                return "required", f"{start} to serve {work}{self._from(step, period)}."
        part, age = problem.components[module], step.after.age + step.period
        gains = [
            text
            for name, (way, text) in _BENEFITS.items()
            if way * getattr(part, name).of(age, step.period) > 0
        ]
        if gains:
            return "improves", f"{start}, which {joined(gains)}."
        if part.campaign and part.campaign.min_size > 1:
            return "campaign", f"{start}, as part of a campaign of at least {part.campaign.min_size}."
        return "unknown", f"{start}. No class that it then serves requires that."

    def _removing(self, step: Step, module: str) -> Purpose:
        store, start = self._replay.stores[module], f"Its {_MODULES} off in {self._when(step)}"
        if store.fitted[step.period :].any():
            later = step.period + int((store.fitted[step.period :] > 0).argmax())
            if not store.sold[step.period : later + 1].any():
                return "reused", f"{start}, for the store that supplies other units."
        if store.sold[step.period :].any() and self._problem.components[module].resale_value:
            return "sold_apart", f"{start}, for the store, from which such parts are sold."
        return "not_needed", f"{start}, and it does without from then on."

    def _moving(self, step: Step, service: list[tuple[int, Cohort]]) -> Purpose:
        cover, problem = self._cover, self._problem
        start = f"It moves to {destination(step.before, step.after)} in {self._when(step)}"
        for period, cohort in service:
            if cohort[:2] != step.after[:2]:
                break
            size = problem.types[cohort.type].capacity.of(cohort.age + period, period)
            for row in map(cover.row_of.__getitem__, self._jobs(cohort, period)):
                wanted = cover.demand if cover.income[row, period] else cover.required
                if cover.capacity[row, period] - size < wanted[row, period] - TOLERANCE:
                    return "moved", f"{start}, where the demand needs it{self._from(step, period)}."
        if problem.all_sites[step.after.site].usage < problem.all_sites[step.before.site].usage:
            return "moved", f"{start}, where it runs less."
        if step.before.type not in self._allowed(*step.before[:2]):
            return "not_allowed", f"{start}, since it may not serve where it was."
        return "unknown", f"{start}. The demand there would be met without it."
