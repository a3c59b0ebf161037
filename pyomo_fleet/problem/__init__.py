"""The validated, frozen input of a fleet model. It knows no Pyomo."""

from pyomo_fleet.problem.errors import InputError, ProblemError
from pyomo_fleet.problem.fleet import FleetProblem
from pyomo_fleet.problem.parts import (
    AssetType,
    Campaign,
    CampaignRule,
    Change,
    Component,
    Conversion,
    Holding,
    Infrastructure,
    Limit,
    PlacedOrder,
    Scenario,
    Site,
)
from pyomo_fleet.problem.values import Varying

__all__ = [
    "AssetType",
    "Campaign",
    "CampaignRule",
    "Change",
    "Component",
    "Conversion",
    "FleetProblem",
    "Holding",
    "Infrastructure",
    "InputError",
    "Limit",
    "PlacedOrder",
    "ProblemError",
    "Scenario",
    "Site",
    "Varying",
]
