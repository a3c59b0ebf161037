"""Downtime: the assets that are in the workshop for a part of the period, and the class that does without."""

from __future__ import annotations

from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, Set, Var

from pyomo_fleet.models.data import Job
from pyomo_fleet.models.pools import assigned_to
from pyomo_fleet.models.terms import has_variables, lookup, weighted_sum


def add(m: Any) -> None:
    data = m.data
    if not data.works:
        return
    done = data.own(
        [(*group.prefix, *key, period) for (group, period), keys in data.worked.items() for key in keys]
    )
    shares = [
        (*job.prefix, *index[-3:])
        for index in done
        for job in data.group_at(index).jobs
        if _can_bear(m, job, index[-3])
    ]
    m.workable = Set(initialize=done, doc="Where and when work with downtime can be done.")
    m.bearers = Set(initialize=shares, doc="The same, for each class that such an asset can serve.")
    m.in_workshop = Var(
        m.bearers, domain=NonNegativeIntegers, bounds=most_worked, doc="Assets of a class that have downtime."
    )
    m.downtime = Constraint(m.workable, rule=downtime, doc=downtime.__doc__)
    if pooled := [(*index[:-2], index[-1]) for index in shares if data.job_at(index).pooled]:
        m.pooled_bearers = Set(initialize=list(dict.fromkeys(pooled)), doc="Those of pools, without the age.")
        m.own_downtime = Constraint(m.pooled_bearers, rule=own_downtime, doc=own_downtime.__doc__)


def _can_bear(m: Any, job: Job, work: int) -> bool:
    return not job.pooled or not job.types.isdisjoint(m.data.works[work].outcomes)


def most_worked(m: Any, *index: Any) -> tuple[int, int]:
    return 0, m.data.job_at(index).group.most_held


def downtime(m: Any, *index: Any) -> Any:
    """Each asset that is converted with downtime is in the workshop for some class, unless it is sold."""
    group, (number, age, period) = m.data.group_at(index), index[-3:]
    work = m.data.works[number]
    terms = [(1, lookup(m.converted, each)) for each in m.data.worked[group, period][number, age]]
    terms += [(-1, lookup(m.in_workshop, (*job.prefix, *index[-3:]))) for job in group.jobs]
    if work.spared_by_sale:
        terms += [(-1, lookup(m.sold, (*group.prefix, name, age, period))) for name in sorted(work.outcomes)]
    return weighted_sum(term for term in terms if has_variables(term[1])) <= 0


def own_downtime(m: Any, *index: Any) -> Any:
    """A class of a pool bears downtime only for assets that are assigned to it, and can have had the work."""
    job, (number, period) = m.data.job_at(index), index[-2:]
    keys = (key for key in m.data.worked[job.group, period] if key[0] == number)
    terms = [(1, m.in_workshop[*job.prefix, *key, period]) for key in keys]
    terms += [(-1, x) for name, _, x in assigned_to(m, job, period) if name in m.data.works[number].outcomes]
    return weighted_sum(terms) <= 0


def lost(m: Any, job: Job, period: int) -> list[tuple[float, Any]]:
    """The capacity that a job loses, as negative terms."""
    works = m.data.works
    return [
        (
            -works[number].downtime * works[number].capacity.of(age, period),
            lookup(m.in_workshop, (*job.prefix, number, age, period)),
        )
        for number, age in m.data.worked.get((job.group, period), ())
        if _can_bear(m, job, number)
    ]
