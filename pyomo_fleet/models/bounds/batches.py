"""The assets that a least order, or the least batch of a campaign, keeps in a plan."""

from __future__ import annotations

from pyomo_fleet.models.bounds.counts import Counts, nearby, related, span
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.fields import Group


def _batches(problem: FleetProblem, group: Group) -> dict[str, int]:
    """The least size of each campaign in which the group's assets can take part."""
    names = related(problem, nearby(problem, group))
    parts = {part for name in names for part in problem.types[name].components}
    return {part: terms.min_size for part in parts if (terms := problem.components[part].campaign)}


def room(problem: FleetProblem) -> Counts:
    """One order and one batch of each campaign. That is never less than one asset."""

    def count(group: Group) -> tuple[int, int]:
        most = problem.min_order + sum(_batches(problem, group).values())
        return most, 2 * most

    return Counts.of(problem, count)


def forced(problem: FleetProblem) -> Counts:
    """An asset may fill its order, or a batch in any period of its life. A batch of one can be dropped,
    unless a later campaign needs it.
    """
    needed = {
        name for rule in problem.campaign_rules if rule.kind == "needs_earlier" for name in rule.campaigns[1:]
    }
    order = problem.min_order * (problem.min_order > 1)

    def count(group: Group) -> tuple[int, int]:
        life = span(problem, group) + 1
        batch = sum(size for name, size in _batches(problem, group).items() if size > 1 or name in needed)
        return order + batch * life + 1, order * life + batch * min(2 * life, problem.periods) + 1

    return Counts.of(problem, count)
