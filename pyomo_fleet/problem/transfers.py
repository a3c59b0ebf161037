"""Where assets can move: the routes that the rows of `transfers` give, and the classes that share a stock.

A job is a class at a site, with a demand. A group is where a stock of assets is kept: one job, or a pool of
the jobs at a site between which assets change at no cost.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from pyomo_fleet.problem.fields import ProblemFields

#: A site and a class. Each is "" in a problem that names none.
Group = tuple[str, str]
#: As the destination of a transfer, unless a site or a class has this name.
SAME = "same"
_ALL_CLASSES = "any class"


class Route(NamedTuple):
    """Assets go from any of the sources to any of the destinations through one hub."""

    cost: Any
    sources: tuple[Group, ...]
    destinations: tuple[Group, ...]


class Network(NamedTuple):
    #: By group, the jobs that its assets serve.
    jobs: dict[Group, tuple[Group, ...]]
    #: By job, its group.
    group: dict[Group, Group]
    routes: tuple[Route, ...]
    #: By group, all that routes connect it with, itself included.
    region: dict[Group, tuple[Group, ...]]


def network_of(problem: ProblemFields) -> Network:
    between_jobs = list(_routes(problem))
    jobs = _pooled(problem, between_jobs)
    group = {job: key for key, members in jobs.items() for job in members}
    routes = []
    for route in between_jobs:
        sources, destinations = (tuple(dict.fromkeys(map(group.__getitem__, end))) for end in route[1:])
        if len({*sources, *destinations}) > 1:
            routes.append(Route(route.cost, sources, destinations))
    region: dict[Group, tuple[Group, ...]] = {key: (key,) for key in jobs}
    for route in routes:
        ends = (*route.sources, *route.destinations)
        joined = {key for each in {id(region[end]): region[end] for end in ends}.values() for key in each}
        if len(joined) > len(region[ends[0]]):
            region |= dict.fromkeys(joined, tuple(filter(joined.__contains__, jobs)))
    return Network(jobs, group, tuple(routes), region)


def _routes(problem: ProblemFields) -> Iterator[Route]:
    """Between jobs. A row with `SAME` gives one for each site or class."""
    at_site: dict[str | None, list[Group]] = defaultdict(list)
    for job in problem.jobs if problem.transfers else ():
        at_site[job[0]].append(job)
        at_site[None].append(job)

    def ends(origin: str | None, destination: str | None, names: Any) -> list[tuple]:
        if destination != SAME or SAME in names:
            return [(origin, destination)]
        return [(name, name) for name in ([origin] if origin else names or [None])]

    for row in problem.transfers:
        for sites in ends(row.from_site, row.to_site, problem.sites):
            for classes in ends(row.from_class, row.to_class, problem.classes):
                sources, destinations = (
                    tuple(job for job in at_site[site] if name in (None, job[1]))
                    for site, name in zip(sites, classes, strict=True)
                )
                if sources and destinations:
                    yield Route(row.cost, sources, destinations)


def _pooled(problem: ProblemFields, routes: list[Route]) -> dict[Group, tuple[Group, ...]]:
    """Jobs share a stock if a free route joins them, and no route, limit or priority tells them apart."""
    roles: dict[Group, list[tuple[int, int]]] = defaultdict(list)
    free = set[Group]()
    for number, route in enumerate(routes):
        for side, end in enumerate(route[1:]):
            for job in end:
                roles[job].append((number, side))
        if not np.any(route.cost):
            free |= set(route.sources) & set(route.destinations)
    if not free:
        return {job: (job,) for job in problem.jobs}
    rules: list[Any] = [*problem.budgets.values(), *problem.share_rules.values()]
    alike: dict[tuple, list[Group]] = defaultdict(list)
    for job in problem.jobs:
        scopes = tuple(rule.classes is None or job[1] in rule.classes for rule in rules)
        alike[
            (job[0], scopes, problem.terms_of(job[1]).priority, *roles[job]) if job in free else job
        ].append(job)
    return {
        jobs[0] if len(jobs) == 1 else (jobs[0][0], _pool_name(problem, jobs)): tuple(jobs)
        for jobs in alike.values()
    }


def _pool_name(problem: ProblemFields, jobs: list[Group]) -> str:
    whole = len(jobs) == sum(site == jobs[0][0] for site, _ in problem.jobs)
    name = _ALL_CLASSES if whole else " or ".join(name for _, name in jobs)
    while name in problem.classes:
        name += " (pooled)"
    return name
