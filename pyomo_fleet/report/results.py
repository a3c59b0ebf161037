"""Everything that a report tells of."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from pyomo_fleet.files.study import Study
from pyomo_fleet.report.units import Fate, fates

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_fleet.plan import FleetPlan
    from pyomo_fleet.uncertainty import Evaluation


@dataclass
class Results:
    study: Study
    plan: FleetPlan
    #: The plan that replacing like for like gives.
    rule: FleetPlan
    #: The plan's first years tried on the study's test futures or, if it has none, on its own scenarios.
    evaluation: Evaluation | None = None
    sweep: pd.DataFrame | None = None
    #: The plan under the study's budget cut, or why there is none.
    cut: FleetPlan | str | None = None
    #: What was asked for and could not be done.
    omissions: list[str] = field(default_factory=list)

    @cached_property
    def fates(self) -> list[Fate]:
        return fates(self.study.units, self.plan.typical) if self.study.units else []

    @property
    def years(self) -> range:
        problem = self.plan.problem
        return range(problem.first_year, problem.first_year + problem.periods)
