"""The placeholders that move a plan most, ranked without solving it."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from pyomo_fleet.files.findings import folded, quote, some
from pyomo_fleet.files.problem_file.cells import CLASS_LIFE
from pyomo_fleet.files.problem_file.figures import CLASS_PRICE
from pyomo_fleet.files.problem_file.study import Study
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.wording import counted, money, percent

# So many are worth looking up before a first plan.
_FEW = 6


def capital_due(problem: FleetProblem) -> dict[str, np.ndarray]:
    """By type and period, the price of the units that reach their life, if each is replaced then."""
    due = defaultdict[str, np.ndarray](lambda: np.zeros(problem.periods))
    for by_type in problem.starting_counts.values():
        for name, counts in by_type.items():
            life, price = problem.types[name].life, problem.types[name].price
            for age, count in counts.items():
                due[name][max(0, life - age) :: life] += count * (price.of(0, 0) if price else 0)
    return dict(due)


def main_guesses(study: Study) -> list[str]:
    """Lines that name each with its cell. What is still needed comes first, and then a budget."""
    problem, lines = study.problem, []
    if unplanned := study.unplanned:
        names = some(map(quote, unplanned))
        lines.append(
            f"{counted(sum(unplanned.values()), 'unit')} cannot be planned until you give a price or a life "
            f"for {names}. The warnings name the cells."
        )
    due = {name: float(each.sum()) for name, each in capital_due(problem).items()}
    ranked = []
    for each in study.placeholders:
        if (each.table, each.column) == ("settings", "budget"):
            ranked.append((np.inf, f"{each.place}: a budget of {each.text} a year"))
        elif each.table == "types" and each.column in ("price", "life") and due.get(each.name):
            share = percent(due[each.name] / sum(due.values()))
            behind = f"{money(due[each.name], problem.currency)} ({share})"
            text = f"{each.place}: {each.text} for {quote(each.name)}, behind {behind}"
            ranked += [(due[each.name], text)] * (folded(each.text) not in (CLASS_PRICE, CLASS_LIFE))
    if ranked := sorted(ranked, key=lambda each: -each[0])[:_FEW]:
        last = problem.when(problem.periods - 1)
        lines.append(f"These guesses move the plan most, by the capital that falls due up to {last}:")
    return lines + [f"  {text}." for _, text in ranked]
