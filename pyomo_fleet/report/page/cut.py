"""The report's section on what to put off if the budget is cut."""

from __future__ import annotations

from typing import NamedTuple

from pyomo_fleet.files.findings import some
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.problem import Change, FleetProblem, Scenario
from pyomo_fleet.report.page.baseline import difference
from pyomo_fleet.report.page.certainty import quality
from pyomo_fleet.report.page.limits import overruns
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import NO_MONEY, amount

# In one cell, with the greatest changes first.
MOST_TYPES = 8


class CutSection(NamedTuple):
    title: str
    sentences: list[str]
    changes: Listing


def with_cut(problem: FleetProblem, share: float) -> FleetProblem:
    """The cut comes last, so that it also takes from a budget that a scenario sets."""
    cut = Change(field="budget", factor=1 - share)
    if not problem.scenarios:
        return problem.in_scenario(Scenario(changes=(cut,)))
    scenarios = problem.scenarios.items()
    return problem.replace(
        scenarios={
            name: Scenario(weight=each.weight, changes=(*each.changes, cut)) for name, each in scenarios
        }
    )


def cut_section(results: Results) -> CutSection | None:
    if (cut := results.cut) is None or not results.study.budget_cut:
        return None
    title, headings = (
        f"If the budget is cut by {100 * results.study.budget_cut:g}%",
        ["Year", "Buy fewer", "Buy more"],
    )
    if not isinstance(cut, FleetPlan):
        return CutSection(
            title, [line.removeprefix("- ") for line in cut.splitlines()], Listing(headings, [])
        )
    sentences = [
        f"The plan for that budget {difference(cut, results.plan)}. {quality(cut, results.placeholder_share)}"
    ]
    if cut.objective < results.plan.objective - NO_MONEY:
        sentences.append("Less money cannot really help: the solver missed this plan the first time.")
    if over := overruns(cut):
        sentences.append(f"It {over}.")
    before, after = (plan.bought.groupby(["year", "type"])["count"].sum() for plan in (results.plan, cut))
    more = after.sub(before, fill_value=0).round(2)
    rows = []
    for year in results.years:
        counts = more[year].items() if year in more.index else ()
        moves = sorted(((name, count) for name, count in counts if count), key=lambda move: -abs(move[1]))
        words = [
            some((f"{amount(sign * n)} × {name}" for name, n in moves if sign * n > 0), MOST_TYPES)
            for sign in (-1, 1)
        ]
        capital = [amount(plan.yearly["capital"][year - results.years[0]]) for plan in (results.plan, cut)]
        rows.append([str(year), *words, *capital])
    return CutSection(
        title,
        sentences,
        Listing([*headings, results.cash("Capital before"), results.cash("Capital after")], rows, 3),
    )
