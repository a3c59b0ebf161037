"""Checks that the scenarios of a plan take the same decisions while the future is still unknown."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from pyomo_fleet.plan.audit import Miss
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.variables import COUNTS, DECIDED, decided_in


def unshared(problem: FleetProblem, futures: Mapping[str, Decisions]) -> Iterator[Miss]:
    """For each kind of decision, the first shared period in which a scenario differs from the first."""
    (first, usual), *others = futures.items()
    for name in DECIDED:
        ours, differences = getattr(usual, name), []
        for scenario, decisions in others:
            theirs = getattr(decisions, name)
            for key in {key for key, _ in ours.items() ^ theirs.items()}:
                period = decided_in(problem, name, key)
                if period < problem.shared_periods and (off := abs(ours.get(key, 0) - theirs.get(key, 0))):
                    differences.append((max(period, 0), scenario, off))
        if differences:
            period, scenario, off = min(differences)
            labels = {"what": COUNTS[name].decision, "first": first, "other": scenario, "period": period}
            yield Miss("shared_periods", labels, 0, off)
