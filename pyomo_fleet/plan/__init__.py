"""A solved model as labelled tables, checked against its problem."""

from pyomo_fleet.plan.audit import PlanError
from pyomo_fleet.plan.plan import FleetPlan

__all__ = ["FleetPlan", "PlanError"]
