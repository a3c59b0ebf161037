"""The validated, frozen input of a fleet model. It knows no Pyomo."""

from pyomo_fleet.problem.errors import InputError, ProblemError
from pyomo_fleet.problem.fleet import FleetProblem
from pyomo_fleet.problem.parts import (
    AssetClass,
    AssetType,
    Budget,
    Campaign,
    CampaignRule,
    Change,
    Component,
    Conversion,
    Fund,
    Holding,
    Infrastructure,
    Limit,
    PlacedOrder,
    Scenario,
    ShareRule,
    Site,
    Transfer,
)
from pyomo_fleet.problem.values import Varying

__all__ = [
    "AssetClass",
    "AssetType",
    "Budget",
    "Campaign",
    "CampaignRule",
    "Change",
    "Component",
    "Conversion",
    "FleetProblem",
    "Fund",
    "Holding",
    "Infrastructure",
    "InputError",
    "Limit",
    "PlacedOrder",
    "ProblemError",
    "Scenario",
    "ShareRule",
    "Site",
    "Transfer",
    "Varying",
]
