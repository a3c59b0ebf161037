"""What is asked of a problem: its plan, the reasons for it, and how it differs from others."""

from pyomo_fleet._moved import keep_paths
from pyomo_fleet.planning.explaining import Explanation, Saving, Upgrading
from pyomo_fleet.planning.explaining.baseline import like_for_like
from pyomo_fleet.planning.explaining.oldest_first import oldest_first
from pyomo_fleet.planning.history.advice import Revision
from pyomo_fleet.planning.history.comparison import Comparison, compare
from pyomo_fleet.planning.history.record import PlanRecord, record_tables
from pyomo_fleet.planning.solve import explain, solve
from pyomo_fleet.planning.solving.diagnosis import NoPlanError
from pyomo_fleet.planning.solving.planner import Planner
from pyomo_fleet.planning.sweep import sweep

__all__ = [
    "Comparison",
    "Explanation",
    "NoPlanError",
    "PlanRecord",
    "Planner",
    "Revision",
    "Saving",
    "Upgrading",
    "compare",
    "explain",
    "like_for_like",
    "oldest_first",
    "record_tables",
    "solve",
    "sweep",
]

keep_paths(
    __name__,
    advice=".history.advice",
    baseline=".explaining.baseline",
    comparison=".history.comparison",
    diagnosis=".solving.diagnosis",
    planner=".solving.planner",
    record=".history.record",
)
