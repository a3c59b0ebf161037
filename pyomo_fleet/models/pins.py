"""Pins: units that are kept until a period, or replaced in one.

The units of a cohort are alike, so it is enough that as many serve, or are sold, as are pinned.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from pyomo.core import Constraint, Param, Set

from pyomo_fleet.models.transfers import staying

PINS = ("keep_until", "replace_in", "stay_put")


def add(m: Any) -> None:
    problem, kept, replaced = m.data.problem, Counter[tuple](), Counter[tuple]()
    for held in problem.starting_fleet:
        if held.count and (held.keep_until is not None or held.replace_in is not None):
            start, age = (*filter(None, problem.group_of(held)), held.type), problem.age_of(held)
            for period in filter(m.data.decides, range(min(held.kept_periods + 1, problem.periods))):
                if period < held.kept_periods:
                    kept[*start, age + period, period] += held.count
                elif period == held.replace_in:
                    replaced[*start, age + period, period] += held.count
    if kept:
        m.kept_cohorts = Set(initialize=list(kept), doc="The cohorts with units that have to serve.")
        m.must_serve = Param(m.kept_cohorts, initialize=dict(kept), doc="How many have to.")
        m.keep_until = Constraint(m.kept_cohorts, rule=keep_until, doc=keep_until.__doc__)
    if replaced:
        m.replaced_cohorts = Set(initialize=list(replaced), doc="The cohorts with units that have to go.")
        m.must_go = Param(m.replaced_cohorts, initialize=dict(replaced), doc="How many have to.")
        m.replace_in = Constraint(m.replaced_cohorts, rule=replace_in, doc=replace_in.__doc__)
    pinned = kept + replaced
    if movable := [cohort for cohort in pinned if problem.network.routes and cohort in m.movable]:
        m.pinned_cohorts = Set(initialize=movable, doc="Those of both that could send units elsewhere.")
        m.must_stay = Param(
            m.pinned_cohorts, initialize=lambda _, *x: pinned[x], doc="How many have to stay."
        )
        m.stay_put = Constraint(m.pinned_cohorts, rule=stay_put, doc=stay_put.__doc__)


def keep_until(m: Any, *cohort: Any) -> Any:
    """A pinned unit serves through the period that it is kept until, and up to the one of its replacement."""
    return m.in_service[cohort] >= m.must_serve[cohort]


def replace_in(m: Any, *cohort: Any) -> Any:
    """A unit that is pinned to be replaced is sold in that period."""
    return m.sold[cohort] >= m.must_go[cohort]


def stay_put(m: Any, *cohort: Any) -> Any:
    """A pinned unit is not sent elsewhere."""
    return staying(m, cohort) >= m.must_stay[cohort]
