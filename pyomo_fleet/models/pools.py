"""Pools: classes at a site that share one stock of assets, which is assigned to them in each period.

An assignment has an age only if the type's capacity varies by age. Otherwise its index has 0 there.
"""

from __future__ import annotations

from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, Set, Var

from pyomo_fleet.models.data import Job
from pyomo_fleet.models.terms import lookup, weighted_sum


def add(m: Any) -> None:
    data = m.data
    if not any(job.pooled for job in data.jobs.values()):
        return
    stocks = data.own(
        [(*group.prefix, *key, period) for (group, period), keys in data.pooled.items() for key in keys]
    )
    m.pooled = Set(initialize=stocks, doc="What a pool can have to assign.")
    m.assignable = Set(
        initialize=[
            (*job.prefix, *index[-3:])
            for index in stocks
            for job in data.group_at(index).jobs
            if index[-3] in job.types
        ],
        doc="The same, for each of its classes that the type can serve.",
    )
    m.assigned = Var(
        m.assignable,
        domain=NonNegativeIntegers,
        bounds=most_assigned,
        doc="Assets of a pool that serve a class.",
    )
    m.one_class = Constraint(m.pooled, rule=one_class, doc=one_class.__doc__)


def most_assigned(m: Any, *index: Any) -> tuple[int, int]:
    return 0, m.data.job_at(index).group.most_held


def one_class(m: Any, *index: Any) -> Any:
    """An asset of a pool serves one class at a time."""
    group, (name, age, period) = m.data.group_at(index), index[-3:]
    jobs = (job for job in group.jobs if name in job.types)
    terms = [(1, lookup(m.assigned, (*job.prefix, name, age, period))) for job in jobs]
    terms += [
        (-1, lookup(getattr(m, family), key)) for family, key in m.data.pooled[group, period][name, age]
    ]
    return weighted_sum(terms) <= 0


def assigned_to(m: Any, job: Job, period: int) -> list[tuple[str, int, Any]]:
    """The type, age and variable of each assignment to a job."""
    keys = m.data.pooled.get((job.group, period), ())
    return [
        (name, age, lookup(m.assigned, (*job.prefix, name, age, period)))
        for name, age in keys
        if name in job.types
    ]
