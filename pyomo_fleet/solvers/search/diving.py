"""Dives on every lane: from the incumbent, and from strays that may lead to a better one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pyomo_fleet.solvers import verify
from pyomo_fleet.solvers.dive import Districts, Diver
from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.search.crew import Crew
from pyomo_fleet.solvers.search.incumbent import Incumbent
from pyomo_fleet.solvers.search.pace import Allowance

V = dict(round=1.5e7, own=0.3)
ROUNDS_TO_CATCH_UP = 6  # a feasible stray is followed while it would pass the incumbent within this many


@dataclass
class _Stray:
    point: Floats
    idle: int = 0


class Diving:
    def __init__(self, crew: Crew, incumbent: Incumbent) -> None:
        self._crew, self._incumbent = crew, incumbent
        self._divers = [Diver(seed) for seed in crew.seeds()]
        self._strays: list[_Stray] = []
        self._turn = 0

    def mend(self, rounded: Floats, allowance: Allowance, districts: Districts) -> float:
        """Dives on the rounded relaxation until it is feasible, or no cheaper than the incumbent.

        Where continuous columns matter, this beats anything that chains find. Returns the work done.
        """
        incumbent, diver, hurry = self._incumbent, self._divers[0], self._crew.clock(allowance.seconds)
        stray, begun = _Stray(rounded), diver.work
        while diver.work - begun < allowance.work and hurry() < 1:
            point = _dive(districts, districts.relaxed, V["round"], hurry, (diver, stray.point))
            incumbent.take(point)
            if not self._keeps_promise(stray, point) or verify.is_feasible(incumbent.program, point):
                break
        return diver.work - begun

    def run(
        self,
        allowance: Allowance,
        districts: Districts,
        annealed: Floats,
        combine: Callable[[Floats, list[Floats]], Floats],
    ) -> float:
        """Returns the work that one lane did."""
        incumbent, crew, divers = self._incumbent, self._crew, self._divers
        if verify.objective(incumbent.program, annealed) < incumbent.cost - 1e-9 * abs(incumbent.cost) or (
            crew.random.random() < V["own"] and (annealed != incumbent.point).any()
        ):
            self._strays = [*self._strays[-1:], _Stray(annealed)]
        begun, hurry, worked = sum(diver.work for diver in divers), crew.clock(allowance.seconds), 0.0
        while worked < allowance.work and hurry() < 1:
            leads: list[_Stray | None] = [*self._strays, None]
            leads += [None] * (len(divers) - len(leads))
            leads = [leads[(self._turn + lane) % len(leads)] for lane in range(len(divers))]
            self._turn += len(divers)
            starts = [incumbent.point if lead is None else lead.point for lead in leads]
            job = partial(_dive, districts, annealed, min(allowance.work - worked, V["round"]), hurry)
            points = crew.each(job, list(zip(divers, starts, strict=True)))
            changed = [point for point, start in zip(points, starts, strict=True) if point is not start]
            donors = [incumbent.point, *changed]
            for point in changed:
                incumbent.take(point)
            if changed and incumbent.feasible and not crew.halted():
                incumbent.take(combine(incumbent.point, donors))
            for lead, point in zip(leads, points, strict=True):
                if lead is not None and not self._keeps_promise(lead, point):
                    self._strays = [stray for stray in self._strays if stray is not lead]
            worked = (sum(diver.work for diver in divers) - begun) / len(divers)
        return worked

    def _keeps_promise(self, stray: _Stray, point: Floats) -> bool:
        incumbent, program = self._incumbent, self._incumbent.program
        before, cost = verify.objective(program, stray.point), verify.objective(program, point)
        was_feasible = verify.is_feasible(program, stray.point)
        stray.idle, stray.point = (stray.idle + 1 if point is stray.point else 0), point
        if stray.idle > 1 or (point == incumbent.point).all():
            return False
        if not incumbent.feasible:
            return True
        if not verify.is_feasible(program, point):
            return cost < incumbent.cost
        return cost > incumbent.cost and (
            not was_feasible or cost - incumbent.cost < ROUNDS_TO_CATCH_UP * (before - cost)
        )


def _dive(
    districts: Districts, rival: Floats, work: float, hurry: Callable[[], float], lane: tuple[Diver, Floats]
) -> Floats:
    diver, start = lane
    return diver.improve(districts, start, rival, work, lambda: hurry() >= 1)
