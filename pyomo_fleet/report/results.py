"""Everything that a report tells of."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from pyomo_fleet.files.problem_file.placeholders import Reliance, reliance_on
from pyomo_fleet.files.problem_file.study import Study
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning import Explanation, Upgrading
from pyomo_fleet.report.units import unit_table
from pyomo_fleet.uncertainty import Evaluation
from pyomo_fleet.wording import NOT_DISCOUNTED, Measure, counted, headed


@dataclass
class Results:
    study: Study
    plan: FleetPlan
    #: The plan that replacing like for like gives.
    rule: FleetPlan
    #: The same rule within the budgets, with the oldest first.
    baseline: FleetPlan
    explanation: Explanation | None = None
    #: The plan's first years tried on the study's test futures or, if it has none, on its own scenarios.
    evaluation: Evaluation | None = None
    sweep: pd.DataFrame | None = None
    #: The plan under the study's budget cut, or why there is none.
    cut: FleetPlan | str | None = None
    #: What was asked for and could not be done.
    omissions: list[str] = field(default_factory=list)

    @cached_property
    def units(self) -> pd.DataFrame:
        return unit_table(self.study, self.explanation.units if self.explanation else self.plan.units)

    @cached_property
    def reliance(self) -> Reliance | None:
        """None if the input has no placeholders."""
        return reliance_on(self.study.placeholders, self.plan) if self.study.placeholders else None

    @property
    def placeholder_share(self) -> float | None:
        return self.reliance.share if self.reliance else None

    @property
    def baseline_name(self) -> str:
        return "Like for like" if self.baseline is self.rule else "Oldest first"

    @cached_property
    def measure(self) -> Measure:
        return Measure(self.plan.problem.has_income)

    @property
    def upgrading(self) -> Upgrading | None:
        return self.explanation.upgrading if self.explanation else None

    @property
    def title(self) -> str:
        return self.plan.problem.name or "Fleet plan"

    @property
    def years(self) -> range:
        problem = self.plan.problem
        return range(problem.first_year, problem.first_year + problem.periods)

    @property
    def span(self) -> str:
        first, last = self.years[0], self.years[-1]
        return f"{'' if first else 'Years '}{first}{f' to {last}' * (last > first)}"

    @property
    def during(self) -> str:
        """The years shown, as part of a sentence."""
        if not self.years[0]:
            return f"over {counted(len(self.years), 'year')}"
        return f"{'from' if len(self.years) > 1 else 'in'} {self.span}"

    @property
    def last_year(self) -> str:
        return str(self.years[-1]) if self.years[0] else "the last year"

    @property
    def first_year(self) -> str:
        return str(self.years[0] or "the first year")

    @property
    def co2_sources(self) -> str:
        """Those that a cap counts, and so the column ``co2`` of the table ``yearly``."""
        operation = self.plan.problem.co2_cap_covers == "operation"
        return "operation only" if operation else "production, operation and disposal"

    def cash(self, name: str) -> str:
        """The heading of money as it is paid."""
        return headed(name, self.plan.problem.currency, NOT_DISCOUNTED)

    def worth(self, name: str) -> str:
        """The heading of money as it counts today."""
        problem = self.plan.problem
        return headed(name, problem.currency, "discounted" if problem.discount_rate else NOT_DISCOUNTED)
