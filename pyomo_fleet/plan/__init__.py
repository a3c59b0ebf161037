"""A solved model as labelled tables. Its decisions are replayed from the problem, and audited."""

from pyomo_fleet._moved import keep_paths
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.plan.errors import PlanError
from pyomo_fleet.plan.plan import FleetPlan
from pyomo_fleet.plan.plausibility import problem_warnings

__all__ = ["Decisions", "FleetPlan", "PlanError", "problem_warnings"]

keep_paths(__name__, wording=".errors")
